//! Frames records as lines: where a block may be cut, and the records in a block.

use std::ops::Range;

const BOM: &[u8] = "\u{FEFF}".as_bytes();

/// A record and where it stands in its block.
pub(crate) struct Record<'b> {
    pub(crate) text: &'b [u8],
    /// Its lines as they were read, with their ends.
    pub(crate) raw: &'b [u8],
    /// The number of lines before it in its block, or in its stream if it was framed.
    pub(crate) line: u64,
    pub(super) start: usize,
}

impl Record<'_> {
    #[inline]
    pub(crate) fn range(&self) -> Range<usize> {
        self.start..self.start + self.text.len()
    }
}

/// The records of a block that was cut at a boundary. Empty lines are counted, and are no records.
pub(crate) struct Records<'b> {
    rest: &'b [u8],
    passed: usize,
    lines: u64,
}

impl<'b> Records<'b> {
    pub(crate) fn new(block: &'b [u8]) -> Records<'b> {
        Records { rest: block, passed: 0, lines: 0 }
    }

    /// The lines passed so far.
    pub(crate) fn lines(&self) -> u64 {
        self.lines
    }

    /// The bytes passed so far.
    pub(crate) fn bytes(&self) -> u64 {
        self.passed as u64
    }
}

impl<'b> Iterator for Records<'b> {
    type Item = Record<'b>;

    #[inline]
    fn next(&mut self) -> Option<Record<'b>> {
        while !self.rest.is_empty() {
            let (raw, rest) = self.rest.split_at(first_boundary(self.rest).unwrap_or(self.rest.len()));
            let start = self.passed;
            (self.rest, self.passed) = (rest, start + raw.len());
            self.lines += 1;
            let line = without_end(raw);
            let lead = lead_len(line);
            if lead < line.len() {
                return Some(Record {
                    text: &line[lead..],
                    raw: &raw[lead..],
                    line: self.lines - 1,
                    start: start + lead,
                });
            }
        }
        None
    }
}

#[inline]
fn without_end(line: &[u8]) -> &[u8] {
    let line = line.strip_suffix(b"\n").unwrap_or(line);
    line.strip_suffix(b"\r").unwrap_or(line)
}

/// The text of the line that starts at `start`, without its lead and its end, and where the next one starts.
pub(super) fn line_at(block: &[u8], start: usize) -> (Range<usize>, usize) {
    let next = first_boundary(&block[start..]).map_or(block.len(), |end| start + end);
    let line = without_end(&block[start..next]);
    (start + lead_len(line)..start + line.len(), next)
}

/// Whether a line is no record.
pub(crate) fn is_blank(line: &[u8]) -> bool {
    line_at(line, 0).0.is_empty()
}

/// The offset after the first line end.
#[inline]
pub(super) fn first_boundary(bytes: &[u8]) -> Option<usize> {
    memchr::memchr(b'\n', bytes).map(|at| at + 1)
}

/// The offset after the last line end.
pub(super) fn last_boundary(bytes: &[u8]) -> Option<usize> {
    memchr::memrchr(b'\n', bytes).map(|at| at + 1)
}

/// The length of what is skipped before a record: the NULs that truncating an open log leaves, and
/// byte order marks, which joined files have on any line.
#[inline]
pub(super) fn lead_len(line: &[u8]) -> usize {
    let mut rest = line;
    while let Some(after) = rest.strip_prefix(b"\0").or_else(|| rest.strip_prefix(BOM)) {
        rest = after;
    }
    line.len() - rest.len()
}

/// Whether an unfinished line, without its lead, passes `limit` however it goes on.
pub(super) fn is_surely_past(unfinished: &[u8], limit: usize) -> bool {
    // It may yet turn out to end in the CR of a CRLF, or to be the start of a byte order mark.
    unfinished.len() > limit.saturating_add(1).max(BOM.len())
}
