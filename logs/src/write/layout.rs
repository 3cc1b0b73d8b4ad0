//! Settles the columns of a run, and passes each row to the writer of its format.
//!
//! What the patterns leave open (the keys, types and widths) is taken from the first rows. Which rows those are
//! depends on the input alone, so the output is the same for any number of threads and any size of block.

use std::sync::OnceLock;

use amethyst::{Cell, Field, Parser};

#[cfg(feature = "arrow")]
use super::columnar::Schema;
use super::columns::{Columns, EXTRA, Places, UNMATCHED};
use super::delimited::Delimited;
use super::fields::{Fields, HeldRow, extra_cell};
use super::pairs::Pairs;
use super::pretty::Pretty;
use super::table::Table;
use super::terminal::append_lines;
use super::{Encoded, Fault, Format, Output};
use crate::operators::Shape;

const SAMPLE_ROWS: usize = 1000;
const TABLE_SAMPLE_ROWS: usize = 100;
/// The sample ends early once its records come to this many bytes.
const SAMPLE_BYTES: usize = 8 << 20;

/// What all threads of a run share.
pub(super) struct OutputState {
    pub(super) output: Output,
    pub(super) declared: Columns,
    /// See [`Shape`].
    pub(super) patterns: Vec<Option<Vec<Field>>>,
    keeps_unmatched: bool,
    pub(super) layout: OnceLock<Layout>,
}

impl OutputState {
    pub(super) fn new(output: &Output, parsers: &[Parser], keeps_unmatched: bool) -> Result<OutputState, String> {
        let shape = Shape::new(output, parsers)?;
        let declared = Columns::declared(output, &shape)?;
        #[cfg(feature = "arrow")]
        let declared = match &output.imposed {
            Some(imposed) => declared.imposed(&imposed.names)?,
            None => declared,
        };
        let patterns = shape.0;
        let state =
            OutputState { output: output.clone(), declared, patterns, keeps_unmatched, layout: OnceLock::new() };
        let format = output.format;
        if !(format.is_binary() || format == Format::Table || (format.is_tabular() && state.declared.are_open())) {
            state.settle(&[]);
        }
        #[cfg(feature = "arrow")]
        if output.imposed.is_some() {
            state.settle(&[]);
        }
        Ok(state)
    }

    /// The schema, if no sample could change it. In that case this call also settles the layout.
    #[cfg(feature = "arrow")]
    pub(super) fn fixed_schema(&self) -> Option<arrow_schema::SchemaRef> {
        let is_fixed = self.output.imposed.is_some() || Schema::is_declared(&self.declared, &self.patterns);
        match &is_fixed.then(|| self.settle(&[]))?.style {
            Style::Columnar(schema) => Some(schema.arrow.clone()),
            _ => None,
        }
    }

    /// Whether this many rows, from records of this many bytes, are all that is sampled.
    pub(super) fn is_sample_full(&self, rows: usize, bytes: usize) -> bool {
        let most = if self.output.format == Format::Table { TABLE_SAMPLE_ROWS } else { SAMPLE_ROWS };
        rows >= most || bytes >= SAMPLE_BYTES
    }

    /// Chooses the layout from `sample`, unless it is chosen already.
    pub(super) fn settle(&self, sample: &[HeldRow]) -> &Layout {
        self.layout.get_or_init(|| {
            let (mut columns, output) = (self.declared.clone(), &self.output);
            columns.add_keys(sample);
            // A table needs at least one column.
            let has_extra = columns.may_overflow() || (columns.names.is_empty() && !self.keeps_unmatched);
            let tail = Tail { has_extra, has_unmatched: self.keeps_unmatched };
            let style = match output.format {
                Format::JsonLines => Style::Pairs(Pairs::Json),
                Format::Logfmt => Style::Pairs(Pairs::Logfmt { is_terminal: output.terminal_width.is_some() }),
                Format::Raw => Style::Raw { is_terminal: output.terminal_width.is_some() },
                Format::Pretty => Style::Pretty(Pretty::new(output)),
                Format::Csv | Format::Tsv => Style::Delimited(Delimited::new(output)),
                Format::Table => Style::Table(Table::new(&columns, tail, sample, output.terminal_width)),
                #[cfg(feature = "arrow")]
                _ => Style::Columnar(Schema::new(&columns, tail, &self.patterns, sample, output.imposed.as_ref())),
            };
            Layout { columns, tail, style }
        })
    }
}

/// The columns after those of the fields.
#[derive(Clone, Copy)]
pub(super) struct Tail {
    pub(super) has_extra: bool,
    pub(super) has_unmatched: bool,
}

