//! Chooses the columns, and finds each field's place among them.

use std::collections::HashMap;

use amethyst::internals::{FilterExt, unknown_field};
use amethyst::{Field, Kind, Parser};

use super::Output;
use super::fields::{Fields, HeldRow};

pub(super) const EXTRA: &str = "_extra";
pub(super) const UNMATCHED: &str = "_unmatched";

/// The keys of the first rows become columns only while there are fewer than this.
const MAX_SAMPLED_COLUMNS: usize = 1000;

/// The columns that hold fields.
#[derive(Clone, Default)]
pub(super) struct Columns {
    pub(super) names: Vec<String>,
    indices: HashMap<String, usize>,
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

/// The kind of a field, if all the patterns that have it agree.
fn kind_in(parsers: &[Parser], name: &str) -> Option<Kind> {
    let fields = parsers.iter().filter_map(|parser| parser.grammar().fields()).flatten();
    let mut kinds = fields.filter(|field| field.name() == name).map(Field::kind);
    kinds.next()?.filter(|&first| kinds.all(|kind| kind == Some(first)))
}

impl Columns {
    /// Those that are known before any row is. Checks the names that `output` uses.
    pub(super) fn declared(output: &Output, parsers: &[Parser]) -> Result<Columns, String> {
        let keys_vary = parsers.is_empty() || parsers.iter().any(|parser| parser.grammar().fields().is_none());
        let mut all = Columns { keys_vary, ..Columns::default() };
        for name in parsers.iter().filter_map(|parser| parser.grammar().fields()).flatten().map(Field::name) {
            all.has_stray_field |= is_reserved(name);
            all.add(name);
        }
        let known: Vec<&str> = all.names.iter().map(String::as_str).collect();
        if let Some(filter) = output.filter.as_ref().filter(|_| !keys_vary) {
            let checked = filter.check_fields(&known).and_then(|()| filter.check_kinds(|name| kind_in(parsers, name)));
            checked.map_err(|error| format!("in the filter, {}", error.message()))?;
        }
        let Some(wanted) = &output.fields else { return Ok(all) };
        let mut selected = Columns { are_selected: true, keys_vary, ..Columns::default() };
        for name in wanted {
            if selected.indices.contains_key(name) {
                return Err(format!("the field `{name}` is selected twice"));
            } else if name == EXTRA {
                return Err(format!("`{EXTRA}` cannot be selected; name the keys that are wanted from it"));
            } else if !keys_vary && name != UNMATCHED && !all.indices.contains_key(name) {
                return Err(unknown_field(name, &known));
            }
            selected.add(name);
        }
        Ok(selected)
    }

    /// The columns `names` in place of these.
    #[cfg(feature = "arrow")]
    pub(super) fn imposed(&self, names: &[String]) -> Result<Columns, String> {
        let mut imposed = Columns { names: Vec::new(), indices: HashMap::new(), ..*self };
        names.iter().for_each(|name| imposed.add(name));
        let lacks_some = self.names.iter().any(|name| imposed.index(name).is_none());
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
        for (name, _) in sample.iter().flat_map(|row| &row.fields) {
            if self.names.len() < MAX_SAMPLED_COLUMNS {
                self.add(name);
            }
        }
    }

    fn add(&mut self, name: &str) {
        if !is_reserved(name) && !self.indices.contains_key(name) {
            self.indices.insert(name.to_owned(), self.names.len());
            self.names.push(name.to_owned());
        }
    }

    pub(super) fn index(&self, name: &str) -> Option<usize> {
        self.indices.get(name).copied()
    }

    pub(super) fn place(&self, row: &impl Fields, places: &mut Places) {
        places.fields.clear();
        places.fields.resize(self.names.len(), None);
        places.rest.clear();
        // Keys mostly keep their order, which spares the hash.
        let mut next = 0;
        for index in 0..row.len() {
            let name = row.name(index);
            let column = if self.names.get(next).is_some_and(|it| it == name) { Some(next) } else { self.index(name) };
            match column.filter(|&column| places.fields[column].is_none()) {
                Some(column) => (places.fields[column], next) = (Some(index), column + 1),
                None if self.are_selected => {}
                None => places.rest.push(index),
            }
        }
    }
}

fn is_reserved(name: &str) -> bool {
    name == EXTRA || name == UNMATCHED
}
