//! A row as the encoders see it, whether it is still in its batch, joined from several, or has been held back.

use amethyst::internals::{Entries, FieldSpan, Form, Part, Reader, TimestampExt, ValueExt, write_json_string};
use amethyst::{Cell, Value};

use super::Fault;
use super::append::append_integer;
use super::json_value::{JsonWriter, append_cell};
use crate::operators::{Joined, Listing};

pub(super) trait Fields {
    fn len(&self) -> usize;

    /// The name of a field, which is UTF-8.
    fn name(&self, index: usize) -> &[u8];

    /// A field as it goes into a column. A map or an array may come as the text of its JSON.
    fn cell(&mut self, index: usize) -> Result<Cell<'_>, Fault>;

    fn append_json(&mut self, index: usize, out: &mut Vec<u8>) -> Result<(), Fault>;

    /// Whether [`Self::cell`] gives the text of the field's JSON.
    fn is_json(&self, index: usize) -> bool;

    /// The cell at `place`, or null if there is none.
    #[inline(always)]
    fn cell_at(&mut self, place: Option<usize>) -> Result<Cell<'_>, Fault> {
        match place {
            Some(index) => self.cell(index),
            None => Ok(Cell::Null),
        }
    }
}

/// The fields to write of a row in a batch.
pub(super) struct BatchRow<'a, 'r> {
    pub(super) reader: &'a mut Reader<'r>,
    pub(super) entries: &'a Entries,
    /// The record and all that follows it.
    pub(super) padded: &'a [u8],
    /// False if the record is known to have none, so that no text of it needs unescaping.
    pub(super) has_backslash: bool,
    pub(super) json: &'a mut JsonWriter,
    /// Room for the JSON of a nested value.
    pub(super) nested: &'a mut Vec<u8>,
}

impl Fields for BatchRow<'_, '_> {
    fn len(&self) -> usize {
        self.entries.len()
    }

    #[inline]
    fn name(&self, index: usize) -> &[u8] {
        self.entries.name(index, self.reader.record.text)
    }

    #[inline(always)]
    fn cell(&mut self, index: usize) -> Result<Cell<'_>, Fault> {
        cell_of(self.reader, self.entries.part(index), self.padded, self.has_backslash, self.json, self.nested)
    }

    #[inline]
    fn append_json(&mut self, index: usize, out: &mut Vec<u8>) -> Result<(), Fault> {
        self.json.part(self.reader, self.entries.part(index), self.padded, out).map(drop)
    }

    fn is_json(&self, index: usize) -> bool {
        self.reader.record.nested(self.entries.part(index)).is_some()
    }
}

/// The arguments are as the fields of a [`BatchRow`].
#[inline(always)]
fn cell_of<'c>(
    reader: &'c mut Reader<'_>,
    part: &'c Part,
    padded: &'c [u8],
    has_backslash: bool,
    json: &mut JsonWriter,
    nested: &'c mut Vec<u8>,
) -> Result<Cell<'c>, Fault> {
    match reader.record.span_of(part) {
        Some(FieldSpan { form: Form::Text, start, end }) => return Ok(Cell::Text(&padded[start..end])),
        Some(FieldSpan { form: Form::Escaped, start, end }) if !has_backslash => {
            return Ok(Cell::Text(&padded[start..end]));
        }
        Some(FieldSpan { form: Form::Null, .. }) => return Ok(Cell::Null),
        Some(FieldSpan { form: Form::Map | Form::Array | Form::Other, .. }) if reader.record.nested(part).is_some() => {
        }
        _ => return Ok(reader.cell(part)?),
    }
    nested.clear();
    json.part(reader, part, padded, nested)?;
    Ok(Cell::Text(nested))
}

/// The fields to write of a joined row.
pub(super) struct ListedRow<'a, 'r> {
    pub(super) row: &'a mut Joined<'r>,
    pub(super) listing: &'a Listing,
    pub(super) json: &'a mut JsonWriter,
    pub(super) nested: &'a mut Vec<u8>,
}

