//! Writes Parquet. Each column of a row group is a task for the threads that parse, and is encoded while they fill the
//! next group. The caller's thread only puts the finished chunks in order.

use std::io::{self, Write};
use std::sync::Arc;

use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_writer::{ArrowColumnChunk, ArrowRowGroupWriterFactory, compute_leaves};
use parquet::basic::Compression;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::writer::SerializedFileWriter;

use super::Schema;
use super::assemble::{Limits, Stretch};
use super::file::pass_on;
use crate::scheduler::{Pending, Tasks};

/// The file's footer describes each page of each column of each group, and stays in memory until the end. So a table
/// with more columns than this has longer groups and pages, and no index of the pages.
const WIDE: usize = 256;
/// A column is made into arrays of this many rows, which stay in the cache while they are encoded.
const ARRAY_ROWS: usize = 2048;

/// The most that a row group holds.
pub(super) fn row_group(schema: &Schema) -> Limits {
    let rows = if schema.types.len() > WIDE { 512 << 10 } else { 128 << 10 };
    Limits { rows, bytes: 32 << 20, counts_nulls: false }
}

pub(super) struct Writer {
    file: SerializedFileWriter<Vec<u8>>,
    columns: ArrowRowGroupWriterFactory,
    tasks: Tasks,
    /// The chunks of the row group that is being encoded.
    pending: Vec<Pending<io::Result<ArrowColumnChunk>>>,
}

impl Writer {
    pub(super) fn new(schema: &Schema, tasks: Tasks) -> io::Result<Writer> {
        let mut properties = WriterProperties::builder().set_compression(Compression::SNAPPY);
        if schema.types.len() > WIDE {
            properties = properties
                .set_data_page_row_count_limit(row_group(schema).rows)
                .set_statistics_enabled(EnabledStatistics::Chunk)
                .set_offset_index_disabled(true);
        }
        let (file, columns) = ArrowWriter::try_new(Vec::new(), schema.arrow.clone(), Some(properties.build()))?
            .into_serialized_writer()?;
        Ok(Writer { file, columns, tasks, pending: Vec::new() })
    }

    /// Begins a row group, once the one before it has been written.
    pub(super) fn write(&mut self, schema: &Schema, group: Stretch, out: &mut impl Write) -> io::Result<()> {
        self.write_pending(out)?;
        if group.rows == 0 {
            return Ok(());
        }
        let (group, writers) =
            (Arc::new(group), self.columns.create_column_writers(self.file.flushed_row_groups().len())?);
        for (index, mut writer) in writers.into_iter().enumerate() {
            let (group, field, column_type) =
                (group.clone(), schema.arrow.fields()[index].clone(), schema.types[index]);
            self.pending.push(self.tasks.spawn(move || {
                for start in (0..group.rows).step_by(ARRAY_ROWS) {
                    let array = group.array(index, column_type, start..group.rows.min(start + ARRAY_ROWS))?;
                    compute_leaves(&field, &array)?.iter().try_for_each(|leaf| writer.write(leaf))?;
                }
                Ok(writer.close()?)
            }));
        }
        Ok(())
    }

    pub(super) fn finish(&mut self, out: &mut impl Write) -> io::Result<()> {
        self.write_pending(out)?;
        self.file.finish()?;
        pass_on(self.file.inner_mut(), out)
    }

    fn write_pending(&mut self, out: &mut impl Write) -> io::Result<()> {
        if self.pending.is_empty() {
            return Ok(());
        }
        let mut group = self.file.next_row_group()?;
        for chunk in self.pending.drain(..) {
            self.tasks.wait(chunk)?.append_to_row_group(&mut group)?;
        }
        group.close()?;
        pass_on(self.file.inner_mut(), out)
    }
}
