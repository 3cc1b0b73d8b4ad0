//! Rows as JSON Lines, with all their fields or with selected ones. This is the output that most runs have.
//!
//! Most fixed fields are copied from the record as they stand, in one loop that makes no call. The loop stops at a
//! field that needs converting, and resumes once that has been appended. A record whose keys vary (an *open* record) is
//! written from its tape.

use std::sync::Arc;

use amethyst::internals::simd::{Task, Vector};
use amethyst::internals::{BatchExt, Entries, Form, Part, Reader, Selection, write_json_string};
use amethyst::{Field, Parser};

use super::append::Label;
use super::cursor::Cursor;
use super::json_value::{JsonWriter, put_leaf, shows_replacement};
use super::{Encoded, Fault, Rows, Stopped};

#[derive(Clone)]
pub(super) struct JsonLines {
    /// For each pattern, what stands before each of its fields. Empty where the names vary from row to row.
    pub(super) labels: Arc<[Box<[Label]>]>,
    /// The selected fields, if there are such. They have the only list of `labels`.
    selection: Option<Selection>,
    pub(super) writer: JsonWriter,
    entries: Entries,
}

impl JsonLines {
    pub(super) fn new(parsers: &[Parser], selected: Option<&[String]>) -> JsonLines {
        let label = |(index, name): (usize, &str)| {
            let mut text = Vec::new();
            append_name(index, name.as_bytes(), &mut text);
            Label::new(&text)
        };
        let of_pattern = |parser: &Parser| {
            parser.grammar().fields().unwrap_or(&[]).iter().map(Field::name).enumerate().map(label).collect()
        };
        JsonLines {
            labels: match selected {
                Some(names) => [names.iter().map(String::as_str).enumerate().map(label).collect()].into(),
                None => parsers.iter().map(of_pattern).collect(),
            },
            selection: selected.map(Selection::new),
            writer: JsonWriter::default(),
            entries: Entries::default(),
        }
    }

    pub(super) fn rows(&mut self, rows: Rows<'_, '_>, encoded: &mut Encoded) -> Result<(), Stopped> {
        self.writer.vectors.run(WriteRows { json: self, rows, encoded })
    }
}

struct WriteRows<'a, 'r, 'b> {
    json: &'a mut JsonLines,
    rows: Rows<'r, 'b>,
    encoded: &'a mut Encoded,
}

impl Task for WriteRows<'_, '_, '_> {
    type Output = Result<(), Stopped>;

    #[inline(always)]
    fn run<const WIDTH: usize>(self, vector: impl Vector<WIDTH>) -> Self::Output {
        let (JsonLines { labels, selection, writer, entries }, out) = (self.json, &mut self.encoded.text);
        let Rows { batch, mut indices, first_pattern, .. } = self.rows;
        let mut stopped = None;
        while let (Some(&first), None) = (indices.first(), &stopped) {
            let pattern = first_pattern + batch.pattern(first as usize).unwrap_or(0);
            let labels = &labels[if selection.is_some() { 0 } else { pattern }];
            let done = batch.read_run(
                indices,
                #[inline(always)]
                |index, padded, reader| {
                    let start = out.len();
                    let written = match reader.record.result() {
                        _ if let Some(selection) = selection => {
                            selected_row(vector, labels, (selection, writer), reader, padded, out)
                        }
                        None => fixed_row(vector, labels, writer, reader, padded, out),
                        Some(result) => {
                            let from_tape = match reader.record.nested(&result) {
                                Some((Form::Map, cursor)) => {
                                    writer.nested::<false, WIDTH>(vector, reader, cursor, padded, out).transpose()
                                }
                                _ => None,
                            };
                            from_tape
                                .unwrap_or_else(|| built_row(entries, writer, reader, padded, out))
                                .inspect(|_| out.push(b'\n'))
                        }
                    };
                    match written {
                        Ok(replaced) => self.encoded.invalid_utf8 += u64::from(replaced),
                        Err(fault) => {
                            out.truncate(start);
                            stopped = Some((index, fault));
                        }
                    }
                    stopped.is_none()
                },
            );
            indices = &indices[done..];
        }
        stopped.map_or(Ok(()), Err)
    }
}

