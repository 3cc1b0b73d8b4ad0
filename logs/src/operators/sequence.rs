//! Takes the blocks' results on the caller's thread, and gives out the rows that are grouped, sorted, merged or limited.

use amethyst::{Cell, Value};

use super::merge::Merger;
use super::shape::{BAR, has_bar};
use super::sort::{Sorter, append_key};
use super::{Groups, Keyed};
use crate::Output;
use crate::batch::Parsed;
use crate::write::{HeldField, HeldRow, Kept};

const WIDEST_BAR: usize = 30;

pub(crate) struct Sequence {
    output: Output,
    state: State,
    /// The rows that may still be written.
    room: u64,
    /// Those that can be written now, unless they are merged.
    ready: std::vec::IntoIter<Keyed>,
}

enum State {
    /// Rows come in the order of the input.
    Stream,
    Merge(Merger),
    Sort(Sorter),
    Group(Groups),
}

impl Sequence {
    pub(crate) fn new(output: &Output, inputs: usize, counts_only: bool) -> Sequence {
        let question = &output.question;
        let state = match () {
            () if question.groups() => State::Group(Groups::default()),
            () if counts_only => State::Stream,
            () if !question.sort.is_empty() => State::Sort(Sorter::new(question)),
            () if question.merges => State::Merge(Merger::new(inputs)),
            () => State::Stream,
        };
        Sequence { output: output.clone(), state, room: question.limit.unwrap_or(u64::MAX), ready: Default::default() }
    }

    /// The inputs of which a block must be read next. `None` if they are simply read in order.
    pub(crate) fn requests(&mut self) -> Option<&mut Vec<usize>> {
        if let State::Merge(merger) = &mut self.state { Some(&mut merger.requests) } else { None }
    }

    /// Whether more input would change nothing, after `selected` rows have passed the conditions.
    pub(crate) fn is_complete(&self, selected: u64) -> bool {
        match &self.state {
            State::Stream => self.room == 0 || self.output.question.limit.is_some_and(|limit| selected >= limit),
            State::Merge(merger) => self.room == 0 || merger.is_complete(),
            State::Sort(_) | State::Group(_) => false,
        }
    }

    /// Takes a block of an input. An error says what takes too much memory.
    pub(crate) fn add(&mut self, parsed: &mut Parsed, input: usize, has_ended: bool) -> Result<(), String> {
        match &mut self.state {
            State::Stream => self.ready = std::mem::take(&mut parsed.keyed).into_iter(),
            State::Merge(merger) => merger.add(input, &mut parsed.keyed, has_ended),
            State::Sort(sorter) => parsed.keyed.drain(..).try_for_each(|row| sorter.add(row))?,
            State::Group(groups) => groups.merge(&mut parsed.groups, &self.output.question)?,
        }
        Ok(())
    }

    /// The rows that can be written now.
    pub(crate) fn ready(&mut self) -> impl Iterator<Item = Kept> {
        std::iter::from_fn(|| {
            let room = self.room.checked_sub(1)?;
            let row = if let State::Merge(merger) = &mut self.state {
                merger.next()
            } else {
                self.ready.next().map(|it| it.row)
            };
            row.inspect(|_| self.room = room)
        })
    }

    /// The number of rows in all, if `selected` have passed the conditions. No more blocks may be added.
    pub(crate) fn count(&mut self, selected: u64) -> u64 {
        let State::Group(groups) = &mut self.state else {
            return selected.min(self.output.question.limit.unwrap_or(selected));
        };
        groups.complete(&self.output.question);
        (groups.len() as u64).min(self.room)
    }

    /// The rows that had to wait for the end of the input.
    pub(crate) fn finish(&mut self) -> Result<Box<dyn Iterator<Item = Kept> + '_>, String> {
        let (output, question) = (&self.output, &self.output.question);
        let groups = match std::mem::replace(&mut self.state, State::Stream) {
            State::Stream | State::Merge(_) => return Ok(Box::new(std::iter::empty())),
            State::Sort(sorter) => return Ok(Box::new(sorter.finish())),
            State::Group(groups) => groups,
        };
        let most = groups.most_rows();
        let rows = groups.into_rows(question);
        if question.sort.is_empty() {
            let limit = usize::try_from(self.room).unwrap_or(usize::MAX);
            return Ok(Box::new(rows.take(limit).map(move |row| arrange(row, output, most))));
        }
        let mut sorter = Sorter::new(question);
        for row in rows {
            let mut key = Vec::new();
            for (name, descends) in &question.sort {
                append_key(row.value(name).map_or(Cell::Null, Cell::from), *descends, &mut key);
            }
            sorter.add(Keyed { key: key.into(), row: arrange(row, output, most) })?;
        }
        Ok(Box::new(sorter.finish()))
    }
}

/// Gives a group the columns that are written. `most` is the greatest count.
fn arrange(mut row: HeldRow, output: &Output, most: u64) -> Kept {
    if let Some((width, count)) = output.terminal_width.filter(|_| has_bar(output)).zip(row.value("count")) {
        let width = (width / 4).min(WIDEST_BAR);
        let bar = bar(count.as_f64().unwrap_or(0.0) / most.max(1) as f64 * width as f64);
        row.fields.push(HeldField::new(BAR, bar.into()));
    }
    row.fields.retain(|field| !output.question.dropped.contains(&field.name));
    if let Some(names) = output.selected() {
        let mut take = |name: &String| match row.fields.iter().position(|field| field.name == *name) {
            Some(index) => row.fields.swap_remove(index),
            None => HeldField::new(name, Value::default()),
        };
        row.fields = names.iter().map(&mut take).collect();
    }
    Kept::Row(row)
}

/// A bar of this many characters, to the next eighth of one.
fn bar(width: f64) -> String {
    let eighths = (width * 8.0).ceil() as usize;
    "█".repeat(eighths / 8) + ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"][eighths % 8]
}
