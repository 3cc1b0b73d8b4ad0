//! Choice points: pushing them, and failing into them.
//!
//! They have the machine's layout, but a field that nothing in the program reads is left unwritten.

use std::mem::offset_of;

use amethyst_vm::machine::{BARRIER, BOTTOM, Choice, FAIL, Registers};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{Block, InstBuilder, Value};

use crate::analysis::Newest;
use crate::emit::Emitter;
use crate::module::runtime;

/// The frame's registers, each with its place in a choice point.
const FRAME_FIELDS: [(usize, usize); 2] = [
    (offset_of!(Registers, frame), offset_of!(Choice, frame)),
    (offset_of!(Registers, frame_top), offset_of!(Choice, frame_top)),
];

impl Emitter<'_> {
    /// Pushes a choice point for the position, and returns its address.
    pub(in crate::emit) fn push(&mut self, tag: u32) -> Value {
        let top = self.move_top(1);
        let (tag, pos) = (self.half(tag), self.pos());
        self.store(tag, top, offset_of!(Choice, pc));
        self.store(pos, top, offset_of!(Choice, pos));
        if self.analysis.uses.trail {
            let length = self.trail_len();
            let length = self.b.ins().ireduce(I32, length);
            self.store(length, top, offset_of!(Choice, trail));
        }
        if self.analysis.frames {
            for (register, field) in FRAME_FIELDS {
                let value = self.load(I32, self.machine, register);
                self.store(value, top, field);
            }
        }
        top
    }

    pub(in crate::emit) fn move_top(&mut self, by: i64) -> Value {
        let top = self.top();
        let top = self.add(top, by * size_of::<Choice>() as i64);
        self.b.def_var(self.vars.top, top);
        top
    }

    /// Starts the code for a failure into the choice point of `pc`. That is charged for and restored, but stays on the
    /// stack, and its address is returned. The stacks need no check: they are as they were when it was pushed.
    pub(in crate::emit) fn begin_resume(&mut self, pc: u32) -> Value {
        let block = self.cold_block();
        self.resumes.insert(pc, block);
        self.b.switch_to_block(block);
        let top = self.top();
        let pos = self.load(I64, top, offset_of!(Choice, pos));
        let left = self.charge_failure(pos);
        let spent = self.b.ins().icmp_imm_s(IntCC::SignedLessThan, left, 0);
        let refuel = self.shared.refuel.unwrap_or_else(|| self.cold_block());
        self.shared.refuel = Some(refuel);
        self.divert(spent, refuel);
        self.set_pos(pos);
        self.restore_trail(top);
        self.restore_frames(top);
        top
    }

    /// Pays for a failure that returns to `earlier`, and returns the budget that is left.
    pub(in crate::emit) fn charge_failure(&mut self, earlier: Value) -> Value {
        let rewound = self.distance_back_to(earlier);
        let steps = self.add(rewound, 1);
        self.charge(steps)
    }

    /// Zero if `earlier` lies ahead, as it can in a look-behind.
    pub(in crate::emit) fn distance_back_to(&mut self, earlier: Value) -> Value {
        let pos = self.pos();
        let farther = self.b.ins().umax(pos, earlier);
        self.b.ins().isub(farther, earlier)
    }

    pub(in crate::emit) fn restore_trail(&mut self, choice: Value) {
        if self.analysis.uses.trail {
            let length = self.load(I32, choice, offset_of!(Choice, trail));
            let length = self.b.ins().uextend(I64, length);
            self.b.def_var(self.vars.trail_len, length);
        }
    }

    pub(in crate::emit) fn restore_frames(&mut self, choice: Value) {
        if self.analysis.frames {
            for (register, field) in FRAME_FIELDS {
                let value = self.load(I32, choice, field);
                self.store(value, self.machine, register);
            }
        }
    }

    /// Whether a failure of the instruction fails the match, so that nothing will read the slots.
    pub(in crate::emit) fn failure_is_final(&self, pc: u32) -> bool {
        self.analysis.newest[pc as usize].is_only(BOTTOM)
    }

    /// Ends the current block with a failure of the instruction at `pc`.
    pub(in crate::emit) fn fail(&mut self, pc: u32) {
        let failure = self.failure(pc);
        self.jump(failure);
    }

    pub(in crate::emit) fn failure(&mut self, pc: u32) -> Block {
        self.failure_block(&self.analysis.newest[pc as usize])
    }

    pub(in crate::emit) fn failure_block(&mut self, newest: &Newest) -> Block {
        if let Some(&block) = self.failure_blocks.get(newest) {
            return block;
        }
        let block = self.cold_block();
        self.failure_blocks.insert(newest.clone(), block);
        self.failures.push((newest.clone(), block));
        block
    }

    pub(in crate::emit) fn shared_failures(&mut self) {
        if let Some(refuel) = self.shared.refuel {
            // The machine sees the position of the failure, as one that was reached. The rewinding is paid by now.
            self.b.switch_to_block(refuel);
            self.checkpoint();
            let top = self.top();
            let pos = self.load(I64, top, offset_of!(Choice, pos));
            self.set_pos(pos);
            let again = self.failure_block(&Newest::Unknown);
            self.jump(again);
        }
        if self.has_services() || self.analysis.delegates {
            self.failure_block(&Newest::Unknown);
        }
        let exhausted = self.cold_block();
        for (newest, block) in std::mem::take(&mut self.failures) {
            self.b.switch_to_block(block);
            match newest {
                Newest::Unknown if self.analysis.uses.choices => self.fail_into_any(exhausted),
                Newest::Unknown => self.jump(exhausted),
                Newest::Among(candidates) => self.fail_among(&candidates, exhausted),
            }
        }
        self.enter(exhausted);
        self.exit(FAIL);
    }

    fn newest_pc(&mut self) -> Value {
        let top = self.top();
        let tag = self.load(I32, top, offset_of!(Choice, pc));
        self.b.ins().band_imm_u(tag, i64::from(BARRIER - 1))
    }

    /// A candidate that has no code to resume at was never translated, and so has pushed nothing.
    fn fail_among(&mut self, candidates: &[u32], exhausted: Block) {
        let resume = |pc: u32| if pc == BOTTOM { Some(exhausted) } else { self.resumes.get(&pc).copied() };
        let mut targets: Vec<_> = candidates.iter().filter_map(|&pc| Some((pc, resume(pc)?))).collect();
        let last = targets.pop().map_or(exhausted, |(_, block)| block);
        if !targets.is_empty() {
            let newest = self.newest_pc();
            for (pc, block) in targets {
                let found = self.b.ins().icmp_imm_u(IntCC::Equal, newest, i64::from(pc));
                self.divert(found, block);
            }
        }
        self.jump(last);
    }

    fn fail_into_any(&mut self, exhausted: Block) {
        let newest = self.newest_pc();
        let pushed = self.resumes.iter().filter(|&(&pc, _)| self.analysis.uses_within(pc..=pc).choices);
        let resumes: Vec<_> = pushed.map(|(&pc, &block)| (pc, block)).chain([(BOTTOM, exhausted)]).collect();
        if !self.analysis.delegates {
            return self.branch_on(newest, &resumes, None);
        }
        let delegated = self.cold_block();
        self.branch_on(newest, &resumes, Some(delegated));
        self.enter(delegated);
        self.serve(runtime::retry, 0);
    }
}
