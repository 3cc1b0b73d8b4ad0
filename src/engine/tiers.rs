//! The native code of one program, and the counts that say when more of it is worth compiling.
//!
//! A log format has alternatives for every dialect, and one file uses few of them. So a large program is first compiled
//! with only its *hot paths*: the instructions that a tracing interpreter has run on some records. A record that leaves
//! them is matched again on that interpreter. Once such records have cost as much as compiling does, the paths that are
//! now known are compiled, and after a few such *generations* the whole program.
//!
//! That does not suit a long match, which cannot start again cheaply. Its *hot rules* are compiled while it runs.

use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use amethyst_vm::bytecode::program::Program;
use amethyst_vm::interpreter::Interpreter;

use super::native::{HotRules, Native, Refusal};

/// Compiling to native code costs about as much as native code saves on this many bytes of input: a fixed part, and
/// a part for each instruction.
const COMPILE_COST: u64 = 2_000_000;
const COMPILE_COST_PER_INSTRUCTION: u64 = 14_000;

/// A program of more instructions than this is compiled by its hot paths, which are expected to be about this many.
const LARGE: usize = 300;
const GENERATIONS: usize = 3;

pub(crate) type Code = Result<Native, Refusal>;

/// What is compiled.
#[derive(Clone, Copy)]
pub(crate) enum Part {
    Whole {
        padded: bool,
    },
    /// These are always for padded input.
    HotPaths {
        generation: usize,
    },
}

pub(crate) struct Tiers {
    program: Arc<Program>,
    checks_bounds: bool,
    pub(crate) hot_rules: HotRules,
    /// The whole program for input without padding and with it, and then each generation.
    codes: [OnceLock<Code>; 2 + GENERATIONS],
    /// For each of those, whether some thread has taken on compiling it.
    claimed: [AtomicBool; 2 + GENERATIONS],
    /// How many generations have been compiled.
    generations: AtomicUsize,
    tracer: OnceLock<Interpreter>,
    /// The work that all parsers have done on the interpreter, and on the tracer since the last generation.
    heat: AtomicU64,
    traced: AtomicU64,
}

impl Part {
    fn index(self) -> usize {
        match self {
            Self::Whole { padded } => usize::from(padded),
            Self::HotPaths { generation } => 2 + generation,
        }
    }
}

impl Tiers {
    pub(crate) fn new(program: Arc<Program>, checks_bounds: bool) -> Self {
        let (codes, claimed, generations, tracer, heat, traced) = Default::default();
        let hot_rules = HotRules::new(program.clone(), checks_bounds);
        Self { program, checks_bounds, hot_rules, codes, claimed, generations, tracer, heat, traced }
    }

    /// What came of the latest compiling for such input, if there has been any.
    #[inline]
    pub(crate) fn native(&self, padded: bool) -> Option<&Code> {
        let hot_paths = || self.codes[2 + self.generations.load(Relaxed).checked_sub(1).filter(|_| padded)?].get();
        self.codes[usize::from(padded)].get().or_else(hot_paths)
    }

    pub(crate) fn is_large(&self) -> bool {
        self.program.size() > LARGE
    }

    /// What to compile when the present hot paths are not enough.
    pub(crate) fn next_part(&self) -> Part {
        let generation = self.generations.load(Relaxed);
        if generation < GENERATIONS { Part::HotPaths { generation } } else { Part::Whole { padded: true } }
    }

    /// Threads that come at once wait for the first.
    pub(crate) fn compile(&self, part: Part) -> &Code {
        let code = self.codes[part.index()].get_or_init(|| self.translate(part));
        self.count_generation(part);
        code
    }

    /// For a thread of its own. Nobody waits for it, as it would not exist in a forked process.
    pub(crate) fn compile_aside(&self, part: Part) {
        _ = self.codes[part.index()].set(self.translate(part));
        self.count_generation(part);
    }

    fn translate(&self, part: Part) -> Code {
        match part {
            Part::Whole { padded } => Native::compile(self.program.clone(), padded, self.checks_bounds),
            Part::HotPaths { .. } => {
                let pruned = self.program.hot_paths(|pc| self.tracer().has_run(pc));
                Native::compile(pruned.map_or_else(|_| self.program.clone(), Arc::new), true, self.checks_bounds)
            }
        }
    }

    fn count_generation(&self, part: Part) {
        if let Part::HotPaths { generation } = part
            && self.generations.fetch_max(generation + 1, Relaxed) == generation
        {
            self.traced.store(0, Relaxed);
        }
    }

    /// The rules that have native code, perhaps with repeats. `None` stands for the main code.
    pub(crate) fn native_rules(&self) -> impl Iterator<Item = Option<&str>> {
        let has_code = |codes: &[OnceLock<Code>]| codes.iter().any(|code| matches!(code.get(), Some(Ok(_))));
        let (is_whole, has_hot_paths) = (has_code(&self.codes[..2]), has_code(&self.codes[2..]));
        let rules = self.program.draft().symbols.iter().map(|(entry, name)| (*entry, Some(name.as_str())));
        let is_native = move |entry: u32| is_whole || (has_hot_paths && self.tracer().has_run(entry as usize));
        let compiled = [(0, None)].into_iter().chain(rules).filter(move |&(entry, _)| is_native(entry));
        compiled.map(|(_, name)| name).chain(self.hot_rules.names())
    }

    /// Returns whether some thread has already taken on compiling this part. If none has, this call claims the job, and
    /// the caller must compile it or start a thread that does.
    pub(crate) fn is_being_compiled(&self, part: Part) -> bool {
        self.claimed[part.index()].swap(true, Relaxed)
    }

    /// In the unit of [`Self::heat`].
    pub(crate) fn compile_cost(&self, part: Part) -> u64 {
        let size = self.program.size();
        let size = if let Part::HotPaths { .. } = part { size.min(LARGE) } else { size };
        COMPILE_COST + COMPILE_COST_PER_INSTRUCTION * size as u64
    }

    pub(crate) fn tracer(&self) -> &Interpreter {
        self.tracer.get_or_init(|| Interpreter::tracing(self.program.clone()))
    }

    /// Work is counted in bytes of input.
    pub(crate) fn warm(&self, work: u64) {
        self.heat.fetch_add(work, Relaxed);
    }

    pub(crate) fn heat(&self) -> u64 {
        self.heat.load(Relaxed)
    }

    pub(crate) fn count_traced(&self, work: u64) {
        self.traced.fetch_add(work, Relaxed);
    }

    pub(crate) fn traced(&self) -> u64 {
        self.traced.load(Relaxed)
    }
}
