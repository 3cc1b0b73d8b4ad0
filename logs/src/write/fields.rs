//! A row as the encoders see it, whether it is still in the parser or has been held back.

#[cfg(feature = "arrow")]
use amethyst::internals::FieldSpan;
use amethyst::internals::{TimestampExt, ValueExt, write_json_string};
use amethyst::{Cell, Row, Value};

use super::Fault;
use super::append::append_integer;

pub(super) trait Fields {
    fn len(&self) -> usize;
    fn name(&self, index: usize) -> &str;
    fn cell(&mut self, index: usize) -> Result<Cell<'_>, Fault>;

    /// The cell at `place`, or null if there is none.
    #[inline(always)]
    fn cell_at(&mut self, place: Option<usize>) -> Result<Cell<'_>, Fault> {
        match place {
            Some(index) => self.cell(index),
            None => Ok(Cell::Null),
        }
    }

    /// The text that field_spans point into.
    #[cfg(feature = "arrow")]
    fn record(&self) -> &[u8] {
        &[]
    }

    /// Where the fields from `first` on stand in the record, if they do.
    #[cfg(feature = "arrow")]
    fn field_spans(&self, _first: usize) -> impl Iterator<Item = FieldSpan> + use<Self> {
        std::iter::empty()
    }

    /// Lends a cell to `take`. Moving one loads it wider than it was stored, which stalls.
    #[cfg(feature = "arrow")]
    #[inline(always)]
    fn lend(&mut self, index: usize, take: impl FnOnce(&Cell<'_>) -> Result<(), Fault>) -> Result<(), Fault> {
        take(&self.cell(index)?)
    }
}

impl<'a> Fields for Row<'a> {
    fn len(&self) -> usize {
        Row::len(self)
    }

    fn name(&self, index: usize) -> &str {
        Row::name(self, index)
    }

    #[inline(always)]
    fn cell(&mut self, index: usize) -> Result<Cell<'_>, Fault> {
        self.get(index).map_err(Fault::Engine)
    }

    #[cfg(feature = "arrow")]
    #[inline(always)]
    fn record(&self) -> &[u8] {
        Row::record(self)
    }

    #[cfg(feature = "arrow")]
    #[inline(always)]
    fn field_spans(&self, first: usize) -> impl Iterator<Item = FieldSpan> + use<'a> {
        amethyst::internals::RowExt::field_spans(self, first)
    }

    #[cfg(feature = "arrow")]
    #[inline(always)]
    fn lend(&mut self, index: usize, take: impl FnOnce(&Cell<'_>) -> Result<(), Fault>) -> Result<(), Fault> {
        match &self.get(index) {
            Ok(cell) => take(cell),
            Err(error) => Err(Fault::Engine(error.clone())),
        }
    }
}

/// A row or an unmatched record that waits until the columns are chosen.
#[derive(Default)]
pub(super) struct HeldRow {
    pub(super) fields: Vec<(String, Value)>,
    pub(super) unmatched: Option<Vec<u8>>,
    pub(super) record_bytes: usize,
}

impl HeldRow {
    /// Whether it only keeps the place of an empty text in a column.
    pub(super) fn is_blank(&self) -> bool {
        self.record_bytes == 0 && self.fields.is_empty() && self.unmatched.is_none()
    }

    /// Copies these fields, and finds the faults that encoding them would.
    pub(super) fn new(row: &mut Row<'_>, indices: impl Iterator<Item = usize>) -> Result<HeldRow, Fault> {
        let record_bytes = row.record().len();
        let copy = |index| {
            let (name, cell) = (Row::name(row, index).to_owned(), row.cell(index)?);
            if let Cell::Value(_) = cell {
                append_json(&cell, &mut Vec::new())?;
            }
            Ok((name, cell.to_value()))
        };
        Ok(HeldRow { fields: indices.map(copy).collect::<Result<_, Fault>>()?, unmatched: None, record_bytes })
    }
}

impl Fields for HeldRow {
    fn len(&self) -> usize {
        self.fields.len()
    }

    fn name(&self, index: usize) -> &str {
        &self.fields[index].0
    }

    fn cell(&mut self, index: usize) -> Result<Cell<'_>, Fault> {
        Ok(Cell::from(&self.fields[index].1))
    }
}

/// Appends a cell as it reads in a column of text: null as nothing, and a nested value as JSON.
#[inline]
pub(super) fn append_bare(cell: &Cell<'_>, out: &mut Vec<u8>) -> Result<(), Fault> {
    match cell {
        Cell::Null => {}
        Cell::Text(text) => append_utf8(text, out),
        Cell::Integer(number) => append_integer(*number, out),
        Cell::Float(number) => out.extend_from_slice(ryu::Buffer::new().format(*number).as_bytes()),
        Cell::Bool(truth) => out.extend_from_slice(if *truth { b"true" } else { b"false" }),
        Cell::Time(time) => time.write(out),
        other => other.to_value().write_json(out).map_err(Fault::Unwritable)?,
    }
    Ok(())
}

#[inline]
pub(super) fn append_utf8(text: &[u8], out: &mut Vec<u8>) {
    if text.is_ascii() {
        out.extend_from_slice(text);
    } else {
        out.extend_from_slice(String::from_utf8_lossy(text).as_bytes());
    }
}

#[inline]
pub(super) fn append_json(cell: &Cell<'_>, out: &mut Vec<u8>) -> Result<(), Fault> {
    match cell {
        Cell::Null => out.extend_from_slice(b"null"),
        Cell::Text(text) => _ = write_json_string(text, out),
        Cell::Time(time) => {
            out.push(b'"');
            time.write(out);
            out.push(b'"');
        }
        Cell::Float(number) if !number.is_finite() => cell.to_value().write_json(out).map_err(Fault::Unwritable)?,
        _ => append_bare(cell, out)?,
    }
    Ok(())
}

/// Puts these fields in `json` as an object, and gives the cell of `_extra`.
pub(super) fn extra_cell<'a>(
    row: &mut impl Fields,
    indices: &[usize],
    json: &'a mut Vec<u8>,
) -> Result<Cell<'a>, Fault> {
    if indices.is_empty() {
        return Ok(Cell::Null);
    }
    json.clear();
    for &index in indices {
        json.push(if json.is_empty() { b'{' } else { b',' });
        write_json_string(row.name(index).as_bytes(), json);
        json.push(b':');
        append_json(&row.cell(index)?, json)?;
    }
    json.push(b'}');
    Ok(Cell::Text(json))
}
