//! The text of a document, as a rope.

use std::ops::Range;

use amethyst_vm::document::Source;
use ropey::{LineType, Rope};

use crate::{Error, ErrorKind, Position};

#[derive(Clone)]
pub(super) struct Text(Rope);

impl Text {
    pub(super) fn new(text: &str) -> Self {
        Self(Rope::from_str(text))
    }

    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    pub(super) fn check(&self, &Range { start, end }: &Range<usize>) -> Result<(), Error> {
        let refusal = |cause| Error::new(ErrorKind::Range, format!("the range {start}..{end} {cause}"));
        if start > end {
            return Err(refusal("ends before it starts".to_owned()));
        }
        if end > self.len() {
            return Err(refusal(format!("passes the end of the text, which has {} bytes", self.len())));
        }
        let inside = [start, end].into_iter().find(|&offset| !self.0.is_char_boundary(offset));
        inside.map_or(Ok(()), |offset| {
            Err(refusal(format!("cuts a character at byte {offset}")).at(None, offset).placed(|it| self.position(it)))
        })
    }

    pub(super) fn replace(&mut self, range: Range<usize>, text: &str) -> Result<(), Error> {
        self.check(&range)?;
        self.0.remove(range.clone());
        self.0.insert(range.start, text);
        Ok(())
    }

    /// The range must have passed [`Self::check`].
    pub(super) fn copy(&self, range: Range<usize>) -> String {
        self.0.slice(range).chunks().collect()
    }

    /// The whole characters that cover a range, as far as the text has it.
    pub(super) fn widened(&self, range: Range<usize>) -> Range<usize> {
        self.0.floor_char_boundary(range.start.min(self.len()))..self.0.ceil_char_boundary(range.end.min(self.len()))
    }

    pub(super) fn position(&self, offset: usize) -> Position {
        let offset = self.widened(offset..offset).start;
        let line = self.0.byte_to_line_idx(offset, LineType::LF);
        let line_start = self.0.line_to_byte_idx(line, LineType::LF);
        let column = self.0.byte_to_char_idx(offset) - self.0.byte_to_char_idx(line_start);
        Position { offset, line: line + 1, column: column + 1 }
    }
}

impl Source for Text {
    fn length(&self) -> usize {
        self.len()
    }

    fn read(&self, start: usize, mut out: &mut [u8]) {
        let (chunks, first) = self.0.chunks_at(start);
        let mut skipped = start - first;
        for chunk in chunks {
            let bytes = &chunk.as_bytes()[std::mem::take(&mut skipped)..];
            let (filled, rest) = out.split_at_mut(bytes.len().min(out.len()));
            filled.copy_from_slice(&bytes[..filled.len()]);
            out = rest;
            if out.is_empty() {
                return;
            }
        }
    }
}
