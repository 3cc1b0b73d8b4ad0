//! The stop mask: lets consecutive scans share one vector classification of the text.
//!
//! Finding the end of a field takes a load, a comparison and a move out of the vector unit, and the next field cannot
//! start until that is done. But a scan classifies 32 or 64 bytes at once, and so has usually seen the ends of the next
//! fields too. It keeps its bits in a variable, and later scans with the same stop bytes take their ends from there:
//!
//! ```text
//! pattern   [^ ]+ [^ ]+ [^ ]+
//! text      GET /a.html 200 ...
//! mask      0001000000010001      bit 0 is on the left; each scan takes the next set bit
//! ```
//!
//! A scan with more stop bytes than the mask's can use it too, if one of the mask's bytes must follow the scan, as in
//! `[0-9]+` before a space. The mask then gives only a guess, which the scan's own loop confirms: see
//! [`Emitter::guess`].
//!
//! The invariant is that every stop between the position and the mask's highest set bit has its bit set. So a mask of
//! zero is always valid, and just makes the next scan read the text. Bits behind the position may have been cleared, so
//! any code that moves backwards drops the mask from its facts.

use amethyst_vm::bytecode::charset::ByteSet;
use amethyst_vm::bytecode::instruction::Instruction;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, InstBuilder, Value};

use super::BROAD;
use super::classify::{Classifier, LANES};
use crate::emit::Emitter;

/// How many instructions ahead a scan looks for others that could use its mask.
const REACH: usize = 24;

/// How many bytes a mask should cover, if `sharers` later scans will use it.
pub(in crate::emit) fn width_for(sharers: usize) -> usize {
    if sharers > 4 { 4 * LANES } else { 2 * LANES }
}

