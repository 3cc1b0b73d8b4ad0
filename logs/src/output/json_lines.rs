//! Rows with all their fields as JSON Lines, which is the output that most runs have.

use std::sync::Arc;

use amethyst::{Cell, Field, Parser, Row, write_json_string};

use super::append::{Label, append_integer};
use super::plain::{Task, Vector, Vectors};
use super::{Fault, Fidelity};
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
    ) -> Result<Fidelity, Fault> {
        let start = out.len();
        let written = self.vectors.run(WriteRow { labels: &self.labels[pattern], row, padded: block.padded(), out });
        written.inspect_err(|_| out.truncate(start))
    }
}

struct WriteRow<'a, 'r> {
    labels: &'a [Label],
    row: &'a mut Row<'r>,
    padded: &'a [u8],
    out: &'a mut Vec<u8>,
}

impl Task for WriteRow<'_, '_> {
    type Output = Result<Fidelity, Fault>;

    #[inline(always)]
    fn run<const WIDTH: usize>(self, vector: impl Vector<WIDTH>) -> Result<Fidelity, Fault> {
        let WriteRow { labels, row, padded, out } = self;
        let (record, mut replaced) = (row.record(), false);
        out.push(b'{');
        for index in 0..row.len() {
            match labels.get(index) {
                Some(label) => label.append_to(out),
                None => replaced |= append_varying_name(index, row.name(index), record, out),
            }
            // Matched in place, since moving a cell loads it wider than it was stored, which stalls.
            match &row.get(index) {
                Ok(Cell::Text(text)) => {
                    if !vector.append_quoted(text, padded, out) {
                        replaced |= append_escaped(text, out);
                    }
                }
                Ok(Cell::Null) => out.extend_from_slice(b"null"),
                Ok(Cell::Integer(number)) => append_integer(*number, out),
                other => replaced |= append_other(other, record, out)?,
            }
        }
        out.extend_from_slice(b"}\n");
        Ok(Fidelity::new(replaced))
    }
}

fn append_name(index: usize, name: &str, out: &mut Vec<u8>) {
    if index > 0 {
        out.push(b',');
    }
    write_json_string(name.as_bytes(), out);
    out.push(b':');
}

// These three are kept out of line to keep the usual row's loop small. Each says whether it replaced invalid UTF-8.

#[inline(never)]
fn append_varying_name(index: usize, name: &str, record: &[u8], out: &mut Vec<u8>) -> bool {
    append_name(index, name, out);
    !name.is_ascii() && shows_replacement(name.as_bytes(), record)
}

#[inline(never)]
fn append_escaped(text: &[u8], out: &mut Vec<u8>) -> bool {
    write_json_string(text, out)
}

#[inline(never)]
fn append_other(cell: &Result<Cell<'_>, amethyst::Error>, record: &[u8], out: &mut Vec<u8>) -> Result<bool, Fault> {
    match cell {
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
