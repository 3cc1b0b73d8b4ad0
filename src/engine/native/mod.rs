//! Native code, or without the feature `jit` the refusal to make any. The rest of the library is the same either way.
//!
//! `cranelift.rs` wraps the JIT crate. Without the feature, `absent.rs` is compiled in its place.

#[cfg_attr(not(feature = "jit"), path = "absent.rs")]
mod cranelift;

pub(crate) use self::cranelift::{HotRules, Native, assembly, clif, units};
use crate::{Error, ErrorKind};

/// Why a program has no native code.
pub(crate) struct Refusal {
    reason: String,
    /// Whether the program is only too large for one function, so that its rules can still be compiled.
    pub(crate) is_too_large: bool,
}

impl Refusal {
    #[cfg(not(feature = "asm"))]
    fn not_built(feature: &str) -> Self {
        Self { reason: format!("Amethyst was built without the feature `{feature}`"), is_too_large: false }
    }

    pub(crate) fn to_error(&self) -> Error {
        Error::new(ErrorKind::Setting, format!("native code is not available: {}", self.reason))
    }
}
