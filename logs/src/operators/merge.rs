//! Puts the rows of all inputs in order of time. It holds at most two blocks of each, and says which to read next.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use super::Keyed;
use crate::write::Kept;

pub(super) struct Merger {
    lanes: Vec<Lane>,
    /// The time of the first row of each lane that has one.
    heads: BinaryHeap<Reverse<(u128, usize)>>,
    /// How many lanes have no row and have not ended. Any of those could yet have the earliest.
    starved: usize,
    /// The inputs of which a block is to be read.
    pub(super) requests: Vec<usize>,
}

/// The rows of one input that have been parsed and not written.
#[derive(Default)]
struct Lane {
    rows: VecDeque<(u128, Kept)>,
    last_time: u128,
    /// When no more than this many rows are left, the next block is asked for. `None` once it has been, and at the end.
    low_water: Option<usize>,
    has_ended: bool,
}

impl Merger {
    pub(super) fn new(inputs: usize) -> Merger {
        let lanes = (0..inputs).map(|_| Lane::default()).collect();
        Merger { lanes, heads: BinaryHeap::new(), starved: inputs, requests: (0..inputs).collect() }
    }

    pub(super) fn is_complete(&self) -> bool {
        self.starved == 0 && self.heads.is_empty()
    }

    /// Takes the block of an input that was asked for.
    pub(super) fn add(&mut self, input: usize, rows: &mut Vec<Keyed>, has_ended: bool) {
        let lane = &mut self.lanes[input];
        let was_starved = lane.rows.is_empty();
        (lane.has_ended, lane.low_water) = (has_ended, (!has_ended).then_some(rows.len()));
        for Keyed { key, row } in rows.drain(..) {
            lane.last_time = key.first_chunk().map_or(lane.last_time, |&time| u128::from_be_bytes(time));
            lane.rows.push_back((lane.last_time, row));
        }
        if was_starved {
            self.starved -= 1;
            self.line_up(input);
        }
    }

    /// The earliest row, if that is known yet.
    pub(super) fn next(&mut self) -> Option<Kept> {
        let Reverse((_, input)) = (self.starved == 0).then(|| self.heads.pop())??;
        let (_, row) = self.lanes[input].rows.pop_front()?;
        self.line_up(input);
        Some(row)
    }

    /// Deals with a lane that has a new first row, or none.
    fn line_up(&mut self, input: usize) {
        let lane = &mut self.lanes[input];
        match lane.rows.front() {
            Some(&(time, _)) => self.heads.push(Reverse((time, input))),
            None => self.starved += usize::from(!lane.has_ended),
        }
        if lane.low_water.take_if(|&mut rows| lane.rows.len() <= rows).is_some() {
            self.requests.push(input);
        }
    }
}
