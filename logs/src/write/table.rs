//! Aligned columns for people. The widths come from the first rows, so the rest can stream.

use amethyst::Cell;
use amethyst::internals::time::TIME_FIELDS;
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use super::Fault;
use super::columns::Columns;
use super::fields::{HeldRow, append_bare};
use super::layout::{Line, Tail};
use super::pretty::MESSAGES;
use super::terminal::append_visible;

const GAP: usize = 2;
/// No column is narrowed below this to fit a terminal.
const NARROWEST: usize = 4;
/// One long value does not pad every row beyond this.
const WIDEST: usize = 80;

pub(super) struct Table {
    columns: Vec<Column>,
    terminal_width: Option<usize>,
}

struct Column {
    width: usize,
    /// Numbers stand on the right. `None` if the sample has no value.
    is_numeric: Option<bool>,
    /// It is the time or the message, which people read first.
    is_narrowed_last: bool,
}

impl Table {
    pub(super) fn new(fields: &Columns, tail: Tail, sample: &[HeldRow], terminal_width: Option<usize>) -> Table {
        let is_terminal = terminal_width.is_some();
        let measure =
            |cell: &Cell<'_>| shown(cell, is_terminal, &mut Vec::new()).map_or(0, |text| text.width().min(WIDEST));
        let names = fields.names.iter().map(String::as_str).chain(tail.names());
        let column = |name: &str| Column {
            width: measure(&Cell::Text(name.as_bytes())).max(1),
            is_numeric: None,
            is_narrowed_last: TIME_FIELDS.contains(&name) || MESSAGES.contains(&name),
        };
        let mut columns: Vec<Column> = names.map(column).collect();
        let last = columns.len().saturating_sub(1);
        for row in sample {
            let cells =
                row.fields.iter().filter_map(|it| Some((fields.index(it.name.as_bytes())?, Cell::from(&it.value))));
            let unmatched = row.unmatched.as_deref().map(|text| (last, Cell::Text(text)));
            for (index, cell) in cells.chain(unmatched).filter(|(_, cell)| *cell != Cell::Null) {
                let Column { width, is_numeric, .. } = &mut columns[index];
                *width = measure(&cell).max(*width);
                *is_numeric = Some(is_numeric.unwrap_or(true) && matches!(cell, Cell::Integer(_) | Cell::Float(_)));
            }
        }
        let mut table = Table { columns, terminal_width };
        table.narrow();
        table
    }

    fn width(&self) -> usize {
        self.columns.iter().map(|column| column.width + GAP).sum::<usize>().saturating_sub(GAP)
    }

    /// Narrows the columns that were empty in the sample, then the widest texts, until the table fits or none can
    /// shrink. The time and the message come last, apart from what either takes beyond half the terminal.
    fn narrow(&mut self) {
        let room = self.terminal_width.unwrap_or(usize::MAX);
        for _ in room..self.width() {
            let wide =
                self.columns.iter_mut().filter(|column| column.width > NARROWEST && column.is_numeric != Some(true));
            let Some(column) = wide.max_by_key(|column| {
                (column.is_numeric.is_none(), !column.is_narrowed_last || column.width > room / 2, column.width)
            }) else {
                return;
            };
            column.width -= 1;
        }
    }

    pub(super) fn line<'a>(&'a self, scratch: &'a mut Vec<u8>) -> TableLine<'a> {
        let room = self.terminal_width.unwrap_or(usize::MAX);
        TableLine {
            columns: self.columns.iter(),
            is_terminal: self.terminal_width.is_some(),
            room,
            slack: room.saturating_sub(self.width()),
            at: 0,
            due: 0,
            scratch,
        }
    }
}

pub(super) struct TableLine<'a> {
    columns: std::slice::Iter<'a, Column>,
    is_terminal: bool,
    room: usize,
    /// How far a long cell may push those after it to the right.
    slack: usize,
    /// The width of what has been written.
    at: usize,
    /// Where the next column starts.
    due: usize,
    scratch: &'a mut Vec<u8>,
}

impl Line for TableLine<'_> {
    fn cell(&mut self, cell: &Cell<'_>, out: &mut Vec<u8>) -> Result<(), Fault> {
        let text = shown(cell, self.is_terminal, self.scratch)?;
        let Some(column) = self.columns.next() else { return Ok(()) };
        let (due, width) = (self.due, text.width());
        self.due += column.width + GAP;
        let indent = if column.is_numeric == Some(true) { column.width.saturating_sub(width) } else { 0 };
        let start = (due + indent).max(if self.at == 0 { 0 } else { self.at + GAP });
        let end = (due + column.width).saturating_add(self.slack).min(self.room);
        if text.is_empty() || start >= end {
            return Ok(());
        }
        out.resize(out.len() + start - self.at, b' ');
        if width <= end - start {
            out.extend_from_slice(text.as_bytes());
            self.at = start + width;
        } else {
            let kept = prefix(&text, end - start - 1);
            out.extend_from_slice(kept.as_bytes());
            out.extend_from_slice("…".as_bytes());
            self.at = start + kept.width() + 1;
        }
        Ok(())
    }

    fn end(self, out: &mut Vec<u8>) {
        out.push(b'\n');
    }
}

/// The start of `text` that fits `room`.
fn prefix(text: &str, room: usize) -> &str {
    let mut used = 0;
    let overflows = |character: char| {
        // This selector widens the symbol before it into an emoji.
        used += if character == '\u{FE0F}' { 1 } else { character.width().unwrap_or(0) };
        used > room
    };
    &text[..text.find(overflows).unwrap_or(text.len())]
}

fn shown(cell: &Cell<'_>, is_terminal: bool, scratch: &mut Vec<u8>) -> Result<String, Fault> {
    scratch.clear();
    append_bare(cell, scratch)?;
    let mut visible = Vec::with_capacity(scratch.len());
    append_visible(&String::from_utf8_lossy(scratch), is_terminal, &mut visible);
    Ok(String::from_utf8(visible).unwrap_or_default())
}
