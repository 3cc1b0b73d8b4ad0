//! The result of parsing one block: its encoded rows, its counts and its errors.

use amethyst::Value;

use crate::PatternReport;
use crate::error::Cause;
use crate::operators::{Groups, Keyed, Tally};
use crate::write::Encoded;

/// Lines are numbered as in [`Record::line`](crate::read::Record::line).
#[derive(Default)]
pub(crate) struct Parsed {
    pub(crate) encoded: Encoded,
    /// In place of those, the rows that are to be put in order or counted against a limit, or the groups.
    pub(crate) keyed: Vec<Keyed>,
    pub(crate) groups: Groups,
    pub(crate) tally: Tally,
    /// One for each pattern of the run.
    pub(crate) patterns: Vec<PatternReport>,
    pub(crate) unmatched: u64,
    pub(crate) filtered: u64,
    /// Set if `unmatched` is not 0.
    pub(crate) first_miss: Miss,
    pub(crate) errors: Vec<(u64, Cause)>,
    pub(crate) printed: Vec<u8>,
    pub(crate) rejects: Vec<u8>,
    /// The run ends within this block.
    pub(crate) is_last: bool,
}

/// An unmatched record, kept so that it can be explained if it proves to be the run's first.
#[derive(Default)]
pub(crate) struct Miss {
    pub(crate) line: u64,
    pub(crate) text: Vec<u8>,
    /// The row argument that each pattern had from a header.
    pub(crate) arguments: Vec<Value>,
    pub(crate) failed_action: Option<amethyst::Error>,
}

impl Parsed {
    /// Makes it ready for another block, and gives back the room that a long record has taken.
    pub(crate) fn clear(&mut self) {
        self.encoded.clear();
        self.keyed.clear();
        self.groups.clear();
        self.patterns.clear();
        self.errors.clear();
        [&mut self.printed, &mut self.rejects, &mut self.first_miss.text].into_iter().for_each(crate::write::clear);
        (self.unmatched, self.filtered, self.is_last) = (0, 0, false);
    }

    /// About the memory that it takes.
    pub(crate) fn bytes(&self) -> usize {
        self.encoded.bytes()
            + self.keyed.iter().map(Keyed::bytes).sum::<usize>()
            + self.printed.len()
            + self.rejects.len()
    }
}
