//! Runs the stages in order: syntax tree, IR, flow graph, bytecode, verified program.

use std::fmt::Write;

use amethyst_values::action::Span;
use amethyst_vm::bytecode::program::{Mode, Variant};

use crate::diagnostic::Diagnostic;
use crate::emit::{Calls, emit};
use crate::flow::Graph;
use crate::front::unit::Unit;
use crate::goal::{Compiled, Goal, Options, Rewrite, Want};
use crate::lower::{Lowered, forces, is_too_large, lower};
use crate::search::needles::needles;
use crate::search::shapes::shapes;

/// Runs `attempt`, and retries without inlining if the program is too large. Inlining copies a rule's counted loops for
/// each call, so a grammar may fit without it.
fn within_size<T>(
    unit: &Unit,
    options: &Options,
    attempt: impl Fn(&Options) -> Result<T, Diagnostic>,
) -> Result<T, Diagnostic> {
    match attempt(options) {
        Err(error) if is_too_large(&error) && !unit.is_regex() && !options.disabled.has(Rewrite::Inline) => {
            let mut options = options.clone();
            options.disabled.insert(Rewrite::Inline);
            attempt(&options)
        }
        outcome => outcome,
    }
}

pub fn compile(unit: &Unit, goal: &Goal, options: &Options) -> Result<Compiled, Diagnostic> {
    within_size(unit, options, |options| run_stages(unit, goal, options))
}

fn run_stages(unit: &Unit, goal: &Goal, options: &Options) -> Result<Compiled, Diagnostic> {
    let mut lowered = lower(unit, goal, options)?;
    let is_plain = goal.mode == Mode::Text && goal.variant == Variant::default();
    let may_skip =
        is_plain && !forces(&lowered.ir, lowered.main, &lowered.procedures) && lowered.ir.allows(Rewrite::Prefilter);
    let needles = if may_skip { needles(&lowered.ir, lowered.pattern) } else { Vec::new() };
    let wants_shapes =
        may_skip && needles.is_empty() && !lowered.is_anchored && !lowered.has_pivot && goal.want == Want::Fields;
    let shapes = wants_shapes.then(|| shapes(&lowered.ir, lowered.pattern)).flatten();
    if shapes.is_some() || (!needles.is_empty() && !lowered.is_anchored) {
        lowered.ir.applies(Rewrite::Prefilter);
    }
    let graph = Graph::new(&mut lowered, goal.variant)?;
    let calls = Calls::new(&graph, &lowered);
    let draft = emit(graph, &mut lowered, &calls, goal);
    let program = draft
        .verify()
        .map_err(|error| Diagnostic::new(format!("cannot compile this pattern: {error}"), lowered.span))?;
    let placed = |what: &str, span: Option<Span>| match span.map(|span| unit.sources().locate(span.start)) {
        Some((file, line, column)) => format!("{what} at {file}:{line}:{column}"),
        None => what.to_owned(),
    };
    let (what, span) = lowered.first_value.unwrap_or(("its result is built", lowered.span));
    Ok(Compiled {
        unshaped: (program.draft().globals > 0).then(|| placed(what, Some(span))),
        nonlinear: calls.obstacle.map(|(what, span)| placed(&what, span)),
        needles,
        shapes,
        is_anchored: lowered.is_anchored,
        applied: lowered.ir.applied,
        program,
    })
}

pub fn dump_ir(unit: &Unit, goal: &Goal, options: &Options) -> Result<String, Diagnostic> {
    let Lowered { ir, main, procedures, .. } = within_size(unit, options, |options| lower(unit, goal, options))?;
    let named =
        procedures.iter().enumerate().map(|(index, procedure)| (format!("{index} {}", procedure.name), procedure.body));
    let mut out = String::new();
    for (name, body) in std::iter::once(("main".to_owned(), main)).chain(named) {
        // Writing to a `String` cannot fail.
        let _ = writeln!(out, "{name}:").and_then(|()| ir.print(&mut out, body, 1));
    }
    Ok(out)
}
