//! Files, grammars, rules and their parameters.

use std::mem;

use amethyst_values::action::Span;
use bumpalo::Bump;
use rustc_hash::FxHashSet;

use super::action::Form;
use super::ast::{Expr, GrammarId, Name, Parameter, Passing, Rule};
use super::builder::{Builder, Header};
use super::names::{GrammarNames, Outline};
use super::parser::{Parsed, Parser, is_capitalised};
use crate::Diagnostic;
use crate::front::sources::Source;

const MAX_PARAMETERS: usize = 255;

/// Whether a source text is a grammar file or a single expression.
#[derive(Clone, Copy, Debug)]
pub enum Shape {
    File,
    /// The body of one rule.
    Expression,
}

/// Parses a text only to learn which files and grammars it needs and which grammars it defines.
pub fn outline(source: &Source, shape: Shape) -> Parsed<Outline> {
    let arena = Bump::new();
    let mut builder = Builder::new(&arena);
    Parser::new(&mut builder, source, None).whole(shape)
}

pub(crate) fn parse<'a>(
    builder: &mut Builder<'a>,
    source: &'a Source,
    shape: Shape,
    names: &GrammarNames,
) -> Parsed<()> {
    Parser::new(builder, source, Some(names)).whole(shape).map(drop)
}

impl<'a> Parser<'a, '_> {
    fn whole(mut self, shape: Shape) -> Parsed<Outline> {
        match shape {
            Shape::File => self.file()?,
            Shape::Expression => self.lone_expression()?,
        }
        Ok(self.outline)
    }

    fn lone_expression(&mut self) -> Parsed<()> {
        let body = self.choice()?;
        self.cursor.skip_lines();
        if self.at_rule() || self.at_grammar() {
            let error = self.error("an expression cannot define a rule");
            return Err(error.with_help("give only what comes after the `=`, or put the rules in a grammar file"));
        }
        if self.cursor.peek().is_some() {
            return Err(self.stray());
        }
        self.builder.lone_rule("Expression", &mem::take(&mut self.scope).into_variables(&[]), body);
        Ok(())
    }

    fn file(&mut self) -> Parsed<()> {
        loop {
            self.cursor.skip_lines();
            if self.cursor.peek().is_none() {
                return Ok(());
            } else if self.keyword("amethyst") {
                self.grammar(false)?;
            } else if self.keyword("amethyst_module") {
                self.grammar(true)?;
            } else if self.keyword("import") {
                self.cursor.skip_blank();
                let path = self.quoted_name("a path")?;
                self.outline.imports.push((path.text.into(), path.span));
            } else if self.keyword("pull") {
                let pull = self.package()?;
                self.outline.pulls.push(pull);
            } else if self.keyword("follows") {
                self.follows()?;
            } else {
                let error = self.expected("`amethyst`, `amethyst_module`, `import` or `pull`");
                return Err(error.with_help("rules stand inside a grammar: `amethyst Name { rule = ... }`"));
            }
        }
    }

    fn grammar(&mut self, is_module: bool) -> Parsed<()> {
        self.cursor.skip_lines();
        let name = self.name("the grammar's name")?;
        if !is_capitalised(name.text) {
            return Err(Diagnostic::new("a grammar's name must start with a capital", name.span));
        }
        self.outline.defined.push((name.text.into(), name.span));
        let header = self.header(is_module)?;
        self.cursor.skip_lines();
        let open = self.cursor.at;
        if !self.cursor.eat("{") {
            return Err(self.expected("`{`"));
        }
        let (mut rules, mut seen) = (Vec::new(), FxHashSet::default());
        while !self.token("}") {
            self.cursor.skip_lines();
            if self.cursor.peek().is_none() || self.at_grammar() {
                let message = format!("the `{{` of the grammar `{}` is never closed", name.text);
                return Err(Diagnostic::new(message, self.span_at(open, 1)));
            }
            let rule = self.rule()?;
            if !seen.insert(rule.name.text) {
                let message = format!("the rule `{}` is defined twice in `{}`", rule.name.text, name.text);
                return Err(Diagnostic::new(message, rule.name.span).with_help("join the alternatives with `|`"));
            }
            rules.push(rule);
        }
        self.builder.grammar(name, is_module, header, rules);
        Ok(())
    }

    /// `< Parent include First, Second`
    fn header(&mut self, is_module: bool) -> Parsed<Header> {
        let mut header = Header::default();
        if self.token("<") {
            if is_module {
                let error = self.error_from(self.cursor.at - 1, "a module has no parent");
                return Err(error.with_help("it can `include` other modules"));
            }
            header.parent = Some(self.base()?);
        }
        while self.keyword("include") || (!header.modules.is_empty() && self.token(",")) {
            header.modules.push(self.base()?);
        }
        Ok(header)
    }

    fn base(&mut self) -> Parsed<(GrammarId, Span)> {
        self.cursor.skip_lines();
        let name = self.name("the name of a grammar")?;
        Ok((self.grammar_named(name)?, name.span))
    }

    fn rule(&mut self) -> Parsed<&'a Rule<'a>> {
        let (name, parameters) = self.rule_head()?;
        if is_capitalised(name.text) {
            let error = Diagnostic::new("a rule's name must not start with a capital", name.span);
            return Err(error.with_help(format!("in a pattern, `{}` would test an item's class", name.text)));
        }
        if matches!(name.text, "break" | "super") {
            return Err(Diagnostic::new(format!("`{}` is a keyword, so it cannot name a rule", name.text), name.span));
        }
        let body = self.choice()?;
        if self.ahead().peek().is_some_and(|next| next != '}') && self.ahead().identifier().is_none() {
            self.cursor.skip_lines();
            return Err(self.stray());
        }
        let arena = self.builder.arena;
        Ok(arena.alloc(Rule {
            name,
            owner: self.builder.next_grammar(),
            variables: arena.alloc_slice_copy(&mem::take(&mut self.scope).into_variables(&parameters)),
            parameters: arena.alloc_slice_copy(&parameters),
            body: self.boxed(body),
        }))
    }

    fn rule_head(&mut self) -> Parsed<(Name<'a>, Vec<Parameter<'a>>)> {
        let name = self.name("a rule")?;
        let parameters = if self.cursor.eat("(") { self.parameters()? } else { Vec::new() };
        self.cursor.skip_lines();
        if self.sees("=>") || !self.cursor.eat("=") {
            let error = self.expected("`=`");
            return Err(
                error.with_help(format!("a rule is written `{0} = pattern` or `{0}(x, y) = pattern`", name.text))
            );
        }
        Ok((name, parameters))
    }

    /// Whether a rule's head is at the cursor. Only the `=` after it distinguishes a head from a call.
    pub(super) fn at_rule(&mut self) -> bool {
        let mut after = self.cursor;
        if after.identifier().is_none() {
            return false;
        }
        if after.peek() != Some('(') {
            after.skip_lines();
            return after.eat("=") && !after.eat(">");
        }
        let saved = (self.cursor, self.closer, self.deepest, self.placeholders, mem::take(&mut self.scope));
        let found = self.rule_head().is_ok();
        (self.cursor, self.closer, self.deepest, self.placeholders, self.scope) = saved;
        found
    }

    /// Whether the next grammar starts at the cursor, which shows that a `}` is missing.
    pub(super) fn at_grammar(&self) -> bool {
        let mut after = self.cursor;
        let is_keyword = matches!(after.identifier(), Some("amethyst" | "amethyst_module"));
        after.skip_blank();
        is_keyword && after.identifier().is_some_and(is_capitalised)
    }

    fn parameters(&mut self) -> Parsed<Vec<Parameter<'a>>> {
        let mut parameters: Vec<Parameter<'a>> = Vec::new();
        while !self.token(")") {
            self.cursor.skip_lines();
            let parameter = self.parameter()?;
            if let Some(problem) = misplaced(&parameter, &parameters) {
                return Err(Diagnostic::new(
                    format!("the parameter `{}` {problem}", parameter.name.text),
                    parameter.name.span,
                ));
            }
            parameters.push(parameter);
            self.list_separator()?;
        }
        Ok(parameters)
    }

    /// `name`, `*name` or `@name`, then `:pattern`, then `=default`.
    fn parameter(&mut self) -> Parsed<Parameter<'a>> {
        let marks = [("*", Passing::Rest), ("@", Passing::Named)];
        let passing = marks.iter().find(|(mark, _)| self.cursor.eat(mark)).map_or(Passing::Positional, |mark| mark.1);
        let name = self.name("a parameter's name")?;
        self.check_bindable(name)?;
        let pattern = if self.cursor.eat(":") { Some(self.parameter_pattern()?) } else { None };
        let default = if self.token("=") {
            self.cursor.skip_lines();
            Some(self.operand(Form::Argument)?)
        } else {
            None
        };
        let parameter = Parameter { name, passing, pattern, default };
        self.scope.bind_parameter(parameter);
        Ok(parameter)
    }

    fn parameter_pattern(&mut self) -> Parsed<&'a Expr<'a>> {
        self.cursor.skip_lines();
        let pattern = self.prefixed()?;
        Ok(self.boxed(pattern))
    }

    /// Consumes a comma, or checks that the list ends here.
    pub(super) fn list_separator(&mut self) -> Parsed<()> {
        self.cursor.skip_lines();
        if self.cursor.eat(",") || self.sees(")") { Ok(()) } else { Err(self.expected("`,` or `)`")) }
    }
}

/// Why `parameter` cannot follow those `before` it.
fn misplaced(parameter: &Parameter<'_>, before: &[Parameter<'_>]) -> Option<String> {
    let last = before.iter().rfind(|other| other.passing != Passing::Named);
    Some(match (parameter.passing, parameter.default, last) {
        _ if before.len() == MAX_PARAMETERS => format!("is past the limit of {MAX_PARAMETERS}"),
        _ if before.iter().any(|other| other.name.text == parameter.name.text) => "is named twice".into(),
        (Passing::Named, ..) => return None,
        (Passing::Rest, Some(_), _) => "takes the remaining arguments, so it cannot have a default".into(),
        (_, _, Some(last)) if last.passing == Passing::Rest => format!("cannot follow `*{}`", last.name.text),
        (Passing::Positional, None, Some(Parameter { default: Some(_), name, .. })) => {
            format!("needs a default, since `{}` before it has one", name.text)
        }
        _ => return None,
    })
}
