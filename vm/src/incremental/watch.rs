//! Follows a match through a document: fetches the text that it comes to, and measures what it examines.
//!
//! A `Watch` comes after every instruction that consumes. It does nothing while the position stays within a small
//! window, all of which counts as examined, with the most that one instruction can look ahead of it.

use super::DocumentState;
use crate::bytecode::program::Program;
use crate::machine::{Machine, Run};
use crate::simd::Scanner;

impl Machine {
    /// What the machine remembers of the text that [`Input::Document`](crate::machine::Input::Document) stands for.
    pub fn document(&mut self) -> &mut DocumentState {
        &mut self.0.document
    }
}

impl Run<'_> {
    pub(crate) fn begin_document(&mut self, program: &Program) {
        let document = &mut self.document;
        document.select(program);
        let ((base, readable), length) = (document.pages.buffer(), document.pages.length());
        (self.regs.base, self.regs.readable, self.regs.pos, self.regs.end) = (base, readable, 0, length);
        self.recording.begin(program.draft.variant.incremental);
        if program.draft.variant.incremental {
            self.regs.watch_length = self.document.grain.watch;
            self.move_watch(0);
        } else {
            self.document.pages.fetch(0..length);
        }
    }

    /// Whether the text that is being matched is a document's, of which only some is at hand.
    #[inline]
    pub(crate) fn is_watching(&self) -> bool {
        self.recording.is_on && self.subjects.current == 0
    }

    #[inline]
    pub fn watch(&mut self, pos: usize) {
        if pos.wrapping_sub(self.regs.watch_start) >= self.regs.watch_length && self.is_watching() {
            self.move_watch(pos);
        }
    }

    #[inline(never)]
    fn move_watch(&mut self, pos: usize) {
        self.regs.watch_start = pos.saturating_sub(self.regs.watch_length / 4);
        self.examine(self.regs.watch_start, self.watch_end());
    }

    pub(crate) fn watch_end(&self) -> usize {
        self.regs.watch_start.saturating_add(self.regs.watch_length)
    }

    /// Where the run of a set ends, found a window at a time.
    pub(crate) fn scan_watched(&mut self, scanner: &Scanner, mut pos: usize) -> usize {
        loop {
            self.watch(pos);
            let (limit, end) = (self.watch_end().min(self.regs.end), self.regs.end);
            pos = scanner.run_until(self.buffer(), pos, limit, end);
            if pos < limit || pos == end {
                return pos;
            }
        }
    }

    /// Prepares for instructions that run anywhere from `start` to `end`.
    pub(crate) fn examine(&mut self, start: usize, end: usize) {
        if self.is_watching() {
            let units = &self.document.shelves[0].units;
            let (start, end) = (start.saturating_sub(units.behind), end.saturating_add(units.ahead));
            self.recording.extent.reach = self.recording.extent.reach.max(end);
            self.document.pages.fetch(start..end);
        }
    }
}
