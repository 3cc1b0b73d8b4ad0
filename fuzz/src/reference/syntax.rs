//! The few things that the language decides by how a pattern is written, and not by what it matches.

use amethyst_compiler::front::ame::ast::{Builtin, Expr, Kind, Operand, Rule};

use super::calls::Target;
use super::{Home, Matcher};

/// How many calls deep [`Matcher::can_be_empty`] looks.
const CALLS_FOLLOWED: u32 = 4;

/// The contextual variables that a rule's return changes.
#[derive(Default)]
pub(super) struct Contextual<'a> {
    /// The `@>` variables that it writes.
    pub(super) arguments: Vec<&'a str>,
    /// The `@<` variables that it names.
    pub(super) returns: Vec<&'a str>,
}

impl<'a> Contextual<'a> {
    fn note(&mut self, name: &'a str, written: bool) {
        let list = match name.get(..2) {
            Some("@>") if written => &mut self.arguments,
            Some("@<") => &mut self.returns,
            _ => return,
        };
        if !list.contains(&name) {
            list.push(name);
        }
    }
}

/// Whether the expression is only actions and bindings.
pub(super) fn is_action(expr: &Expr<'_>) -> bool {
    match expr.kind {
        Kind::Action(_) => true,
        Kind::Bind { .. } | Kind::Append { .. } | Kind::Convert { .. } | Kind::Sequence(_) => {
            expr.parts().all(is_action)
        }
        _ => false,
    }
}

/// Visits an expression and all inside it, lambdas included.
fn walk<'a>(expr: &'a Expr<'a>, visit: &mut impl FnMut(&'a Expr<'a>)) {
    visit(expr);
    let lambdas = expr.operands().flat_map(Operand::lambdas).map(|lambda| lambda.body);
    expr.parts().chain(lambdas).for_each(|part| walk(part, visit));
}

impl<'a> Matcher<'a> {
    pub(super) fn contextual(&self, rule: &'a Rule<'a>) -> Contextual<'a> {
        let mut found = Contextual::default();
        let note_operand = |found: &mut Contextual<'a>, operand| match operand {
            Operand::Variable(name) => found.note(name.text, false),
            Operand::Code { code, .. } => {
                let variables = self.tree.codes[code as usize].variables.iter();
                variables.for_each(|variable| found.note(&variable.name, variable.written));
            }
            Operand::Constant(_) | Operand::Lambda(_) => {}
        };
        rule.parameters
            .iter()
            .filter_map(|parameter| parameter.default)
            .for_each(|default| note_operand(&mut found, default));
        for root in rule.parameters.iter().filter_map(|parameter| parameter.pattern).chain([rule.body]) {
            walk(root, &mut |expr| {
                if let Kind::Bind { name, .. } | Kind::Append { name, .. } = expr.kind {
                    found.note(name.text, true);
                }
                expr.operands().for_each(|operand| note_operand(&mut found, operand));
            });
        }
        found
    }

    /// Whether the pattern names bytes that are not characters, and so may start inside a character.
    pub(super) fn names_bytes(&self, expr: &'a Expr<'a>) -> bool {
        let mut found = false;
        walk(expr, &mut |expr| match expr.kind {
            Kind::Literal(text) => found |= std::str::from_utf8(text).is_err(),
            Kind::Set { set, .. } => found |= self.tree.sets[set as usize].is_binary(),
            _ => {}
        });
        found
    }

    /// Whether an expression in the text of a rule has a way through it with nothing that consumes.
    pub(super) fn can_be_empty(&self, expr: &'a Expr<'a>, home: Home<'a>) -> bool {
        self.is_nullable(expr, home, CALLS_FOLLOWED)
    }

    fn is_nullable(&self, expr: &'a Expr<'a>, home: Home<'a>, calls: u32) -> bool {
        let nullable = |part| self.is_nullable(part, home, calls);
        match expr.kind {
            Kind::Literal(text) => text.is_empty(),
            Kind::Any | Kind::Set { .. } | Kind::Member(_) => false,
            Kind::Choice(_) => expr.parts().any(nullable),
            Kind::Optional { .. } | Kind::Repeat { min: 0, .. } | Kind::Around { .. } => true,
            Kind::Enter { subject, .. } => nullable(subject),
            Kind::Call { callee, arguments } => match self.resolve(callee, home) {
                Some(Target::Rule(callee)) => calls == 0 || self.is_nullable(callee.rule.body, callee, calls - 1),
                Some(Target::Builtin(Builtin::After | Builtin::RegexAhead | Builtin::RegexBehind)) => true,
                _ => {
                    let optional = arguments.first().is_some_and(|min| {
                        matches!(min.value, Operand::Constant(min) if self.tree.constants[min as usize].as_i64() == Some(0))
                    });
                    optional || expr.operands().flat_map(Operand::lambdas).all(|lambda| nullable(lambda.body))
                }
            },
            _ => expr.parts().all(nullable),
        }
    }
}
