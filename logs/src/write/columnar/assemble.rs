//! Joins the blocks' columns into record batches, whose bounds do not depend on those of the blocks.

use std::collections::VecDeque;
use std::{io, mem};

use arrow_array::RecordBatch;

use super::{Buffers, Schema};

/// A record batch ends with the row that brings it to either of these.
const BATCH_ROWS: usize = 8192;
const BATCH_BYTES: usize = 8 << 20;

#[derive(Default)]
pub(in crate::write) struct Assembler {
    open: Buffers,
    /// Each with about the bytes that it takes up.
    pub(in crate::write) ready: VecDeque<(RecordBatch, usize)>,
    has_cut: bool,
}

impl Assembler {
    pub(in crate::write) fn append(&mut self, schema: &Schema, rows: &Buffers) -> io::Result<()> {
        let mut start = 0;
        while start < rows.rows {
            let room = BATCH_BYTES - self.open.bytes(0..self.open.rows);
            let mut end = rows.rows.min(start + BATCH_ROWS - self.open.rows);
            let is_full = rows.bytes(start..end) >= room;
            if is_full {
                end = (start + 1..end).find(|&end| rows.bytes(start..end) >= room).unwrap_or(end);
            }
            self.open.columns.resize_with(schema.types.len(), Default::default);
            self.open.append(rows, start..end);
            if is_full || self.open.rows == BATCH_ROWS {
                self.cut(schema)?;
            }
            start = end;
        }
        Ok(())
    }

    /// Makes a batch of what is left. If there were no rows at all, an empty one carries the schema.
    pub(in crate::write) fn finish(&mut self, schema: &Schema) -> io::Result<()> {
        if self.open.rows > 0 || !self.has_cut { self.cut(schema) } else { Ok(()) }
    }

    fn cut(&mut self, schema: &Schema) -> io::Result<()> {
        let next = self.open.successor();
        let mut open = mem::replace(&mut self.open, next);
        let bytes = open.bytes(0..open.rows);
        open.columns.resize_with(schema.types.len(), Default::default);
        let arrays = open.columns.into_iter().zip(&schema.types).map(|(column, &it)| column.into_array(it));
        let batch = RecordBatch::try_new(schema.arrow.clone(), arrays.collect::<io::Result<_>>()?);
        self.ready.push_back((batch.map_err(io::Error::other)?, bytes));
        self.has_cut = true;
        Ok(())
    }
}