impl Fields for ListedRow<'_, '_> {
    fn len(&self) -> usize {
        self.listing.len()
    }

    #[inline]
    fn name(&self, index: usize) -> &[u8] {
        self.listing.name(index)
    }

    #[inline]
    fn cell(&mut self, index: usize) -> Result<Cell<'_>, Fault> {
        let located = self.listing.located(index);
        let source = &mut self.row.sources[located.source];
        cell_of(&mut source.reader, &located.part, source.padded, true, self.json, self.nested)
    }

    #[inline]
    fn append_json(&mut self, index: usize, out: &mut Vec<u8>) -> Result<(), Fault> {
        let located = self.listing.located(index);
        let source = &mut self.row.sources[located.source];
        self.json.part(&mut source.reader, &located.part, source.padded, out).map(drop)
    }

    fn is_json(&self, index: usize) -> bool {
        let located = self.listing.located(index);
        self.row.sources[located.source].reader.record.nested(&located.part).is_some()
    }
}

/// A row or an unmatched record that waits until the columns are chosen.
#[derive(Default)]
pub(crate) struct HeldRow {
    pub(crate) fields: Vec<HeldField>,
    pub(crate) unmatched: Option<Vec<u8>>,
    pub(crate) record_bytes: usize,
}

pub(crate) struct HeldField {
    pub(crate) name: String,
    pub(crate) value: Value,
    /// Whether `value` is the text of the field's JSON, which takes far less room than a map or an array.
    pub(crate) is_json: bool,
}

impl HeldField {
    pub(crate) fn new(name: &str, value: Value) -> HeldField {
        HeldField { name: name.to_owned(), value, is_json: false }
    }
}

impl HeldRow {
    pub(super) fn fieldless(unmatched: Option<&[u8]>) -> HeldRow {
        HeldRow {
            unmatched: unmatched.map(Vec::from),
            record_bytes: unmatched.map_or(0, <[u8]>::len),
            fields: Vec::new(),
        }
    }

    pub(crate) fn value(&self, name: &str) -> Option<&Value> {
        self.fields.iter().find(|field| field.name == name).map(|field| &field.value)
    }

    /// Whether it is the row of nulls that stands for an empty text in a column.
    pub(super) fn is_blank(&self) -> bool {
        self.record_bytes == 0 && self.fields.is_empty() && self.unmatched.is_none()
    }

    /// Copies a row. Any fault that encoding it would meet is found now, while its record is still known.
    pub(super) fn new(row: &mut impl Fields, record_bytes: usize) -> Result<HeldRow, Fault> {
        let count = row.len();
        let copy = |index| {
            let name = String::from_utf8_lossy(row.name(index)).into_owned();
            let is_json = row.is_json(index);
            let cell = row.cell(index)?;
            if let Cell::Value(_) = cell {
                append_bare(&cell, &mut Vec::new())?;
            }
            Ok(HeldField { name, value: cell.to_value(), is_json })
        };
        Ok(HeldRow { fields: (0..count).map(copy).collect::<Result<_, Fault>>()?, unmatched: None, record_bytes })
    }
}

impl Fields for HeldRow {
    fn len(&self) -> usize {
        self.fields.len()
    }

    fn name(&self, index: usize) -> &[u8] {
        self.fields[index].name.as_bytes()
    }

    fn cell(&mut self, index: usize) -> Result<Cell<'_>, Fault> {
        Ok(Cell::from(&self.fields[index].value))
    }

    fn is_json(&self, index: usize) -> bool {
        self.fields[index].is_json
    }

    fn append_json(&mut self, index: usize, out: &mut Vec<u8>) -> Result<(), Fault> {
        match &self.fields[index] {
            HeldField { value, is_json: true, .. } => out.extend_from_slice(value.as_bytes().unwrap_or_default()),
            HeldField { value, .. } => _ = append_cell(&Ok(value.into()), &[], out)?,
        }
        Ok(())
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
        write_json_string(row.name(index), json);
        json.push(b':');
        row.append_json(index, json)?;
    }
    json.push(b'}');
    Ok(Cell::Text(json))
}
