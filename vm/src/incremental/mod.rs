//! Dynamic parsing (thesis chapter 3): what a machine remembers of a text from one version of it to the next.
//!
//! A *piece* is a call, or some rounds of a loop, with the interval that it examined, the variables that it read, and
//! what its effects came to. The [`table`] holds the pieces by position, and an edit drops those that it touches. A
//! match that comes to a piece with the same inputs goes on from its end. The instructions that record and recall
//! pieces are in `machine/recording.rs`.

mod annotations;
mod changes;
pub(crate) mod pages;
pub(crate) mod piece;
pub(crate) mod recording;
pub(crate) mod summing;
pub(crate) mod table;
pub mod treap;
pub(crate) mod unit;
pub(crate) mod watch;

use std::ops::Range;
use std::sync::Arc;

pub use self::annotations::{Annotation, Annotations};
pub use self::changes::changed_ranges;
pub use self::pages::DocumentText;
use self::pages::PageCache;
pub use self::piece::Piece;
use self::table::Table;
use self::unit::Units;
use crate::bytecode::program::Program;

/// An edit: these bytes gave way to `inserted` others.
#[derive(Clone, Debug)]
pub struct Edit {
    pub removed: Range<usize>,
    pub inserted: usize,
}

/// The sizes that trade memory for the time of a reparse. Tests make them tiny.
#[derive(Clone, Copy, Debug)]
pub struct Granularity {
    /// A shorter stretch of text is not worth remembering.
    pub piece: usize,
    /// How finely the examined interval is measured.
    pub watch: usize,
    /// How much text is fetched at once.
    pub page: usize,
}

impl Default for Granularity {
    fn default() -> Self {
        Self { piece: 1024, watch: 128, page: 1024 }
    }
}

/// The pieces of one program.
pub(crate) struct ProgramPieces {
    program: u64,
    pub(crate) units: Arc<Units>,
    pub(crate) table: Table,
}

/// Everything that outlives a run. It belongs to one text.
#[derive(Default)]
pub struct DocumentState {
    pub(crate) pages: PageCache,
    /// The running program's is the first.
    pub(crate) shelves: Vec<ProgramPieces>,
    pub(crate) grain: Granularity,
    /// No piece that examined this position, or a later one, is used or recorded.
    pub(crate) limit: Option<usize>,
}

impl DocumentState {
    pub fn new(grain: Granularity) -> Self {
        Self { grain, ..Self::default() }
    }

    /// Gives the text for the runs that follow, or takes it away.
    pub fn set_source(&mut self, source: Option<Arc<dyn DocumentText>>) {
        self.pages.set_source(source, self.grain.page);
    }

    /// Drops the pieces that examined what an edit has changed, and moves the later ones.
    pub fn edit(&mut self, edit: &Edit) {
        self.shelves.iter_mut().for_each(|shelf| shelf.table.edit(edit, shelf.units.behind));
    }

    pub fn set_limit(&mut self, limit: Option<usize>) {
        self.limit = limit;
    }

    /// The bytes that all runs have fetched.
    pub fn fetched(&self) -> usize {
        self.pages.fetched()
    }

    /// The number of calls and chunks of rounds that are remembered.
    pub fn pieces(&self) -> usize {
        self.shelves.iter().map(|shelf| shelf.table.leaves()).sum()
    }

    /// Brings a program's shelf to the front.
    pub(crate) fn select(&mut self, program: &Program) {
        let index = self.shelves.iter().position(|shelf| shelf.program == program.id).unwrap_or_else(|| {
            let units = program.units.get_or_init(|| Arc::new(Units::of(program))).clone();
            self.shelves.push(ProgramPieces { program: program.id, units, table: Table::default() });
            self.shelves.len() - 1
        });
        self.shelves.swap(0, index);
    }
}
