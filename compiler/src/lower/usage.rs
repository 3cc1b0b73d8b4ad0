//! Counts how often a rule reads and writes each variable. Lowering uses the counts to drop variables that are never
//! read, and to hand a result straight to the one action that reads it.

use std::rc::Rc;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::scope::placeholder;
use super::{Lowering, address};
use crate::front::ame::ast::{Expr, Kind, Operand, Rule, Tree};
use crate::front::ame::scope::has_sigil;
use crate::ir::with_stack;

#[derive(Clone, Copy, Default)]
pub(super) struct Use {
    pub(super) reads: u32,
    pub(super) writes: u32,
    pub(super) appended: bool,
    /// Reads by the action that directly follows the binding: `e:{it}`, or `e:x ... -> x` within one sequence.
    forwarded: u32,
}

impl Use {
    pub(super) fn is_temporary(self) -> bool {
        self.reads == self.forwarded && self.writes == self.forwarded && self.forwarded > 0
    }
}

type Uses = IndexMap<String, Use, FxBuildHasher>;

#[derive(Default)]
pub(super) struct Usage {
    /// The rule's own variables, its parameters first.
    pub(super) variables: Uses,
    /// Those with a sigil.
    pub(super) globals: Uses,
    /// Every other name that is read: rules that are passed as lambdas, or mistakes.
    others: Uses,
    /// The number of expressions.
    pub(super) size: u32,
}

impl Usage {
    /// The names that an expression uses, whatever they turn out to mean.
    pub(super) fn of_expr(tree: &Tree<'_>, expr: &Expr<'_>) -> impl Iterator<Item = String> + use<> {
        let mut usage = Self::default();
        usage.expr(tree, expr);
        usage.others.into_keys().filter(|name| placeholder(name).is_none())
    }

    fn of_rule(tree: &Tree<'_>, rule: &Rule<'_>) -> Self {
        let mut usage = Self::default();
        let names = rule.parameters.iter().map(|parameter| parameter.name).chain(rule.variables.iter().map(|v| v.name));
        usage.variables.extend(names.map(|name| (name.text.to_owned(), Use::default())));
        for variable in rule.variables.iter().filter(|variable| variable.appended) {
            usage.entry(variable.name.text).appended = true;
        }
        for parameter in rule.parameters {
            parameter.pattern.inspect(|pattern| usage.expr(tree, pattern));
            parameter.default.inspect(|default| usage.operand(tree, *default));
        }
        usage.expr(tree, rule.body);
        let written = usage.others.iter().filter(|(name, found)| found.writes > 0 && placeholder(name).is_none());
        usage.variables.extend(written.map(|(name, found)| (name.clone(), *found)));
        usage
    }

    fn entry(&mut self, name: &str) -> &mut Use {
        let map = match name {
            _ if has_sigil(name) => &mut self.globals,
            _ if self.variables.contains_key(name) => &mut self.variables,
            _ => &mut self.others,
        };
        map.entry(name.to_owned()).or_default()
    }

    fn expr(&mut self, tree: &Tree<'_>, expr: &Expr<'_>) {
        self.size += 1;
        match expr.kind {
            Kind::Bind { name, .. } => self.entry(name.text).writes += 1,
            Kind::Append { name, .. } => {
                let found = self.entry(name.text);
                (found.reads, found.writes) = (found.reads + 1, found.writes + 1);
            }
            Kind::Convert { action, .. } => {
                let found = self.entry("it");
                (found.writes, found.forwarded) = (found.writes + 1, found.forwarded + 1);
                found.reads += u32::from(!only_reads(tree, action, "it"));
            }
            Kind::Sequence(parts) => {
                if let Some((_, name, _)) = forwarded(tree, parts) {
                    self.entry(name).forwarded += 1;
                }
            }
            _ => {}
        }
        expr.operands().for_each(|operand| self.operand(tree, operand));
        expr.parts().for_each(|part| with_stack(|| self.expr(tree, part)));
    }

    fn operand(&mut self, tree: &Tree<'_>, operand: Operand<'_>) {
        match operand {
            Operand::Variable(name) => self.entry(name.text).reads += 1,
            Operand::Code { code, .. } => {
                for variable in &tree.codes[code as usize].variables {
                    let found = self.entry(&variable.name);
                    (found.reads, found.writes) = (found.reads + 1, found.writes + 2 * u32::from(variable.written));
                }
            }
            _ => {}
        }
        operand.lambdas().iter().for_each(|lambda| with_stack(|| self.expr(tree, lambda.body)));
    }
}

/// Whether the operand's own code reads the variable, and does not write it.
fn only_reads(tree: &Tree<'_>, operand: Operand<'_>, name: &str) -> bool {
    match operand {
        Operand::Variable(variable) => variable.text == name,
        Operand::Code { code, .. } => tree.codes[code as usize].variables.iter().any(|v| v.name == name && !v.written),
        _ => false,
    }
}

/// For `... e:x ... -> code`, where `x` is the code's only variable: the index of the binding, `x`, and the action.
pub(super) fn forwarded<'a>(tree: &Tree<'_>, parts: &[Expr<'a>]) -> Option<(usize, &'a str, Operand<'a>)> {
    let [before @ .., Expr { kind: Kind::Action(action), .. }] = parts else { return None };
    if matches!(action, Operand::Code { code, .. } if tree.codes[*code as usize].variables.len() != 1) {
        return None;
    }
    before.iter().enumerate().rev().find_map(|(index, part)| match part.kind {
        Kind::Bind { name, .. } if only_reads(tree, *action, name.text) => Some((index, name.text, *action)),
        _ => None,
    })
}

impl Lowering<'_, '_> {
    pub(super) fn usage(&mut self, rule: &Rule<'_>) -> Rc<Usage> {
        self.knowledge.usage.entry(address(rule)).or_insert_with(|| Rc::new(Usage::of_rule(self.tree, rule))).clone()
    }
}
