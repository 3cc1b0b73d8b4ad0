//! Machine code in a module of `cranelift-jit`, which maps it, protects it and flushes the instruction caches.

use std::sync::Mutex;

use cranelift_codegen::Context;
use cranelift_codegen::ir::Function;
use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{Module, ModuleError, default_libcall_names};

use super::target;
use crate::JitError;

/// One function, which is freed when this is dropped.
///
/// Each has a module of its own. A module never adds to a page that it has made executable, so sharing one would save
/// no memory, and threads would have to take turns with it.
pub(crate) struct Code {
    address: usize,
    /// A module is not `Sync`. It is never locked, only taken out to be freed.
    module: Mutex<Option<JITModule>>,
}

impl Code {
    pub(crate) fn new(function: Function, isa: OwnedTargetIsa) -> Result<Self, JitError> {
        let module = JITModule::new(JITBuilder::with_isa(isa, default_libcall_names()));
        // It is owned from here on, so that an error frees what has been mapped.
        let mut code = Self { address: 0, module: Mutex::new(Some(module)) };
        if let Ok(Some(module)) = code.module.get_mut() {
            code.address = define(module, function).map_err(|error| match *error {
                ModuleError::Compilation(error) => target::refusal(error),
                other => JitError::NoExecutableMemory(format!("{other:#}")),
            })?;
        }
        Ok(code)
    }

    pub(crate) fn address(&self) -> *const u8 {
        std::ptr::with_exposed_provenance(self.address)
    }
}

fn define(module: &mut JITModule, function: Function) -> Result<usize, Box<ModuleError>> {
    let id = module.declare_anonymous_function(&function.signature)?;
    module.define_function(id, &mut Context::for_function(function))?;
    module.finalize_definitions()?;
    Ok(module.get_finalized_function(id).expose_provenance())
}

impl Drop for Code {
    fn drop(&mut self) {
        if let Some(module) = self.module.get_mut().ok().and_then(Option::take) {
            // SAFETY: whoever runs the function borrows or owns this value for as long.
            unsafe { module.free_memory() };
        }
    }
}
