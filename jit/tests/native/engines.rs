//! Runs one program on the interpreter and on both kinds of native code, and requires the same of all.

use std::sync::Arc;

use amethyst_jit::Native;
use amethyst_vm::bytecode::program::Program;
use amethyst_vm::interpreter::Interpreter;
use amethyst_vm::machine::{Abort, Engine, Input, Limits, Machine};
use amethyst_vm::simd::PADDING;
use memmap2::MmapMut;

use crate::assembler::SLOTS;

/// The machine pads a short text by copying it. One that starts this far into its buffer is read in place.
const FAR: usize = 1 << 17;
/// A multiple of every page size.
const GUARD: usize = 1 << 16;

#[derive(Debug, PartialEq)]
pub enum Outcome {
    /// The end, and the slots.
    Match(usize, Vec<usize>),
    NoMatch,
    TooDeep,
    TooMuchWork,
}

/// Readable bytes between two pages that fault.
struct Guarded(MmapMut);

impl Guarded {
    const SIZE: usize = 4 * FAR;

    fn new() -> Self {
        let pages = MmapMut::map_anon(Self::SIZE + 2 * GUARD).unwrap();
        #[cfg(unix)]
        for offset in [0, GUARD + Self::SIZE] {
            // SAFETY: the range lies within the map, and `bytes` never gives it out.
            assert_eq!(
                unsafe { libc::mprotect(pages.as_ptr().add(offset).cast_mut().cast(), GUARD, libc::PROT_NONE) },
                0
            );
        }
        Self(pages)
    }

    fn bytes(&mut self) -> &mut [u8] {
        &mut self.0[GUARD..GUARD + Self::SIZE]
    }
}

pub struct Engines {
    program: Arc<Program>,
    interpreter: Interpreter,
    padded: Native,
    unpadded: Native,
    memory: Guarded,
    pub limits: Limits,
}

impl Engines {
    pub fn new(program: Arc<Program>) -> Self {
        let native =
            |padded| Native::compile(program.clone(), padded).unwrap_or_else(|error| panic!("{error}\n{program}"));
        let (interpreter, padded, unpadded) = (Interpreter::new(program.clone()), native(true), native(false));
        Self { program, interpreter, padded, unpadded, memory: Guarded::new(), limits: Limits::default() }
    }

    /// The outcome on the text alone. It is also tried at the very start and the very end of readable memory.
    pub fn run(&mut self, text: &[u8]) -> Outcome {
        let (size, length) = (Guarded::SIZE, text.len());
        self.compare(text, size - length - FAR, FAR, 0);
        self.compare(text, size - length - PADDING, 0, PADDING);
        self.compare(text, 0, 0, PADDING)
    }

    /// Runs on a buffer at `offset`, with `start` bytes before the text and `spare` after it.
    fn compare(&mut self, text: &[u8], offset: usize, start: usize, spare: usize) -> Outcome {
        let end = start + text.len();
        let buffer = &mut self.memory.bytes()[offset..offset + end + spare];
        buffer[start..end].copy_from_slice(text);
        // Bytes like the text's own are the likeliest to be mistaken for more of it.
        buffer[end..].iter_mut().zip(text.iter().rev().cycle()).for_each(|(spare, byte)| *spare = *byte);
        let input = Input::Text { buffer, start, end };
        let (expected, expected_steps) = outcome(&self.interpreter, input, self.limits);
        for native in [&self.unpadded, &self.padded].into_iter().filter(|native| spare > 0 || !native.needs_padding()) {
            let (found, steps) = outcome(native, input, self.limits);
            let context = || {
                format!("`{}` from {start}, padded {}\n{}", text.escape_ascii(), native.needs_padding(), self.program)
            };
            // The engines count alike only within a factor, so one may reach a limit that the other does not.
            if found != Outcome::TooMuchWork && expected != Outcome::TooMuchWork {
                assert_eq!(found, expected, "{}", context());
            }
            // Only native code pays for the search backwards that ends a match.
            assert!(
                steps <= 8 * expected_steps + 200 + text.len() as u64 || expected == Outcome::TooMuchWork,
                "{steps} steps against {expected_steps}: {}",
                context()
            );
        }
        expected
    }

    /// The outcome of padded native code alone, with its steps.
    pub fn native(&self, text: &[u8]) -> (Outcome, u64) {
        outcome(&self.padded, Input::Text { buffer: text, start: 0, end: text.len() }, self.limits)
    }
}

fn outcome(engine: &impl Engine, input: Input<'_>, limits: Limits) -> (Outcome, u64) {
    let mut machine = Machine::default();
    *machine.limits() = limits;
    let outcome = match machine.run(engine, input, &[]) {
        Ok(Some(end)) => Outcome::Match(end, machine.slots()[..SLOTS as usize].to_vec()),
        Ok(None) => Outcome::NoMatch,
        Err(Abort::Depth) => Outcome::TooDeep,
        Err(Abort::Wasteful | Abort::Steps) => Outcome::TooMuchWork,
        Err(other) => panic!("{other:?}"),
    };
    (outcome, machine.steps())
}
