//! Cranelift's settings, and its errors as ours.

use cranelift_codegen::CodegenError;
use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_codegen::settings::{self, Configurable};

use crate::JitError;

/// The largest function, in instructions, that is optimised. The optimiser gains a few percent and adds half to the
/// compile time.
const MOST_OPTIMISED: usize = 400;

fn unsupported(reason: impl ToString) -> JitError {
    JitError::Unsupported(reason.to_string())
}

/// The code generator for this processor, set up for a function of this many instructions.
pub(crate) fn host(size: usize) -> Result<OwnedTargetIsa, JitError> {
    #[cfg(target_arch = "x86_64")]
    let has_vectors = is_x86_feature_detected!("sse4.1");
    #[cfg(not(target_arch = "x86_64"))]
    let has_vectors = cfg!(all(target_arch = "aarch64", target_endian = "little"));
    if !has_vectors {
        return Err(unsupported("it takes x86-64 with SSE4.1, or AArch64"));
    }
    let mut flags = settings::builder();
    for (name, value) in [
        ("opt_level", if size <= MOST_OPTIMISED { "speed" } else { "none" }),
        ("enable_verifier", if cfg!(debug_assertions) { "true" } else { "false" }),
        // Backtracking makes most of a program one loop, and constants hoisted out of it would only be spilled.
        ("enable_licm", "false"),
        ("enable_alias_analysis", "false"),
        ("unwind_info", "false"),
        // A frame of more than a page could otherwise step over the guard page under a thread's stack.
        ("enable_probestack", "true"),
        ("probestack_strategy", "inline"),
    ] {
        flags.set(name, value).map_err(unsupported)?;
    }
    cranelift_native::builder().map_err(unsupported)?.finish(settings::Flags::new(flags)).map_err(unsupported)
}

pub(crate) fn refusal(error: CodegenError) -> JitError {
    match error {
        CodegenError::ImplLimitExceeded | CodegenError::CodeTooLarge => JitError::TooLarge,
        other => unsupported(format!("{other:?}")),
    }
}
