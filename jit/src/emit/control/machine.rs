//! Calls from native code into the machine, and the checks on stack room and budget that lead to them.
//!
//! Native code keeps the position, the stack top and the trail length in variables. There are two kinds of call:
//!
//! - [`Emitter::call_helper`] calls a helper that changes none of them, such as a scan over non-ASCII text.
//! - [`Emitter::hand_over`] stores them in [`Registers`], calls a helper that may change anything, reloads them, and
//!   continues at the instruction that the helper returns.

use std::mem::offset_of;

use amethyst_vm::machine::{ABORT, Choice, FAIL, Registers};
use amethyst_vm::simd::PADDING;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{Block, InstBuilder, Value};

use crate::analysis::{Newest, Uses};
use crate::emit::Emitter;
use crate::module::runtime::{self, Helper};

/// Blocks that the whole program shares. Each is created on first use and filled in after the last instruction.
#[derive(Default)]
pub(in crate::emit) struct Shared {
    /// The code behind [`Emitter::hand_over`]. Its parameters are a helper and the helper's operand.
    service: Option<Block>,
    /// Goes on at the entry in its parameter, which a helper has returned or open code has been given.
    dispatch: Option<Block>,
    /// The code behind [`Emitter::hand_back`].
    pub(in crate::emit) hand_back: Option<Block>,
    /// The code for every `Cold`.
    cold_exit: Option<Block>,
    /// Renews the budget when a failure has exhausted it.
    pub(in crate::emit) refuel: Option<Block>,
    /// The code for every `Return`.
    pub(in crate::emit) leave_rule: Option<Block>,
}

