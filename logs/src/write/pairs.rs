//! Rows that name their own fields: logfmt, and JSON Lines with selected fields.

use amethyst::Cell;
use amethyst::internals::write_json_string;

use super::Fault;
use super::columns::{Columns, Places, UNMATCHED};
use super::fields::{Fields, append_bare, append_json};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Pairs {
    Json,
    Logfmt,
}

impl Pairs {
    /// Appends a line. It never uses `_extra`, so the result is false.
    #[inline]
    pub(super) fn write(
        self,
        columns: &Columns,
        row: &mut impl Fields,
        places: &Places,
        unmatched: Option<&[u8]>,
        scratch: &mut Vec<u8>,
        out: &mut Vec<u8>,
    ) -> Result<bool, Fault> {
        out.extend((self == Pairs::Json).then_some(b'{'));
        if let Some(text) = unmatched {
            self.key(0, UNMATCHED, out);
            self.value(&Cell::Text(text), scratch, out)?;
        } else if columns.are_selected {
            for (index, (name, &place)) in columns.names.iter().zip(&places.fields).enumerate() {
                self.key(index, name, out);
                self.value(&row.cell_at(place)?, scratch, out)?;
            }
        } else {
            for index in 0..row.len() {
                self.key(index, row.name(index), out);
                self.value(&row.cell(index)?, scratch, out)?;
            }
        }
        out.extend_from_slice(if self == Pairs::Json { b"}\n" } else { b"\n" });
        Ok(false)
    }

    #[inline]
    fn key(self, index: usize, name: &str, out: &mut Vec<u8>) {
        if index > 0 {
            out.push(if self == Pairs::Json { b',' } else { b' ' });
        }
        match self {
            Pairs::Json => _ = write_json_string(name.as_bytes(), out),
            Pairs::Logfmt => append_word(name.as_bytes(), out),
        }
        out.push(if self == Pairs::Json { b':' } else { b'=' });
    }

    #[inline]
    fn value(self, cell: &Cell<'_>, scratch: &mut Vec<u8>, out: &mut Vec<u8>) -> Result<(), Fault> {
        match (self, cell) {
            (Pairs::Json, _) => append_json(cell, out)?,
            (_, Cell::Text(text)) => append_word(text, out),
            (_, Cell::Value(_)) => {
                scratch.clear();
                append_bare(cell, scratch)?;
                append_word(scratch, out);
            }
            _ => append_bare(cell, out)?,
        }
        Ok(())
    }
}

/// Appends a logfmt key or value, as a JSON string unless it can stand bare.
#[inline]
fn append_word(text: &[u8], out: &mut Vec<u8>) {
    let is_special = |character: char| matches!(character, '"' | '=' | '\\') || character.is_control();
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
