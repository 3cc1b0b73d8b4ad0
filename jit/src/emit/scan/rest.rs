//! A shortcut for a run of `.`, which in most records goes to the end of the text.
//!
//! Showing that there is no newline is cheaper than locating one: the comparisons of four vectors are ORed together and
//! tested once. If a newline turns up, or the text is too short, the ordinary loop runs after all, so the shortcut
//! never changes the result.

use amethyst_vm::bytecode::charset::ByteSet;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, InstBuilder, Value};

use super::classify::{Classifier, LANES};
use crate::emit::Emitter;

const WIDTH: usize = 4 * LANES;
/// A text shorter than this is checked from its start, so that the loads need not wait for the position to be known.
const SEARCHED_WHOLE: i64 = 512;

pub(in crate::emit) fn is_line_end(stops: ByteSet) -> bool {
    stops == ByteSet::range(b'\n', b'\n')
}

impl Emitter<'_> {
    /// Branches to `at_end` if there is certainly no newline between the position and the end, and otherwise continues
    /// in a cold block. The last [`WIDTH`] bytes are tested first, so that no round has to read past the end.
    pub(in crate::emit) fn try_rest_of_record(&mut self, line_end: &Classifier, at_end: Block) {
        let (round, exact, pos, end) = (self.block(), self.cold_block(), self.pos(), self.end());
        let is_long = self.b.ins().icmp_imm_u(IntCC::UnsignedGreaterThanOrEqual, end, WIDTH as i64);
        self.require(is_long, exact);
        let last = self.add(end, -(WIDTH as i64));
        let last = self.opaque(last);
        self.rule_out(line_end, last, exact);
        let at = self.b.append_block_param(round, I64);
        let go_on_from = |this: &mut Self, at: Value| {
            let has_more = this.is_below(at, last);
            this.b.ins().brif(has_more, round, &[at.into()], at_end, &[]);
        };
        let is_short = self.b.ins().icmp_imm_u(IntCC::UnsignedLessThan, end, SEARCHED_WHOLE);
        let (zero, long) = (self.word(0), self.cold_block());
        self.b.ins().brif(is_short, round, &[zero.into()], long, &[]);
        self.enter(long);
        go_on_from(self, pos);
        self.b.switch_to_block(round);
        self.rule_out(line_end, at, exact);
        let beyond = self.add(at, WIDTH as i64);
        go_on_from(self, beyond);
        self.b.seal_block(round);
        self.enter(exact);
    }

    /// Branches to `exact` if any of the [`WIDTH`] bytes at `at` is one of `stops`.
    fn rule_out(&mut self, stops: &Classifier, at: Value, exact: Block) {
        let [a, b, c, d] = [0, 1, 2, 3].map(|vector| self.lanes(stops, at, vector * LANES));
        let (low, high) = (self.b.ins().bor(a, b), self.b.ins().bor(c, d));
        let any = self.b.ins().bor(low, high);
        let any = self.b.ins().vhigh_bits(I64, any);
        self.branch_if(any, exact);
    }
}
