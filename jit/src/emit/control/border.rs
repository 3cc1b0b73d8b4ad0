//! How [open code](crate::analysis::Part) takes over from the interpreter or from other native code, and hands back.
//!
//! The function is given an entry in place of the position, or `FAIL` to resume at the newest choice point. It returns
//! the instruction to go on with, or one of the requests below. Both ways, the state is in the machine's registers.

use amethyst_vm::machine::ACCEPT;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I32;
use cranelift_codegen::ir::{InstBuilder, Value};

use crate::emit::Emitter;

/// The newest choice point belongs to other code, which is to resume at it.
pub(crate) const RESUME: u32 = ACCEPT - 1;
/// Added to a call in other code: its rule has returned. [`STAYED`] is added too if that has consumed nothing.
pub(crate) const RETURNED: u32 = 1 << 24;
pub(crate) const STAYED: u32 = 1 << 25;

impl Emitter<'_> {
    /// Ends the function's first block.
    pub(in crate::emit) fn take_over(&mut self) {
        let entry = self.pos();
        let entry = self.b.ins().ireduce(I32, entry);
        self.reload_registers();
        self.service_block();
        let dispatch = self.dispatch_block();
        self.b.ins().jump(dispatch, &[entry.into()]);
    }

    /// Ends the current block by handing back, with `next` as the function's result.
    pub(in crate::emit) fn hand_back(&mut self, next: Value) {
        let block = *self.shared.hand_back.get_or_insert_with(|| {
            let block = self.b.create_block();
            self.b.append_block_param(block, I32);
            block
        });
        self.b.ins().jump(block, &[next.into()]);
    }

    /// Ends the current block with an edge to an instruction outside the part.
    pub(in crate::emit) fn leave_for(&mut self, pc: u32) {
        let pc = self.half(pc);
        self.hand_back(pc);
    }

    /// Ends the current block with a return to a `caller` outside the part, from a rule that `began` at this position.
    pub(in crate::emit) fn return_outside(&mut self, caller: Value, began: Value) {
        let pos = self.pos();
        let stayed = self.b.ins().icmp(IntCC::Equal, began, pos);
        let [empty, consumed] = [RETURNED | STAYED, RETURNED].map(|request| self.half(request));
        let request = self.b.ins().select(stayed, empty, consumed);
        let request = self.b.ins().bor(request, caller);
        self.hand_back(request);
    }

    pub(in crate::emit) fn shared_hand_back(&mut self) {
        let Some(block) = self.shared.hand_back else { return };
        self.enter(block);
        self.save_registers();
        let next = self.b.block_params(block)[0];
        self.b.ins().return_(&[next]);
    }
}
