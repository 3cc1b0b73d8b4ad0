//! Writes record batches as an Arrow IPC file or as Parquet.
//!
//! The writers fill a vector, which is passed on after each batch. So an error of the output keeps its kind, and
//! the output need not be `Send`.

use std::io::{self, Write};

use arrow_array::RecordBatch;
use arrow_ipc::writer::FileWriter;
#[cfg(feature = "parquet")]
use parquet::{arrow::ArrowWriter, basic::Compression, file::properties::WriterProperties};

use super::Assembler;
use crate::write::Format;

/// A row group ends with the batch that brings it to either of these.
#[cfg(feature = "parquet")]
const GROUP_ROWS: usize = 128 << 10;
#[cfg(feature = "parquet")]
const GROUP_BYTES: usize = 64 << 20;

pub(in crate::write) struct File {
    format: Format,
    /// It is made from the schema of the first batch.
    writer: Option<Writer>,
}

enum Writer {
    Arrow(Box<FileWriter<Vec<u8>>>),
    #[cfg(feature = "parquet")]
    Parquet {
        writer: Box<ArrowWriter<Vec<u8>>>,
        group_bytes: usize,
    },
}

impl File {
    pub(in crate::write) fn new(format: Format) -> File {
        File { format, writer: None }
    }

    /// Writes the batches that are ready.
    pub(in crate::write) fn write(&mut self, assembler: &mut Assembler, out: &mut impl Write) -> io::Result<()> {
        for (batch, bytes) in assembler.ready.drain(..) {
            let writer = match &mut self.writer {
                Some(writer) => writer,
                none => none.insert(Writer::new(self.format, &batch)?),
            };
            writer.write(&batch, bytes)?;
            writer.pass_on(out)?;
        }
        Ok(())
    }

    pub(in crate::write) fn finish(self, out: &mut impl Write) -> io::Result<()> {
        let Some(mut writer) = self.writer else { return Ok(()) };
        match &mut writer {
            Writer::Arrow(writer) => writer.finish().map_err(io::Error::other)?,
            #[cfg(feature = "parquet")]
            Writer::Parquet { writer, .. } => _ = writer.finish().map_err(io::Error::other)?,
        }
        writer.pass_on(out)
    }
}

impl Writer {
    fn new(format: Format, first: &RecordBatch) -> io::Result<Writer> {
        Ok(match format {
            #[cfg(feature = "parquet")]
            Format::Parquet => {
                let properties = WriterProperties::builder()
                    .set_compression(Compression::SNAPPY)
                    .set_max_row_group_row_count(Some(GROUP_ROWS));
                let writer = ArrowWriter::try_new(Vec::new(), first.schema(), Some(properties.build()));
                Writer::Parquet { writer: Box::new(writer.map_err(io::Error::other)?), group_bytes: 0 }
            }
            _ => Writer::Arrow(Box::new(FileWriter::try_new(Vec::new(), &first.schema()).map_err(io::Error::other)?)),
        })
    }

    #[cfg_attr(not(feature = "parquet"), expect(unused_variables))]
    fn write(&mut self, batch: &RecordBatch, bytes: usize) -> io::Result<()> {
        match self {
            Writer::Arrow(writer) => writer.write(batch).map_err(io::Error::other),
            #[cfg(feature = "parquet")]
            Writer::Parquet { writer, group_bytes } => {
                writer.write(batch).map_err(io::Error::other)?;
                *group_bytes += bytes;
                if *group_bytes >= GROUP_BYTES || writer.in_progress_rows() == 0 {
                    *group_bytes = 0;
                    writer.flush().map_err(io::Error::other)?;
                }
                Ok(())
            }
        }
    }

    fn pass_on(&mut self, out: &mut impl Write) -> io::Result<()> {
        let bytes = match self {
            Writer::Arrow(writer) => writer.get_mut(),
            #[cfg(feature = "parquet")]
            Writer::Parquet { writer, .. } => writer.inner_mut(),
        };
        out.write_all(bytes).map(|()| bytes.clear())
    }
}
