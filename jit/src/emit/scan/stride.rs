//! Predicts where a scan starts, so that it need not wait for the scan before it.
//!
//! Many fields of a log are as long as they were in the last record. So the distance from one scan's start to the next
//! is kept in the machine, and the processor goes on from that while the true position is still being found. A guess is
//! used only if it equals the true position, so nothing depends on what the machine holds.

use std::mem::offset_of;

use amethyst_vm::machine::{Registers, STRIDES, Stride};
use cranelift_codegen::ir::InstBuilder;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;

use crate::emit::Emitter;

/// A wrong guess costs as much as this many right ones gain.
const PENALTY: i64 = 5;
const MOST_CREDIT: u64 = 128;
/// A scan that has run out of credit makes no guess this many times.
const REST: i64 = 500;

impl Emitter<'_> {
    /// Comes before a scan that loads the text at the position.
    pub(in crate::emit) fn predict_position(&mut self) {
        // Elsewhere a scan meets fields of all kinds in turn.
        if !self.program.only_recognises() || self.analysis.frames || self.scans_seen > STRIDES {
            return;
        }
        let pos = self.pos();
        if self.scans_seen > 0 && !self.is_constant(pos) {
            self.guess_stride(offset_of!(Registers, strides) + (self.scans_seen - 1) * size_of::<Stride>());
        }
        let pos = self.pos();
        self.b.def_var(self.vars.last_scan, pos);
        self.scans_seen += 1;
    }

    fn guess_stride(&mut self, stride: usize) {
        let (credit_at, length_at) = (stride + offset_of!(Stride, credit), stride + offset_of!(Stride, length));
        let (pos, last_scan) = (self.pos(), self.b.use_var(self.vars.last_scan));
        let (trusted, wrong, done) = (self.continuation(), self.cold_block(), self.continuation());
        let result = self.b.append_block_param(done, I64);
        let credit = self.load(I64, self.machine, credit_at);
        let credit = self.add(credit, 1);
        self.store(credit, self.machine, credit_at);
        let rests = self.b.ins().icmp_imm_s(IntCC::SignedLessThan, credit, 0);
        self.b.ins().brif(rests, done, &[pos.into()], trusted, &[]);

        self.enter(trusted);
        let length = self.load(I64, self.machine, length_at);
        let guess = self.b.ins().iadd(last_scan, length);
        let guess = self.settled(guess);
        let agrees = self.b.ins().icmp(IntCC::Equal, guess, pos);
        self.b.ins().brif(agrees, done, &[guess.into()], wrong, &[]);

        self.enter(wrong);
        let length = self.b.ins().isub(pos, last_scan);
        self.store(length, self.machine, length_at);
        let (most, rest) = (self.word(MOST_CREDIT), self.word(-REST as u64));
        let credit = self.b.ins().umin(credit, most);
        let credit = self.add(credit, -PENALTY);
        let is_spent = self.b.ins().icmp_imm_s(IntCC::SignedLessThan, credit, 0);
        let credit = self.b.ins().select(is_spent, rest, credit);
        self.store(credit, self.machine, credit_at);
        self.b.ins().jump(done, &[pos.into()]);

        self.enter(done);
        self.set_pos(result);
    }
}
