//! Prints each kind of expression, in the plainest form that matches the same.

use amethyst_vm::bytecode::charset::CharSet;

use super::layout::{self, Level, filled, group, with_lambda};
use super::{Printer, class, helper, spelling};
use crate::front::ame::ast::{Callee, EmptyRound, Expr, Kind, Operand};
use crate::ir::with_stack;

impl<'a> Printer<'_, 'a> {
    /// Prints `expr`, in brackets if its precedence is lower than `level`.
    pub(super) fn at(&mut self, level: Level, expr: &Expr<'a>) -> String {
        let (own, text) = with_stack(|| self.expr(expr));
        if own < level { group(&text) } else { text }
    }

    /// Prints the parts of a sequence. A run of case-insensitive letters becomes one `ignore_case` of a word.
    pub(super) fn parts(&mut self, parts: &[Expr<'a>]) -> Vec<String> {
        let lettered: Vec<_> = parts.iter().map(|part| (part, self.letter_in_any_case(part))).collect();
        let runs = lettered.chunk_by(|left, right| left.1.and(right.1).is_some()).map(|run| match run {
            [(only, _)] => self.at(Level::Sequence, only),
            _ => {
                let word: String = run.iter().filter_map(|(_, letter)| *letter).collect();
                with_lambda("ignore_case", &spelling::literal(word.as_bytes()))
            }
        });
        runs.collect()
    }

    fn letter_in_any_case(&self, expr: &Expr<'a>) -> Option<char> {
        let Kind::Set { set, classes: [], negated: false } = expr.kind else { return None };
        let set = Some(&self.tree.sets[set as usize]).filter(|set| !set.is_binary())?;
        let letter = set.chars().0.iter().map(|range| range.1).take(3).find(|letter| letter.is_lowercase())?;
        (CharSet::of_chars([(letter, letter)], false).case_folded() == *set).then_some(letter)
    }

    fn expr(&mut self, expr: &Expr<'a>) -> (Level, String) {
        let source = self.unit.sources().text(expr.span);
        match expr.kind {
            Kind::Literal(bytes) => (Level::Term, spelling::literal(bytes)),
            Kind::Set { set, classes: [], negated: false } => {
                let spelt = class::spell(&self.tree.sets[set as usize], source);
                self.helpers.extend(spelt.helpers.into_iter().filter_map(helper::named));
                (Level::Term, spelt.text)
            }
            Kind::Look(look) if let Some(rule) = helper::for_look(&self.tree.looks[look as usize]) => self.call(rule),
            Kind::Sequence([]) => (Level::Term, "''".to_owned()),
            Kind::Sequence(parts) => (Level::Sequence, filled(&self.parts(parts))),
            Kind::Choice([]) => self.call("nothing".to_owned()),
            Kind::Choice(alternatives) => {
                let alternatives: Vec<_> = alternatives.iter().map(|next| self.at(Level::Sequence, next)).collect();
                (Level::Choice, layout::choice(&alternatives))
            }
            Kind::Optional { body, lazy } => (Level::Loop, self.at(Level::Term, body) + if lazy { "??" } else { "?" }),
            Kind::Repeat { body, min, max, lazy, empty } => self.repeat(body, (min, max), lazy, empty),
            Kind::Atomic(body) => self.applied("atomic", body),
            Kind::Around { body, behind, negated, keep } => match (behind, negated, keep && binds(body)) {
                (false, _, true) => self.applied("regex_ahead", body),
                (true, _, true) => self.applied("regex_behind", body),
                (false, false, _) => (Level::Operator, format!("&{}", self.at(Level::Loop, body))),
                (false, true, _) => (Level::Operator, format!("~{}", self.at(Level::Loop, body))),
                (true, false, _) => self.applied("after", body),
                (true, true, _) => (Level::Operator, format!("~{}", self.applied("after", body).1)),
            },
            Kind::Text(body) => (Level::Operator, format!("${}", self.at(Level::Loop, body))),
            Kind::Bind { body, name } => {
                let body = self.bindable(body);
                self.bound.insert(name.text);
                let is_hidden = self.hidden.contains(name.text);
                let name = if is_hidden { name.text.to_owned() } else { spelling::variable(name.text) };
                (Level::Operator, format!("{body}:{name}"))
            }
            Kind::Action(_) => (Level::Term, source.to_owned()),
            Kind::Convert { body, action: Operand::Code { code, .. } } => {
                let action = self.unit.sources().text(self.tree.codes[code as usize].span);
                let action = action.strip_prefix('{').and_then(|rest| rest.strip_suffix('}')).unwrap_or(action);
                (Level::Operator, format!("{}:{{{action}}}", self.bindable(body)))
            }
            Kind::Call { callee: Callee::Rule(name), arguments: [] } => (Level::Term, name.text.to_owned()),
            // Only Amethyst's own notation has the other kinds.
            _ => (Level::Choice, source.to_owned()),
        }
    }

    /// What stands before a `:`.
    fn bindable(&mut self, body: &Expr<'a>) -> String {
        let chains = matches!(body.kind, Kind::Text(_) | Kind::Convert { .. });
        self.at(if chains { Level::Operator } else { Level::Loop }, body)
    }

    fn call(&mut self, rule: String) -> (Level, String) {
        self.helpers.extend(helper::named(&rule));
        (Level::Term, rule)
    }

    fn applied(&mut self, callee: &str, body: &Expr<'a>) -> (Level, String) {
        (Level::Term, with_lambda(callee, &self.at(Level::Choice, body)))
    }

    /// Prints a loop. The dialects differ only in what an optional round does when it consumes nothing, so a plain
    /// operator serves if no round can be empty.
    fn repeat(
        &mut self,
        body: &Expr<'a>,
        (min, max): (u32, Option<u32>),
        lazy: bool,
        empty: EmptyRound,
    ) -> (Level, String) {
        let differs = max != Some(min) && may_be_empty(body);
        let callee = match empty {
            EmptyRound::Automaton if differs || self.in_automaton => "regex_repeat",
            EmptyRound::Ends if differs => "perl_repeat",
            _ => {
                let operator = match (min, max) {
                    (0, None) => "*".to_owned(),
                    (1, None) => "+".to_owned(),
                    (_, None) => format!("^{min}.."),
                    (_, Some(max)) if max == min => format!("^{min}"),
                    (_, Some(max)) => format!("^{min}..{max}"),
                };
                let laziness = if lazy && max != Some(min) { "?" } else { "" };
                return (Level::Loop, format!("{}{operator}{laziness}", self.at(Level::Term, body)));
            }
        };
        let outer = self.in_automaton;
        self.in_automaton |= empty == EmptyRound::Automaton && max.is_none();
        let max = max.map_or("nil".to_owned(), |max| max.to_string());
        let printed = self.applied(&format!("{callee}({min}, {max}, {lazy})"), body);
        self.in_automaton = outer;
        printed
    }
}

fn binds(expr: &Expr<'_>) -> bool {
    matches!(expr.kind, Kind::Bind { .. }) || expr.parts().any(binds)
}

/// Whether `expr` may match the empty text. This over-approximates: a needless true only makes the output longer.
pub(crate) fn may_be_empty(expr: &Expr<'_>) -> bool {
    match expr.kind {
        Kind::Literal(bytes) => bytes.is_empty(),
        Kind::Any | Kind::Set { .. } => false,
        Kind::Choice(alternatives) => alternatives.iter().any(may_be_empty),
        Kind::Repeat { min: 1.., .. }
        | Kind::Sequence(_)
        | Kind::Atomic(_)
        | Kind::Text(_)
        | Kind::Bind { .. }
        | Kind::Convert { .. } => expr.parts().all(may_be_empty),
        _ => true,
    }
}
