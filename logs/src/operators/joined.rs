//! A row whose fields come from several places: its record, the fields that were parsed again, and computed values.
//!
//! Nothing is copied. Each name that some step reads has a *slot*, which says where the present row has it.

use amethyst::internals::time::Clock;
use amethyst::internals::{Part, Reader};
use amethyst::{Cell, Error, Value};
use smallvec::SmallVec;

/// The names that the steps of a run read, by slot.
#[derive(Clone, Default)]
pub(super) struct Names {
    pub(super) list: Vec<String>,
    /// The slots that the user has named, and so deserve a warning if no row has them.
    pub(super) watched: Vec<usize>,
    /// Some step reads the whole row.
    pub(super) reads_all: bool,
}

impl Names {
    pub(super) fn find(&self, name: &str) -> Option<usize> {
        self.list.iter().position(|known| known == name)
    }

    pub(super) fn slot(&mut self, name: &str) -> usize {
        self.find(name).unwrap_or_else(|| {
            self.list.push(name.to_owned());
            self.list.len() - 1
        })
    }

    pub(super) fn watch(&mut self, name: &str) -> usize {
        let slot = self.slot(name);
        if !self.watched.contains(&slot) {
            self.watched.push(slot);
        }
        slot
    }
}

/// A match that gives the row some of its fields.
pub(crate) struct Source<'a> {
    pub(crate) reader: Reader<'a>,
    /// Its text and all that follows it.
    pub(crate) padded: &'a [u8],
    /// 0 for the record, and from 1 on for the fields that are parsed again.
    pub(super) stage: usize,
    pub(crate) pattern: usize,
    pub(super) format: Option<&'static str>,
}

/// A part of one of the row's sources.
#[derive(Clone)]
pub(crate) struct Located {
    pub(crate) source: usize,
    pub(crate) part: Part,
}

impl Located {
    pub(super) fn value(value: Value) -> Located {
        Located { source: 0, part: Part::Value(value) }
    }
}

pub(crate) struct Joined<'a> {
    pub(crate) sources: SmallVec<[Source<'a>; 2]>,
    pub(super) slots: &'a mut [Option<Located>],
    /// The slots that have been given a value, which the output must show too.
    pub(super) edits: &'a mut Vec<usize>,
}

impl<'a> Joined<'a> {
    /// Null if the row lacks it.
    #[inline]
    pub(super) fn cell(&mut self, slot: usize) -> Result<Cell<'_>, Error> {
        match &self.slots[slot] {
            Some(Located { source, part }) => self.sources[*source].reader.cell(part),
            None => Ok(Cell::Null),
        }
    }

    pub(super) fn value_at(&mut self, Located { source, part }: &Located) -> Result<Value, Error> {
        self.sources[*source].reader.cell(part).map(Cell::to_value)
    }

    #[inline]
    pub(super) fn clock(&self) -> &'a Clock {
        self.sources[0].reader.record.clock()
    }

    pub(super) fn set(&mut self, slot: usize, value: Value) {
        self.slots[slot] = Some(Located::value(value));
        self.edits.push(slot);
    }
}
