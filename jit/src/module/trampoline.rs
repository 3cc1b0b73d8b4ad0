//! The trampoline: a small function through which native code calls a helper with every register preserved.
//!
//! Helper calls are rare, but an ordinary call clobbers registers, which would make the hot code around it keep its
//! values on the stack. With the trampoline, registers are saved only when a call really happens.

use std::mem::offset_of;
use std::sync::OnceLock;

use amethyst_vm::machine::Registers;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{AbiParam, Function, InstBuilder, MemFlagsData, Signature, UserFuncName};
use cranelift_codegen::isa::{CallConv, OwnedTargetIsa, TargetIsa};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};

use super::code::Code;
use crate::{JitError, emit};

/// The trampoline's signature. Its only argument is the run: the helper and its other arguments are passed in
/// [`Registers::helper_call`], so that the caller need not free registers for them. The result overwrites the helper.
pub(crate) fn signature() -> Signature {
    Signature { params: vec![AbiParam::new(I64)], returns: Vec::new(), call_conv: CallConv::PreserveAll }
}

/// The trampoline's address. It is compiled on first use, and serves every program for the life of the process.
pub(crate) fn address(isa: &OwnedTargetIsa) -> Result<usize, JitError> {
    static CODE: OnceLock<Code> = OnceLock::new();
    if let Some(code) = CODE.get() {
        return Ok(code.address().addr());
    }
    let code = Code::new(function(&**isa), isa.clone())?;
    Ok(CODE.get_or_init(|| code).address().addr())
}

fn function(isa: &dyn TargetIsa) -> Function {
    let (mut function, mut context) =
        (Function::with_name_signature(UserFuncName::default(), signature()), FunctionBuilderContext::new());
    let mut b = FunctionBuilder::new(&mut function, &mut context);
    let start = b.create_block();
    b.append_block_params_for_function_params(start);
    b.switch_to_block(start);
    let (machine, helper_call) = (b.block_params(start)[0], offset_of!(Registers, helper_call) as i32);
    let [helper, operand, pos] =
        [0, 8, 16].map(|at| b.ins().load(I64, MemFlagsData::trusted(), machine, helper_call + at));
    let helper_signature = b.import_signature(emit::signature(isa, 3, I64));
    let call = b.ins().call_indirect(helper_signature, helper, &[machine, operand, pos]);
    let answer = b.inst_results(call)[0];
    b.ins().store(MemFlagsData::trusted(), answer, machine, helper_call);
    b.ins().return_(&[]);
    b.seal_all_blocks();
    b.finalize(isa.frontend_config());
    function
}
