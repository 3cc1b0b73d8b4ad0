//! The kept mask: lets the scans of a loop or of a recursive rule share one classification of the text.
//!
//! In JSON every key and string ends at the next `"` or `\`, and each scan must wait for the one before it. The
//! [stop mask](super::stop_mask) cannot help, as it does not survive a loop's back edge or a call. This one does: it
//! marks the stops of one set among 64 bytes, which is true wherever the match goes, backwards too.
//!
//! ```text
//! text   {"a":"bc","d":1}
//! mask   0101010010101000      bit 0 is on the left; a scan shifts it to its position, and takes the next set bit
//! ```
//!
//! It holds two registers for the whole match, so a program has one at most, and only where scans are likely to use it.

use amethyst_vm::bytecode::charset::ByteSet;
use amethyst_vm::bytecode::instruction::Instruction;
use cranelift_codegen::ir::InstBuilder;
use cranelift_codegen::ir::condcodes::IntCC;

use super::classify::{Classifier, LANES};
use super::{BROAD, Ends};
use crate::emit::Emitter;

/// The scans that must have the same stops for those to be kept.
const FEWEST_SCANS: usize = 4;

impl Emitter<'_> {
    /// The stops that the most scans share among those that begin a loop, as the inside of a quoted text does.
    ///
    /// There are none unless the text is padded and stays the same: an `Enter` switches to another, and a document
    /// fetches its text as the match goes.
    pub(in crate::emit) fn stops_to_keep(&self) -> Option<ByteSet> {
        let is_document = self.program.code().contains(&Instruction::Watch);
        let instructions = || self.analysis.part.instructions(self.program);
        if !(self.padded && self.is_tuned() && self.shortcuts().kept_mask) || self.analysis.subjects || is_document {
            return None;
        }
        let heads = instructions().filter(|&(pc, _)| self.analysis.entries[pc as usize]);
        let suits = |stops: &ByteSet| (1..256 - BROAD).contains(&stops.count()) && Classifier::new(*stops).is_cheap();
        let all = Vec::from_iter(heads.filter_map(|(pc, _)| self.stops(pc)).filter(suits));
        let count = |stops: &ByteSet| all.iter().filter(|&other| other == stops).count();
        let has_rules = instructions().any(|(_, it)| matches!(it, Instruction::Return));
        all.iter().copied().max_by_key(count).filter(|best| count(best) >= FEWEST_SCANS - usize::from(has_rules))
    }

    /// Emits a scan for the kept stops. It reads the text only if the mask has no stop from the position on.
    pub(super) fn scan_by_kept_mask(&mut self, stops: ByteSet, ends: Ends) {
        let (round, found) = (self.continuation(), self.continuation());
        let [pos, mask, start] =
            [self.vars.pos, self.vars.kept_mask, self.vars.kept_start].map(|variable| self.b.use_var(variable));
        let distance = self.b.ins().isub(pos, start);
        let is_within = self.b.ins().icmp_imm_u(IntCC::UnsignedLessThan, distance, 64);
        self.require(is_within, round);
        let bits = self.b.ins().ushr(mask, distance);
        self.b.ins().brif(bits, found, &[bits.into()], round, &[]);

        let at = self.begin_round(round, 4 * LANES, ends);
        let bits = self.members(&Classifier::new(stops), at, 4 * LANES);
        self.b.def_var(self.vars.kept_mask, bits);
        self.b.def_var(self.vars.kept_start, at);
        self.end_round(round, 4 * LANES, bits, found, ends);
        let (_, _, stop) = self.first_stop(found);
        self.stop_at(stop, ends.stopped, ends);
    }
}
