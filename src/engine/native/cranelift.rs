//! The JIT, as the library uses it.

use std::sync::{Arc, OnceLock};

use amethyst_jit::{JitError, Tiered};
use amethyst_vm::bytecode::program::Program;
use amethyst_vm::interpreter::Interpreter;
use amethyst_vm::machine::{Abort, Input, Machine, Rerun, Restart};
use amethyst_vm::tiering::Policy;

use super::Refusal;
use crate::Value;

#[derive(Clone)]
pub(crate) struct Native(amethyst_jit::Native);

impl From<JitError> for Refusal {
    fn from(error: JitError) -> Self {
        Self { reason: error.to_string(), is_too_large: matches!(error, JitError::TooLarge) }
    }
}

impl Native {
    pub(crate) fn compile(program: Arc<Program>, padded: bool, is_checked: bool) -> Result<Self, Refusal> {
        Ok(Self(amethyst_jit::Native::compile_with(program, padded, is_checked)?))
    }

    pub(crate) fn is_same(&self, other: &Self) -> bool {
        self.0.id() == other.0.id()
    }

    #[inline(always)]
    pub(crate) fn run(&self, machine: &mut Machine, input: Input<'_>, args: &[Value]) -> Result<Option<usize>, Abort> {
        machine.run(&self.0, input, args)
    }

    #[inline(always)]
    pub(crate) fn rerun(&self, machine: &mut Machine, buffer: &[u8], end: usize) -> Rerun {
        machine.rerun(&self.0, buffer, end)
    }
}

/// The units of a program that are compiled as they become hot, for input without padding and with it.
pub(crate) struct HotRules {
    program: Arc<Program>,
    is_checked: bool,
    made: [OnceLock<Arc<amethyst_jit::HotRules>>; 2],
}

impl HotRules {
    pub(crate) fn new(program: Arc<Program>, is_checked: bool) -> Self {
        Self { program, is_checked, made: Default::default() }
    }

    /// Also returns whether any native code has run. The first run to get that far sets the length of the units.
    pub(crate) fn run(
        &self,
        interpreter: &Interpreter,
        (policy, longest): (Policy, u32),
        (machine, input, args): (&mut Machine, Input<'_>, &[Value]),
    ) -> (Result<Option<usize>, Abort>, bool) {
        let padded = input.is_padded();
        let make = || amethyst_jit::HotRules::new(self.program.clone(), padded, self.is_checked, longest);
        let rules = || self.made[usize::from(padded)].get_or_init(make).clone();
        let engine = Tiered::new(&rules, interpreter, padded, policy);
        (machine.run(&engine, input, args), engine.ran_native())
    }

    /// Why the system has refused to run native code, if it has.
    pub(crate) fn refusal(&self) -> Option<Refusal> {
        self.made.iter().find_map(|rules| Some(rules.get()?.refusal()?.clone().into()))
    }

    /// The rules that have native code. `None` stands for the main code.
    pub(crate) fn names(&self) -> impl Iterator<Item = Option<&str>> {
        self.made.iter().filter_map(OnceLock::get).flat_map(|rules| rules.native_rules())
    }
}

pub(crate) fn units(program: &Program, main: &str) -> Result<String, Refusal> {
    Ok(amethyst_jit::units(program, main))
}

pub(crate) fn clif(program: &Program) -> Result<String, Refusal> {
    Ok(amethyst_jit::clif(program)?)
}

#[cfg(feature = "asm")]
pub(crate) fn assembly(program: &Program) -> Result<String, Refusal> {
    Ok(amethyst_jit::asm(program)?)
}

#[cfg(not(feature = "asm"))]
pub(crate) fn assembly(_: &Program) -> Result<String, Refusal> {
    Err(Refusal::not_built("asm"))
}
