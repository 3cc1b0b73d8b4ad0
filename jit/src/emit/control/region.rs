//! `Nested` and `Cut`, which open and close a region: an atomic group or a lookaround.
//!
//! In general `Nested` pushes a choice point marked as a barrier, and `Cut` pops everything down to and including it. A
//! region that is not [stacked](crate::analysis::Analysis::stacked) has no choice points inside it, so it saves its
//! state in variables and never touches the stack.

use std::mem::offset_of;

use amethyst_vm::bytecode::program::Region;
use amethyst_vm::machine::{BARRIER, Choice};
use cranelift_codegen::ir::InstBuilder;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_frontend::Variable;

use super::edge::Facts;
use crate::emit::Emitter;

/// The variables in which a region that is not stacked saves the state at its start.
#[derive(Clone, Copy)]
pub(in crate::emit) struct SavedState {
    pos: Variable,
    trail_len: Variable,
}

impl Emitter<'_> {
    pub(in crate::emit) fn nested(&mut self, pc: u32, otherwise: Option<u32>) -> u32 {
        let body = self.block();
        if self.analysis.stacked[pc as usize] {
            self.push(pc | BARRIER);
            self.jump(body);
            self.begin_resume(pc);
            self.move_top(-1);
        } else {
            let opening = self.opening(pc);
            let pos = self.pos();
            self.b.def_var(opening.pos, pos);
            if self.analysis.uses.trail {
                let length = self.trail_len();
                self.b.def_var(opening.trail_len, length);
            }
            self.jump(body);
            self.resume_unstacked(pc, opening);
        }
        match otherwise {
            // In open code, the interpreter may have opened the region.
            Some(target) if self.analysis.part.is_open() && self.analysis.stacked[pc as usize] => {
                self.go(target, Facts::NONE);
            }
            Some(target) => self.go(target, Facts::NONE.before(self.facts.next)),
            None => self.fail(pc),
        }
        self.enter(body);
        pc + 1
    }

    fn opening(&mut self, opener: u32) -> SavedState {
        let fresh = || SavedState { pos: self.b.declare_var(I64), trail_len: self.b.declare_var(I64) };
        *self.openings.entry(opener).or_insert_with(fresh)
    }

    fn resume_unstacked(&mut self, pc: u32, opening: SavedState) {
        let block = self.cold_block();
        self.resumes.insert(pc, block);
        self.b.switch_to_block(block);
        let opened = self.b.use_var(opening.pos);
        self.forget_effects(opening);
        let left = self.charge_failure(opened);
        if self.analysis.unbounded[pc as usize] {
            // Refuel before rewinding: the machine allows steps in proportion to the farthest position it has seen, and
            // would otherwise take one long attempt for excessive backtracking.
            let (refuel, paid) = (self.cold_block(), self.cold_block());
            let spent = self.b.ins().icmp_imm_s(IntCC::SignedLessThan, left, 0);
            self.branch(spent, refuel, paid);
            self.enter(refuel);
            self.refuel();
            self.jump(paid);
            self.enter(paid);
        }
        self.set_pos(opened);
    }

    fn forget_effects(&mut self, opening: SavedState) {
        if self.analysis.uses.trail {
            let length = self.b.use_var(opening.trail_len);
            self.b.def_var(self.vars.trail_len, length);
        }
    }

    pub(in crate::emit) fn cut(&mut self, pc: u32, rewind: bool, forget: bool) -> u32 {
        let Some((Region::Nested(opener), _)) = self.program.place(pc) else {
            unreachable!("the verifier allows a Cut only in a region");
        };
        let opened = if self.analysis.stacked[opener as usize] {
            if !self.analysis.newest[pc as usize].is_only(opener) {
                self.drop_to_barrier();
            }
            let barrier = self.top();
            self.move_top(-1);
            self.restore_frames(barrier);
            if forget {
                self.restore_trail(barrier);
            }
            self.load(I64, barrier, offset_of!(Choice, pos))
        } else {
            let opening = self.opening(opener);
            if forget {
                self.forget_effects(opening);
            }
            self.b.use_var(opening.pos)
        };
        if rewind {
            let rewound = self.distance_back_to(opened);
            self.charge(rewound);
            self.set_pos(opened);
            self.facts = Facts::NONE;
        }
        pc + 1
    }

    /// Pops choice points until the newest is the barrier of the innermost region.
    fn drop_to_barrier(&mut self) {
        let (test, drop, found) = (self.block(), self.block(), self.block());
        self.jump(test);
        self.b.switch_to_block(test);
        let top = self.top();
        let tag = self.load(I32, top, offset_of!(Choice, pc));
        let is_barrier = self.b.ins().band_imm_u(tag, i64::from(BARRIER));
        self.branch(is_barrier, found, drop);
        self.enter(drop);
        self.move_top(-1);
        self.jump(test);
        self.b.seal_block(test);
        self.enter(found);
    }
}
