//! Runs a match on the interpreter and on the native code of its hot rules, changing between them as it goes.
//!
//! The interpreter comes back here at each call, return, loop and failure. If native code can be entered at that
//! instruction, it takes over until it leaves its own units. Both keep the whole state in the machine, so a match never
//! starts again.

use std::cell::Cell;
use std::sync::Arc;

use amethyst_vm::bytecode::program::Program;
use amethyst_vm::interpreter::Interpreter;
use amethyst_vm::machine::{ACCEPT, Engine, FAIL, Registers, Run, after_call};
use amethyst_vm::tiering::Policy;

use super::Entry;
use super::hot_rules::HotRules;
use crate::emit::control::border::{RESUME, RETURNED, STAYED};

/// Heat is sampled once in this many chains of handlers. A prime does not keep step with a loop.
const SAMPLE: u64 = 61;

pub struct Tiered<'a> {
    /// It is called only for a run that outlasts the delay.
    rules: &'a dyn Fn() -> Arc<HotRules>,
    interpreter: &'a Interpreter,
    padded: bool,
    policy: Policy,
    ran_native: Cell<bool>,
}

impl<'a> Tiered<'a> {
    /// `rules` must give those of the interpreter's program, for input that is `padded` or not.
    pub fn new(
        rules: &'a dyn Fn() -> Arc<HotRules>,
        interpreter: &'a Interpreter,
        padded: bool,
        policy: Policy,
    ) -> Self {
        Self { rules, interpreter, padded, policy, ran_native: Cell::new(false) }
    }

    /// Whether any of a match has run as native code.
    pub fn ran_native(&self) -> bool {
        self.ran_native.get()
    }
}

// SAFETY: the interpreter and the code have the same verified program, and the code reads past the end of a text only
// if it is `padded`.
unsafe impl Engine for Tiered<'_> {
    fn program(&self) -> &Program {
        self.interpreter.program()
    }

    fn needs_padding(&self) -> bool {
        self.padded
    }

    unsafe fn execute(&self, run: &mut Run<'_>) -> u32 {
        // SAFETY: the machine has prepared the run for this program, and a match starts at instruction 0.
        let mut pc = unsafe { self.interpreter.run_chains(0, self.policy.delay, run) };
        if pc >= ACCEPT {
            return pc;
        }
        let rules = (self.rules)();
        assert!(std::ptr::eq(self.program(), &*rules.program) && rules.padded == self.padded, "the code does not fit");
        // The first sample comes early, so that short runs add heat too, and at a point that varies.
        let sample = self.policy.heat.clamp(1, SAMPLE);
        let mut countdown = run.text().len() as u64 % sample;
        while pc < ACCEPT {
            let mut entry = rules.entry(pc);
            if entry.is_none() {
                if countdown == 0 {
                    rules.warm(pc, sample, self.policy);
                    (entry, countdown) = (rules.entry(pc), sample);
                }
                countdown -= 1;
            }
            pc = match entry {
                Some(function) => {
                    self.ran_native.set(true);
                    // SAFETY: the run has come to `pc`, and `function` can be entered there.
                    unsafe { run_native(&rules, function, pc, run) }
                }
                // SAFETY: the run has come to `pc`.
                None => unsafe { self.interpreter.run_chains(pc, 1, run) },
            };
        }
        pc
    }
}

/// Enters native code at `at`, and returns the next instruction or how the run has ended.
///
/// # Safety
/// The run is one of the program of `rules`, and has come to `at`, where their `function` can be entered.
#[inline]
unsafe fn run_native(rules: &HotRules, mut function: Entry, mut at: u32, run: &mut Run<'_>) -> u32 {
    loop {
        let address = std::ptr::from_mut(run);
        // SAFETY: a run starts with its registers, and `rules` keeps the code mapped.
        let next = unsafe {
            let Registers { base, end, .. } = *address.cast::<Registers>();
            function(address, base, end, at as usize)
        };
        match next {
            RESUME => match rules.owner(run.newest_choice()) {
                Some(owner) => (function, at) = (owner, FAIL),
                None => return run.backtrack(),
            },
            RETURNED..RESUME => return after_call(&rules.program, next % RETURNED, next & STAYED != 0),
            _ => return next,
        }
    }
}
