//! Says when [`Engine::Auto`] compiles a program, and what of it.
//!
//! A program is interpreted until its work so far, with the input at hand, would have paid for compiling it. A large
//! one is then traced for a while, and compiled by its hot paths (see `tiers`). Meanwhile a long match has its hot
//! rules compiled, and moves to them as it goes.

use std::ops::ControlFlow;

use amethyst_compiler::Rewrite;
use amethyst_vm::tiering::{LONGEST_UNIT, Policy};

use super::driver::{Driver, Job, Outcome};
use super::executable::Executable;
use super::tiers::Part;
use crate::Engine;
use crate::parser::settings::{Background, Settings};

/// Work is counted in bytes of input. These are what native code saves on each run of the program and on each step, as
/// multiples of what it saves on one byte.
const WORK_PER_CALL: u64 = 16;
const WORK_PER_STEP: u64 = 8;

/// Tracing a byte costs this much work. The first hot paths are traced for this share of the cost of compiling them.
const TRACING_COST: u64 = 6;
const TRACED_SHARE: u64 = 16;

/// While another thread compiles, a job of up to this much work is interpreted. A longer one has a small program compiled
/// at once.
const SHORT_JOB: u64 = 64 << 10;

/// The [`Policy::heat`] at which a rule has lost as much time on the interpreter as compiling it takes. Another thread
/// starts far sooner, as the match does not wait for it.
const HEAT: u64 = 2000;
const HEAT_IN_BACKGROUND: u64 = 400;
/// The [`Policy::delay`] for a program that will soon be compiled in another way, if its matches are all short.
const DELAY: u64 = 4096;

impl Driver {
    /// For a program with no native code yet: interprets the job, or says what to compile for it.
    pub(super) fn warm_up(
        &mut self,
        settings: &Settings,
        executable: &Executable,
        job: &Job<'_>,
    ) -> ControlFlow<Outcome, Part> {
        let (tiers, length) = (&executable.tiers, job.length(None));
        let has_hot_paths = takes_hot_paths(settings, executable, job);
        let part = if has_hot_paths { tiers.next_part() } else { Part::Whole { padded: job.input().is_padded() } };
        // The hint says nothing of how often the memo will be needed.
        let hint = if executable.key.variant.memoised { 0 } else { settings.size_hint };
        // Where several threads share an input of known size, they would all wait for the compiler.
        let waiting =
            if settings.background == Background::Always && hint > 0 { tiers.compile_cost(part) / 2 } else { 0 };
        let cost = settings.compile_cost.unwrap_or(tiers.compile_cost(part) + waiting);
        let is_foreseen = hint >= cost;
        let is_early = !is_foreseen && tiers.heat() + length < cost;
        let can_go_on = length <= SHORT_JOB || (tiers.is_large() && length < cost);
        if !is_early && has_hot_paths && tiers.traced() < cost.div_ceil(TRACED_SHARE) {
            return ControlFlow::Break(self.trace(executable, job));
        }
        let is_aside =
            || tiers.is_being_compiled(part) || (!is_foreseen && compile_in_background(settings, executable, part));
        if !(is_early || (can_go_on && is_aside())) {
            return ControlFlow::Continue(part);
        }
        let before = self.steps;
        let outcome =
            self.run_by_rules(settings, executable, job, if tiers.is_large() && !has_hot_paths { 0 } else { DELAY });
        let end = outcome.as_ref().ok().copied().flatten();
        tiers.warm(WORK_PER_CALL + job.length(end) + WORK_PER_STEP * (self.steps - before));
        ControlFlow::Break(outcome)
    }

    /// Runs the job on the interpreter and on the rules that are hot. For [`Engine::Jit`], all are.
    pub(super) fn run_by_rules(
        &mut self,
        settings: &Settings,
        executable: &Executable,
        job: &Job<'_>,
        delay: u64,
    ) -> Outcome {
        let in_background = settings.background != Background::Never;
        let terms = match (settings.engine, settings.compile_cost) {
            // The fuzzer has small programs and short inputs, so it gets small units, and soon.
            (_, Some(cost)) => {
                (Policy { delay: cost % 5, heat: cost % 3, in_background: false }, 1 + (cost % 37) as u32)
            }
            (Engine::Jit, _) => (Policy { delay: 0, heat: 0, in_background: false }, LONGEST_UNIT),
            _ => (
                Policy { delay, heat: if in_background { HEAT_IN_BACKGROUND } else { HEAT }, in_background },
                LONGEST_UNIT,
            ),
        };
        self.ran_native = settings.engine == Engine::Jit;
        let Some(input) = job.input_for(executable) else { return Ok(None) };
        let (outcome, ran_native) =
            executable.tiers.hot_rules.run(&executable.interpreter, terms, (&mut self.machine, input, job.arguments));
        self.account(ran_native, executable, job.range(), &outcome);
        outcome
    }

    fn trace(&mut self, executable: &Executable, job: &Job<'_>) -> Outcome {
        executable.tiers.count_traced(TRACING_COST * (WORK_PER_CALL + job.length(None)));
        self.interpret(executable.tiers.tracer(), executable, job)
    }

    /// Matches a job that has left the hot paths, and compiles more of them if that has come to pay.
    pub(super) fn trace_cold_path(&mut self, settings: &Settings, executable: &Executable, job: &Job<'_>) -> Outcome {
        let (tiers, outcome) = (&executable.tiers, self.trace(executable, job));
        let part = tiers.next_part();
        if tiers.traced() >= settings.compile_cost.unwrap_or(tiers.compile_cost(part))
            && !tiers.is_being_compiled(part)
            && !compile_in_background(settings, executable, part)
        {
            tiers.compile(part);
        }
        self.ran_native = true;
        outcome
    }
}

/// Whether the job is one of many short texts for a large program. The fuzzer, which sets the cost, has small programs.
pub(super) fn takes_hot_paths(settings: &Settings, executable: &Executable, job: &Job<'_>) -> bool {
    let is_short = job.whole_text().is_some() && job.length(None) <= SHORT_JOB && job.input().is_padded();
    let is_large = executable.tiers.is_large() || settings.compile_cost.is_some();
    let is_allowed = !settings.programs().source().options.disabled.has(Rewrite::HotPaths);
    settings.engine == Engine::Auto && is_allowed && is_short && is_large && executable.program().only_recognises()
}

/// Starts a thread to compile the program, if the settings allow, and returns whether it did. The thread is not joined,
/// as the input may end first.
fn compile_in_background(settings: &Settings, executable: &Executable, part: Part) -> bool {
    let (grammar, key) = (settings.grammar.clone(), executable.key);
    let compile = move || _ = grammar.0.programs.get(key).map(|executable| executable.tiers.compile_aside(part));
    let is_allowed = match settings.background {
        Background::Never => false,
        Background::IfSlow => executable.tiers.is_large() && matches!(part, Part::Whole { .. }),
        Background::Always => true,
    };
    is_allowed && std::thread::Builder::new().name("amethyst-jit".into()).spawn(compile).is_ok()
}
