//! `pull`, and `follows` with the refactorings that lead from the version before.

use amethyst_values::action::Span;

use super::parser::{Parsed, Parser, is_capitalised};
use crate::{Diagnostic, Package};

/// `follows 'name:version' { ... }`
#[derive(Debug)]
pub struct Follows {
    pub previous: Package,
    pub span: Span,
    pub steps: Vec<Step>,
}

/// A refactoring. Its names are those that the steps before it have left.
#[derive(Debug)]
pub enum Step {
    /// `rename Old to New`
    Grammar { old: String, new: String },
    /// `rename Grammar::old to new`, or without a new name `remove Grammar::old`.
    Rule { grammar: String, old: String, new: Option<String> },
}

impl Parser<'_, '_> {
    pub(super) fn package(&mut self) -> Parsed<(Package, Span)> {
        self.cursor.skip_blank();
        let name = self.quoted_name("a name and a version")?;
        Ok((name.text.parse().map_err(|problem: String| Diagnostic::new(problem, name.span))?, name.span))
    }

    pub(super) fn follows(&mut self) -> Parsed<()> {
        let (previous, span) = self.package()?;
        if self.outline.follows.is_some() {
            return Err(Diagnostic::new("a version follows only one other", span));
        }
        let mut steps = Vec::new();
        if self.token("{") {
            while !self.token("}") {
                steps.push(self.step()?);
            }
        }
        self.outline.follows = Some(Follows { previous, span, steps });
        Ok(())
    }

    fn step(&mut self) -> Parsed<Step> {
        self.cursor.skip_lines();
        let renames = self.keyword("rename");
        if !renames && !self.keyword("remove") {
            return Err(self.expected("`rename`, `remove` or `}`"));
        }
        let grammar = self.step_name(true)?;
        if self.cursor.eat("::") {
            let old = self.step_name(false)?;
            Ok(Step::Rule { grammar, old, new: renames.then(|| self.new_name(false)).transpose()? })
        } else if renames {
            Ok(Step::Grammar { old: grammar, new: self.new_name(true)? })
        } else {
            Err(self.expected("`::` and a rule"))
        }
    }

    fn new_name(&mut self, is_grammar: bool) -> Parsed<String> {
        self.cursor.skip_lines();
        if self.keyword("to") { self.step_name(is_grammar) } else { Err(self.expected("`to`")) }
    }

    fn step_name(&mut self, is_grammar: bool) -> Parsed<String> {
        self.cursor.skip_blank();
        let what = if is_grammar { "a grammar" } else { "a rule" };
        let name = self.name(what)?;
        if is_capitalised(name.text) != is_grammar || matches!(name.text, "break" | "super") {
            let error = Diagnostic::new(format!("`{}` cannot name {what}", name.text), name.span);
            return Err(error.with_help("write `rename Old to New` or `rename Grammar::old to new`"));
        }
        Ok(name.text.into())
    }
}