impl Tail {
    pub(super) fn names<'a>(self) -> impl Iterator<Item = &'a str> {
        self.has_extra.then_some(EXTRA).into_iter().chain(self.has_unmatched.then_some(UNMATCHED))
    }
}

pub(super) struct Layout {
    pub(super) columns: Columns,
    tail: Tail,
    pub(super) style: Style,
}

pub(super) enum Style {
    Pairs(Pairs),
    Delimited(Delimited),
    Table(Table),
    /// Each record is given to it as if it were unmatched.
    Raw {
        is_terminal: bool,
    },
    Pretty(Pretty),
    #[cfg(feature = "arrow")]
    Columnar(Schema),
}

/// Writes one line of a tabular text, a cell at a time.
pub(super) trait Line {
    fn cell(&mut self, cell: &Cell<'_>, out: &mut Vec<u8>) -> Result<(), Fault>;
    fn end(self, out: &mut Vec<u8>);
}

/// Room that is used again from row to row.
#[derive(Clone, Default)]
pub(super) struct Scratch {
    pub(super) cell: Vec<u8>,
    pub(super) extra: Vec<u8>,
}

impl Layout {
    /// Appends the line of names, if the format has one.
    pub(super) fn header(&self, encoded: &mut Encoded) -> Result<(), Fault> {
        fn write<'a>(
            mut line: impl Line,
            names: impl Iterator<Item = &'a str>,
            out: &mut Vec<u8>,
        ) -> Result<(), Fault> {
            names.into_iter().try_for_each(|name| line.cell(&Cell::Text(name.as_bytes()), out))?;
            line.end(out);
            Ok(())
        }
        let names = self.columns.names.iter().map(String::as_str).chain(self.tail.names());
        let (out, scratch) = (&mut encoded.text, &mut Vec::new());
        match &self.style {
            Style::Delimited(style) => write(style.line(out.len(), scratch, &mut encoded.has_stray_quote), names, out),
            Style::Table(table) => write(table.line(scratch), names, out),
            _ => Ok(()),
        }
    }

    /// Whether [`Self::write`] needs to be told the places of a row's fields.
    pub(super) fn needs_places(&self) -> bool {
        matches!(self.style, Style::Delimited(_) | Style::Table(_))
    }

    /// Appends a row, or with `unmatched` a record that has no fields. A fault leaves `batch` as it was.
    #[inline]
    pub(super) fn write(
        &self,
        row: &mut impl Fields,
        places: &Places,
        unmatched: Option<&[u8]>,
        scratch: &mut Scratch,
        encoded: &mut Encoded,
    ) -> Result<(), Fault> {
        let (start, out) = (encoded.text.len(), &mut encoded.text);
        let written = match &self.style {
            Style::Pairs(pairs) => pairs.write(row, unmatched, &mut scratch.cell, out),
            Style::Raw { is_terminal } => {
                match unmatched.unwrap_or_default() {
                    lines if *is_terminal => append_lines(lines, "", out),
                    lines => out.extend_from_slice(lines),
                }
                out.extend((!out[start..].ends_with(b"\n")).then_some(b'\n'));
                Ok(false)
            }
            Style::Pretty(pretty) => pretty.write(row, unmatched, &mut scratch.cell, out).map(|()| false),
            Style::Delimited(style) => {
                let line = style.line(start, &mut scratch.cell, &mut encoded.has_stray_quote);
                self.line(line, row, places, unmatched, &mut scratch.extra, out)
            }
            Style::Table(table) => {
                self.line(table.line(&mut scratch.cell), row, places, unmatched, &mut scratch.extra, out)
            }
            #[cfg(feature = "arrow")]
            Style::Columnar(schema) => {
                schema.write_row(&self.columns, row, unmatched, &mut scratch.extra, &mut encoded.columns)
            }
        };
        encoded.extra_rows += u64::from(written.inspect_err(|_| encoded.text.truncate(start))?);
        Ok(())
    }

    /// Says whether the row used `_extra`.
    #[inline]
    fn line(
        &self,
        mut line: impl Line,
        row: &mut impl Fields,
        places: &Places,
        unmatched: Option<&[u8]>,
        json: &mut Vec<u8>,
        out: &mut Vec<u8>,
    ) -> Result<bool, Fault> {
        for &place in &places.fields {
            line.cell(&row.cell_at(place)?, out)?;
        }
        if self.tail.has_extra {
            line.cell(&extra_cell(row, &places.rest, json)?, out)?;
        }
        if self.tail.has_unmatched {
            line.cell(&unmatched.map_or(Cell::Null, Cell::Text), out)?;
        }
        line.end(out);
        Ok(!places.rest.is_empty())
    }
}
