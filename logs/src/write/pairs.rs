//! Rows that name their own fields: logfmt, and JSON Lines with flattened fields.

use amethyst::Cell;
use amethyst::internals::write_json_string;

use super::Fault;
use super::columns::UNMATCHED;
use super::fields::{Fields, append_bare};
use super::terminal::is_reordering;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Pairs {
    Json,
    Logfmt { is_terminal: bool },
}

impl Pairs {
    /// Appends a line. It never uses `_extra`, so the result is false.
    #[inline]
    pub(super) fn write(
        self,
        row: &mut impl Fields,
        unmatched: Option<&[u8]>,
        scratch: &mut Vec<u8>,
        out: &mut Vec<u8>,
    ) -> Result<bool, Fault> {
        out.extend((self == Pairs::Json).then_some(b'{'));
        if let Some(text) = unmatched {
            self.key(0, UNMATCHED.as_bytes(), out);
            match self {
                Pairs::Json => _ = write_json_string(text, out),
                Pairs::Logfmt { is_terminal } => append_word(text, is_terminal, out),
            }
        }
        for index in 0..row.len() {
            self.key(index, row.name(index), out);
            match self {
                Pairs::Json => row.append_json(index, out)?,
                Pairs::Logfmt { is_terminal } => append_logfmt(&row.cell(index)?, is_terminal, scratch, out)?,
            }
        }
        out.extend_from_slice(if self == Pairs::Json { b"}\n" } else { b"\n" });
        Ok(false)
    }

    #[inline]
    fn key(self, index: usize, name: &[u8], out: &mut Vec<u8>) {
        if index > 0 {
            out.push(if self == Pairs::Json { b',' } else { b' ' });
        }
        match self {
            Pairs::Json => _ = write_json_string(name, out),
            Pairs::Logfmt { is_terminal } => append_word(name, is_terminal, out),
        }
        out.push(if self == Pairs::Json { b':' } else { b'=' });
    }
}

#[inline]
pub(super) fn append_logfmt(
    cell: &Cell<'_>,
    is_terminal: bool,
    scratch: &mut Vec<u8>,
    out: &mut Vec<u8>,
) -> Result<(), Fault> {
    match cell {
        Cell::Text(text) => append_word(text, is_terminal, out),
        Cell::Value(_) => {
            scratch.clear();
            append_bare(cell, scratch)?;
            append_word(scratch, is_terminal, out);
        }
        _ => append_bare(cell, out)?,
    }
    Ok(())
}

/// Appends a logfmt key or value, as a JSON string unless it can stand bare. What the sink escapes for a terminal
/// cannot.
#[inline]
pub(super) fn append_word(text: &[u8], is_terminal: bool, out: &mut Vec<u8>) {
    let is_special = |it: char| matches!(it, '"' | '=' | '\\') || it.is_control() || (is_terminal && is_reordering(it));
    let is_bare = if text.is_ascii() {
        text.iter().fold(true, |bare, &byte| bare & byte.is_ascii_graphic() & !matches!(byte, b'"' | b'=' | b'\\'))
    } else {
        str::from_utf8(text).is_ok_and(|text| !text.contains(|it: char| is_special(it) || it.is_whitespace()))
    };
    if is_bare && !text.is_empty() {
        out.extend_from_slice(text);
    } else {
        write_json_string(text, out);
    }
}
