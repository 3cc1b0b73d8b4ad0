//! What stands in for the JIT when it is not built.

use std::sync::Arc;

use amethyst_vm::bytecode::program::Program;
use amethyst_vm::interpreter::Interpreter;
use amethyst_vm::machine::{Abort, Input, Machine, Rerun};
use amethyst_vm::tiering::Policy;

use super::Refusal;
use crate::Value;

#[derive(Clone)]
pub(crate) enum Native {}

impl Native {
    pub(crate) fn compile(_: Arc<Program>, _padded: bool, _is_checked: bool) -> Result<Self, Refusal> {
        Err(Refusal::not_built("jit"))
    }

    pub(crate) fn is_same(&self, _: &Self) -> bool {
        match *self {}
    }

    pub(crate) fn run(&self, _: &mut Machine, _: Input<'_>, _: &[Value]) -> Result<Option<usize>, Abort> {
        match *self {}
    }

    pub(crate) fn rerun(&self, _: &mut Machine, _: &[u8], _: usize) -> Rerun {
        match *self {}
    }
}

pub(crate) struct HotRules;

impl HotRules {
    pub(crate) fn new(_: Arc<Program>, _is_checked: bool) -> Self {
        Self
    }

    pub(crate) fn run(
        &self,
        interpreter: &Interpreter,
        _: (Policy, u32),
        (machine, input, args): (&mut Machine, Input<'_>, &[Value]),
    ) -> (Result<Option<usize>, Abort>, bool) {
        (machine.run(interpreter, input, args), false)
    }

    pub(crate) fn refusal(&self) -> Option<Refusal> {
        Some(Refusal::not_built("jit"))
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = Option<&str>> {
        std::iter::empty()
    }
}

pub(crate) fn units(_: &Program, _main: &str) -> Result<String, Refusal> {
    Err(Refusal::not_built("jit"))
}

pub(crate) fn clif(_: &Program) -> Result<String, Refusal> {
    Err(Refusal::not_built("jit"))
}

pub(crate) fn assembly(_: &Program) -> Result<String, Refusal> {
    Err(Refusal::not_built("asm"))
}
