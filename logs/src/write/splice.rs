//! Writes a record and the map that one of its fields was parsed into as one line of JSON, without listing their fields.
//!
//! Each is written as it would be alone. The two objects are then joined, and a key of the second that the first has too
//! gets its prefix. Any row that is less plain than that is left to the general writer.

use amethyst::internals::simd::{Task, Vector};
use amethyst::internals::{Form, Reader};
use amethyst::{Field, Parser};

use super::json_lines::{JsonLines, fixed_row};
use super::json_value::JsonWriter;
use super::{Fault, Output};
use crate::operators::Joined;

/// Each key of the second object is compared with each of the first, which may therefore have only this many.
const MOST_KEYS: usize = 32;

#[derive(Clone)]
pub(super) struct Splicer {
    /// `FIELD_`.
    prefix: Vec<u8>,
    /// For each pattern, the names of its fields if those are fixed.
    names: Vec<Vec<Box<[u8]>>>,
}

impl Splicer {
    /// `None` unless one field is parsed again, and nothing else is done to the rows.
    pub(super) fn new(output: &Output, parsers: &[Parser]) -> Option<Splicer> {
        let (question, stages) = (&output.question, output.question.stages());
        let [(field, _)] = &stages[..] else { return None };
        let is_plain = field.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_.-@".contains(&byte))
            && (question.time.is_none() && question.sets.is_empty() && question.dropped.is_empty())
            && (output.fields.is_none() && !output.flattens);
        let names = |parser: &Parser| {
            parser
                .grammar()
                .fields()
                .unwrap_or_default()
                .iter()
                .map(Field::name)
                .map(|it| it.as_bytes().into())
                .collect()
        };
        is_plain
            .then(|| Splicer { prefix: format!("{field}_").into_bytes(), names: parsers.iter().map(names).collect() })
    }

    /// Appends a row and says whether it replaced invalid UTF-8. `None`, with nothing appended, if the row is not plain.
    #[inline]
    pub(super) fn write(&self, json: &mut JsonLines, row: &mut Joined<'_>, out: &mut Vec<u8>) -> Option<bool> {
        let start = out.len();
        let written = json.writer.vectors.run(Splice { splicer: self, json, row, out }).ok().flatten();
        out.truncate(if written.is_some() { usize::MAX } else { start });
        written
    }
}

struct Splice<'a, 'r> {
    splicer: &'a Splicer,
    json: &'a mut JsonLines,
    row: &'a mut Joined<'r>,
    out: &'a mut Vec<u8>,
}

impl Task for Splice<'_, '_> {
    type Output = Result<Option<bool>, Fault>;

    #[inline(always)]
    fn run<const WIDTH: usize>(self, vector: impl Vector<WIDTH>) -> Self::Output {
        let Splice { splicer: Splicer { prefix, names }, json: JsonLines { labels, writer, .. }, row, out } = self;
        let [record, stage] = &mut row.sources[..] else { return Ok(None) };
        writer.keys.clear();
        let first = match record.reader.record.result() {
            Some(_) => map(vector, writer, &mut record.reader, record.padded, out)?,
            None => {
                let replaced =
                    fixed_row(vector, &labels[record.pattern], writer, &mut record.reader, record.padded, out)?;
                out.pop();
                Some(replaced)
            }
        };
        let (names, own, seam) = (&names[record.pattern], writer.keys.len(), out.len());
        let Some(first) = first.filter(|_| (1..=MOST_KEYS).contains(&(names.len() + own))) else { return Ok(None) };
        // The brace that opens the second object takes the place of the one that closes the first, and becomes a comma.
        out.pop();
        let second = map(vector, writer, &mut stage.reader, stage.padded, out)?;
        let (own, added) = writer.keys.split_at(own);
        let Some(second) = second.filter(|_| !added.is_empty()) else { return Ok(None) };
        out[seam - 1] = b',';

        let earlier =
            || names.iter().map(|name| &**name).chain(own.iter().map(|(_, span)| &record.padded[span.clone()]));
        let keys = || added.iter().map(|(at, span)| (*at, &stage.padded[span.clone()]));
        let lengths = earlier().fold(0_u64, |lengths, name| lengths | 1 << (name.len() % 64));
        for (at, key) in keys().rev().filter(|(_, key)| lengths >> (key.len() % 64) & 1 == 1) {
            if earlier().any(|name| name == key) {
                let is_taken = |name: &[u8]| name.len() == prefix.len() + key.len() && name.starts_with(prefix);
                if earlier().chain(keys().map(|(_, key)| key)).any(is_taken) {
                    return Ok(None);
                }
                let end = out.len();
                out.extend_from_slice(prefix);
                out.copy_within(at + 1..end, at + 1 + prefix.len());
                out[at + 1..][..prefix.len()].copy_from_slice(prefix);
            }
        }
        out.push(b'\n');
        Ok(Some(first | second))
    }
}

/// Appends a row that is a map on the tape, and notes its keys.
#[inline(always)]
fn map<const WIDTH: usize>(
    vector: impl Vector<WIDTH>,
    writer: &mut JsonWriter,
    reader: &mut Reader<'_>,
    padded: &[u8],
    out: &mut Vec<u8>,
) -> Result<Option<bool>, Fault> {
    match reader.record.result().and_then(|result| reader.record.nested(&result)) {
        Some((Form::Map, cursor)) => writer.nested::<true, WIDTH>(vector, reader, cursor, padded, out),
        _ => Ok(None),
    }
}
