//! The operators that follow a term: loops, bindings and `Enter`.

use std::mem;

use super::action::Form;
use super::ast::{EmptyRound, Expr, Kind, Name, Variable};
use super::parser::{Parsed, Parser};
use super::scope::{has_sigil, is_placeholder, is_visible};
use crate::Diagnostic;

type Operator<'a, 'b> = fn(&mut Parser<'a, 'b>, Expr<'a>) -> Parsed<Option<Kind<'a>>>;

impl<'a, 'b> Parser<'a, 'b> {
    pub(super) fn postfixed(&mut self) -> Parsed<Expr<'a>> {
        self.chain(Self::postfix)
    }

    /// A term with its loops alone, which is what `$` applies to.
    pub(super) fn repeated(&mut self) -> Parsed<Expr<'a>> {
        self.chain(Self::repetition)
    }

    fn chain(&mut self, operator: Operator<'a, 'b>) -> Parsed<Expr<'a>> {
        let (start, outer) = (self.cursor.at, mem::replace(&mut self.deepest, self.cursor.depth));
        let mut expr = self.term()?;
        while let Some(kind) = operator(self, expr)? {
            self.deepen()?;
            expr = self.node(start, kind);
        }
        self.deepest = self.deepest.max(outer);
        Ok(expr)
    }

    fn postfix(&mut self, operand: Expr<'a>) -> Parsed<Option<Kind<'a>>> {
        if self.sees("[") {
            let body = self.entered()?;
            Ok(Some(Kind::Enter { subject: self.boxed(operand), body, wrap: false }))
        } else if self.token("=>") {
            self.cursor.skip_lines();
            let body = self.nested(Self::term)?;
            Ok(Some(Kind::Enter { subject: self.boxed(operand), body: self.boxed(body), wrap: true }))
        } else if self.cursor.eat(":") {
            self.binding(self.boxed(operand)).map(Some)
        } else {
            self.repetition(operand)
        }
    }

    /// `[pattern]`
    pub(super) fn entered(&mut self) -> Parsed<&'a Expr<'a>> {
        self.refuse_regex_class()?;
        let body = self.bracketed("[", "]", Self::choice)?;
        Ok(self.boxed(body))
    }

    fn repetition(&mut self, operand: Expr<'a>) -> Parsed<Option<Kind<'a>>> {
        let start = self.cursor.at;
        if self.cursor.eat("**") {
            return Ok(Some(Kind::Until { body: self.boxed(operand), min: 0 }));
        }
        let Some(operator @ ('*' | '+' | '?' | '^')) = self.cursor.peek() else {
            return self.refuse_regex_count().map(|()| None);
        };
        self.cursor.bump();
        let (min, max) = if operator == '^' { self.counts(start)? } else { (u32::from(operator == '+'), None) };
        let (body, lazy) = (self.boxed(operand), self.cursor.eat("?"));
        if self.sees("+") {
            let error = self.error("a `+` cannot follow another repetition");
            return Err(error.with_help("a loop that gives nothing back is written `atomic(| e* |)`"));
        }
        Ok(Some(if operator == '?' {
            Kind::Optional { body, lazy }
        } else if !holds_stop(body) {
            Kind::Repeat { body, min, max, lazy, empty: EmptyRound::Fails }
        } else if operator != '^' && !lazy {
            Kind::Until { body, min }
        } else {
            let error = self.error_from(start, "a lazy or counted loop cannot hold a `break` or `Stop`");
            return Err(error.with_help("a loop with one ends only there, so write it with `*` or `+`"));
        }))
    }

    /// `3`, `2..4` or `2..`, after the `^` at `start`.
    fn counts(&mut self, start: usize) -> Parsed<(u32, Option<u32>)> {
        let Some(min) = self.count()? else {
            return Err(self.expected("a count after `^`").with_help("counted loops are `e^3`, `e^2..4` and `e^2..`"));
        };
        let max = if self.cursor.eat("..") { self.count()? } else { Some(min) };
        if max.is_some_and(|max| max < min) {
            return Err(self.error_from(start, "this loop's least count is above its greatest"));
        }
        Ok((min, max))
    }

    fn count(&mut self) -> Parsed<Option<u32>> {
        let start = self.cursor.at;
        match self.cursor.take_while(|digit| digit.is_ascii_digit()) {
            "" => Ok(None),
            digits => digits.parse().map(Some).map_err(|_| self.error_from(start, "this count is too large")),
        }
    }

    /// What follows a `:`.
    fn binding(&mut self, body: &'a Expr<'a>) -> Parsed<Kind<'a>> {
        if self.sees("{") {
            let name = Name { text: "it", span: self.span_at(self.cursor.at - 1, 1) };
            self.scope.bind(Variable { name, appended: false, visible: false });
            return Ok(Kind::Convert { body, action: self.operand(Form::Braces)? });
        }
        if !self.cursor.eat("[") {
            return Ok(Kind::Bind { body, name: self.target(false)? });
        }
        let splat = self.token("*");
        self.cursor.skip_blank();
        let name = self.target(true)?;
        if self.token("]") { Ok(Kind::Append { body, name, splat }) } else { Err(self.expected("`]`")) }
    }

    /// The variable that is bound. A name in quotes can be any text, and is always a field.
    fn target(&mut self, appended: bool) -> Parsed<Name<'a>> {
        if let Some(name) = self.sigil_variable()? {
            return Ok(name);
        }
        let quoted = matches!(self.cursor.peek(), Some('\'' | '"'));
        let name =
            if quoted { self.quoted_name("a variable's name") } else { self.name("a variable's name after `:`") }?;
        self.check_bindable(name)?;
        self.scope.bind(Variable { name, appended, visible: quoted || is_visible(name.text) });
        Ok(name)
    }

    pub(super) fn check_bindable(&self, name: Name<'a>) -> Parsed<()> {
        if is_placeholder(name.text) || has_sigil(name.text) {
            return Err(Diagnostic::new(format!("the name `{}` is reserved", name.text), name.span));
        }
        Ok(())
    }
}

/// Whether `expr` contains a `Stop` that would end a loop placed around `expr`.
pub(crate) fn holds_stop(expr: &Expr<'_>) -> bool {
    match expr.kind {
        Kind::Stop => true,
        Kind::Repeat { .. } | Kind::Until { .. } | Kind::Around { .. } | Kind::Atomic(_) => false,
        Kind::Enter { subject, .. } => holds_stop(subject),
        _ => expr.parts().any(holds_stop),
    }
}
