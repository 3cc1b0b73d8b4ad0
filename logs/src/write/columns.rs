//! Chooses the columns, and finds each field's place among them.

use amethyst::internals::unknown_field;
use amethyst::{Field, Kind};
use rustc_hash::FxHashMap;

use super::Output;
use super::fields::{Fields, HeldField, HeldRow};
use crate::operators::Shape;

pub(super) const EXTRA: &str = "_extra";
pub(super) const UNMATCHED: &str = "_unmatched";

/// The keys of the first rows become columns only while there are fewer than this.
const MAX_SAMPLED_COLUMNS: usize = 1000;

/// The columns that hold fields.
#[derive(Clone, Default)]
pub(super) struct Columns {
    pub(super) names: Vec<String>,
    indices: FxHashMap<Vec<u8>, usize>,
    /// The user chose them, so other fields are not wanted.
    pub(super) are_selected: bool,
    /// Some pattern's keys vary from row to row.
    pub(super) keys_vary: bool,
    /// Some pattern has a field that goes to `_extra`: it is named like a column of our own, or a schema lacks it.
    has_stray_field: bool,
}

/// Where the fields of one row go.
#[derive(Clone, Default)]
pub(super) struct Places {
    /// For each column, the index of its field.
    pub(super) fields: Vec<Option<usize>>,
    /// The wanted fields that have no column.
    pub(super) rest: Vec<usize>,
}

impl Columns {
    /// The columns that are known before any row is read. Checks the names of the selected fields.
    pub(super) fn declared(output: &Output, shape: &Shape) -> Result<Columns, String> {
        let keys_vary = shape.keys_vary();
        let mut all = Columns { keys_vary, ..Columns::default() };
        for name in shape.fields().map(Field::name) {
            all.has_stray_field |= is_reserved(name);
            all.add(name);
        }
        let known: Vec<&str> = all.names.iter().map(String::as_str).collect();
        let may_nest = |name: &str| matches!(shape.kind(name), None | Some(Kind::Map));
        let Some(wanted) = &output.fields else {
            if output.flattens && !output.question.groups() && known.iter().any(|name| may_nest(name)) {
                // Only the rows can tell whether a field that may be a map gets one column, or one for each key.
                let mut flat = Columns { keys_vary: true, has_stray_field: all.has_stray_field, ..Columns::default() };
                known.iter().filter(|name| !may_nest(name)).for_each(|name| flat.add(name));
                return Ok(flat);
            }
            return Ok(all);
        };
        let mut selected = Columns { are_selected: true, keys_vary, ..Columns::default() };
        for name in wanted.iter().filter(|name| !output.question.dropped.contains(name)) {
            if selected.indices.contains_key(name.as_bytes()) {
                return Err(format!("the field `{name}` is selected twice"));
            } else if name == EXTRA {
                return Err(format!("`{EXTRA}` cannot be selected; name the keys that are wanted from it"));
            } else if !keys_vary && name != UNMATCHED && !all.indices.contains_key(name.as_bytes()) {
                let outer = |field: &&str| name.strip_prefix(field).is_some_and(|rest| rest.starts_with('.'));
                if !known.iter().any(|field| outer(field) && may_nest(field)) {
                    return Err(unknown_field(name, &known));
                }
                selected.keys_vary = true;
            }
            selected.add(name);
        }
        Ok(selected)
    }

    /// The columns `names` in place of these.
    #[cfg(feature = "arrow")]
    pub(super) fn imposed(&self, names: &[String]) -> Result<Columns, String> {
        let mut imposed = Columns { names: Vec::new(), indices: FxHashMap::default(), ..*self };
        names.iter().for_each(|name| imposed.add(name));
        let lacks_some = self.names.iter().any(|name| imposed.index(name.as_bytes()).is_none());
        if self.are_selected && (lacks_some || imposed.names.len() != self.names.len()) {
            return Err("the selected fields must be those of the schema".to_owned());
        }
        imposed.has_stray_field |= lacks_some;
        Ok(imposed)
    }

    /// Whether rows can bring keys of their own.
    pub(super) fn are_open(&self) -> bool {
        self.keys_vary && !self.are_selected
    }

    /// Whether a wanted field may find no column.
    pub(super) fn may_overflow(&self) -> bool {
        self.are_open() || self.has_stray_field
    }

    pub(super) fn add_keys(&mut self, sample: &[HeldRow]) {
        for HeldField { name, .. } in sample.iter().flat_map(|row| &row.fields) {
            if self.names.len() < MAX_SAMPLED_COLUMNS {
                self.add(name);
            }
        }
    }

    fn add(&mut self, name: &str) {
        if !is_reserved(name) && !self.indices.contains_key(name.as_bytes()) {
            self.indices.insert(name.into(), self.names.len());
            self.names.push(name.to_owned());
        }
    }

    pub(super) fn index(&self, name: &[u8]) -> Option<usize> {
        self.indices.get(name).copied()
    }

    /// As [`Self::index`]. Keys mostly keep their order, so the column at `guess` is tried before the hash.
    #[inline]
    pub(super) fn index_near(&self, name: &[u8], guess: usize) -> Option<usize> {
        if self.names.get(guess).is_some_and(|it| it.as_bytes() == name) { Some(guess) } else { self.index(name) }
    }

    pub(super) fn place(&self, row: &impl Fields, places: &mut Places) {
        places.fields.clear();
        places.fields.resize(self.names.len(), None);
        places.rest.clear();
        let mut next = 0;
        for index in 0..row.len() {
            match self.index_near(row.name(index), next).filter(|&column| places.fields[column].is_none()) {
                Some(column) => (places.fields[column], next) = (Some(index), column + 1),
                None => places.rest.push(index),
            }
        }
    }
}

fn is_reserved(name: &str) -> bool {
    name == EXTRA || name == UNMATCHED
}
