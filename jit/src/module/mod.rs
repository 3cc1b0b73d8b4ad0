//! Executable code, and the two [`Engine`]s that run it.
//!
//! [`Native`] is a whole program as one function. `hot_rules` compiles a program by its units, and `tiered` runs those
//! beside the interpreter. `code` owns a function, `target` configures Cranelift, `runtime` has the helpers that native
//! code calls, `trampoline` makes those calls cheap for the code around them, and `listing` disassembles.

#![allow(unsafe_code)]

mod code;
pub(crate) mod hot_rules;
#[cfg(feature = "asm")]
pub(crate) mod listing;
pub(crate) mod runtime;
pub(crate) mod target;
pub(crate) mod tiered;
pub(crate) mod trampoline;

use std::sync::Arc;

use amethyst_vm::bytecode::program::Program;
use amethyst_vm::machine::{Engine, Registers, Restart, Run};

use self::code::Code;
use crate::JitError;
use crate::analysis::Part;
use crate::emit::{self, ByteTables, Translation};

/// The most instructions of a program that is compiled whole. The time for one function grows faster than its size.
pub const MOST_WHOLE: usize = 40_000;

/// A compiled function. It takes the run and its `base` and `end`. Closed code also takes `pos`, and returns what
/// [`Engine::execute`] does. For open code, see `emit/control/border.rs`.
type Entry = unsafe extern "C" fn(*mut Run<'_>, *const u8, usize, usize) -> u32;

/// A function with its lookup tables. It holds addresses within those, and within its program.
struct Compiled {
    code: Code,
    _tables: ByteTables,
}

impl Compiled {
    /// It also gives the instructions at which open code can be entered.
    fn new(program: &Program, part: &Part<'_>, padded: bool, is_checked: bool) -> Result<(Self, Vec<u32>), JitError> {
        // This may run inside a match, on whatever stack the caller has left.
        stacker::maybe_grow(1 << 20, 8 << 20, || {
            let isa = target::host(part.instructions(program).count())?;
            let Translation { function, tables, entries } =
                emit::translate(program, part, &*isa, padded, is_checked, trampoline::address(&isa)?)?;
            Ok((Self { code: Code::new(function, isa)?, _tables: tables }, entries))
        })
    }

    fn entry(&self) -> Entry {
        // SAFETY: `emit` gave the code this signature.
        unsafe { std::mem::transmute::<*const u8, Entry>(self.code.address()) }
    }
}

/// A program as native code, which is freed when the last clone is dropped.
#[derive(Clone)]
pub struct Native {
    entry: Entry,
    _compiled: Arc<Compiled>,
    program: Arc<Program>,
    id: u64,
    has_tape: bool,
    padded: bool,
}

impl Native {
    /// With `padded`, the code reads up to [`amethyst_vm::simd::PADDING`] bytes past the end of a text, and the machine
    /// runs it only on input that has them. Without, it reads nothing past the end.
    pub fn compile(program: Arc<Program>, padded: bool) -> Result<Self, JitError> {
        Self::compile_with(program, padded, false)
    }

    /// If the code `is_checked`, it tests each load from the text and each push, and panics at one that is out of bounds.
    pub fn compile_with(program: Arc<Program>, padded: bool, is_checked: bool) -> Result<Self, JitError> {
        if program.size() > MOST_WHOLE {
            return Err(JitError::TooLarge);
        }
        let (compiled, _) = Compiled::new(&program, &Part::whole(&program), padded, is_checked)?;
        let (entry, id, has_tape) = (compiled.entry(), program.id(), program.has_tape());
        Ok(Self { entry, _compiled: Arc::new(compiled), id, has_tape, program, padded })
    }
}

// SAFETY: the code was translated from this verified program, and reads past the end of a text only if `padded`.
unsafe impl Engine for Native {
    #[inline]
    fn program(&self) -> &Program {
        &self.program
    }

    #[inline]
    fn needs_padding(&self) -> bool {
        self.padded
    }

    #[inline]
    unsafe fn execute(&self, run: &mut Run<'_>) -> u32 {
        let run = std::ptr::from_mut(run);
        // SAFETY: a run starts with its registers, and `self` keeps the code mapped.
        unsafe {
            let Registers { base, end, pos, .. } = *run.cast::<Registers>();
            (self.entry)(run, base, end, pos)
        }
    }
}

// SAFETY: for a program that only recognises, the code starts by resetting the frames and the budget, keeps the other
// registers in variables, and writes them out before it calls a helper.
unsafe impl Restart for Native {
    #[inline]
    fn id(&self) -> u64 {
        self.id
    }

    #[inline]
    fn has_tape(&self) -> bool {
        self.has_tape
    }

    #[inline]
    unsafe fn restart(&self, run: &mut Run<'_>, base: *const u8, end: usize) -> u32 {
        // SAFETY: `self` keeps the code mapped.
        unsafe { (self.entry)(run, base, end, 0) }
    }
}
