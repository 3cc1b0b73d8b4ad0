//! Writes any part of a record as JSON. A map or an array on the tape goes node by node, and is not built.
//!
//! Most leaves are copied from the record as they stand, in one loop that makes no call. It stops at any other leaf,
//! and at the end of the buffer's capacity. That leaf is converted and appended, and the loop goes on after it.

use std::ops::Range;

use amethyst::Cell;
use amethyst::internals::simd::{Task, Vector, Vectors};
use amethyst::internals::{
    FieldSpan, Form, KeyHashes, Part, Reader, TapeCursor, TimestampExt, ValueExt, write_json_string,
};

use super::Fault;
use super::append::{append_integer, put_decimal, put_digits};
use super::cursor::Cursor;
use super::plain::put_quoted;

/// Marks an open container as an array. For a map, the number in its place is where its keys start among the hashes.
const ARRAY: usize = usize::MAX;

#[derive(Clone)]
pub(super) struct JsonWriter {
    pub(super) vectors: Vectors,
    /// For each container around the innermost, where its keys start among `hashes`.
    open: Vec<usize>,
    hashes: KeyHashes,
    /// If they are asked for, the keys of the outermost map: where each is in the output, and its span in the record.
    pub(super) keys: Vec<(usize, Range<usize>)>,
}

impl Default for JsonWriter {
    fn default() -> JsonWriter {
        JsonWriter { vectors: Vectors::best(), open: Vec::new(), hashes: KeyHashes::default(), keys: Vec::new() }
    }
}

impl JsonWriter {
    /// Appends a part, and says whether it replaced invalid UTF-8. `padded` is the record and all that follows it.
    pub(super) fn part(
        &mut self,
        reader: &mut Reader<'_>,
        part: &Part,
        padded: &[u8],
        out: &mut Vec<u8>,
    ) -> Result<bool, Fault> {
        if let Some((_, cursor)) = reader.record.nested(part)
            && let Some(replaced) = self.vectors.run(WriteNested { writer: self, reader, cursor, padded, out })?
        {
            return Ok(replaced);
        }
        let record = reader.record.text;
        append_cell(&reader.cell(part), record, out)
    }

    /// Appends the map or the array at `cursor`, and says whether it replaced invalid UTF-8.
    ///
    /// `None`, with nothing appended, if a map in it may repeat a key or has a key that is not text. The caller must
    /// then build the value and write that. With `NOTES_KEYS` it adds to [`Self::keys`], and one of those must also be
    /// written as it stands.
    #[inline(always)]
    pub(super) fn nested<const NOTES_KEYS: bool, const WIDTH: usize>(
        &mut self,
        vector: impl Vector<WIDTH>,
        reader: &mut Reader<'_>,
        mut cursor: TapeCursor,
        padded: &[u8],
        out: &mut Vec<u8>,
    ) -> Result<Option<bool>, Fault> {
        let (record, start, mut replaced) = (reader.record, out.len(), false);
        self.open.clear();
        self.hashes.clear();
        // Each value is followed by a comma, which the closing bracket takes back.
        let mut container = if record.next(&mut cursor).form == Form::Map { 0 } else { ARRAY };
        out.push(if container == ARRAY { b'[' } else { b'{' });
        let (mut is_empty, mut has_key) = (true, false);
        loop {
            let mut end = Cursor::new(out);
            let (place, kept, form, is_key) = loop {
                let (mut place, mut kept) = (cursor, end.position());
                let mut node = record.next(&mut cursor);
                if !std::mem::take(&mut has_key) && container != ARRAY && node.form != Form::Close {
                    if !matches!(node.form, Form::Text | Form::Escaped) {
                        end.commit(start);
                        return Ok(None);
                    }
                    if NOTES_KEYS && self.open.is_empty() {
                        if !record.is_verbatim(node) || !padded[node.start..node.end].is_ascii() {
                            end.commit(start);
                            return Ok(None);
                        }
                        self.keys.push((kept, node.start..node.end));
                    }
                    if put_quoted(vector, node, padded, Some(b':'), &mut end).is_none() {
                        break (place, kept, node.form, true);
                    }
                    self.hashes.add(&padded[node.start..], node.end - node.start);
                    (place, kept) = (cursor, end.position());
                    node = record.next(&mut cursor);
                }
                let put = if matches!(node.form, Form::Text | Form::Escaped) {
                    put_quoted(vector, node, padded, Some(b','), &mut end)
                } else if node.form == Form::Close {
                    end.take_back(usize::from(!is_empty));
                    if end.put(if container == ARRAY { b"]," } else { b"}," }).is_none() {
                        is_empty = true;
                        break (place, end.position(), node.form, false);
                    }
                    let is_distinct = container == ARRAY || self.hashes.close(container);
                    let Some(outer) = self.open.pop().filter(|_| is_distinct) else {
                        end.take_back(1);
                        end.commit(if is_distinct { usize::MAX } else { start });
                        return Ok(is_distinct.then_some(replaced));
                    };
                    container = outer;
                    Some(())
                } else if matches!(node.form, Form::Map | Form::Array) {
                    if end.put(if node.form == Form::Map { b"{" } else { b"[" }).is_none() {
                        break (place, kept, node.form, false);
                    }
                    self.open.push(container);
                    (container, is_empty) = (if node.form == Form::Map { self.hashes.open() } else { ARRAY }, true);
                    continue;
                } else {
                    put_scalar(node, padded, &mut end).and_then(|()| end.put(b","))
                };
                is_empty = false;
                if put.is_none() {
                    break (place, kept, node.form, false);
                }
            };
            end.commit(kept);
            if matches!(form, Form::Map | Form::Array | Form::Close) {
                // There was no room for a bracket, and the node is tried again.
                out.reserve(2 * WIDTH);
                (cursor, has_key) = (place, true);
            } else {
                replaced |= self.leaf(reader, place, is_key, out)?;
                out.push(if is_key { b':' } else { b',' });
                has_key = is_key;
            }
        }
    }

