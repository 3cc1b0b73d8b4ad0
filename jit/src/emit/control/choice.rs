//! Choice points: pushing them, and resuming at one after a failure.
//!
//! Each instruction that pushes has a *resume block*, which restores the saved state and tries the next alternative. A
//! failure finds that block from the `pc` in the newest choice point, comparing only the candidates that [`Newest`]
//! allows. With one candidate it is a direct jump.
//!
//! Choice points have the machine's layout, but a field that nothing in the program reads is left unwritten.

use std::mem::offset_of;

use amethyst_vm::machine::{BARRIER, BOTTOM, Choice, FAIL, Registers};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{Block, InstBuilder, Value};

use super::border::RESUME;
use crate::analysis::Newest;
use crate::emit::Emitter;
use crate::module::runtime;

/// The offsets of each frame register: in [`Registers`], and in a [`Choice`].
const FRAME_FIELDS: [(usize, usize); 2] = [
    (offset_of!(Registers, frame), offset_of!(Choice, frame)),
    (offset_of!(Registers, frame_top), offset_of!(Choice, frame_top)),
];

impl Emitter<'_> {
    /// Pushes a choice point for the position, and returns its address.
    pub(in crate::emit) fn push(&mut self, tag: u32) -> Value {
        let top = self.move_top(1);
        self.check_choice(Self::top_index);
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

    /// Starts the resume block of the instruction at `pc`: charges for the failure and restores the saved state.
    /// Returns the address of the choice point, which is still on the stack.
    ///
    /// The stacks need no check for room, as they are no fuller than when the choice point was pushed.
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
        self.branch_if(spent, refuel);
        self.set_pos(pos);
        self.restore_trail(top);
        self.restore_frames(top);
        top
    }

    /// Charges for a failure that rewinds to `earlier`: one step, and one for each byte. Returns the remaining budget.
    pub(in crate::emit) fn charge_failure(&mut self, earlier: Value) -> Value {
        let failures = self.load(I64, self.machine, offset_of!(Registers, failures));
        let failures = self.add(failures, 1);
        self.store(failures, self.machine, offset_of!(Registers, failures));
        let rewound = self.distance_back_to(earlier);
        let steps = self.add(rewound, 1);
        self.charge(steps)
    }

    /// The distance from `earlier` to the position. Zero if `earlier` lies ahead, as it can in a look-behind.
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

    /// Whether a failure at `pc` fails the whole match, in which case nothing will read the slots.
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

    /// The block that resumes at one of the candidates in `newest`. [`Self::shared_failures`] fills it in later.
    pub(in crate::emit) fn failure_block(&mut self, newest: &Newest) -> Block {
        if let Some(&block) = self.failure_blocks.get(newest) {
            return block;
        }
        let block = self.cold_block();
        self.failure_blocks.insert(newest.clone(), block);
        self.failures.push((newest.clone(), block));
        block
    }

    /// Fills in the failure blocks, once every resume block is known.
    pub(in crate::emit) fn shared_failures(&mut self) {
        if let Some(refuel) = self.shared.refuel {
            // The machine must see the position of the failure, to count it as reached. The rewind has been charged
            // already, so the position moves back before the failure is dispatched again.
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

    /// Branches to the resume block of the newest choice point, which one of `candidates` pushed. A candidate with no
    /// resume block was never translated, so it cannot have pushed.
    fn fail_among(&mut self, candidates: &[u32], exhausted: Block) {
        let resume = |pc: u32| if pc == BOTTOM { Some(exhausted) } else { self.resumes.get(&pc).copied() };
        let mut targets: Vec<_> = candidates.iter().filter_map(|&pc| Some((pc, resume(pc)?))).collect();
        let last = targets.pop().map_or(exhausted, |(_, block)| block);
        if !targets.is_empty() {
            let newest = self.newest_pc();
            for (pc, block) in targets {
                let found = self.b.ins().icmp_imm_u(IntCC::Equal, newest, i64::from(pc));
                self.branch_if(found, block);
            }
        }
        self.jump(last);
    }

    /// Branches to the resume block of the newest choice point, whichever instruction pushed it. The machine retries
    /// the choice points of delegated instructions.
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
        if self.analysis.part.is_open() {
            // Other code may have a faster way to resume. The machine's is left for this part's own instructions.
            let own = self.cold_block();
            for range in self.analysis.part.ranges() {
                let offset = self.add(newest, -i64::from(range.start));
                let is_own = self.b.ins().icmp_imm_u(IntCC::UnsignedLessThan, offset, range.len() as i64);
                self.branch_if(is_own, own);
            }
            self.leave_for(RESUME);
            self.enter(own);
        }
        self.hand_over(runtime::retry, 0);
    }
}
