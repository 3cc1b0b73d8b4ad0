//! `Call` and `Return`. Frames live in the machine's frame array, so recursion in a grammar never grows the native
//! stack.

use std::mem::offset_of;

use amethyst_vm::bytecode::instruction::Instruction;
use amethyst_vm::machine::{Choice, Frame, Registers};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{InstBuilder, Value};

use crate::analysis::Uses;
use crate::emit::Emitter;

impl Emitter<'_> {
    fn frame_at(&mut self, index: Value) -> Value {
        let frames = self.load(I64, self.machine, offset_of!(Registers, frames));
        let index = self.b.ins().uextend(I64, index);
        self.element::<Frame>(frames, index)
    }

    /// Pushes a frame and jumps to `target`. If any limit has been reached, the whole call is delegated to the machine.
    pub(in crate::emit) fn call(&mut self, pc: u32, target: u32) {
        let limited = self.cold_block();
        self.check_room(self.analysis.uses, limited);
        let [parent, index, limit, max_depth] = [
            offset_of!(Registers, frame),
            offset_of!(Registers, frame_top),
            offset_of!(Registers, frame_limit),
            offset_of!(Registers, max_depth),
        ]
        .map(|register| self.load(I32, self.machine, register));
        let caller = self.frame_at(parent);
        let depth = self.load(I32, caller, offset_of!(Frame, depth));
        for (value, bound) in [(depth, max_depth), (index, limit)] {
            let within = self.is_below(value, bound);
            self.require(within, limited);
        }
        self.check_frame(index);
        let frame = self.frame_at(index);
        for (value, field) in [
            (self.half(pc), offset_of!(Frame, pc)),
            (parent, offset_of!(Frame, parent)),
            (self.add(depth, 1), offset_of!(Frame, depth)),
            (self.pos(), offset_of!(Frame, pos)),
        ] {
            self.store(value, frame, field);
        }
        let (above, step) = (self.add(index, 1), self.word(1));
        self.store(index, self.machine, offset_of!(Registers, frame));
        self.store(above, self.machine, offset_of!(Registers, frame_top));
        self.charge(step);
        self.go_to_entry(target);
        self.enter(limited);
        self.delegate(pc);
    }

    /// Translates a `Return` as a jump to [`Self::shared_return`]. All returns share that code, because a search among
    /// the callers at each one would grow with the square of the program.
    pub(in crate::emit) fn leave_rule(&mut self) {
        let block = self.shared.leave_rule.unwrap_or_else(|| self.block());
        self.shared.leave_rule = Some(block);
        self.jump(block);
    }

    /// Emits the code for every `Return`: leaves the frame, and branches on its `pc` to the code after the call.
    pub(in crate::emit) fn shared_return(&mut self) {
        let Some(block) = self.shared.leave_rule else { return };
        self.enter(block);
        let (short, ready) = (self.cold_block(), self.block());
        self.check_room(Uses { budget: true, ..self.analysis.uses }, short);
        self.jump(ready);
        self.enter(short);
        self.checkpoint();
        self.jump(ready);
        self.enter(ready);
        let frame = self.leave_frame();
        let caller = self.load(I32, frame, offset_of!(Frame, pc));
        let (mut callers, mut sites) = (Vec::new(), Vec::new());
        for (pc, instruction) in self.analysis.part.instructions(self.program) {
            if let Instruction::Call { empty, .. } | Instruction::Apply { empty, .. } = instruction {
                let site = self.b.create_block();
                callers.push((pc, site));
                sites.push((site, pc, empty));
            }
        }
        let outside = self.analysis.part.is_open().then(|| self.block());
        self.branch_on(caller, &callers, outside);
        if let Some(outside) = outside {
            self.enter(outside);
            let began = self.load(I64, frame, offset_of!(Frame, pos));
            self.return_outside(caller, began);
        }
        for (site, pc, empty) in sites {
            self.enter(site);
            if let Some(target) = empty {
                let (began, pos) = (self.load(I64, frame, offset_of!(Frame, pos)), self.pos());
                let (stayed, empty, consumed) =
                    (self.b.ins().icmp(IntCC::Equal, began, pos), self.block(), self.block());
                self.branch(stayed, empty, consumed);
                self.enter(empty);
                self.go_to_entry(target);
                self.enter(consumed);
            }
            self.go_to_entry(pc + 1);
        }
    }

    /// Ends the running frame, frees it unless a choice point leads back into it, and returns its address.
    fn leave_frame(&mut self) -> Value {
        let index = self.load(I32, self.machine, offset_of!(Registers, frame));
        let frame = self.frame_at(index);
        let mut first_free = index;
        if self.analysis.uses.choices {
            let top = self.top();
            let held = self.load(I32, top, offset_of!(Choice, frame_top));
            let unchanged = self.load(I32, self.machine, offset_of!(Registers, frame_top));
            let is_held = self.is_below(index, held);
            first_free = self.b.ins().select(is_held, unchanged, index);
        }
        self.store(first_free, self.machine, offset_of!(Registers, frame_top));
        let parent = self.load(I32, frame, offset_of!(Frame, parent));
        self.store(parent, self.machine, offset_of!(Registers, frame));
        frame
    }
}
