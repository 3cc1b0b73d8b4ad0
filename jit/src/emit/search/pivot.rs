//! `Pivot`: searches forwards for a rare byte, then backwards over the *lead*, the bytes that a match can have before
//! it.
//!
//! For `\w+=\d` in `a, key=1`, it finds the `=` and backs up to the `k`. If the lead is shorter than the pattern needs,
//! the search continues after that byte.

use amethyst_vm::bytecode::charset::ByteSet;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I64};
use cranelift_codegen::ir::{InstBuilder, Value};

use crate::emit::Emitter;
use crate::emit::control::edge::Facts;
use crate::emit::scan::Ends;
use crate::emit::scan::classify::{Classifier, LANES};
use crate::module::runtime;

const WIDTH: usize = 4 * LANES;

impl Emitter<'_> {
    pub(in crate::emit) fn pivot(&mut self, pc: u32, byte: u8, lead: u32, (least, most): (u32, u32)) -> u32 {
        let lead = self.program.pool().sets[lead as usize].set.certain();
        let (head, short, landed) = (self.block(), self.block(), self.block());
        self.jump(head);
        self.b.switch_to_block(head);
        let origin = self.pos();
        let pivot = self.find_byte(pc, byte);
        let start = self.start_of_lead(lead, origin, pivot, most);
        let length = self.b.ins().isub(pivot, start);
        let is_short = self.b.ins().icmp_imm_u(IntCC::UnsignedLessThan, length, i64::from(least));
        self.set_pos(start);
        self.branch(is_short, short, landed);
        self.enter(short);
        let beyond = self.add(pivot, 1);
        self.set_pos(beyond);
        self.jump(head);
        self.b.seal_block(head);
        self.enter(landed);
        if lead.meets(ByteSet::CONTINUATIONS) || ByteSet::CONTINUATIONS.contains(byte.into()) {
            self.leave_character(origin);
        }
        self.facts = Facts::NONE.before(ByteSet::BYTES);
        pc + 1
    }

    /// The next position that holds `byte`. Without one, the instruction fails at the end of the text.
    fn find_byte(&mut self, pc: u32, byte: u8) -> Value {
        let ends =
            Ends { stopped: self.block(), at_end: self.cold_block(), slow: self.cold_block(), limit: self.end() };
        let (round, found) = (self.block(), self.block());
        self.jump(round);
        let at = self.begin_round(round, WIDTH, ends);
        let bits = self.members(&Classifier::new(ByteSet::range(byte, byte)), at, WIDTH);
        self.end_round(round, WIDTH, bits, found, ends);
        let (_, _, stop) = self.first_stop(found);
        self.stop_at(stop, ends.stopped, ends);
        if !self.padded {
            self.enter(ends.slow);
            let pos = self.pos();
            let stop = self.call_helper(runtime::find, byte.into(), pos);
            self.stop_at(stop, ends.stopped, ends);
        }
        self.enter(ends.at_end);
        self.set_pos(ends.limit);
        self.fail(pc);
        self.enter(ends.stopped);
        self.pos()
    }

    /// The start of the run of `lead` bytes that ends at `pivot`, at most `most` bytes back and not before `origin`.
    fn start_of_lead(&mut self, lead: ByteSet, origin: Value, pivot: Value, most: u32) -> Value {
        let (passed, most) = (self.b.ins().isub(pivot, origin), self.word(most.into()));
        let reach = self.b.ins().umin(passed, most);
        let floor = self.b.ins().isub(pivot, reach);
        let (whole, known) = (self.block(), self.block());
        let start = self.b.append_block_param(known, I64);
        let before = self.last_before(ByteSet::BYTES - lead, None, floor, pivot, whole);
        let after = self.add(before, 1);
        self.b.ins().jump(known, &[after.into()]);
        self.enter(whole);
        self.b.ins().jump(known, &[floor.into()]);
        self.enter(known);
        start
    }

    /// Steps back over continuation bytes, as far as `origin`.
    fn leave_character(&mut self, origin: Value) {
        let (test, inside, left) = (self.block(), self.cold_block(), self.block());
        self.jump(test);
        self.b.switch_to_block(test);
        let pos = self.pos();
        let byte = self.read(I8, pos, 0);
        let continues = self.is_member(byte, ByteSet::CONTINUATIONS, ByteSet::BYTES);
        self.branch(continues, inside, left);
        self.enter(inside);
        let has_room = self.is_below(origin, pos);
        self.require(has_room, left);
        let before = self.add(pos, -1);
        self.set_pos(before);
        self.jump(test);
        self.b.seal_block(test);
        self.enter(left);
    }
}
