//! Groups rows. A worker makes the groups of its block, and the caller's thread merges those of all blocks in order.

mod interval;
mod key;
mod state;

use std::cmp::Reverse;

use amethyst::Cell;
use amethyst::internals::time::Clock;
use foldhash::fast::RandomState;
use indexmap::IndexMap;

use self::interval::Intervals;
use self::state::State;
use super::Tally;
use super::joined::{Joined, Names};
use super::row_time::RowTime;
use super::sort::append_key;
use crate::question::{Function, Question};
use crate::write::{Fault, HeldField, HeldRow};

/// A group notes in one word which fields of its key are integers.
pub(super) const MOST_KEYS: usize = 63;

#[derive(Default)]
pub(crate) struct Groups {
    groups: IndexMap<Box<[u8]>, Group, RandomState>,
    /// For each group, the state of each aggregate.
    states: Vec<State>,
    /// About the memory that they take.
    bytes: usize,
}

#[derive(Clone, Copy)]
struct Group {
    rows: u64,
    /// A bit for each field of the key that was an integer in the first row.
    integers: u64,
}

/// Puts rows in their groups, on a worker.
#[derive(Clone)]
pub(super) struct Grouper {
    time: Option<(RowTime, Intervals)>,
    by: Vec<usize>,
    /// Each function with the slot of its field.
    aggregates: Vec<(Function, Option<usize>)>,
    key: Vec<u8>,
}

impl Grouper {
    pub(super) fn new(question: &Question, clock: &Clock, names: &mut Names) -> Grouper {
        let aggregates = question.aggregates().iter();
        Grouper {
            time: question.every.map(|it| (RowTime::new(question, names), Intervals::new(it, clock.zone.clone()))),
            by: question.by.iter().map(|name| names.watch(name)).collect(),
            aggregates: aggregates.map(|it| (it.function, it.field.as_ref().map(|name| names.watch(name)))).collect(),
            key: Vec::new(),
        }
    }

    #[inline]
    pub(super) fn add(&mut self, row: &mut Joined<'_>, groups: &mut Groups, tally: &mut Tally) -> Result<(), Fault> {
        let Grouper { time, by, aggregates, key } = self;
        key.clear();
        if let Some((time, intervals)) = time {
            key::append(time.read(row)?.and_then(|time| intervals.start_of(time)).map_or(Cell::Null, Cell::Time), key)?;
        }
        let mut integers = 0;
        for (place, &slot) in (usize::from(time.is_some())..).zip(by.iter()) {
            integers |= u64::from(key::append(row.cell(slot)?, key)?) << place;
        }
        let index = groups.enter(key, Group { rows: 1, integers }, aggregates.iter().map(|&(function, _)| function));
        let (states, clock) = (&mut groups.states[index * aggregates.len()..], row.clock());
        for ((state, &(function, slot)), misfits) in states.iter_mut().zip(&*aggregates).zip(&mut tally.misfits) {
            match slot.map_or(Ok(Cell::Bool(true)), |slot| row.cell(slot))? {
                Cell::Null => {}
                cell => *misfits += u64::from(!state.add(function, cell, clock, key)?),
            }
        }
        Ok(())
    }
}

impl Groups {
    pub(crate) fn clear(&mut self) {
        self.groups.clear();
        self.states.clear();
        self.bytes = 0;
    }

    pub(super) fn len(&self) -> usize {
        self.groups.len()
    }

    /// Adds rows to the group with this key, which is made if need be, and gives its index.
    #[inline]
    fn enter(&mut self, key: &[u8], group: Group, functions: impl ExactSizeIterator<Item = Function>) -> usize {
        if let Some((index, _, known)) = self.groups.get_full_mut(key) {
            known.rows += group.rows;
            return index;
        }
        // The key is held twice while the groups are put in order.
        self.bytes += 2 * key.len() + 160 + functions.len() * size_of::<State>();
        self.states.extend(functions.map(State::new));
        self.groups.insert_full(key.into(), group).0
    }

    /// Takes the groups of the next block. An error says that they take too much memory.
    pub(super) fn merge(&mut self, block: &mut Groups, question: &Question) -> Result<(), String> {
        let functions = || question.aggregates().iter().map(|aggregate| aggregate.function);
        let mut states = block.states.drain(..);
        for (key, group) in &block.groups {
            let first = self.enter(key, *group, functions()) * functions().len();
            for ((function, state), later) in functions().zip(&mut self.states[first..]).zip(&mut states) {
                self.bytes += state.merge(function, later);
            }
        }
        if self.bytes > question.max_memory() {
            return Err(format!("{} groups take more than {} bytes", self.len(), question.max_memory()));
        }
        Ok(())
    }

    /// With no keys there is one group, even of no rows.
    pub(super) fn complete(&mut self, question: &Question) {
        if question.by.is_empty() && question.every.is_none() {
            self.enter(&[], Group { rows: 0, integers: 0 }, question.aggregates().iter().map(|it| it.function));
        }
    }

    pub(super) fn most_rows(&self) -> u64 {
        self.groups.values().map(|group| group.rows).max().unwrap_or(0)
    }

    fn key_fields(&self, index: usize, question: &Question) -> Vec<HeldField> {
        let Some((key, group)) = self.groups.get_index(index) else { return Vec::new() };
        let (mut key, names) = (&key[..], key_names(question).enumerate());
        names.map(|(place, name)| key::take(&mut key, name, group.integers >> place & 1 == 1)).collect()
    }

    /// The groups by time, then those with the most rows first, then by key.
    pub(super) fn into_rows(mut self, question: &Question) -> impl Iterator<Item = HeldRow> {
        let mut order = Vec::from_iter(0..self.len());
        order.sort_by_cached_key(|&index| {
            let (mut time, mut rest) = (Vec::new(), Vec::new());
            for (place, field) in self.key_fields(index, question).iter().enumerate() {
                let is_time = place == 0 && question.every.is_some();
                append_key(Cell::from(&field.value), false, if is_time { &mut time } else { &mut rest });
            }
            (time, Reverse(self.groups[index].rows), rest)
        });
        order.into_iter().map(move |index| {
            let (mut fields, aggregates) = (self.key_fields(index, question), question.aggregates());
            for (aggregate, state) in aggregates.iter().zip(&mut self.states[index * aggregates.len()..]) {
                fields.push(HeldField::new(&aggregate.column, state.finish(aggregate.function)));
            }
            HeldRow { fields, unmatched: None, record_bytes: 1 }
        })
    }
}

/// The columns of a group's key.
pub(super) fn key_names(question: &Question) -> impl Iterator<Item = &str> {
    question.every.map(|_| "time").into_iter().chain(question.by.iter().map(String::as_str))
}
