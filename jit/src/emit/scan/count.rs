//! `Count`: a run of at most `most` members of a set, as in `\d{1,3}`.
//!
//! The vector loop counts only one-byte members, for which the limit is a position. If it stops at a non-ASCII byte and
//! the set has longer members, a helper counts again from the start.

use amethyst_vm::bytecode::charset::ByteSet;
use cranelift_codegen::ir::InstBuilder;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I8;

use super::Ends;
use super::classify::{Classifier, LANES};
use crate::emit::Emitter;
use crate::emit::control::branch::Side;
use crate::module::runtime;

impl Emitter<'_> {
    pub(in crate::emit) fn count(&mut self, pc: u32, index: u32, most: u32, follow: u32) -> Option<u32> {
        let pool = self.program.pool();
        let (set, follow) = (&pool.sets[index as usize].set, pool.follows[follow as usize]);
        let (start, end) = (self.pos(), self.end());
        let farthest = self.add(start, most.into());
        let limit = self.b.ins().umin(farthest, end);
        let ends = Ends { stopped: self.block(), at_end: self.cold_block(), slow: self.cold_block(), limit };
        let (round, found, counted) = (self.block(), self.block(), self.block());
        self.jump(round);
        let at = self.begin_round(round, LANES, ends);
        let bits = self.members(&Classifier::new(ByteSet::BYTES - set.narrow()), at, LANES);
        self.end_round(round, LANES, bits, found, ends);
        let (_, _, stop) = self.first_stop(found);
        self.stop_at(stop, ends.stopped, ends);

        self.enter(ends.stopped);
        if set.is_narrow() {
            self.jump(counted);
        } else {
            let byte = self.read(I8, stop, 0);
            let is_wide = self.b.ins().icmp_imm_s(IntCC::SignedLessThan, byte, 0);
            self.branch(is_wide, ends.slow, counted);
        }
        self.enter(ends.at_end);
        self.set_pos(limit);
        self.jump(counted);
        if !set.is_narrow() || !self.padded {
            self.enter(ends.slow);
            let stop = self.call_helper(runtime::count, runtime::pair(index, most), start);
            self.set_pos(stop);
            self.jump(counted);
        }

        self.enter(counted);
        self.facts.next = ByteSet::ALL;
        if self.program.gives_back(pc) {
            return self.span(pc, (start, 0), set, follow);
        }
        let (holds, failure) = (self.block(), self.failure(pc));
        if follow.is_empty() {
            self.jump(failure);
            return None;
        }
        self.dispatch(Side::Next, &[(follow, holds), (!follow, failure)]);
        self.enter(holds);
        self.facts.next = follow;
        Some(pc + 1)
    }
}