/// Appends a line, and says whether it replaced invalid UTF-8.
#[inline(always)]
pub(super) fn fixed_row<const WIDTH: usize>(
    vector: impl Vector<WIDTH>,
    labels: &[Label],
    writer: &mut JsonWriter,
    reader: &mut Reader<'_>,
    padded: &[u8],
    out: &mut Vec<u8>,
) -> Result<bool, Fault> {
    let (mut index, mut replaced) = (0, false);
    out.push(b'{');
    while index < labels.len() {
        let mut end = Cursor::new(out);
        let mut kept = end.position();
        for (field, label) in reader.record.field_spans(index).zip(&labels[index..]) {
            let put = match (label.put(&mut end), field.form) {
                (None, _) => None,
                (_, Form::Time) => put_time(reader, index, &mut end),
                _ => put_leaf(vector, field, padded, &mut end),
            };
            if put.is_none() {
                break;
            }
            (index, kept) = (index + 1, end.position());
        }
        end.commit(kept);
        if let Some(label) = labels.get(index) {
            out.extend_from_slice(label.text());
            replaced |= writer.part(reader, &Part::Field(index), padded, out)?;
            index += 1;
        }
    }
    out.extend_from_slice(b"}\n");
    Ok(replaced)
}

/// As [`fixed_row`], for the selected fields of any row.
#[inline(always)]
fn selected_row<const WIDTH: usize>(
    vector: impl Vector<WIDTH>,
    labels: &[Label],
    (selection, writer): (&mut Selection, &mut JsonWriter),
    reader: &mut Reader<'_>,
    padded: &[u8],
    out: &mut Vec<u8>,
) -> Result<bool, Fault> {
    let mut replaced = false;
    selection.find(reader)?;
    out.push(b'{');
    for (index, label) in labels.iter().enumerate() {
        let (start, mut end) = (out.len(), Cursor::new(out));
        let leaf = selection.span(index, &reader.record);
        let put = leaf.and_then(|leaf| label.put(&mut end).and_then(|()| put_leaf(vector, leaf, padded, &mut end)));
        end.commit(if put.is_some() { usize::MAX } else { start });
        if put.is_none() {
            out.extend_from_slice(label.text());
            match selection.part(index, reader)? {
                Some(part) => replaced |= writer.part(reader, &part, padded, out)?,
                None => out.extend_from_slice(b"null"),
            }
        }
    }
    out.extend_from_slice(b"}\n");
    Ok(replaced)
}

#[inline(always)]
fn put_time(reader: &mut Reader<'_>, index: usize, out: &mut Cursor<'_>) -> Option<()> {
    out.put(b"\"")?;
    out.put_with(
        #[inline(always)]
        |room| reader.rewrite_time(index, room),
    )?;
    out.put(b"\"")
}

/// Appends an open record that cannot be written from its tape, and says whether it replaced invalid UTF-8.
#[inline(never)]
fn built_row(
    entries: &mut Entries,
    writer: &mut JsonWriter,
    reader: &mut Reader<'_>,
    padded: &[u8],
    out: &mut Vec<u8>,
) -> Result<bool, Fault> {
    let (record, mut replaced) = (reader.record.text, false);
    entries.read_row(reader)?;
    out.push(b'{');
    for index in 0..entries.len() {
        let name = entries.name(index, record);
        append_name(index, name, out);
        replaced |= shows_replacement(name, record) | writer.part(reader, entries.part(index), padded, out)?;
    }
    out.push(b'}');
    Ok(replaced)
}

fn append_name(index: usize, name: &[u8], out: &mut Vec<u8>) {
    if index > 0 {
        out.push(b',');
    }
    write_json_string(name, out);
    out.push(b':');
}
