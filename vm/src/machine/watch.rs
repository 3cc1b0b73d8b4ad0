//! Follows a match through a document: fetches the text that it comes to, and measures what it examines.
//!
//! A `Watch` comes after every instruction that consumes. It does nothing while the position stays within a small
//! window, all of which counts as examined, with the most that one instruction can look ahead of it.

use super::Machine;
use crate::document::Memory;
use crate::program::Program;
use crate::scan::Scanner;

impl Machine {
    /// What the machine remembers of the text that [`Input::Document`](super::Input::Document) stands for.
    pub fn document(&mut self) -> &mut Memory {
        &mut self.document
    }

    pub(super) fn begin_document(&mut self, program: &Program) {
        let document = &mut self.document;
        document.select(program);
        let ((base, readable), length) = (document.window.buffer(), document.window.length());
        self.input = Some(std::ptr::slice_from_raw_parts(base, length));
        (self.regs.base, self.regs.readable, self.regs.pos, self.regs.end) = (base, readable, 0, length);
        self.recording.begin(program.draft.variant.incremental);
        if program.draft.variant.incremental {
            self.regs.window_length = self.document.grain.window;
            self.move_window(0);
        } else {
            self.document.window.fetch(0..length);
        }
    }

    /// Whether the text that is being matched is a document's, of which only some is at hand.
    #[inline]
    pub(super) fn is_watching(&self) -> bool {
        self.recording.is_on && self.subjects.current == 0
    }

    #[inline]
    pub fn watch(&mut self, pos: usize) {
        if pos.wrapping_sub(self.regs.window_start) >= self.regs.window_length && self.is_watching() {
            self.move_window(pos);
        }
    }

    #[inline(never)]
    fn move_window(&mut self, pos: usize) {
        self.regs.window_start = pos.saturating_sub(self.regs.window_length / 4);
        self.examine(self.regs.window_start, self.window_end());
    }

    pub(super) fn window_end(&self) -> usize {
        self.regs.window_start.saturating_add(self.regs.window_length)
    }

    /// Where the run of a set ends, found a window at a time.
    pub(super) fn scan_watched(&mut self, scanner: &Scanner, mut pos: usize) -> usize {
        loop {
            self.watch(pos);
            let (limit, end) = (self.window_end().min(self.regs.end), self.regs.end);
            pos = scanner.run_until(self.buffer(), pos, limit, end);
            if pos < limit || pos == end {
                return pos;
            }
        }
    }

    /// Prepares for instructions that run anywhere from `start` to `end`.
    pub(super) fn examine(&mut self, start: usize, end: usize) {
        if self.is_watching() {
            let units = &self.document.shelves[0].units;
            let (start, end) = (start.saturating_sub(units.behind), end.saturating_add(units.ahead));
            self.recording.extent.reach = self.recording.extent.reach.max(end);
            self.document.window.fetch(start..end);
        }
    }
}
