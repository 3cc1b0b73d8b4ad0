//! The stages in their order: syntax tree, IR, flow graph, bytecode, verified program.

use std::fmt::Write;

use amethyst_vm::action::Span;
use bumpalo::Bump;

use crate::diagnostic::Diagnostic;
use crate::emit::{Calls, emit};
use crate::flow::Graph;
use crate::goal::{Compiled, Goal, Options};
use crate::lower::{Lowered, lower};
use crate::unit::Unit;

fn lowered(unit: &Unit, goal: &Goal, options: &Options) -> Result<Lowered, Diagnostic> {
    lower(unit, &unit.tree(&Bump::new())?, goal, options)
}

pub fn compile(unit: &Unit, goal: &Goal, options: &Options) -> Result<Compiled, Diagnostic> {
    let mut lowered = lowered(unit, goal, options)?;
    let graph = Graph::new(&mut lowered, goal.variant.explains)?;
    let calls = Calls::new(&graph, &lowered);
    let draft = emit(graph, &lowered, &calls, goal);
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
        applied: lowered.ir.applied,
        program,
    })
}

pub fn dump_ir(unit: &Unit, goal: &Goal, options: &Options) -> Result<String, Diagnostic> {
    let Lowered { ir, main, procedures, .. } = lowered(unit, goal, options)?;
    let named =
        procedures.iter().enumerate().map(|(index, procedure)| (format!("{index} {}", procedure.name), procedure.body));
    let mut out = String::new();
    for (name, body) in std::iter::once(("main".to_owned(), main)).chain(named) {
        // Writing to a `String` cannot fail.
        let _ = writeln!(out, "{name}:").and_then(|()| ir.print(&mut out, body, 1));
    }
    Ok(out)
}
