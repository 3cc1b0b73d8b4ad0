//! Rows for people to read: time, level, origin and message, and then the other fields as `key=value`.

use amethyst::Cell;
use amethyst::internals::TimestampExt;
use amethyst::internals::time::{AnyTime, TIME_FIELDS};

use super::fields::{Fields, append_bare};
use super::pairs::{append_logfmt, append_word};
use super::terminal::{append_lines, json_for_terminal};
use super::{Fault, Output};
use crate::question::{LEVEL_FIELDS, Level};

const ORIGINS: [&str; 4] = ["_file", "logger", "app", "service"];
pub(super) const MESSAGES: [&str; 4] = ["message", "msg", "MESSAGE", "log"];

/// What the later lines of a text begin with, so that none can pass for a row.
const INDENT: &str = "    ";

/// Parameters of ECMA-48's "select graphic rendition".
const FAINT: &str = "2";
const CYAN: &str = "36";

pub(super) struct Pretty {
    /// The fields that may hold the time.
    times: Vec<String>,
    has_colours: bool,
}

impl Pretty {
    pub(super) fn new(output: &Output) -> Pretty {
        let times =
            output.question.time.as_ref().map_or(TIME_FIELDS.map(str::to_owned).into(), |it| vec![it.0.clone()]);
        Pretty { times, has_colours: output.has_colours }
    }

    pub(super) fn write(
        &self,
        row: &mut impl Fields,
        unmatched: Option<&[u8]>,
        scratch: &mut Vec<u8>,
        out: &mut Vec<u8>,
    ) -> Result<(), Fault> {
        let start = out.len();
        let gap = |out: &mut Vec<u8>| out.extend((out.len() > start).then_some(b' '));
        let is_word = |cell: &Cell<'_>| matches!(cell, Cell::Text(text) if !text.contains(&b'\n'));
        let time =
            find(row, &self.times, |cell| matches!(cell, Cell::Time(_)) || is_word(cell) || count(cell).is_some())?;
        // What a small number means depends on the format, so it is shown as a number.
        let level = find(row, &LEVEL_FIELDS, |cell| is_word(cell) || matches!(cell, Cell::Integer(11..=69)))?;
        let origin = find(row, &ORIGINS, is_word)?;
        let message = find(row, &MESSAGES, |cell| matches!(cell, Cell::Text(_)))?;

        if let Some(index) = time {
            let cell = row.cell(index)?;
            scratch.clear();
            match count(&cell) {
                Some(time) => time.write(scratch),
                None => append_bare(&cell, scratch)?,
            }
            self.paint(FAINT, out, |out| append_lines(scratch, INDENT, out));
        }
        if let Some(index) = level {
            let (cell, level) = row.cell(index).map(|cell| (cell, Level::of(cell, None)))?;
            let name = match (cell, level) {
                (Cell::Text(text), _) => String::from_utf8_lossy(text).to_uppercase(),
                (_, level) => level.map_or_else(String::new, |level| format!("{level:?}").to_uppercase()),
            };
            gap(out);
            self.paint(colour(level), out, |out| append_lines(format!("{name:5}").as_bytes(), INDENT, out));
        }
        if let Cell::Text(text) = row.cell_at(origin)? {
            gap(out);
            self.paint(CYAN, out, |out| append_lines(text, INDENT, out));
        }
        let mut later_lines = Vec::new();
        if let Cell::Text(text) = unmatched.map_or(row.cell_at(message)?, Cell::Text) {
            let (first, rest) = text.split_at(memchr::memchr(b'\n', text).unwrap_or(text.len()));
            gap(out);
            append_lines(first.trim_ascii_end(), INDENT, out);
            append_lines(rest, INDENT, &mut later_lines);
        }
        for index in (0..row.len()).filter(|&index| ![time, level, origin, message].contains(&Some(index))) {
            let mut pair = Vec::new();
            append_word(row.name(index), true, &mut pair);
            pair.push(b'=');
            let name = json_for_terminal(&String::from_utf8_lossy(&pair)).into_owned();
            match row.cell(index)? {
                Cell::Null => {}
                // A stack trace gets lines of its own.
                Cell::Text(text) if text.trim_ascii_end().contains(&b'\n') => {
                    later_lines.extend(format!("\n{INDENT}").bytes());
                    self.paint(FAINT, &mut later_lines, |out| out.extend(name.bytes()));
                    append_lines(text, INDENT, &mut later_lines);
                }
                cell => {
                    gap(out);
                    self.paint(FAINT, out, |out| out.extend(name.bytes()));
                    pair.clear();
                    append_logfmt(&cell, true, scratch, &mut pair)?;
                    out.extend(json_for_terminal(&String::from_utf8_lossy(&pair)).bytes());
                }
            }
        }
        out.extend(later_lines);
        out.push(b'\n');
        Ok(())
    }

    fn paint(&self, colour: &str, out: &mut Vec<u8>, write: impl FnOnce(&mut Vec<u8>)) {
        if !self.has_colours {
            return write(out);
        }
        out.extend(["\x1b[", colour, "m"].iter().flat_map(|piece| piece.bytes()));
        write(out);
        out.extend_from_slice(b"\x1b[0m");
    }
}

/// The time that a number since 1970 stands for.
fn count(cell: &Cell<'_>) -> Option<amethyst::Timestamp> {
    match *cell {
        Cell::Integer(count) => AnyTime::integer(count),
        Cell::Float(count) => AnyTime::float(count),
        _ => None,
    }
}

fn colour(level: Option<Level>) -> &'static str {
    match level {
        None | Some(Level::Trace | Level::Debug) => FAINT,
        Some(Level::Info | Level::Notice) => "32",
        Some(Level::Warn) => "33",
        Some(Level::Error) => "31",
        Some(_) => "1;31",
    }
}

/// The first of these fields that the row has with a value that fits.
fn find(
    row: &mut impl Fields,
    names: &[impl AsRef<str>],
    fits: impl Fn(&Cell<'_>) -> bool,
) -> Result<Option<usize>, Fault> {
    for name in names {
        let index = (0..row.len()).find(|&index| row.name(index) == name.as_ref().as_bytes());
        if index.is_some() && fits(&row.cell_at(index)?) {
            return Ok(index);
        }
    }
    Ok(None)
}
