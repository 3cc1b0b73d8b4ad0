//! Parses terms, the operands of patterns: literals, sets, groups, actions, numbers and calls.

use amethyst_values::internals::ValueExt;
use amethyst_values::value::Value;

use super::action::Form;
use super::ast::{Argument, Callee, Expr, Kind, Name, Operand};
use super::cursor::{Cursor, is_identifier_start};
use super::parser::{Parsed, Parser, is_capitalised};
use super::scope::SIGILS;

impl<'a> Parser<'a, '_> {
    /// Whether a term, or a prefix operator, starts at the cursor.
    pub(super) fn at_term(&self) -> bool {
        match self.cursor.peek() {
            Some('<') if self.sees("<- ") && !self.rest_of_line().contains('>') => false,
            Some('\'' | '"' | '<' | '.' | '(' | '[' | '{' | '$' | '@' | '&' | '~') => true,
            next => next.is_some_and(is_identifier_start) || self.sees("->") || at_number(self.cursor),
        }
    }

    pub(super) fn term(&mut self) -> Parsed<Expr<'a>> {
        let start = self.cursor.at;
        let kind = match self.cursor.peek() {
            Some('(') if !self.sees("(|") => return self.group(),
            Some('(') => Kind::Action(self.lambda_operand()?),
            Some('\'') => Kind::Literal(self.builder.arena.alloc_slice_copy(&self.quoted()?)),
            Some('"') => self.spaced_literal()?,
            Some('<') => self.set()?,
            Some('.') if self.cursor.eat(".") => Kind::Any,
            Some('[') => {
                let subject = self.boxed(Expr { kind: Kind::Any, span: self.span_at(start, 1) });
                Kind::Enter { subject, body: self.entered()?, wrap: false }
            }
            Some('{') => Kind::Action(self.operand(Form::Braces)?),
            Some('&' | '~') if self.cursor.rest()[1..].starts_with('{') => {
                let negated = self.cursor.bump() == Some('~');
                Kind::Predicate { test: self.operand(Form::Braces)?, negated }
            }
            Some('$') => self.text()?,
            Some('@') => Kind::Action(self.at_sign()?),
            Some(next) if is_identifier_start(next) => self.named()?,
            _ if at_number(self.cursor) => self.numeric_member()?,
            _ => return Err(self.expected("a pattern").or_help(self.hint())),
        };
        Ok(self.node(start, kind))
    }

    /// `"text"`, which is `token('text')`.
    fn spaced_literal(&mut self) -> Parsed<Kind<'a>> {
        let start = self.cursor.at;
        let text = Value::bytes(&self.quoted()?);
        let argument = Argument { name: None, splat: false, value: Operand::Constant(self.builder.constant(text)) };
        let callee = Callee::Rule(Name { text: "token", span: self.cursor.span_from(start) });
        Ok(Kind::Call { callee, arguments: self.builder.arena.alloc([argument]) })
    }

    fn text(&mut self) -> Parsed<Kind<'a>> {
        self.cursor.bump();
        if !self.at_term() {
            let error = self.error_from(self.cursor.at - 1, "`$` must touch the pattern whose text it gives");
            return Err(error.with_help("the end of the input is `eof`, and a dollar sign is `'$'`"));
        }
        let body = self.nested(Self::repeated)?;
        Ok(Kind::Text(self.boxed(body)))
    }

    /// `@@x`, `@>x`, `@<x`, `@Name` or `@method`.
    fn at_sign(&mut self) -> Parsed<Operand<'a>> {
        if let Some(name) = self.sigil_variable()? {
            return Ok(Operand::Variable(name));
        }
        let start = self.cursor.at;
        self.cursor.bump();
        let name = self.name("a name after `@`")?;
        if is_capitalised(name.text) {
            return Ok(self.object(name.text, self.cursor.span_from(start)));
        }
        self.cursor.at = start;
        self.operand(Form::Member)
    }

    pub(super) fn sigil_variable(&mut self) -> Parsed<Option<Name<'a>>> {
        let start = self.cursor.at;
        let Some(sigil) = SIGILS.iter().find(|sigil| self.cursor.eat(sigil)) else { return Ok(None) };
        self.name(&format!("a name after `{sigil}`"))?;
        Ok(Some(Name { text: &self.cursor.text[start..self.cursor.at], span: self.cursor.span_from(start) }))
    }

    /// A keyword, a class or a call.
    fn named(&mut self) -> Parsed<Kind<'a>> {
        let name = self.name("a name")?;
        let callee = match name.text {
            "Cut" => return Ok(Kind::Cut),
            "Stop" => return Ok(Kind::Stop),
            "break" => {
                let parts = [Kind::Cut, Kind::Stop].map(|kind| Expr { kind, span: name.span });
                return Ok(Kind::Sequence(self.builder.arena.alloc(parts)));
            }
            "super" => Callee::Super,
            _ if self.cursor.eat("::") => Callee::Of(self.grammar_named(name)?, self.name("a rule's name after `::`")?),
            class if is_capitalised(class) => return Ok(Kind::Member(self.builder.constant(Value::class(class)))),
            _ => Callee::Rule(name),
        };
        self.call(callee, name)
    }

    /// `42`, `-1.5`, `1..9` or `0...10`.
    fn numeric_member(&mut self) -> Parsed<Kind<'a>> {
        let mut value = self.number()?;
        let mut after = self.cursor;
        let exclusive = after.eat("...");
        if (exclusive || after.eat("..")) && at_number(after) {
            self.cursor = after;
            value = Value::range(value, self.number()?, exclusive);
        }
        Ok(Kind::Member(self.builder.constant(value)))
    }

    fn number(&mut self) -> Parsed<Value> {
        let start = self.cursor.at;
        self.cursor.eat("-");
        self.cursor.take_while(|digit| digit.is_ascii_digit());
        let is_float = matches!(self.cursor.rest().as_bytes(), [b'.', b'0'..=b'9', ..]) && self.cursor.eat(".");
        self.cursor.take_while(char::is_alphanumeric);
        let text = &self.cursor.text[start..self.cursor.at];
        let value = if is_float {
            text.parse::<f64>().ok().map(Value::from)
        } else {
            text.parse::<i64>().ok().map(Value::from)
        };
        value.ok_or_else(|| {
            let error = self.error_from(start, format!("`{text}` is not a decimal number of 64 bits"));
            error.with_help(format!("to match it as text, write `'{text}'`"))
        })
    }
}

fn at_number(mut cursor: Cursor<'_>) -> bool {
    cursor.eat("-");
    cursor.peek().is_some_and(|digit| digit.is_ascii_digit())
}
