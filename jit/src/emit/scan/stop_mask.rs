//! The mask: the stop bytes that one scan has found beyond its own end, kept for the scans after it.
//!
//! A field costs the latency of a load, a compare and a move out of the vector unit, and the next cannot start before
//! it ends. So where scans of one set follow each other, the first keeps its bits, and the others use them up.
//!
//! No stop is missing between the position and the mask's highest bit. So zero is always right, and says nothing.
//! Those behind the position may be gone, so whatever moves back gives the mask up.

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

/// The bytes that a mask covers, for this many scans after the first.
pub(in crate::emit) fn width_for(sharers: usize) -> usize {
    if sharers > 4 { 4 * LANES } else { 2 * LANES }
}

impl Emitter<'_> {
    /// The instructions soon after `pc` that a mask would last until. None lasts past an entry.
    fn within_reach(&self, pc: u32) -> impl Iterator<Item = u32> {
        (pc + 1..).take(REACH).take_while(|&later| self.analysis.entries.get(later as usize) == Some(&false))
    }

    /// How many of the scans soon after `pc` would use its mask.
    pub(in crate::emit) fn sharers(&self, pc: u32, mask: ByteSet) -> usize {
        let lasting = self.within_reach(pc).take_while(|&later| !self.outruns(later, mask));
        lasting.filter(|&later| self.profits_from(later, mask)).count()
    }

    /// Whether `pc` is a scan that has no use for the mask, and is likely to go past it.
    pub(in crate::emit) fn outruns(&self, pc: u32, mask: ByteSet) -> bool {
        self.stops(pc).is_some_and(|stops| 256 - stops.count() > BROAD) && !self.profits_from(pc, mask)
    }

    fn stops(&self, pc: u32) -> Option<ByteSet> {
        Some(ByteSet::BYTES - self.repeated_set(pc)?.1.certain())
    }

    /// The bytes of which one must follow the scan at `pc`, as far as the next instruction tells.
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

    /// Whether `pc` is a scan that stops at the bytes of `mask`, or must be followed by one of them.
    pub(in crate::emit) fn profits_from(&self, pc: u32, mask: ByteSet) -> bool {
        let Some(stops) = self.stops(pc) else { return false };
        stops == mask || (stops.covers(mask) && self.ends_at(pc, mask))
    }

    /// A mask from which the end of the scan at `pc` can be guessed, and that serves more scans than its own would.
    /// With it comes their number.
    pub(in crate::emit) fn wider_mask(&self, pc: u32, own: ByteSet) -> Option<(ByteSet, usize)> {
        let others = self.within_reach(pc).filter_map(|later| self.stops(later));
        let usable = others.filter(|&mask| self.profits_from(pc, mask) && Classifier::new(mask).is_cheap());
        let best = usable.map(|mask| (mask, self.sharers(pc, mask))).max_by_key(|&(_, sharers)| sharers)?;
        (best.1 > self.sharers(pc, own)).then_some(best)
    }

    /// Fills the mask from the position on, for this many later scans, and returns its bits.
    pub(in crate::emit) fn open_mask(&mut self, stops: ByteSet, sharers: usize) -> Value {
        let pos = self.pos();
        let bits = self.members(&Classifier::new(stops), pos, width_for(sharers));
        self.facts.mask = Some(stops);
        self.settled(bits)
    }

    /// The mask's bits from the position on, and the position of bit 0. Leaves for `passed` if that is beyond them.
    fn mask(&mut self, passed: Block) -> (Value, Value) {
        let [pos, mask, start] =
            [self.vars.pos, self.vars.mask, self.vars.mask_start].map(|variable| self.b.use_var(variable));
        let stop = self.b.use_var(self.vars.mask_stop);
        if self.distance(stop, pos) == Some(1) {
            let below = self.add(mask, -1);
            let rest = self.b.ins().band(mask, below);
            return (self.settled(rest), start);
        }
        let distance = self.b.ins().isub(pos, start);
        let within = self.b.ins().icmp_imm_u(IntCC::UnsignedLessThan, distance, 64);
        self.require(within, passed);
        (self.b.ins().ushr(mask, distance), pos)
    }

    /// Goes to `found` with the mask's bits and their position, if any is set from the position on.
    pub(in crate::emit) fn try_mask(&mut self, found: Block, otherwise: Block) {
        let (missed, pos) = (self.cold_block(), self.pos());
        let (bits, start) = self.mask(missed);
        self.set_pos(start);
        self.b.ins().brif(bits, found, &[bits.into()], missed, &[]);
        self.enter(missed);
        self.set_pos(pos);
        self.jump(otherwise);
    }

    /// The lowest of `bits` is where the run ends.
    pub(in crate::emit) fn keep_mask(&mut self, bits: Value, start: Value) {
        self.b.def_var(self.vars.mask, bits);
        self.b.def_var(self.vars.mask_start, start);
    }

    pub(in crate::emit) fn empty_mask(&mut self) {
        let nothing = self.word(0);
        self.b.def_var(self.vars.mask, nothing);
    }

    /// The number `stop`, but taken from the mask if that agrees. The processor predicts that it does, and goes on
    /// without waiting for the scan from `start`. `opened` is the mask, if that was filled at `start`.
    pub(in crate::emit) fn guess(&mut self, start: Value, stop: Value, opened: Option<Value>) -> Value {
        let (wrong, settled) = (self.cold_block(), self.block());
        let result = self.b.append_block_param(settled, I64);
        self.set_pos(start);
        let (bits, first) = opened.map_or_else(|| self.mask(wrong), |bits| (bits, start));
        let length = self.b.ins().ctz(bits);
        let guess = self.b.ins().iadd(first, length);
        let guess = self.settled(guess);
        self.keep_mask(bits, first);
        let agrees = self.b.ins().icmp(IntCC::Equal, guess, stop);
        self.b.ins().brif(agrees, settled, &[guess.into()], wrong, &[]);
        self.enter(wrong);
        self.empty_mask();
        self.b.ins().jump(settled, &[stop.into()]);
        self.enter(settled);
        result
    }
}