impl Emitter<'_> {
    /// The instructions shortly after `pc` that a mask can survive to. It never survives an entry.
    fn within_reach(&self, pc: u32) -> impl Iterator<Item = u32> {
        let is_reached = |&later: &u32| self.analysis.part.contains(later) && !self.analysis.entries[later as usize];
        (pc + 1..).take(REACH).take_while(is_reached)
    }

    /// How many of the scans soon after `pc` would use its mask.
    pub(in crate::emit) fn sharers(&self, pc: u32, mask: ByteSet) -> usize {
        let lasting = self.within_reach(pc).take_while(|&later| !self.outruns(later, mask));
        lasting.filter(|&later| self.can_use_mask(later, mask)).count()
    }

    /// Whether `pc` is a scan that cannot use the mask, and is likely to run past the bytes that it covers.
    pub(in crate::emit) fn outruns(&self, pc: u32, mask: ByteSet) -> bool {
        self.stops(pc).is_some_and(|stops| 256 - stops.count() > BROAD) && !self.can_use_mask(pc, mask)
    }

    /// The stop bytes of the scan at `pc`, if that is a scan.
    pub(super) fn stops(&self, pc: u32) -> Option<ByteSet> {
        Some(ByteSet::BYTES - self.repeated_set(pc)?.1.certain())
    }

    /// The bytes that can follow the scan at `pc`, if the next instruction other than a slot write is a literal or a
    /// set.
    fn delimiter(&self, pc: u32) -> Option<ByteSet> {
        let (pool, mut following) = (self.program.pool(), self.program.code()[pc as usize + 1..].iter());
        match following.find(|next| !matches!(next, Instruction::Mark { .. } | Instruction::Put { .. }))? {
            Instruction::Literal { text } => Some(pool.literals[*text as usize].iter().copied().take(1).collect()),
            Instruction::Set { set } => Some(pool.sets[*set as usize].set.first()),
            _ => None,
        }
    }

    /// Whether one of `bytes` must follow the scan at `pc`.
    pub(in crate::emit) fn ends_at(&self, pc: u32, bytes: ByteSet) -> bool {
        self.delimiter(pc).is_some_and(|next| bytes.covers(next))
    }

    /// Whether the scan at `pc` can use a mask of the bytes `mask`. Either they are exactly its stops, or they are
    /// among its stops and one of them must follow it.
    pub(in crate::emit) fn can_use_mask(&self, pc: u32, mask: ByteSet) -> bool {
        let Some(stops) = self.stops(pc) else { return false };
        stops == mask || (stops.covers(mask) && self.ends_at(pc, mask))
    }

    /// Looks among the stop sets of later scans for a mask that the scan at `pc` can guess from, and that more scans
    /// would share than a mask of its `own` stops. Returns that set and the number of sharers.
    pub(in crate::emit) fn wider_mask(&self, pc: u32, own: ByteSet) -> Option<(ByteSet, usize)> {
        let others = self.within_reach(pc).filter_map(|later| self.stops(later));
        let usable = others.filter(|&mask| self.can_use_mask(pc, mask) && Classifier::new(mask).is_cheap());
        let best = usable.map(|mask| (mask, self.sharers(pc, mask))).max_by_key(|&(_, sharers)| sharers)?;
        (best.1 > self.sharers(pc, own)).then_some(best)
    }

    /// Classifies the text from the position on, far enough for `sharers` later scans, and returns the bits.
    pub(in crate::emit) fn open_mask(&mut self, stops: ByteSet, sharers: usize) -> Value {
        let pos = self.pos();
        let bits = self.members(&Classifier::new(stops), pos, width_for(sharers));
        self.facts.mask = Some(stops);
        self.opaque(bits)
    }

    /// The mask without the stops before the position, and the position that its bit 0 stands for. Branches to `passed`
    /// if the position is beyond the mask.
    fn mask(&mut self, passed: Block) -> (Value, Value) {
        let [pos, mask, start] =
            [self.vars.pos, self.vars.mask, self.vars.mask_start].map(|variable| self.b.use_var(variable));
        let stop = self.b.use_var(self.vars.mask_stop);
        // Just after the previous stop, clearing the lowest set bit is enough, and does not wait for the position.
        if self.distance(stop, pos) == Some(1) {
            let below = self.add(mask, -1);
            let rest = self.b.ins().band(mask, below);
            return (self.opaque(rest), start);
        }
        let distance = self.b.ins().isub(pos, start);
        let within = self.b.ins().icmp_imm_u(IntCC::UnsignedLessThan, distance, 64);
        self.require(within, passed);
        (self.b.ins().ushr(mask, distance), pos)
    }

    /// If the mask has a stop at or after the position, goes to `found` with its bits, and with the position moved to
    /// that of bit 0. If not, goes to `otherwise` with the position unchanged.
    pub(in crate::emit) fn try_mask(&mut self, found: Block, otherwise: Block) {
        let (missed, pos) = (self.cold_block(), self.pos());
        let (bits, start) = self.mask(missed);
        self.set_pos(start);
        self.b.ins().brif(bits, found, &[bits.into()], missed, &[]);
        self.enter(missed);
        self.set_pos(pos);
        self.jump(otherwise);
    }

    /// Saves `bits` as the mask, with bit 0 at `start`. The lowest set bit must be where the current run ends.
    pub(in crate::emit) fn keep_mask(&mut self, bits: Value, start: Value) {
        self.b.def_var(self.vars.mask, bits);
        self.b.def_var(self.vars.mask_start, start);
    }

    pub(in crate::emit) fn empty_mask(&mut self) {
        let nothing = self.word(0);
        self.b.def_var(self.vars.mask, nothing);
    }

    /// Returns a value equal to `stop`, the true end of the scan from `start`, but computed from the mask if the two
    /// agree.
    ///
    /// The processor predicts that they agree, and so runs ahead without waiting for the scan. A wrong guess empties
    /// the mask. `opened` holds the mask's bits if this scan has just computed them at `start`.
    pub(in crate::emit) fn guess(&mut self, start: Value, stop: Value, opened: Option<Value>) -> Value {
        let (wrong, opaque) = (self.cold_block(), self.block());
        let result = self.b.append_block_param(opaque, I64);
        self.set_pos(start);
        let (bits, first) = opened.map_or_else(|| self.mask(wrong), |bits| (bits, start));
        let length = self.b.ins().ctz(bits);
        let guess = self.b.ins().iadd(first, length);
        let guess = self.opaque(guess);
        self.keep_mask(bits, first);
        let agrees = self.b.ins().icmp(IntCC::Equal, guess, stop);
        self.b.ins().brif(agrees, opaque, &[guess.into()], wrong, &[]);
        self.enter(wrong);
        self.empty_mask();
        self.b.ins().jump(opaque, &[stop.into()]);
        self.enter(opaque);
        result
    }
}
