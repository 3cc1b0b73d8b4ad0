//! Sorts rows by keys of bytes, which the workers make and whose plain order is that of the rows.

use std::collections::BinaryHeap;

use amethyst::internals::time::TIME_FIELDS;
use amethyst::{Cell, Error, Timestamp};

use super::joined::{Joined, Names};
use super::number::Number;
use super::row_time::RowTime;
use crate::question::Question;
use crate::write::Kept;

/// A worker remembers the best keys only under a limit of at most this many rows.
const MOST_REMEMBERED: u64 = 100_000;

/// A row on its way to be put in order.
pub(crate) struct Keyed {
    pub(crate) key: Box<[u8]>,
    pub(crate) row: Kept,
}

impl Keyed {
    /// About the memory that it takes.
    pub(crate) fn bytes(&self) -> usize {
        2 * size_of::<Keyed>() + self.key.len() + self.row.bytes()
    }
}

fn append_time(time: Timestamp, key: &mut Vec<u8>) {
    key.extend_from_slice(&(time.unix_nanos() ^ i128::MIN).to_be_bytes());
}

/// Appends one field to a key. Booleans come before numbers, times, texts and nested values, and null is always last.
pub(super) fn append_key(cell: Cell<'_>, descends: bool, key: &mut Vec<u8>) {
    let start = key.len();
    let mut append_text = |kind: u8, text: &[u8]| {
        key.push(kind);
        // Two zeros end the text, so a zero inside it is followed by something greater.
        text.iter().for_each(|&byte| key.extend([byte].into_iter().chain((byte == 0).then_some(1))));
        key.extend([0, 0]);
    };
    match (cell, Number::of(&cell).map(Number::rank)) {
        (Cell::Null, _) => return key.push(u8::MAX),
        (Cell::Bool(truth), _) => key.extend([1, u8::from(truth)]),
        (_, Some((float, rest))) => {
            key.extend([2].into_iter().chain(float.to_be_bytes()).chain((rest ^ i16::MIN).to_be_bytes()));
        }
        (Cell::Time(time), _) => {
            key.push(3);
            append_time(time, key);
        }
        (Cell::Text(text), _) => append_text(4, text),
        (other, _) => append_text(5, other.to_value().to_json().unwrap_or_default().as_bytes()),
    }
    if descends {
        key[start..].iter_mut().for_each(|byte| *byte = !*byte);
    }
}

/// Makes the keys of plain rows, on a worker.
#[derive(Clone)]
pub(super) struct KeyMaker {
    /// For each field its slot, whether it descends, and a reader if it may hold the row's time.
    fields: Vec<(usize, bool, Option<RowTime>)>,
    /// Set if the rows are merged. The key then ends in the row's time, if it has one.
    time: Option<RowTime>,
    /// Under a limit, the least keys that this worker has seen, and how many of them can matter.
    best: Option<(BinaryHeap<Box<[u8]>>, usize)>,
    key: Vec<u8>,
}

impl KeyMaker {
    pub(super) fn new(question: &Question, names: &mut Names) -> KeyMaker {
        let field = |(name, descends): &(String, bool)| {
            let slot = names.watch(name);
            (slot, *descends, TIME_FIELDS.contains(&name.as_str()).then(|| RowTime::of(vec![slot])))
        };
        let limit = question.limit.filter(|&limit| !question.sort.is_empty() && limit <= MOST_REMEMBERED);
        KeyMaker {
            fields: question.sort.iter().map(field).collect(),
            time: question.merges.then(|| RowTime::new(question, names)),
            best: limit.map(|limit| (BinaryHeap::new(), limit as usize)),
            key: Vec::new(),
        }
    }

    /// `None` if enough earlier rows are known to come before this one.
    pub(super) fn key(&mut self, row: &mut Joined<'_>) -> Result<Option<Box<[u8]>>, Error> {
        let KeyMaker { fields, time, best, key } = self;
        key.clear();
        for (slot, descends, time) in fields {
            match time.as_mut().map(|time| time.read(row)).transpose()?.flatten() {
                Some(time) => append_key(Cell::Time(time), *descends, key),
                None => append_key(row.cell(*slot)?, *descends, key),
            }
        }
        if let Some(time) = time {
            time.read(row)?.into_iter().for_each(|time| append_time(time, key));
        }
        if let Some((best, limit)) = best {
            if best.len() >= *limit && best.peek().is_none_or(|worst| **worst <= **key) {
                return Ok(None);
            }
            best.push(key[..].into());
            if best.len() > *limit {
                best.pop();
            }
        }
        Ok(Some(key[..].into()))
    }
}

/// Holds rows until all have come. Those with equal keys keep their order.
pub(super) struct Sorter {
    rows: Vec<Keyed>,
    limit: usize,
    bytes: usize,
    max_bytes: usize,
}

impl Sorter {
    pub(super) fn new(question: &Question) -> Sorter {
        let limit = question.limit.and_then(|limit| limit.try_into().ok()).unwrap_or(usize::MAX);
        Sorter { rows: Vec::new(), limit, bytes: 0, max_bytes: question.max_memory() }
    }

    /// An error says that the rows take too much memory.
    pub(super) fn add(&mut self, row: Keyed) -> Result<(), String> {
        self.bytes += row.bytes();
        self.rows.push(row);
        // Under a limit, rows may take a little more room than is allowed, so that they are not sorted after each one.
        let is_due = self.rows.len() / 2 > self.limit || self.bytes > self.max_bytes + self.max_bytes / 8;
        if is_due && self.rows.len() > self.limit {
            self.sort();
            self.bytes = self.rows.iter().map(Keyed::bytes).sum();
        }
        if self.bytes > self.max_bytes && self.rows.len() <= self.limit {
            return Err(format!("{} sorted rows take more than {} bytes", self.rows.len(), self.max_bytes));
        }
        Ok(())
    }

    fn sort(&mut self) {
        self.rows.sort_by(|one, other| one.key.cmp(&other.key));
        self.rows.truncate(self.limit);
    }

    pub(super) fn finish(mut self) -> impl Iterator<Item = Kept> {
        self.sort();
        self.rows.into_iter().map(|keyed| keyed.row)
    }
}

#[test]
fn keys_are_in_the_order_of_their_cells() {
    let (text, big) = (|text: &'static str| Cell::Text(text.as_bytes()), 1 << 60);
    let numbers = [Cell::Float(-1e300), Cell::Integer(-2), text("-1.5"), Cell::Integer(0), text("9"), Cell::Float(9.5)];
    let large = [Cell::Integer(big - 1), Cell::Float(big as f64), Cell::Integer(big + 1), Cell::Integer(i64::MAX)];
    let texts = ["", "1x", "a", "a\0", "a\0b", "ab"].map(text);
    let cells = [&[Cell::Bool(false), Cell::Bool(true)][..], &numbers, &large, &texts].concat();
    let key = |cell, descends| {
        let mut key = Vec::new();
        append_key(cell, descends, &mut key);
        key
    };
    for pair in cells.windows(2) {
        assert!(key(pair[0], false) < key(pair[1], false) && key(pair[0], true) > key(pair[1], true), "{pair:?}");
        assert!([false, true].iter().all(|&descends| key(pair[0], descends) < key(Cell::Null, descends)));
    }
}