impl Emitter<'_> {
    /// Resets the counts and the frame registers, which [`amethyst_vm::machine::Restart`] leaves to native code. Only
    /// the registers that the program uses are set.
    pub(in crate::emit) fn reset_registers(&mut self) {
        if !self.restarts() {
            return;
        }
        if self.analysis.uses.budget || self.analysis.uses.choices {
            let granted = self.load(I64, self.machine, offset_of!(Registers, granted));
            self.store(granted, self.machine, offset_of!(Registers, budget));
            let none = self.word(0);
            self.store(none, self.machine, offset_of!(Registers, failures));
        }
        if self.analysis.frames {
            for (register, number) in [(offset_of!(Registers, frame), 0), (offset_of!(Registers, frame_top), 1)] {
                let number = self.half(number);
                self.store(number, self.machine, register);
            }
        }
    }

    /// Stores the address and length of the text in the registers. A restart leaves that to native code too, but only
    /// helpers read them, so it waits until one is called.
    fn describe_text(&mut self) {
        if !self.restarts() {
            return;
        }
        let (base, end) = (self.b.use_var(self.vars.base), self.end());
        let readable = self.add(end, if self.padded { PADDING as i64 } else { 0 });
        self.store(base, self.machine, offset_of!(Registers, base));
        self.store(readable, self.machine, offset_of!(Registers, readable));
        self.store(end, self.machine, offset_of!(Registers, end));
    }

    /// Ends the current block by having the machine execute the instruction at `pc`.
    pub(in crate::emit) fn delegate(&mut self, pc: u32) {
        self.hand_over(runtime::step, pc);
    }

    /// Ends the current block with a call of a helper that returns the next instruction.
    pub(in crate::emit) fn hand_over(&mut self, helper: Helper, operand: u32) {
        let service = self.service_block();
        let arguments = [self.word(helper as usize as u64).into(), self.word(operand.into()).into()];
        self.b.ins().jump(service, &arguments);
    }

    pub(in crate::emit) fn service_block(&mut self) -> Block {
        *self.shared.service.get_or_insert_with(|| {
            let block = self.b.create_block();
            self.b.set_cold_block(block);
            self.b.append_block_param(block, I64);
            self.b.append_block_param(block, I64);
            block
        })
    }

    pub(in crate::emit) fn has_services(&self) -> bool {
        self.shared.service.is_some()
    }

    pub(in crate::emit) fn dispatch_block(&mut self) -> Block {
        *self.shared.dispatch.get_or_insert_with(|| {
            let block = self.b.create_block();
            self.b.set_cold_block(block);
            self.b.append_block_param(block, I32);
            block
        })
    }

    /// Fills in the service block: calls the helper, then fails or branches to the entry that it returned. Anything else
    /// that it returns ends the function: [`ABORT`], or an instruction for the interpreter.
    pub(in crate::emit) fn shared_services(&mut self) {
        let Some(service) = self.shared.service else { return };
        self.b.switch_to_block(service);
        let (helper, operand) = (self.b.block_params(service)[0], self.b.block_params(service)[1]);
        let (next, dispatch) = (self.call_machine(helper, operand), self.dispatch_block());
        self.b.ins().jump(dispatch, &[next.into()]);

        self.b.switch_to_block(dispatch);
        let next = self.b.block_params(dispatch)[0];
        let failed = self.b.ins().icmp_imm_u(IntCC::Equal, next, i64::from(FAIL));
        let (failure, elsewhere) = (self.failure_block(&Newest::Unknown), self.cold_block());
        self.branch_if(failed, failure);
        let served = self.analysis.part.hull().filter(|&pc| self.analysis.served[pc as usize]);
        let entries: Vec<_> = served.filter_map(|pc| Some((pc, self.labels[pc as usize]?.block))).collect();
        self.branch_on(next, &entries, Some(elsewhere));
        self.enter(elsewhere);
        self.b.ins().return_(&[next]);
    }

    /// Translates a `Cold`.
    pub(in crate::emit) fn leave_for_cold_code(&mut self) {
        let exit = self.shared.cold_exit.unwrap_or_else(|| self.cold_block());
        self.shared.cold_exit = Some(exit);
        self.jump(exit);
    }

    pub(in crate::emit) fn shared_cold_exit(&mut self) {
        let Some(exit) = self.shared.cold_exit else { return };
        self.enter(exit);
        let (helper, unused) = (self.word(runtime::cold as Helper as usize as u64), self.word(0));
        self.call_preserving([helper, unused, unused]);
        self.exit(ABORT);
    }

    /// Calls a helper that changes none of the variables.
    pub(in crate::emit) fn call_helper(&mut self, helper: Helper, operand: u64, pos: Value) -> Value {
        let operand = self.word(operand);
        self.call_helper_with(helper, operand, pos)
    }

    /// As [`Self::call_helper`], with an operand that varies.
    pub(in crate::emit) fn call_helper_with(&mut self, helper: Helper, operand: Value, pos: Value) -> Value {
        let helper = self.word(helper as usize as u64);
        self.describe_text();
        self.call_preserving([helper, operand, pos])
    }

    /// Calls a helper through the trampoline, which preserves the processor's registers.
    fn call_preserving(&mut self, helper_call: [Value; 3]) -> Value {
        for (index, word) in helper_call.into_iter().enumerate() {
            self.store(word, self.machine, offset_of!(Registers, helper_call) + index * size_of::<usize>());
        }
        let trampoline = self.word(self.trampoline.1 as u64);
        self.b.ins().call_indirect(self.trampoline.0, trampoline, &[self.machine]);
        self.load(I64, self.machine, offset_of!(Registers, helper_call))
    }

    /// Calls a helper that may read and change any register, and move the stacks.
    fn call_machine(&mut self, helper: Value, operand: Value) -> Value {
        self.describe_text();
        self.save_registers();
        let next = if self.analysis.delegates {
            let call = self.b.ins().call_indirect(self.helper, helper, &[self.machine, operand, operand]);
            self.b.inst_results(call)[0]
        } else {
            self.call_preserving([helper, operand, operand])
        };
        self.reload_registers();
        self.b.ins().ireduce(I32, next)
    }

    pub(in crate::emit) fn save_registers(&mut self) {
        self.save_progress();
        if self.analysis.uses.choices {
            let index = self.top_index();
            self.store(index, self.machine, offset_of!(Registers, top));
        }
    }

    pub(in crate::emit) fn reload_registers(&mut self) {
        for (needed, variable, offset) in [
            (true, self.vars.pos, offset_of!(Registers, pos)),
            (self.analysis.subjects, self.vars.base, offset_of!(Registers, base)),
            (self.analysis.subjects, self.vars.end, offset_of!(Registers, end)),
            (self.analysis.uses.trail, self.vars.trail_len, offset_of!(Registers, trail_len)),
        ] {
            if needed {
                let value = self.load(I64, self.machine, offset);
                self.b.def_var(variable, value);
            }
        }
        if self.analysis.uses.choices {
            let top = self.choice_at(offset_of!(Registers, top));
            self.b.def_var(self.vars.top, top);
        }
    }

    pub(in crate::emit) fn save_progress(&mut self) {
        let pos = self.pos();
        self.store(pos, self.machine, offset_of!(Registers, pos));
        if self.analysis.uses.trail {
            let length = self.trail_len();
            self.store(length, self.machine, offset_of!(Registers, trail_len));
        }
    }

    pub(in crate::emit) fn top_index(&mut self) -> Value {
        let (top, choices) = (self.top(), self.load(I64, self.machine, offset_of!(Registers, choices)));
        let bytes = self.b.ins().isub(top, choices);
        self.b.ins().ushr_imm_u(bytes, i64::from(size_of::<Choice>().ilog2()))
    }

    /// The address of the choice point whose index is in a register of the machine.
    fn choice_at(&mut self, register: usize) -> Value {
        let choices = self.load(I64, self.machine, offset_of!(Registers, choices));
        let index = self.load(I64, self.machine, register);
        self.element::<Choice>(choices, index)
    }

    /// Has the machine renew the stack room and the budget. Execution continues here, unless the machine aborts the
    /// run.
    pub(in crate::emit) fn checkpoint(&mut self) {
        let (helper, operand) = (self.word(runtime::checkpoint as Helper as usize as u64), self.word(0));
        let stopped = self.call_machine(helper, operand);
        self.abort_if(stopped);
    }

    fn abort_if(&mut self, stopped: Value) {
        let (aborted, next) = (self.cold_block(), self.cold_block());
        self.branch(stopped, aborted, next);
        self.enter(aborted);
        self.exit(ABORT);
        self.enter(next);
    }

    /// As [`Self::checkpoint`], but renews only the budget, so no stack moves.
    pub(in crate::emit) fn refuel(&mut self) {
        let pos = self.pos();
        self.store(pos, self.machine, offset_of!(Registers, pos));
        let stopped = self.call_helper(runtime::refuel, 0, pos);
        self.abort_if(stopped);
    }

    /// Tells the machine when the position has left a document's watched range.
    pub(in crate::emit) fn watch(&mut self) {
        let [start, length] = [offset_of!(Registers, watch_start), offset_of!(Registers, watch_length)]
            .map(|register| self.load(I64, self.machine, register));
        let (pos, moved, next) = (self.pos(), self.cold_block(), self.block());
        let offset = self.b.ins().isub(pos, start);
        let is_inside = self.is_below(offset, length);
        self.branch(is_inside, next, moved);
        self.enter(moved);
        self.call_helper(runtime::watch, 0, pos);
        self.jump(next);
        self.enter(next);
    }

    /// Branches to `short` if any resource in `uses` has run out.
    pub(in crate::emit) fn check_room(&mut self, uses: Uses, short: Block) {
        if uses.choices {
            let (top, limit) = (self.top(), self.choice_at(offset_of!(Registers, top_limit)));
            let over = self.is_below(limit, top);
            self.branch_if(over, short);
        }
        if uses.trail {
            let length = self.trail_len();
            let limit = self.load(I64, self.machine, offset_of!(Registers, trail_limit));
            let over = self.is_below(limit, length);
            self.branch_if(over, short);
        }
        if uses.budget {
            let budget = self.load(I64, self.machine, offset_of!(Registers, budget));
            let spent = self.b.ins().icmp_imm_s(IntCC::SignedLessThan, budget, 0);
            self.branch_if(spent, short);
        }
    }

    /// Takes steps off the budget, and returns what is left.
    pub(in crate::emit) fn charge(&mut self, steps: Value) -> Value {
        let budget = self.load(I64, self.machine, offset_of!(Registers, budget));
        let left = self.b.ins().isub(budget, steps);
        self.store(left, self.machine, offset_of!(Registers, budget));
        left
    }

    /// Translates a loop's back edge, which checks the resources that the loop's body uses.
    pub(in crate::emit) fn many(&mut self, pc: u32, target: u32) {
        let uses = self.analysis.uses_within(target..=pc);
        if uses == Uses::default() {
            return self.go_to_entry(target);
        }
        let short = self.cold_block();
        self.check_room(uses, short);
        self.go_to_entry(target);
        self.enter(short);
        self.hand_over(runtime::checkpoint, target);
    }
}
