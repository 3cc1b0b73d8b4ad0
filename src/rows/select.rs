//! Finds a few wanted fields in rows, without listing the others.
//!
//! A name with dots also reaches into maps: `http.path` is the key `path` of the field `http`. A key of that very name
//! wins, at any level, and then the longest key that the name starts with.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::entries::Entries;
use super::layout::{FieldSpan, Form};
use super::reader::{Part, Reader, Record};
use crate::{Cell, Error, Kind};

/// Among more keys than this, one is found by its hash.
const FEW_KEYS: usize = 8;

#[derive(Clone)]
pub struct Selection {
    /// For each name, the keys that it may be or lie in, the longest first, each with the rest of the name.
    paths: Vec<Vec<(usize, Option<String>)>>,
    keys: Keys,
    /// What the present row has for each key.
    found: Vec<Option<Part>>,
    /// The program whose record shape `found` holds the fields of. They are the same for all its rows.
    found_for: Option<u64>,
    entries: Entries,
}

/// The wanted keys of a row.
#[derive(Clone, Default)]
struct Keys {
    list: Vec<Box<[u8]>>,
    indices: FxHashMap<Box<[u8]>, usize>,
    /// A bit for the length of each, modulo 64, which rules most other keys out.
    lengths: u64,
    /// Whether one has a U+FFFD, and so may be the name of a key that is not UTF-8.
    has_replacement: bool,
}

impl Keys {
    fn add(&mut self, key: &str) -> usize {
        self.lengths |= 1 << (key.len() % 64);
        self.has_replacement |= key.contains(char::REPLACEMENT_CHARACTER);
        *self.indices.entry(key.as_bytes().into()).or_insert_with(|| {
            self.list.push(key.as_bytes().into());
            self.list.len() - 1
        })
    }

    #[inline(always)]
    fn index(&self, key: &[u8]) -> Option<usize> {
        match self.list.len() {
            _ if self.lengths >> (key.len() % 64) & 1 == 0 => None,
            ..=FEW_KEYS => self.list.iter().position(|known| known.len() == key.len() && known.iter().eq(key)),
            _ => self.indices.get(key).copied(),
        }
    }
}

/// The ways to read a name as a key and what lies inside it, the longest key first.
pub(crate) fn splits(name: &str) -> impl Iterator<Item = (&str, Option<&str>)> {
    let inner = name.rmatch_indices('.').map(|(at, _)| (&name[..at], Some(&name[at + 1..])));
    std::iter::once((name, None)).chain(inner)
}

impl Selection {
    pub fn new(names: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        let mut keys = Keys::default();
        let mut path = |name: &str| splits(name).map(|(key, rest)| (keys.add(key), rest.map(str::to_owned))).collect();
        let paths = names.into_iter().map(|name| path(name.as_ref())).collect();
        Self { paths, found: vec![None; keys.list.len()], keys, found_for: None, entries: Entries::default() }
    }

    /// Looks for the wanted keys in a row. [`Self::part`] then gives each.
    #[inline]
    pub fn find(&mut self, reader: &mut Reader<'_>) -> Result<(), Error> {
        let record = reader.record;
        let (Self { keys, found, found_for, entries, .. }, result) = (self, record.result());
        let program = result.is_none().then(|| record.executable.program().id());
        if program.is_some() && program == *found_for {
            return Ok(());
        }
        *found_for = program;
        found.iter_mut().for_each(|part| *part = None);
        // Of a repeated key the last counts, so there is no need to look for repeats.
        let note = |key: Range<usize>, value| {
            keys.index(&record.text[key]).into_iter().for_each(|it| found[it] = Some(Part::Node(value)))
        };
        if !keys.has_replacement && result.is_some_and(|result| record.each_entry(&result, note)) {
            return Ok(());
        }
        found.fill(None);
        entries.read_row(reader)?;
        for index in (0..entries.len()).rev() {
            keys.index(entries.name(index, record.text))
                .into_iter()
                .for_each(|it| found[it] = Some(entries.part(index).clone()));
        }
        Ok(())
    }

    /// The span of the name with this index, if the row has a key or a field of that very name and it is not a value.
    #[inline(always)]
    pub fn span(&self, index: usize, record: &Record<'_>) -> Option<FieldSpan> {
        record.span_of(self.exact(index)?)
    }

    /// The key or the field that has the very name with this index.
    #[inline(always)]
    pub fn exact(&self, index: usize) -> Option<&Part> {
        self.found[self.paths[index][0].0].as_ref()
    }

    /// What the row has for the name with this index.
    #[inline]
    pub fn part(&self, index: usize, reader: &mut Reader<'_>) -> Result<Option<Part>, Error> {
        for (key, rest) in &self.paths[index] {
            let found = match (&self.found[*key], rest) {
                (Some(map), Some(rest)) => inside(reader, map, rest)?,
                (found, _) => found.clone(),
            };
            if found.is_some() {
                return Ok(found);
            }
        }
        Ok(None)
    }
}

fn inside(reader: &mut Reader<'_>, map: &Part, name: &str) -> Result<Option<Part>, Error> {
    for (key, rest) in splits(name) {
        let found = match (entry(reader, map, key)?, rest) {
            (Some(inner), Some(rest)) => amethyst_values::value::with_stack(|| inside(reader, &inner, rest))?,
            (found, _) => found,
        };
        if found.is_some() {
            return Ok(found);
        }
    }
    Ok(None)
}

/// The value of a key, if the part is a map or an object that has it.
pub(super) fn entry(reader: &mut Reader<'_>, map: &Part, key: &str) -> Result<Option<Part>, Error> {
    let (record, mut found) = (reader.record, None);
    let note =
        |span: Range<usize>, value| found = if record.text[span] == *key.as_bytes() { Some(value) } else { found };
    if record.each_entry(map, note) || matches!(record.nested(map), Some((Form::Array, _))) {
        return Ok(found.map(Part::Node));
    }
    Ok(match reader.cell(map)? {
        Cell::Value(value) if matches!(value.kind(), Kind::Map | Kind::Object) => {
            value.entries().find(|(known, _)| known.as_str() == Some(key)).map(|(_, value)| Part::Value(value))
        }
        _ => None,
    })
}