    #[inline(never)]
    fn leaf(
        &mut self,
        reader: &mut Reader<'_>,
        place: TapeCursor,
        is_key: bool,
        out: &mut Vec<u8>,
    ) -> Result<bool, Fault> {
        let (record, cell) = (reader.record.text, reader.node(place));
        if let (Ok(Cell::Text(key)), true) = (&cell, is_key) {
            self.hashes.add(key, key.len());
        }
        append_cell(&cell, record, out)
    }
}

struct WriteNested<'a, 'r> {
    writer: &'a mut JsonWriter,
    reader: &'a mut Reader<'r>,
    cursor: TapeCursor,
    padded: &'a [u8],
    out: &'a mut Vec<u8>,
}

impl Task for WriteNested<'_, '_> {
    type Output = Result<Option<bool>, Fault>;

    #[inline(always)]
    fn run<const WIDTH: usize>(self, vector: impl Vector<WIDTH>) -> Self::Output {
        self.writer.nested::<false, WIDTH>(vector, self.reader, self.cursor, self.padded, self.out)
    }
}

/// Puts a leaf, if it is a constant or is spelt in the record just as it would be written.
#[inline(always)]
pub(super) fn put_leaf<const WIDTH: usize>(
    vector: impl Vector<WIDTH>,
    leaf: FieldSpan,
    padded: &[u8],
    out: &mut Cursor<'_>,
) -> Option<()> {
    match leaf.form {
        Form::Text | Form::Escaped => put_quoted(vector, leaf, padded, None, out),
        _ => put_scalar(leaf, padded, out),
    }
}

#[inline(always)]
fn put_scalar(FieldSpan { form, start, end }: FieldSpan, padded: &[u8], out: &mut Cursor<'_>) -> Option<()> {
    match form {
        Form::Null => out.put(b"null"),
        Form::Integer => put_digits(padded.get(start..)?, end - start, out),
        Form::Float => put_decimal(padded.get(start..)?, end - start, out),
        Form::True => out.put(b"true"),
        Form::False => out.put(b"false"),
        _ => None,
    }
}

/// Appends any cell, and says whether it replaced invalid UTF-8. The cell is passed by reference, since moving one
/// loads it wider than it was stored, which stalls.
#[inline(always)]
pub(super) fn append_cell(
    cell: &Result<Cell<'_>, amethyst::Error>,
    record: &[u8],
    out: &mut Vec<u8>,
) -> Result<bool, Fault> {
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
