//! Encodes rows. Each thread encodes its own blocks, so the caller's thread only has to pass them on.

// A row's way: `rows` filters it, `columns` finds its fields' places in the `layout`, one of `json_lines`, `pairs`,
// `delimited`, `table` and `columnar` encodes it into a batch, and the `sink` writes the batches in order.

mod append;
#[cfg(feature = "arrow")]
mod columnar;
mod columns;
mod cursor;
mod delimited;
mod fields;
mod json_lines;
mod layout;
mod pairs;
mod plain;
mod rows;
mod settings;
mod sink;
mod table;

use amethyst::Row;

#[cfg(feature = "arrow")]
pub(crate) use self::columnar::Imposed;
pub(crate) use self::rows::Rows;
pub use self::settings::{Format, Output};
pub(crate) use self::sink::Sink;
use crate::read::Block;

/// A buffer that a long record has grown past this gives its memory back.
const KEPT_CAPACITY: usize = 8 << 20;

/// The rows of one block.
#[derive(Default)]
pub(crate) struct Batch {
    /// Those that came before the columns were chosen.
    held: Vec<fields::HeldRow>,
    text: Vec<u8>,
    #[cfg(feature = "arrow")]
    columns: columnar::Buffers,
    /// How many of the encoded rows used `_extra`.
    extra_rows: u64,
}

impl Batch {
    fn clear(&mut self) {
        self.held.clear();
        self.text.clear();
        self.text.shrink_to(KEPT_CAPACITY);
        #[cfg(feature = "arrow")]
        self.columns.truncate(0);
        self.extra_rows = 0;
    }
}

/// Turns the rows of a block into a batch. Each thread has a clone.
pub(crate) trait Encoder: Clone + Send + 'static {
    /// The rows of one block. Batches are used again, so that a line allocates nothing.
    type Batch: Default + Send;

    fn clear(&self, batch: &mut Self::Batch);

    /// Appends a row that the pattern with this index found in `block`. A fault leaves `batch` as it was.
    fn row(
        &mut self,
        pattern: usize,
        row: &mut Row<'_>,
        block: &Block,
        batch: &mut Self::Batch,
    ) -> Result<RowOutcome, Fault>;

    /// Appends a record that matched nothing.
    fn unmatched(&mut self, text: &[u8], batch: &mut Self::Batch) -> RowOutcome;
}

/// Whether a row's text was written as it is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum RowOutcome {
    Exact,
    /// Some of it was not UTF-8.
    Replaced,
    /// The filter left the row out.
    Filtered,
}

impl RowOutcome {
    #[inline]
    fn new(replaced: bool) -> RowOutcome {
        if replaced { RowOutcome::Replaced } else { RowOutcome::Exact }
    }
}

/// Why a record has no row, though it may have matched.
pub(crate) enum Fault {
    Engine(amethyst::Error),
    /// A value is too large for the format.
    Unwritable(String),
    /// The filter failed on the row.
    Filter(String),
}
