//! A run from which Arrow record batches are pulled.

use std::task::Poll;
use std::{fmt, io};

use arrow_array::RecordBatch;

use super::{Purpose, Run};
use crate::{Error, Format, Input, Notice, Output, Pipeline, Report};

/// The rows of a run, with the columns of [`Format::Arrow`]. See [`Pipeline::record_batches`].
///
/// An error is the last item. Dropping it ends the run.
pub struct RecordBatches<N> {
    run: Run,
    notify: N,
    is_over: bool,
}

impl Pipeline {
    /// Gives the rows of `inputs` as record batches, of which there is at least one. The format of `output` is ignored.
    ///
    /// # Errors
    ///
    /// If the rows cannot be selected, or a parser cannot run at all.
    pub fn record_batches<N: FnMut(Notice<'_>)>(
        &self,
        inputs: impl IntoIterator<Item = Input>,
        mut output: Output,
        notify: N,
    ) -> Result<RecordBatches<N>, Error> {
        output.format = Format::Arrow;
        let mut run = Run::new(self, inputs, &output, Purpose::Pull)?;
        run.sink.keep_batches();
        Ok(RecordBatches { run, notify, is_over: false })
    }
}

impl<N: FnMut(Notice<'_>)> RecordBatches<N> {
    /// The counts of the run, which are complete once the last batch has been taken.
    pub fn report(&self) -> Report {
        self.run.report()
    }

    /// As `next`, but goes through one block at most, so that the caller can give up on blocks that have no rows.
    pub(crate) fn poll(&mut self) -> Poll<Option<Result<RecordBatch, Error>>> {
        let batch = self.run.sink.take_batch();
        if batch.is_some() || self.is_over {
            return Poll::Ready(batch.map(|batch| batch.map_err(Error::write)));
        }
        let advanced = self.advance();
        self.is_over = !matches!(advanced, Ok(false));
        advanced.map_or_else(|error| Poll::Ready(Some(Err(error))), |_| Poll::Pending)
    }

    /// Takes one block, and says whether it was the last.
    fn advance(&mut self) -> Result<bool, Error> {
        if self.run.take_block(&mut io::sink(), &mut self.notify)? {
            return Ok(false);
        }
        self.run.finish(&mut io::sink(), &mut self.notify)?;
        Ok(true)
    }
}

impl<N: FnMut(Notice<'_>)> Iterator for RecordBatches<N> {
    type Item = Result<RecordBatch, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            if let Poll::Ready(item) = self.poll() {
                return item;
            }
        }
    }
}

impl<N> fmt::Debug for RecordBatches<N> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("RecordBatches").field("is_over", &self.is_over).finish_non_exhaustive()
    }
}
