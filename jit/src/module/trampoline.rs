//! A function through which native code calls a helper without losing any register.
//!
//! These calls are rare, but each would make the code around it keep its values on the stack.

use std::mem::offset_of;
use std::sync::OnceLock;

use amethyst_vm::machine::Registers;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{AbiParam, Function, InstBuilder, MemFlagsData, Signature, UserFuncName};
use cranelift_codegen::isa::{CallConv, TargetIsa};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use memmap2::Mmap;

use super::target;
use crate::{JitError, emit};

/// It takes the machine, and finds the helper and its other arguments in [`Registers::helper_call`], as registers for those
/// would have to be cleared. The result takes the helper's place.
pub(crate) fn signature() -> Signature {
    Signature { params: vec![AbiParam::new(I64)], returns: Vec::new(), call_conv: CallConv::PreserveAll }
}

/// Its address. One page serves every program, for the life of the process.
pub(crate) fn address(isa: &dyn TargetIsa) -> Result<usize, JitError> {
    static CODE: OnceLock<Mmap> = OnceLock::new();
    if let Some(code) = CODE.get() {
        return Ok(code.as_ptr().addr());
    }
    let compiled = target::compile(function(isa), isa, false)?;
    let code = super::map(compiled.code_buffer()).map_err(JitError::NoExecutableMemory)?;
    Ok(CODE.get_or_init(|| code).as_ptr().addr())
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
