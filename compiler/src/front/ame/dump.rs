//! Prints a grammar's syntax tree as S-expressions, one line for each alternative of a rule.

use super::ast::{Argument, Callee, EmptyRound, Expr, Grammar, Kind, Lambda, Operand, Parameter, Passing, Rule, Tree};
use crate::Sources;

pub(crate) fn dump(tree: &Tree<'_>, sources: &Sources, grammar: &Grammar<'_>) -> String {
    let ancestry: Vec<_> = grammar.ancestry.iter().map(|&id| tree.grammar(id).name.text).collect();
    let rules: String = grammar.rules.iter().map(|rule| Printer { tree, sources }.rule(rule)).collect();
    format!("{} {}\n{rules}", if grammar.is_module { "module" } else { "grammar" }, ancestry.join(" < "))
}

struct Printer<'t, 'a> {
    tree: &'t Tree<'a>,
    sources: &'t Sources,
}

fn list(head: &str, items: impl Iterator<Item = String>) -> String {
    format!("({head}{})", items.map(|item| format!(" {item}")).collect::<String>())
}

fn mark(present: bool, text: &str) -> &str {
    if present { text } else { "" }
}

impl Printer<'_, '_> {
    fn rule(&self, rule: &Rule<'_>) -> String {
        let mut head = rule.name.text.to_owned();
        if !rule.parameters.is_empty() {
            let parameters: Vec<_> = rule.parameters.iter().map(|parameter| self.parameter(parameter)).collect();
            head += &format!("({})", parameters.join(", "));
        }
        let body = match rule.body.kind {
            Kind::Choice(all @ [_, ..]) => all.iter().map(|one| self.expr(one)).collect::<Vec<_>>().join("\n    | "),
            _ => self.expr(rule.body),
        };
        format!("  {head} = {body}\n")
    }

    fn parameter(&self, parameter: &Parameter<'_>) -> String {
        let sign = match parameter.passing {
            Passing::Positional => "",
            Passing::Rest => "*",
            Passing::Named => "@",
        };
        let pattern = parameter.pattern.map(|pattern| format!(":{}", self.expr(pattern))).unwrap_or_default();
        let default = parameter.default.map(|default| format!("={}", self.operand(default))).unwrap_or_default();
        format!("{sign}{}{pattern}{default}", parameter.name.text)
    }

    fn expr(&self, expr: &Expr<'_>) -> String {
        let head = match expr.kind {
            Kind::Literal(bytes) => return literal(bytes),
            Kind::Any => return ".".into(),
            Kind::Cut => return "Cut".into(),
            Kind::Stop => return "Stop".into(),
            Kind::Set { set, classes: [], negated: false } => return format!("{:?}", self.tree.sets[set as usize]),
            Kind::Set { set, classes, negated } => {
                let head = format!("{} {:?}", if negated { "none-of" } else { "one-of" }, self.tree.sets[set as usize]);
                return list(&head, classes.iter().map(|class| class.text.into()));
            }
            Kind::Call { callee, arguments } => return self.call(callee, arguments),
            Kind::Look(look) => format!("look {:?}", self.tree.looks[look as usize]),
            Kind::Member(value) => format!("member {:?}", self.tree.constants[value as usize]),
            Kind::Sequence(_) => "seq".into(),
            Kind::Choice(_) => "or".into(),
            Kind::Collect(_) => "collect".into(),
            Kind::Optional { lazy, .. } => format!("{}optional", mark(lazy, "lazy-")),
            Kind::Repeat { min, max, lazy, empty, .. } => {
                let dialect = match empty {
                    EmptyRound::Fails => "",
                    EmptyRound::Ends => "perl-",
                    EmptyRound::Automaton => "regex-",
                };
                let max = max.map(|max| max.to_string()).unwrap_or_default();
                format!("{}{dialect}repeat {min}..{max}", mark(lazy, "lazy-"))
            }
            Kind::Until { min, .. } => format!("until-stop {min}"),
            Kind::Atomic(_) => "atomic".into(),
            Kind::Around { behind, negated, keep, .. } => {
                format!(
                    "{}{}{}",
                    mark(negated, "not-"),
                    if behind { "behind" } else { "ahead" },
                    mark(keep, "-keeping")
                )
            }
            Kind::Text(_) => "text".into(),
            Kind::Bind { name, .. } => format!("bind {}", name.text),
            Kind::Append { name, splat, .. } => format!("append {}{}", mark(splat, "*"), name.text),
            Kind::Convert { .. } => "convert".into(),
            Kind::Action(_) => "action".into(),
            Kind::Predicate { negated, .. } => if negated { "unless" } else { "if" }.into(),
            Kind::Enter { wrap, .. } => if wrap { "pass" } else { "enter" }.into(),
        };
        list(
            &head,
            expr.parts().map(|part| self.expr(part)).chain(expr.operands().map(|operand| self.operand(operand))),
        )
    }

    fn call(&self, callee: Callee<'_>, arguments: &[Argument<'_>]) -> String {
        let name = match callee {
            Callee::Rule(name) => name.text.into(),
            Callee::Of(grammar, name) => format!("{}::{}", self.tree.grammar(grammar).name.text, name.text),
            Callee::Super => "super".into(),
        };
        let argument = |argument: &Argument<'_>| {
            let label = argument.name.map(|name| format!("{}:", name.text)).unwrap_or_default();
            format!("{label}{}{}", mark(argument.splat, "*"), self.operand(argument.value))
        };
        if arguments.is_empty() { name } else { list(&format!("call {name}"), arguments.iter().map(argument)) }
    }

    fn operand(&self, operand: Operand<'_>) -> String {
        match operand {
            Operand::Constant(value) => format!("{:?}", self.tree.constants[value as usize]),
            Operand::Variable(name) => name.text.into(),
            Operand::Lambda(lambda) => self.lambda(lambda),
            Operand::Code { code, lambdas } => {
                let words: Vec<_> =
                    self.sources.text(self.tree.codes[code as usize].span).split('\n').map(str::trim).collect();
                list(&format!("code `{}`", words.join(" ")), lambdas.iter().map(|lambda| self.lambda(lambda)))
            }
        }
    }

    fn lambda(&self, lambda: &Lambda<'_>) -> String {
        format!("(lambda{} {})", " __".repeat(lambda.placeholders as usize), self.expr(lambda.body))
    }
}

fn literal(bytes: &[u8]) -> String {
    let chunks =
        bytes.utf8_chunks().map(|chunk| format!("{}{}", chunk.valid().escape_debug(), chunk.invalid().escape_ascii()));
    format!("'{}'", chunks.collect::<String>())
}
