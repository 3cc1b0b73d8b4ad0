//! Lists the fields of a joined row, in the order and under the names with which they are written.

use std::hash::BuildHasher;
use std::ops::Range;

use amethyst::internals::{Part, with_stack};
use amethyst::{Error, Field, Kind, Value};
use foldhash::fast::RandomState;
use rustc_hash::FxHashSet;

use super::Projector;
use super::joined::{Joined, Located, Names};
use super::reparse::prefixed;
use crate::question::Question;

/// Among more names than this, one is found by its hash.
const FEW_NAMES: usize = 8;

#[derive(Clone, Default)]
pub(crate) struct Listing {
    names: Vec<u8>,
    fields: Vec<(Range<usize>, Located)>,
}

impl Listing {
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.fields.len()
    }

    /// Always UTF-8.
    #[inline]
    pub(crate) fn name(&self, index: usize) -> &[u8] {
        &self.names[self.fields[index].0.clone()]
    }

    #[inline]
    pub(crate) fn located(&self, index: usize) -> &Located {
        &self.fields[index].1
    }

    #[inline]
    fn push(&mut self, name: &[u8], located: Located) {
        self.fields.push((self.names.len()..self.names.len() + name.len(), located));
        self.names.extend_from_slice(name);
    }

    fn position(&self, name: &str) -> Option<usize> {
        (0..self.len()).find(|&index| self.name(index) == name.as_bytes())
    }

    /// Replaces, or with `None` removes, what a dotted name means inside a map. Says whether there was such a thing.
    fn edit_inside(&mut self, row: &mut Joined<'_>, name: &str, new: Option<&Value>) -> Result<bool, Error> {
        let mut was_found = false;
        for (outer, rest) in splits(name) {
            let Some(index) = self.position(outer) else { continue };
            if let Some(map) = edited(&row.value_at(self.located(index))?, rest, new) {
                (self.fields[index].1, was_found) = (Located::value(map), true);
            }
        }
        Ok(was_found)
    }

    pub(super) fn to_value(&self, row: &mut Joined<'_>) -> Result<Value, Error> {
        let entry = |index| Ok((Value::bytes(self.name(index)), row.value_at(self.located(index))?));
        Ok(Value::map((0..self.len()).map(entry).collect::<Result<Vec<_>, Error>>()?))
    }
}

/// The ways to read a name as a key and what lies inside it, the longest key first.
fn splits(name: &str) -> impl Iterator<Item = (&str, &str)> {
    name.rmatch_indices('.').map(|(at, _)| (&name[..at], &name[at + 1..]))
}

/// What a dotted name means in a map.
pub(super) fn inside(map: &Value, name: &str) -> Option<Value> {
    map.field(name).or_else(|| splits(name).find_map(|(key, rest)| with_stack(|| inside(&map.field(key)?, rest))))
}

/// A map with what a dotted name means in it replaced or removed. `None` if it has no such thing.
fn edited(map: &Value, name: &str, new: Option<&Value>) -> Option<Value> {
    let mut was_found = false;
    let edit = |(key, value): (Value, Value)| {
        let value = match key.as_str().and_then(|key| name.strip_prefix(key)) {
            Some("") => new.cloned(),
            Some(rest) if let Some(inner) = with_stack(|| edited(&value, rest.strip_prefix('.')?, new)) => Some(inner),
            _ => return Some((key, value)),
        };
        was_found = true;
        Some((key, value?))
    };
    let map = (map.kind() == Kind::Map).then(|| Value::map(Vec::from_iter(map.entries().filter_map(edit))));
    map.filter(|_| was_found)
}

#[derive(Clone)]
pub(super) struct Lister {
    way: Way,
    dropped: Vec<String>,
    listing: Listing,
}

#[derive(Clone)]
enum Way {
    /// The names that the user chose, with their slots.
    Selected(Vec<(String, usize)>),
    Whole(Whole),
}

#[derive(Clone)]
struct Whole {
    /// For the record, and then for each stage.
    projectors: Vec<Projector>,
    /// For each stage, its field and the names that are null when it does not match.
    stages: Vec<(String, Vec<String>)>,
    /// The names that can be given a value, with their slots.
    editable: Vec<(String, usize)>,
    /// The slot of `_file`, if it is to be added.
    file: Option<usize>,
    /// The hashes of the row's names, if it has many.
    taken: FxHashSet<u64>,
    hasher: RandomState,
}

impl Lister {
    pub(super) fn selected(fields: &[String], names: &mut Names) -> Lister {
        Lister::new(Way::Selected(fields.iter().map(|name| (name.clone(), names.slot(name))).collect()))
    }

