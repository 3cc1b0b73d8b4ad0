//! Encodes rows. Each thread encodes its own blocks, so the caller's thread only has to pass them on.

mod append;
mod json_lines;
mod plain;

use amethyst::Row;

pub(crate) use self::json_lines::JsonLines;
use crate::read::Block;

/// How rows are written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// One JSON object a line. Control characters are escaped, and invalid UTF-8 becomes U+FFFD.
    #[default]
    JsonLines,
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
    ) -> Result<Fidelity, Fault>;

    /// Appends a record that matched nothing.
    fn unmatched(&mut self, text: &[u8], batch: &mut Self::Batch) -> Fidelity;
}

/// Whether a row's text was written as it is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Fidelity {
    Exact,
    /// Some of it was not UTF-8.
    Replaced,
}

impl Fidelity {
    #[inline]
    fn new(replaced: bool) -> Fidelity {
        if replaced { Fidelity::Replaced } else { Fidelity::Exact }
    }
}

/// Why a record has no row, though it may have matched.
pub(crate) enum Fault {
    Engine(amethyst::Error),
    /// A value is too large for the format.
    Unwritable(String),
}

/// Writes nothing, but finds the same faults in conversions as an encoder that reads every field.
#[derive(Clone)]
pub(crate) struct Discard;

impl Encoder for Discard {
    type Batch = ();

    fn clear(&self, (): &mut ()) {}

    #[inline]
    fn row(&mut self, _: usize, row: &mut Row<'_>, _: &Block, (): &mut ()) -> Result<Fidelity, Fault> {
        row.check().map(|()| Fidelity::Exact).map_err(Fault::Engine)
    }

    fn unmatched(&mut self, _: &[u8], (): &mut ()) -> Fidelity {
        Fidelity::Exact
    }
}
