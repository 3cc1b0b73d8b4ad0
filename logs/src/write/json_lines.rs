//! Rows with all their fields as JSON Lines, which is the output that most runs have.
//!
//! Most fields are copied from the record as they stand, in one loop that makes no call. It stops at any other field,
//! and at the end of the buffer's capacity. That field is converted and appended, and the loop goes on after it.

use std::sync::Arc;

use amethyst::internals::simd::{Task, Vector, Vectors};
use amethyst::internals::{FieldSpan, Form, RowExt, TimestampExt, ValueExt, write_json_string};
use amethyst::{Cell, Field, Parser, Row};

use super::append::{Label, append_integer, put_digits};
use super::cursor::Cursor;
use super::plain::put_quoted;
use super::{Fault, RowOutcome};
use crate::read::Block;

#[derive(Clone)]
pub(super) struct JsonLines {
    /// For each pattern, what stands before each of its fields. Empty where the names vary from row to row.
    labels: Arc<[Box<[Label]>]>,
    vectors: Vectors,
}

impl JsonLines {
    pub(super) fn new(parsers: &[Parser]) -> JsonLines {
        let label = |(index, field): (usize, &Field)| {
            let mut text = Vec::new();
            append_name(index, field.name(), &mut text);
            Label::new(&text)
        };
        let labels = |parser: &Parser| parser.grammar().fields().unwrap_or(&[]).iter().enumerate().map(label).collect();
        JsonLines { labels: parsers.iter().map(labels).collect(), vectors: Vectors::best() }
    }

    #[inline]
    pub(super) fn row(
        &self,
        pattern: usize,
        row: &mut Row<'_>,
        block: &Block,
        out: &mut Vec<u8>,
    ) -> Result<RowOutcome, Fault> {
        let (start, labels) = (out.len(), &self.labels[pattern][..]);
        let offset = row.record().as_ptr().addr().wrapping_sub(block.padded().as_ptr().addr());
        let padded = block.padded().get(offset..).unwrap_or(&[]);
        let (mut index, mut replaced) = (0, false);
        out.push(b'{');
        while index < row.len() {
            if index < labels.len() {
                index = self.vectors.run(CopyFields { labels, first: index, row, padded, out });
            }
            if index < row.len() {
                replaced |= append_field(labels.get(index), index, row, out).inspect_err(|_| out.truncate(start))?;
                index += 1;
            }
        }
        out.extend_from_slice(b"}\n");
        Ok(RowOutcome::new(replaced))
    }
}

/// Copies fields from `first` on, and gives the index of the one that it could not.
struct CopyFields<'a, 'r> {
    labels: &'a [Label],
    first: usize,
    row: &'a mut Row<'r>,
    /// The record and all that follows it in its block.
    padded: &'a [u8],
    out: &'a mut Vec<u8>,
}

impl Task for CopyFields<'_, '_> {
    type Output = usize;

    #[inline(always)]
    fn run<const WIDTH: usize>(self, vector: impl Vector<WIDTH>) -> usize {
        let CopyFields { labels, first, row, padded, out } = self;
        let mut out = Cursor::new(out);
        let (mut index, mut kept) = (first, out.position());
        for field_span in row.field_spans(first) {
            let Some(label) = labels.get(index) else { break };
            if label.put(&mut out).is_none() || put_value(vector, field_span, index, row, padded, &mut out).is_none() {
                break;
            }
            (index, kept) = (index + 1, out.position());
        }
        out.commit(kept);
        index
    }
}

#[inline(always)]
fn put_value<const WIDTH: usize>(
    vector: impl Vector<WIDTH>,
    FieldSpan { form, start, end }: FieldSpan,
    index: usize,
    row: &mut Row<'_>,
    padded: &[u8],
    out: &mut Cursor<'_>,
) -> Option<()> {
    match form {
        Form::Text => put_quoted(vector, padded.get(start..)?, end - start, out),
        Form::Null => out.put(b"null"),
        Form::Integer => put_digits(padded.get(start..)?, end - start, out),
        Form::Time => {
            out.put(b"\"")?;
            out.put_with(|room| row.rewrite_time(index, room))?;
            out.put(b"\"")
        }
        Form::Variable if row.is_nil_variable(index) => out.put(b"null"),
        Form::Variable | Form::Other => None,
    }
}

fn append_name(index: usize, name: &str, out: &mut Vec<u8>) {
    if index > 0 {
        out.push(b',');
    }
    write_json_string(name.as_bytes(), out);
    out.push(b':');
}

/// Appends any field, and says whether it replaced invalid UTF-8.
#[inline(never)]
fn append_field(label: Option<&Label>, index: usize, row: &mut Row<'_>, out: &mut Vec<u8>) -> Result<bool, Fault> {
    let (record, mut replaced) = (row.record(), false);
    if let Some(label) = label {
        out.extend_from_slice(label.text());
    } else {
        let name = row.name(index);
        append_name(index, name, out);
        replaced = !name.is_ascii() && shows_replacement(name.as_bytes(), record);
    }
    // Passed by reference, since moving a cell loads it wider than it was stored, which stalls.
    Ok(replaced | append_cell(&row.get(index), record, out)?)
}

#[inline(always)]
fn append_cell(cell: &Result<Cell<'_>, amethyst::Error>, record: &[u8], out: &mut Vec<u8>) -> Result<bool, Fault> {
    match cell {
        Ok(Cell::Text(text)) => return Ok(write_json_string(text, out)),
        Ok(Cell::Null) => out.extend_from_slice(b"null"),
        Ok(Cell::Integer(number)) => append_integer(*number, out),
        Ok(Cell::Time(time)) => {
            out.push(b'"');
            time.write(out);
            out.push(b'"');
        }
        Ok(Cell::Float(number)) if number.is_finite() => {
            out.extend_from_slice(ryu::Buffer::new().format_finite(*number).as_bytes());
        }
        Ok(Cell::Bool(truth)) => out.extend_from_slice(if *truth { b"true" } else { b"false" }),
        Ok(cell) => {
            let start = out.len();
            cell.to_value().write_json(out).map_err(Fault::Unwritable)?;
            return Ok(shows_replacement(&out[start..], record));
        }
        Err(error) => return Err(Fault::Engine(error.clone())),
    }
    Ok(false)
}

/// Whether `written` has a U+FFFD that stands for bytes of `record`, as far as can be told afterwards.
pub(super) fn shows_replacement(written: &[u8], record: &[u8]) -> bool {
    !written.is_ascii()
        && memchr::memmem::find(written, "\u{FFFD}".as_bytes()).is_some()
        && str::from_utf8(record).is_err()
}