    pub(super) fn whole(question: &Question, flattens: bool, names: &mut Names) -> Lister {
        let nulls = |parsers: &[amethyst::Parser]| match parsers {
            [only] => only.grammar().fields().unwrap_or_default().iter().map(Field::name).map(str::to_owned).collect(),
            _ => Vec::new(),
        };
        let editable = question.time.iter().map(|(name, _)| name).chain(question.sets.iter().map(|(name, _)| name));
        Lister::new(Way::Whole(Whole {
            projectors: vec![Projector::new(None, flattens); 1 + question.stages().len()],
            stages: question.stages().iter().map(|(field, parsers)| (field.clone(), nulls(parsers))).collect(),
            editable: editable.map(|name| (name.clone(), names.slot(name))).collect(),
            file: None,
            taken: FxHashSet::default(),
            hasher: RandomState::default(),
        }))
    }

    fn new(way: Way) -> Lister {
        Lister { way, dropped: Vec::new(), listing: Listing::default() }
    }

    pub(super) fn without(self, dropped: &[String]) -> Lister {
        Lister { dropped: dropped.to_vec(), ..self }
    }

    /// Has a whole row end in `_file`.
    pub(super) fn add_file(&mut self, names: &mut Names) {
        if let Way::Whole(whole) = &mut self.way {
            whole.file = Some(names.slot("_file"));
        }
    }

    #[inline]
    pub(super) fn list(&mut self, row: &mut Joined<'_>) -> Result<&Listing, Error> {
        let listing = &mut self.listing;
        listing.names.clear();
        listing.fields.clear();
        match &mut self.way {
            Way::Selected(fields) => fields.iter().for_each(|(name, slot)| {
                listing.push(name.as_bytes(), row.slots[*slot].clone().unwrap_or(Located::value(Value::default())));
            }),
            Way::Whole(whole) => whole.list(row, listing)?,
        }
        for name in &self.dropped {
            let Listing { names, fields } = listing;
            // What was inside the field goes with it, if it has been flattened.
            fields.retain(|(at, _)| !matches!(names[at.clone()].strip_prefix(name.as_bytes()), Some([] | [b'.', ..])));
            listing.edit_inside(row, name, None)?;
        }
        Ok(listing)
    }
}

impl Whole {
    #[inline]
    fn list(&mut self, row: &mut Joined<'_>, listing: &mut Listing) -> Result<(), Error> {
        for stage in 0..self.projectors.len() {
            let earlier = listing.len();
            if let Some(source) = row.sources.iter().position(|source| source.stage == stage) {
                let (pattern, reader) = (row.sources[source].pattern, &mut row.sources[source].reader);
                let entries = self.projectors[stage].project(pattern, reader)?;
                for index in 0..entries.len() {
                    listing.push(
                        entries.name(index, reader.record.text),
                        Located { source, part: entries.part(index).clone() },
                    );
                }
            } else {
                let null = |name: &String| listing.push(name.as_bytes(), Located { source: 0, part: Part::NULL });
                self.stages[stage - 1].1.iter().for_each(null);
            }
            if stage > 0 {
                self.rename(stage, earlier, listing);
            }
        }
        for (name, slot) in &self.editable {
            let Some(located) = row.slots[*slot].clone().filter(|_| row.edits.contains(slot)) else { continue };
            let value = row.value_at(&located)?;
            match listing.position(name) {
                Some(index) => listing.fields[index].1 = located,
                None if listing.edit_inside(row, name, Some(&value))? => {}
                None => listing.push(name.as_bytes(), located),
            }
        }
        if let Some(file) = self.file.filter(|_| listing.position("_file").is_none()) {
            row.slots[file].iter().for_each(|located| listing.push(b"_file", located.clone()));
        }
        Ok(())
    }

    /// Renames those fields of a stage, which begin at `first`, whose names the row had before.
    #[inline]
    fn rename(&mut self, stage: usize, first: usize, listing: &mut Listing) {
        let Whole { taken, hasher, stages, .. } = self;
        let is_few = first <= FEW_NAMES;
        if !is_few {
            taken.clear();
            taken.extend((0..first).map(|index| hasher.hash_one(listing.name(index))));
        }
        let mut all = None;
        for index in first..listing.len() {
            let name = listing.name(index);
            if !(if is_few {
                (0..first).any(|it| listing.name(it) == name)
            } else {
                taken.contains(&hasher.hash_one(name))
            }) {
                continue;
            }
            let mut name = String::from_utf8_lossy(name).into_owned();
            let mut is_free = |name: &str| {
                let hashes = || FxHashSet::from_iter((0..listing.len()).map(|it| hasher.hash_one(listing.name(it))));
                if is_few {
                    listing.position(name).is_none()
                } else {
                    all.get_or_insert_with(hashes).insert(hasher.hash_one(name.as_bytes()))
                }
            };
            loop {
                name = prefixed(&stages[stage - 1].0, &name);
                if is_free(&name) {
                    break;
                }
            }
            listing.fields[index].0 = listing.names.len()..listing.names.len() + name.len();
            listing.names.extend_from_slice(name.as_bytes());
        }
    }
}
