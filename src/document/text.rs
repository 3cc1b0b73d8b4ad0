//! The text of a document, and the checks on what callers ask of it.

use std::ops::Range;

use amethyst_vm::incremental::DocumentText;

use super::rope::Rope;
use crate::{Error, ErrorKind, Position};

pub(super) struct Text(Rope);

impl Text {
    pub(super) fn new(text: &str) -> Self {
        let mut rope = Rope::default();
        rope.replace(0..0, text);
        Self(rope)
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
        let inside = [start, end].into_iter().find(|&offset| !self.widened(offset..offset).is_empty());
        inside.map_or(Ok(()), |offset| {
            Err(refusal(format!("cuts a character at byte {offset}")).at(None, offset).placed(|it| self.position(it)))
        })
    }

    pub(super) fn replace(&mut self, range: Range<usize>, text: &str) -> Result<(), Error> {
        self.check(&range)?;
        self.0.replace(range, text);
        Ok(())
    }

    /// A copy of a range, which must have passed [`Self::check`].
    pub(super) fn copy(&self, range: Range<usize>) -> String {
        self.0.parts(range).map(|(chunk, part)| &chunk[part]).collect()
    }

    /// A range, widened to character boundaries and cut to the length of the text.
    pub(super) fn widened(&self, range: Range<usize>) -> Range<usize> {
        let round = |offset: usize, towards: fn(&str, usize) -> usize| {
            let (chunk, before) = self.0.chunk(offset);
            before.bytes + towards(chunk, offset - before.bytes)
        };
        round(range.start, str::floor_char_boundary)..round(range.end, str::ceil_char_boundary)
    }

    pub(super) fn position(&self, offset: usize) -> Position {
        let before = self.0.measure(self.widened(offset..offset).start);
        Position { offset: before.bytes, line: before.lines + 1, column: before.column + 1 }
    }
}

impl DocumentText for Text {
    fn length(&self) -> usize {
        self.len()
    }

    fn read(&self, start: usize, mut out: &mut [u8]) {
        for (chunk, part) in self.0.parts(start..start + out.len()) {
            let (filled, rest) = out.split_at_mut(part.len());
            filled.copy_from_slice(&chunk.as_bytes()[part]);
            out = rest;
        }
    }
}
