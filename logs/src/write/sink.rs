//! Takes the encoded blocks in input order on the caller's thread, settles the columns, and writes the output.

use std::io::{self, Write};
use std::mem;
use std::sync::Arc;

#[cfg(feature = "arrow")]
use super::columnar::File;
use super::columns::Places;
use super::fields::HeldRow;
use super::layout::{Layout, OutputState, Scratch, Style};
use super::terminal::json_for_terminal;
use super::{Caveat, Encoded, Encoder, Fault, Kept};
use crate::scheduler::Tasks;

/// Rows that have waited are written this many at a time.
const KEPT_ROWS: usize = 1024;

pub(crate) struct Sink {
    state: Arc<OutputState>,
    /// The rows that wait for the layout, and the bytes of their records.
    held: Vec<HeldRow>,
    held_bytes: usize,
    /// How many of the held rows are not blank.
    sampled: usize,
    has_begun: bool,
    extra_rows: u64,
    has_stray_quote: bool,
    /// Whether the caller takes the record batches, in place of a file.
    #[cfg(feature = "arrow")]
    keeps_batches: bool,
    /// Made when the first typed columns come.
    #[cfg(feature = "arrow")]
    file: Option<File>,
    #[cfg_attr(not(feature = "arrow"), expect(dead_code))]
    tasks: Tasks,
}

impl Sink {
    pub(crate) fn new(encoder: &Encoder, tasks: Tasks) -> Sink {
        Sink {
            state: encoder.state.clone(),
            held: Vec::new(),
            held_bytes: 0,
            sampled: 0,
            has_begun: false,
            extra_rows: 0,
            has_stray_quote: false,
            #[cfg(feature = "arrow")]
            keeps_batches: false,
            #[cfg(feature = "arrow")]
            file: None,
            tasks,
        }
    }

    /// Keeps the record batches for [`Sink::take_batch`], and writes no file.
    #[cfg(feature = "arrow")]
    pub(crate) fn keep_batches(&mut self) {
        self.keeps_batches = true;
    }

    #[cfg(feature = "arrow")]
    pub(crate) fn take_batch(&mut self) -> Option<io::Result<arrow_array::RecordBatch>> {
        let Style::Columnar(schema) = &self.state.layout.get()?.style else { return None };
        self.file.as_mut()?.take_batch(schema)
    }

    /// Writes and flushes the rows of the next block, or holds them if the columns are not chosen yet.
    pub(crate) fn write(&mut self, encoded: &mut Encoded, out: &mut impl Write) -> io::Result<()> {
        for row in encoded.held.drain(..) {
            self.held_bytes += row.record_bytes;
            self.sampled += usize::from(!row.is_blank());
            self.held.push(row);
            if self.state.is_sample_full(self.sampled, self.held_bytes) {
                self.state.settle(&self.held);
            }
        }
        let state = self.state.clone();
        let Some(layout) = state.layout.get() else { return Ok(()) };
        // Once a thread has seen the layout it holds no more rows, so the held rows come before the encoded ones.
        self.release(layout, out)?;
        self.emit(layout, encoded, out)
    }

    /// Writes and flushes rows that have waited for their turn.
    pub(crate) fn write_kept(&mut self, rows: impl Iterator<Item = Kept>, out: &mut impl Write) -> io::Result<()> {
        let (mut rows, mut encoded) = (rows.peekable(), Encoded::default());
        while rows.peek().is_some() {
            for row in rows.by_ref().take(KEPT_ROWS) {
                match row {
                    Kept::Text(text) => encoded.text.extend_from_slice(&text),
                    Kept::Row(row) => encoded.held.push(row),
                }
            }
            self.write(&mut encoded, out)?;
            encoded.clear();
        }
        Ok(())
    }

    /// The input has gone quiet, so a text format chooses its columns from the rows so far and writes them.
    pub(crate) fn quiet(&mut self, out: &mut impl Write) -> io::Result<()> {
        if self.held.is_empty() || self.state.output.format.is_binary() {
            return Ok(());
        }
        let state = self.state.clone();
        self.release(state.settle(&self.held), out)
    }

    /// Ends the output, and gives the number of rows that used `_extra`.
    pub(crate) fn finish(&mut self, out: &mut impl Write) -> io::Result<u64> {
        let state = self.state.clone();
        let layout = state.settle(&self.held);
        self.release(layout, out)?;
        #[cfg(feature = "arrow")]
        if let (Style::Columnar(schema), Some(file)) = (&layout.style, &mut self.file) {
            file.finish(schema, out)?;
        }
        out.flush().map(|()| self.extra_rows)
    }

    /// What readers may trip over in all that has been written.
    pub(crate) fn caveats(&self) -> Vec<Caveat> {
        let output = &self.state.output;
        match self.state.layout.get().map(|layout| &layout.style) {
            #[cfg(feature = "parquet")]
            Some(Style::Columnar(schema)) if output.format == super::Format::Parquet => {
                Caveat::of_parquet(&schema.arrow)
            }
            Some(Style::Delimited(_)) if self.has_stray_quote && output.terminal_width.is_none() => {
                vec![Caveat::QuoteInTsv]
            }
            _ => Vec::new(),
        }
    }

    /// Writes the header if it is due, and the rows that were held.
    fn release(&mut self, layout: &Layout, out: &mut impl Write) -> io::Result<()> {
        if self.has_begun && self.held.is_empty() {
            return Ok(());
        }
        let (mut encoded, mut places, mut scratch) = (Encoded::default(), Places::default(), Scratch::default());
        if !mem::replace(&mut self.has_begun, true) {
            layout.header(&mut encoded).map_err(unwritable)?;
        }
        for mut row in mem::take(&mut self.held) {
            let unmatched = row.unmatched.take();
            layout.columns.place(&row, &mut places);
            layout.write(&mut row, &places, unmatched.as_deref(), &mut scratch, &mut encoded).map_err(unwritable)?;
        }
        self.emit(layout, &mut encoded, out)
    }

    fn emit(&mut self, layout: &Layout, encoded: &mut Encoded, out: &mut impl Write) -> io::Result<()> {
        self.extra_rows += encoded.extra_rows;
        self.has_stray_quote |= encoded.has_stray_quote;
        #[cfg(feature = "arrow")]
        if let Style::Columnar(schema) = &layout.style {
            let file = match &mut self.file {
                Some(file) => file,
                none => none.insert(File::new(
                    (!self.keeps_batches).then_some(self.state.output.format),
                    schema,
                    &self.tasks,
                )?),
            };
            return file.append(schema, &mut encoded.columns, out);
        }
        // A pass of its own keeps the question of a terminal out of the encoders of JSON.
        if self.state.output.terminal_width.is_some() && matches!(layout.style, Style::Pairs(_)) {
            out.write_all(json_for_terminal(&String::from_utf8_lossy(&encoded.text)).as_bytes())?;
        } else {
            out.write_all(&encoded.text)?;
        }
        out.flush()
    }
}

fn unwritable(fault: Fault) -> io::Error {
    io::Error::other(match fault {
        Fault::Engine(error) => error.message().to_owned(),
        Fault::Unwritable(message) | Fault::Filter(message) => message,
        Fault::Enough => unreachable!("no writer counts rows"),
    })
}
