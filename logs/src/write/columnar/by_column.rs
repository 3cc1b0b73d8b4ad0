//! Fills columns from rows of fixed fields, one field of all the rows at a time.
//!
//! Each loop then has one type and one kind of span, so its branches are predicted. The loops do not track which row a
//! fault is in. After one, all that they wrote is taken back and the rest of the block is written a row at a time,
//! which finds the row.

use amethyst::internals::{BatchExt, Entries, FieldSpan, Form, Part};
use amethyst::{Batch, Field};

use super::buffers::{Buffers, Column};
use super::schema::{Schema, Type, digits};
use crate::write::columns::Columns;
use crate::write::cursor::Cursor;
use crate::write::fields::{BatchRow, Fields, extra_cell};
use crate::write::json_value::JsonWriter;
use crate::write::{Encoded, Fault, Rows};

/// With fewer rows than this, writing a row at a time is faster.
const FEWEST_ROWS: usize = 4;
/// Texts are copied in pieces of this size, since a copy of varying length is a call.
const PIECE: usize = 32;

#[derive(Clone, Default)]
pub(in crate::write) struct ByColumn {
    has_met_fault: bool,
    spans: Vec<FieldSpan>,
    entries: Entries,
    /// The column and the index of each field that has one, in the order of the columns.
    placed: Vec<(usize, usize)>,
    /// The wanted fields that have no column.
    unplaced: Vec<usize>,
    /// The row and the field of each cell that does not fit its column.
    misfits: Vec<(usize, usize)>,
}

/// Reads single cells of the rows.
struct Cells<'a, 'r, 'b> {
    rows: Rows<'r, 'b>,
    entries: &'a Entries,
    json: &'a mut JsonWriter,
    nested: Vec<u8>,
}

impl Cells<'_, '_, '_> {
    #[inline(always)]
    fn with_row<T>(&mut self, row: usize, work: impl FnOnce(&mut BatchRow<'_, '_>) -> T) -> T {
        let (batch, index): (&mut Batch<'_>, _) = (self.rows.batch, self.rows.indices[row] as usize);
        let padded = &self.rows.buffer[batch.record_start(index)..];
        let (reader, nested) = (&mut batch.reader(index), &mut self.nested);
        work(&mut BatchRow { reader, entries: self.entries, padded, has_backslash: true, json: self.json, nested })
    }
}

impl ByColumn {
    /// Prepares for another block.
    pub(in crate::write) fn begin(&mut self) {
        self.has_met_fault = false;
    }

    /// Appends rows that have these `fields`, and says whether it did.
    pub(in crate::write) fn write(
        &mut self,
        schema: &Schema,
        columns: &Columns,
        fields: &[Field],
        rows: Rows<'_, '_>,
        json: &mut JsonWriter,
        encoded: &mut Encoded,
    ) -> bool {
        if self.has_met_fault || rows.indices.len() < FEWEST_ROWS {
            return false;
        }
        self.place(columns, fields);
        let (buffers, count, entries) = (&mut encoded.columns, rows.indices.len(), std::mem::take(&mut self.entries));
        buffers.columns.resize_with(schema.types.len(), Default::default);
        let filled = self.fill(schema, &mut Cells { rows, entries: &entries, json, nested: Vec::new() }, buffers);
        (self.entries, self.has_met_fault) = (entries, filled.is_err());
        match filled {
            Ok(extra_rows) => {
                (buffers.rows, encoded.extra_rows) = (buffers.rows + count, encoded.extra_rows + extra_rows)
            }
            Err(_) => buffers.truncate(buffers.rows),
        }
        !self.has_met_fault
    }

    fn place(&mut self, columns: &Columns, fields: &[Field]) {
        self.entries.clear();
        self.placed.clear();
        self.unplaced.clear();
        for (index, name) in fields.iter().map(|field| field.name().as_bytes()).enumerate() {
            self.entries.push(name, Part::Field(index));
            match columns.index_near(name, index) {
                Some(column) => self.placed.push((column, index)),
                None => self.unplaced.extend((!columns.are_selected).then_some(index)),
            }
        }
        self.placed.sort_unstable();
    }

