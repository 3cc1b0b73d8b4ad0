//! The settings of a run, and the ways to start one.

use std::fmt;
use std::io::Write;
use std::num::NonZeroUsize;

use amethyst::Parser;

use crate::output::{Discard, Format, JsonLines};
use crate::run::Run;
use crate::{Error, Input, Notice, Report};

/// A block and its rows fit a core's own cache.
const DEFAULT_BLOCK_BYTES: usize = 256 << 10;
const MAX_BLOCK_BYTES: usize = 64 << 20;

/// What becomes of a record that matches no pattern. It is counted in any case.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Unmatched {
    /// It comes out in its place, as a row with the one field `_unmatched`.
    #[default]
    Keep,
    /// It has no row.
    Skip,
    /// The run ends before it. The report names it.
    Fail,
}

/// Patterns and settings, for any number of runs.
///
/// A record is a line that is not empty. LF and CRLF both end it, and NULs and byte order marks before it
/// are skipped. The rows are the same for any number of threads and any size of block.
#[derive(Clone)]
#[must_use]
pub struct Pipeline {
    pub(crate) parsers: Vec<Parser>,
    pub(crate) unmatched: Unmatched,
    pub(crate) threads: Option<NonZeroUsize>,
    pub(crate) block_bytes: usize,
    pub(crate) max_record_bytes: usize,
}

impl Pipeline {
    /// The default of [`Pipeline::max_record_bytes`], 64 MiB.
    pub const DEFAULT_MAX_RECORD_BYTES: usize = 64 << 20;

    /// Tries `parsers` on each record, in order, and takes the row of the first that matches. Each keeps
    /// its own engine and limits.
    pub fn new(parsers: impl IntoIterator<Item = Parser>) -> Pipeline {
        Pipeline {
            parsers: parsers.into_iter().collect(),
            unmatched: Unmatched::default(),
            threads: None,
            block_bytes: DEFAULT_BLOCK_BYTES,
            max_record_bytes: Pipeline::DEFAULT_MAX_RECORD_BYTES,
        }
    }

    /// Sets what becomes of a record that matches no pattern.
    pub fn unmatched(self, unmatched: Unmatched) -> Pipeline {
        Pipeline { unmatched, ..self }
    }

    /// Sets the number of threads that parse, of which at most 256 are used. The default, 0, is one for each core.
    pub fn threads(self, threads: usize) -> Pipeline {
        Pipeline { threads: NonZeroUsize::new(threads), ..self }
    }

    /// Sets how much is read at a time, from 1 byte to 64 MiB. A longer record takes several reads.
    pub fn block_bytes(self, bytes: usize) -> Pipeline {
        Pipeline { block_bytes: bytes.clamp(1, MAX_BLOCK_BYTES), ..self }
    }

    /// Sets the length of the longest record, without its line end. A longer one is reported and left out.
    pub fn max_record_bytes(self, bytes: usize) -> Pipeline {
        Pipeline { max_record_bytes: bytes, ..self }
    }

    /// Writes the rows of `inputs` to `output`, a block at a time and flushing each, so it needs no buffer.
    ///
    /// An input that cannot be read and a record past a limit go to `notify`, and the run goes on. `output`
    /// and `notify` are used on the calling thread only.
    ///
    /// # Errors
    ///
    /// If the output cannot be written, or a parser cannot run at all.
    pub fn write(
        &self,
        inputs: impl IntoIterator<Item = Input>,
        format: Format,
        mut output: impl Write,
        mut notify: impl FnMut(Notice<'_>),
    ) -> Result<Report, Error> {
        let encoder = match format {
            Format::JsonLines => JsonLines::new(&self.parsers),
        };
        let mut run = Run::new(self, inputs.into_iter().collect(), encoder);
        while let Some(rows) = run.next(&mut notify)? {
            output.write_all(rows).and_then(|()| output.flush()).map_err(Error::write)?;
        }
        Ok(run.finish())
    }

    /// Gives the report of [`Pipeline::write`] without making rows, so [`Report::invalid_utf8`] is 0.
    ///
    /// # Errors
    ///
    /// If a parser cannot run at all.
    pub fn count(
        &self,
        inputs: impl IntoIterator<Item = Input>,
        mut notify: impl FnMut(Notice<'_>),
    ) -> Result<Report, Error> {
        let mut run = Run::new(self, inputs.into_iter().collect(), Discard);
        while run.next(&mut notify)?.is_some() {}
        Ok(run.finish())
    }
}

impl fmt::Debug for Pipeline {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Pipeline")
            .field("patterns", &self.parsers.len())
            .field("unmatched", &self.unmatched)
            .field("threads", &self.threads)
            .field("block_bytes", &self.block_bytes)
            .field("max_record_bytes", &self.max_record_bytes)
            .finish()
    }
}
