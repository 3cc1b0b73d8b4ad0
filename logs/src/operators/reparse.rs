//! Parses the text of a field again, with patterns of its own.

use amethyst::internals::simd::PADDING;
use amethyst::internals::{GrammarExt, ParserExt, ParserListExt, Selection};
use amethyst::{Cell, Error, Parser, ParserList};

use super::joined::{Joined, Located, Names, Source};

#[derive(Clone)]
pub(super) struct Stage {
    number: usize,
    field: usize,
    list: ParserList,
    formats: Vec<Option<&'static str>>,
    /// The patterns that take their reference time from the record's, and the one that they were last given.
    unclocked: Vec<usize>,
    now: Option<jiff::Timestamp>,
    selection: Selection,
    /// The slot of each `FIELD_name`, with that of its `name`.
    renamed: Vec<(usize, usize)>,
    /// The field's text with padding, if that does not stand in the record as it is.
    copy: Vec<u8>,
}

/// The name of an added field that the row has already.
pub(super) fn prefixed(field: &str, name: &str) -> String {
    format!("{field}_{name}")
}

/// Adds `name` for each `FIELD_name`, since what the second means depends on whether the row has the first.
pub(super) fn add_unprefixed(field: &str, names: &mut Names) {
    let (prefix, mut slot) = (prefixed(field, ""), 0);
    while let Some(name) = names.list.get(slot).cloned() {
        name.strip_prefix(&prefix).into_iter().for_each(|name| _ = names.slot(name));
        slot += 1;
    }
}

impl Stage {
    /// `names` must be complete. `number` counts from 1.
    pub(super) fn new(number: usize, field: &str, parsers: &[Parser], names: &Names, reads_all: bool) -> Stage {
        let (mut parsers, prefix) = (parsers.to_vec(), prefixed(field, ""));
        if !reads_all {
            let wanted = Vec::from_iter(names.list.iter().map(String::as_str));
            parsers.iter_mut().for_each(|parser| _ = parser.set_wanted_fields(&wanted));
        }
        let plain = |(slot, name): (usize, &String)| Some((slot, names.find(name.strip_prefix(&prefix)?)?));
        Stage {
            number,
            field: names.find(field).expect("each stage's field has a slot"),
            formats: parsers.iter().map(|parser| parser.grammar().bundled_format()).collect(),
            unclocked: (0..parsers.len()).filter(|&index| !parsers[index].has_reference_time()).collect(),
            now: None,
            list: ParserList::new(parsers),
            selection: Selection::new(&names.list),
            renamed: names.list.iter().enumerate().filter_map(plain).collect(),
            copy: Vec::new(),
        }
    }

    /// Adds the fields of the first pattern that matches, and says whether one did. One that fails or meets a limit
    /// counts as not matching, so that the row is not lost.
    #[inline]
    pub(super) fn apply<'a>(&'a mut self, row: &mut Joined<'a>) -> Result<bool, Error> {
        if let Some(now) = row.clock().now.filter(|&now| self.now.replace(now) != Some(now)) {
            self.unclocked.iter().for_each(|&index| _ = self.list.parsers_mut()[index].set_reference_time(now.into()));
        }
        let Stage { number, field, list, formats, selection, renamed, copy, .. } = self;
        let Some((padded, length)) = text_of(row, *field, copy)? else { return Ok(false) };
        // Docker keeps the line end in its field `log`.
        let text = padded[..length].strip_suffix(b"\n").unwrap_or(&padded[..length]);
        let length = text.strip_suffix(b"\r").unwrap_or(text).len();
        let Some((pattern, mut reader)) = list.first_reader(padded, 0..length) else { return Ok(false) };
        let source = row.sources.len();
        if reader.check().is_err() {
            return Ok(false);
        }
        if row.slots.len() > 1 {
            selection.find(&mut reader)?;
            let mut located =
                |slot| Ok::<_, Error>(selection.part(slot, &mut reader)?.map(|part| Located { source, part }));
            for &(slot, plain) in renamed.iter() {
                if row.slots[slot].is_none() && row.slots[plain].as_ref().is_some_and(|it| it.source < source) {
                    row.slots[slot] = located(plain)?;
                }
            }
            for slot in 0..row.slots.len() {
                if row.slots[slot].is_none() {
                    row.slots[slot] = located(slot)?;
                }
            }
        }
        row.sources.push(Source { reader, padded, stage: *number, pattern, format: formats[pattern] });
        Ok(true)
    }
}

/// A field's text with all that follows it, and its length. `None` unless it is text.
#[inline]
fn text_of<'a>(row: &mut Joined<'a>, slot: usize, copy: &'a mut Vec<u8>) -> Result<Option<(&'a [u8], usize)>, Error> {
    let Some(Located { source, part }) = &row.slots[slot] else { return Ok(None) };
    let Source { reader, padded, .. } = &mut row.sources[*source];
    if let Some(span) = reader.record.span_of(part).filter(|&span| reader.record.is_verbatim(span)) {
        return Ok(Some((&(*padded)[span.start..], span.end - span.start)));
    }
    let Cell::Text(text) = reader.cell(part)? else { return Ok(None) };
    crate::write::clear(copy);
    copy.extend_from_slice(text);
    copy.resize(text.len() + PADDING, 0);
    Ok(Some((copy, text.len())))
}
