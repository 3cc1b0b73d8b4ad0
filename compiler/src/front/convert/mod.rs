//! Prints a syntax tree that was read from a regex or a grok pattern as an equivalent Amethyst grammar.
//!
//! `expr` prints expressions, `class` sets, and `spelling` literals and names. `layout` adds brackets and line breaks,
//! and `helper` has the extra rules that stand for assertions such as `\b`.

mod class;
mod expr;
mod helper;
mod layout;
pub(crate) mod spelling;

use std::collections::BTreeSet;

use amethyst_vm::bytecode::look::Look;
use indexmap::IndexSet;

pub(crate) use self::expr::may_be_empty;
use self::helper::Helper;
use self::layout::{Level, filled, indented};
use super::ame::ast::{Expr, Grammar, Kind, Rule, Tree};
use super::ame::scope::is_placeholder;
use crate::{Diagnostic, Unit};

/// The grammar's rules, followed by the helper rules that they call.
pub(crate) fn print<'a>(unit: &Unit, tree: &Tree<'a>, grammar: &Grammar<'a>) -> Result<String, Diagnostic> {
    let variables = grammar.rules.iter().flat_map(|rule| rule.variables);
    let hidden = variables.filter(|variable| !variable.visible).map(|variable| variable.name.text).collect();
    let mut printer =
        Printer { unit, tree, hidden, helpers: BTreeSet::new(), bound: IndexSet::new(), in_automaton: false };
    let mut rules = Vec::new();
    for rule in &grammar.rules {
        let is_search = unit.is_regex() && rule.name.text == "start";
        let body = if is_search { printer.search(rule)? } else { printer.at(Level::Choice, rule.body) };
        rules.push(format!("{} = {}", rule.name.text, indented(&body, rule.name.text.len() + 3)));
    }
    rules.extend(helper::definitions(printer.helpers));
    let rules: Vec<_> = rules.iter().map(|rule| format!("  {}\n", indented(rule, 2))).collect();
    Ok(format!("amethyst {} {{\n{}}}\n", grammar.name.text, rules.join("\n")))
}

/// Whether `name` is that of a helper rule, which a printed grammar may need for itself.
pub(crate) fn is_helper(name: &str) -> bool {
    helper::named(name).is_some()
}

struct Printer<'p, 'a> {
    unit: &'p Unit,
    tree: &'p Tree<'a>,
    /// The variables that are not fields of the row.
    hidden: BTreeSet<&'a str>,
    helpers: BTreeSet<Helper>,
    /// The variables in the order in which the printed text binds them, which is their order in the row.
    bound: IndexSet<&'a str>,
    /// Whether the printer is inside an unbounded `regex_repeat`. The choices of inner loops then count towards its
    /// rule for empty rounds, so those loops must be printed as `regex_repeat` too.
    in_automaton: bool,
}

impl<'a> Printer<'_, 'a> {
    /// Prints the body of a rule that matches a whole record if a search for `rule` succeeds in it, with the same row.
    fn search(&mut self, rule: &Rule<'a>) -> Result<String, Diagnostic> {
        let fields: Vec<_> =
            rule.variables.iter().filter(|variable| variable.visible).map(|field| field.name).collect();
        if let Some(name) = fields.iter().find(|name| is_placeholder(name.text)) {
            let error = Diagnostic::new(format!("Amethyst reserves the name `{}`", name.text), name.span);
            return Err(error.with_help("give the group another name"));
        }
        let mut parts =
            if let Kind::Sequence(parts) = rule.body.kind { parts } else { std::slice::from_ref(rule.body) };
        let is = |part: Option<&Expr<'a>>, wanted: Look| {
            part.is_some_and(|part| matches!(part.kind, Kind::Look(look) if self.tree.looks[look as usize] == wanted))
        };
        let (at_start, at_end) = (is(parts.first(), Look::Start), is(parts.last(), Look::End));
        parts = &parts[usize::from(at_start)..parts.len() - usize::from(at_end)];
        let by_bytes = self.unit.searches_bytes() || self.names_bytes(rule.body);

        self.bound.clear();
        let body = self.parts(parts);
        let fields: Vec<_> = fields.iter().map(|name| name.text).collect();
        let mut words: Vec<_> =
            self.to_declare(&fields).iter().map(|name| format!("empty:{}", spelling::variable(name))).collect();
        words.extend((!at_start).then(|| if by_bytes { r"<\x00-\xFF>*?" } else { ".*?" }.to_owned()));
        words.extend(body);
        words.extend((!at_end).then(|| ".*".to_owned()));
        words.extend(fields.is_empty().then(|| "-> {}".to_owned()));
        Ok(filled(&words))
    }

    /// The shortest prefix of `fields` that must be bound in advance, so that all the fields exist and are in order.
    ///
    /// Without that, a group would be bound after the groups inside it, and one that is repeated zero times not at all.
    fn to_declare<'f>(&self, fields: &'f [&'a str]) -> &'f [&'a str] {
        let mut next = usize::MAX;
        let in_order = fields.iter().rev().take_while(|name| {
            self.bound.get_index_of(*name).is_some_and(|place| place < std::mem::replace(&mut next, place))
        });
        &fields[..fields.len() - in_order.count()]
    }

    /// Whether the pattern can match a part of a character, so that a search must try each byte.
    fn names_bytes(&self, expr: &Expr<'a>) -> bool {
        match expr.kind {
            Kind::Literal(bytes) => str::from_utf8(bytes).is_err(),
            Kind::Set { set, .. } => self.tree.sets[set as usize].is_binary(),
            _ => expr.parts().any(|part| self.names_bytes(part)),
        }
    }
}
