//! Parses the action language, which is modelled on Ruby, into the terms that are evaluated at run time.
//!
//! This is a recursive-descent parser. `statement` and `operator` parse control flow and operators, `literal`, `regex`
//! and `name` the operands, `call` and `assignment` what can follow an operand. `scope` tracks variables, and `filter`
//! parses code that stands alone.
//!
//! The parser reads characters, not tokens, because it shares its cursor with the grammar around it. It peeks past
//! white space and comments without consuming them, so the cursor always rests at the end of the last token.

mod assignment;
mod call;
pub(super) mod filter;
mod literal;
mod name;
mod operator;
mod regex;
mod scope;
mod statement;

use amethyst_values::action::{Code, Term};

use self::scope::Scope;
use super::cursor::{Cursor, SyntaxError, is_identifier_part};

type Parsed<T = Term> = Result<T, SyntaxError>;

/// Where the code stands, which decides where it ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Form {
    /// From the `{` at the cursor through its `}`.
    Braces,
    /// After `->`: up to the end of the line, a comment, or a closing bracket that it did not open.
    Line,
    /// One expression, up to a `,` or `)`.
    Argument,
    /// `@name` or `@name(args)`, from the `@` at the cursor.
    Member,
    /// All the rest of the text.
    Whole,
}

/// The parser of the grammar around the code.
pub(crate) trait Host<'s> {
    fn cursor(&mut self) -> &mut Cursor<'s>;

    /// Parses the pattern lambda from the `(|` at the cursor through its `|)`, and keeps it.
    /// The code numbers its lambdas from 0, in the order of these calls.
    fn lambda(&mut self) -> Result<(), SyntaxError>;

    /// The number of the next `__`.
    fn placeholder(&mut self) -> u32;

    /// The variables that the rule has bound so far, in order.
    fn bound_variables(&self) -> Vec<String>;
}

pub(crate) fn parse<'s>(host: &mut dyn Host<'s>, form: Form) -> Result<Code, SyntaxError> {
    let line_end = if form == Form::Line { LineEnd::Stops } else { LineEnd::Ignored };
    let (start, scope) = (host.cursor().at, Scope::new(host.bound_variables()));
    let mut parser = Parser { host, form, line_end, awaits_end: false, in_loop_head: false, scope };
    let body = match form {
        Form::Braces => parser.bracketed("{", "}", LineEnd::Separates, Parser::statements)?,
        Form::Argument => parser.expression()?,
        Form::Member => parser.member(true)?,
        Form::Line | Form::Whole => parser.unbracketed()?,
    };
    let span = parser.cursor().span_from(start);
    if form == Form::Whole {
        parser.skip();
    }
    Ok(parser.scope.into_code(body, span))
}

/// What the end of a line means where the parser is.
#[derive(Clone, Copy, PartialEq)]
enum LineEnd {
    /// A line end ends the code.
    Stops,
    /// A line end ends a statement, unless the statement is unfinished.
    Separates,
    Ignored,
}

struct Parser<'h, 's> {
    host: &'h mut dyn Host<'s>,
    form: Form,
    line_end: LineEnd,
    /// Whether the parser is inside a construct that `end` closes. Elsewhere `end` and `else` are ordinary names.
    awaits_end: bool,
    /// Whether the parser is in the condition of a loop, where `do` starts the loop's body and not a block.
    in_loop_head: bool,
    scope: Scope,
}

impl<'s> Parser<'_, 's> {
    fn unbracketed(&mut self) -> Parsed {
        if self.at_closer() {
            return Err(self.expected("an expression"));
        }
        let body = self.statements()?;
        let is_over = if self.form == Form::Line { self.at_closer() } else { self.next().is_empty() };
        if is_over { Ok(body) } else { Err(self.expected("an operator or the end of the code")) }
    }

    fn cursor(&mut self) -> &mut Cursor<'s> {
        self.host.cursor()
    }

    /// A cursor at the next token.
    fn ahead(&mut self) -> Cursor<'s> {
        let mut ahead = *self.cursor();
        if self.line_end == LineEnd::Ignored {
            ahead.skip_lines()
        } else {
            ahead.skip_blank()
        }
        ahead
    }

    /// The text from the next token on.
    fn next(&mut self) -> &'s str {
        self.ahead().rest()
    }

    /// Moves to the next token, and returns its offset.
    fn skip(&mut self) -> usize {
        *self.cursor() = self.ahead();
        self.cursor().at
    }

    /// Goes on to the next line if need be, after a token that cannot end a statement.
    fn skip_lines(&mut self) {
        if self.line_end != LineEnd::Stops {
            self.cursor().skip_lines();
        }
    }

    fn eat(&mut self, token: &str) -> bool {
        let mut ahead = self.ahead();
        let found = ahead.eat(token);
        if found {
            *self.cursor() = ahead;
        }
        found
    }

    /// The word that comes next, or nothing.
    fn word(&mut self) -> &'s str {
        self.ahead().identifier().unwrap_or_default()
    }

    fn eat_word(&mut self, word: &str) -> bool {
        self.word() == word && self.eat(word)
    }

    /// Whether a line, the text or a bracket ends here.
    fn at_closer(&mut self) -> bool {
        let next = self.next();
        next.is_empty() || next.starts_with(['\n', ')', ']', '}']) || next.starts_with("|)")
    }

    /// Parses `open`, which must come next, then `inside`, then `close`.
    fn bracketed<T>(
        &mut self,
        open: &str,
        close: &str,
        line_end: LineEnd,
        inside: impl FnOnce(&mut Self) -> Parsed<T>,
    ) -> Parsed<T> {
        let start = self.skip();
        self.eat(open);
        let opening = self.cursor().span_from(start);
        let outer = (self.line_end, self.awaits_end, self.in_loop_head);
        (self.line_end, self.awaits_end, self.in_loop_head) = (line_end, close == "end", false);
        let parsed = inside(self)?;
        if !(if self.awaits_end { self.eat_word(close) } else { self.eat(close) }) {
            let unclosed =
                SyntaxError { message: format!("this `{open}` is never closed by `{close}`"), span: opening };
            return Err(if self.next().is_empty() { unclosed } else { self.expected(&format!("`{close}`")) });
        }
        (self.line_end, self.awaits_end, self.in_loop_head) = outer;
        Ok(parsed)
    }

    /// Parses something one level deeper in the tree.
    fn nested(&mut self, inside: impl FnOnce(&mut Self) -> Parsed) -> Parsed {
        self.cursor().descend()?;
        let parsed = stacker::maybe_grow(128 << 10, 1 << 20, || inside(self));
        self.cursor().ascend();
        parsed
    }

    fn error_from(&mut self, start: usize, message: impl Into<String>) -> SyntaxError {
        self.cursor().error_from(start, message)
    }

    fn expected(&mut self, what: &str) -> SyntaxError {
        let ahead = self.ahead();
        let (rest, word) = (ahead.rest(), { ahead }.take_while(is_identifier_part));
        let found = match rest.chars().next() {
            None => "the end of the text".to_owned(),
            Some('\n') => "the end of the line".to_owned(),
            Some(_) if !word.is_empty() => format!("`{word:.40}`"),
            Some(other) if other.is_control() => format!("`{}`", other.escape_debug()),
            Some(other) => format!("`{other}`"),
        };
        let hint = if what == "`}`" && (rest.starts_with(':') || rest.starts_with("=>")) {
            "; a map needs braces of its own, as in `{ {a: 1} }`"
        } else {
            ""
        };
        ahead.error(format!("expected {what}, found {found}{hint}"))
    }
}

#[cfg(test)]
mod tests;