    /// Gives the number of rows that used `_extra`.
    fn fill(&mut self, schema: &Schema, cells: &mut Cells<'_, '_, '_>, buffers: &mut Buffers) -> Result<u64, Fault> {
        let first = buffers.rows;
        self.misfits.clear();
        for &(column, field) in &self.placed {
            cells.rows.batch.field_spans(cells.rows.indices, field, &mut self.spans);
            let (column_type, buffer) = (schema.types[column], cells.rows.buffer);
            if column_type == Type::Text && copy_texts(&self.spans, buffer, first, &mut buffers.columns[column]) {
                continue;
            }
            for (row, span) in self.spans.iter().enumerate() {
                match (span.form, column_type) {
                    (Form::Null, _) => {}
                    (Form::Integer, Type::Integer) if let Some(number) = digits(&buffer[span.start..span.end]) => {
                        buffers.columns[column].push_word(first + row, number);
                    }
                    _ if cells.with_row(row, |it| schema.push(column, first + row, &it.cell(field)?, buffers))? => {}
                    _ => self.misfits.push((row, field)),
                }
            }
        }
        if self.misfits.is_empty() && self.unplaced.is_empty() {
            Ok(0)
        } else {
            self.fill_extra(schema, cells, buffers)
        }
    }

    fn fill_extra(
        &mut self,
        schema: &Schema,
        cells: &mut Cells<'_, '_, '_>,
        buffers: &mut Buffers,
    ) -> Result<u64, Fault> {
        // The sort is stable, so a row's fields stay in the order of their columns.
        self.misfits.sort_by_key(|&(row, _)| row);
        let (mut misfits, mut json, mut count) = (self.misfits.iter().peekable(), Vec::new(), 0);
        for row in 0..cells.rows.indices.len() {
            let own = std::iter::from_fn(|| misfits.next_if(|misfit| misfit.0 == row)).map(|misfit| misfit.1);
            let rest = Vec::from_iter(self.unplaced.iter().copied().chain(own));
            count += u64::from(!rest.is_empty());
            if let Some(extra) = schema.extra {
                cells.with_row(row, |it| {
                    buffers.columns[extra].push_text(buffers.rows + row, &extra_cell(it, &rest, &mut json)?)
                })?;
            }
        }
        Ok(count)
    }
}

/// Appends the cells of the rows from `first` on, if each is null or its span as it stands, and says whether it did.
fn copy_texts(spans: &[FieldSpan], buffer: &[u8], first: usize, column: &mut Column) -> bool {
    let (mut bytes, mut may_be_escaped) = (0, false);
    for span in spans {
        match span.form {
            Form::Text | Form::Escaped => bytes += span.end - span.start,
            Form::Null => {}
            _ => return false,
        }
        may_be_escaped |= span.form == Form::Escaped;
    }
    let (cells, start) = (column.rows.len(), column.text.len());
    column.text.reserve(bytes + PIECE);
    let mut end = Cursor::new(&mut column.text);
    let mut copy = |(row, span): (usize, &FieldSpan)| {
        let mut at = span.start;
        while span.end - at > PIECE {
            end.put::<PIECE>(buffer.get(at..)?.first_chunk()?)?;
            at += PIECE;
        }
        end.put_first::<PIECE>(buffer.get(at..)?.first_chunk()?, span.end - at)?;
        column.rows.push((first + row) as u32);
        column.ends.push(end.position() as u32);
        Some(())
    };
    let is_copied =
        spans.iter().enumerate().filter(|(_, span)| span.form != Form::Null).all(|cell| copy(cell).is_some());
    end.commit(usize::MAX);
    let is_exact = is_copied && !(may_be_escaped && memchr::memchr(b'\\', &column.text[start..]).is_some());
    if !is_exact {
        column.truncate(cells);
    }
    is_exact
}
