//! Numbers, strings, symbols, arrays and maps.

use amethyst_values::action::{Operator, Term, parse_float, parse_integer};
use amethyst_values::value::Value;

use super::{LineEnd, Parsed, Parser};
use crate::front::ame::cursor::{is_identifier_part, is_identifier_start};

impl Parser<'_, '_> {
    /// An operand without its postfixes.
    pub(super) fn primary(&mut self) -> Parsed {
        self.skip();
        let next = self.next();
        match next.chars().next() {
            Some('0'..='9') => self.number(),
            Some('\'' | '"') => self.string(),
            Some(':') => self.symbol(),
            Some('(') if next.starts_with("(|") => self.lambda(),
            Some('(') => self.bracketed("(", ")", LineEnd::Ignored, Self::statements),
            Some('[') => Ok(Term::Array(self.arguments("[", "]")?.without_block(self)?.into_terms())),
            Some('{') => self.bracketed("{", "}", LineEnd::Ignored, Self::entries),
            Some('%') if next.starts_with("%w[") => self.words(']'),
            Some('%') if next.starts_with("%w(") => self.words(')'),
            Some('/') => self.match_from_regex(),
            Some('@') => self.at_sign(),
            Some(first) if is_identifier_start(first) => self.name(),
            _ => Err(self.expected("an expression")),
        }
    }

    pub(super) fn lambda(&mut self) -> Parsed {
        self.host.lambda()?;
        self.scope.lambdas += 1;
        Ok(Term::Lambda(self.scope.lambdas as usize - 1))
    }

    /// A number, with the `-` before it if there is one.
    pub(super) fn number(&mut self) -> Parsed {
        let cursor = self.cursor();
        let start = cursor.at;
        cursor.eat("-");
        let digit_follows = |text: &str, marks: &[char]| {
            text.strip_prefix(marks).is_some_and(|rest| rest.starts_with(|next: char| next.is_ascii_digit()))
        };
        let (unsigned, whole) = (cursor.at, cursor.take_while(is_identifier_part));
        let prefixes = [("0x", 16), ("0b", 2), ("0o", 8)];
        let radix =
            prefixes.into_iter().find(|(prefix, _)| whole.get(..2).is_some_and(|it| it.eq_ignore_ascii_case(prefix)));
        if radix.is_none() && digit_follows(cursor.rest(), &['.']) {
            cursor.bump();
            cursor.take_while(is_identifier_part);
        }
        if radix.is_none()
            && cursor.text[..cursor.at].ends_with(['e', 'E'])
            && digit_follows(cursor.rest(), &['+', '-'])
        {
            cursor.bump();
            cursor.take_while(is_identifier_part);
        }
        let (text, digits) = (&cursor.text[start..cursor.at], &cursor.text[unsigned..cursor.at]);
        let is_run =
            |run: &str, radix| run.split('_').all(|it| !it.is_empty() && it.chars().all(|it| it.is_digit(radix)));
        let value = match radix {
            Some((_, radix)) if is_run(&digits[2..], radix) => parse_integer(text.as_bytes()).map(Value::from),
            None if is_run(digits, 10) && digits.len() > 1 && digits.starts_with('0') => {
                Err("a number cannot begin with 0; an octal one is written as in `0o17`".to_owned())
            }
            None if is_run(digits, 10) => parse_integer(text.as_bytes()).map(Value::from),
            None if digits.replace(['+', '-'], "").split(['.', 'e', 'E']).all(|run| is_run(run, 10))
                && digits.replace('_', "").parse::<f64>().is_ok() =>
            {
                Ok(parse_float(text.as_bytes()).into())
            }
            _ => Err(format!("`{text:.40}` is not a number")),
        };
        value.map(Term::Constant).map_err(|message| cursor.error_from(start, message))
    }

    /// Both kinds of string have the same escapes, and only the double-quoted one has `#{}`.
    fn string(&mut self) -> Parsed {
        let (start, quote) = (self.cursor().at, self.cursor().bump());
        let (mut parts, mut bytes) = (Vec::new(), Vec::new());
        loop {
            let cursor = self.cursor();
            bytes.extend(cursor.take_while(|next| !matches!(next, '\\' | '#' | '\n') && Some(next) != quote).bytes());
            match cursor.peek() {
                Some('\\') => cursor.escape()?.append_to(&mut bytes),
                Some('#') if quote == Some('"') && cursor.rest().starts_with("#{") => {
                    cursor.bump();
                    parts
                        .extend((!bytes.is_empty()).then(|| Term::Constant(Value::bytes(&std::mem::take(&mut bytes)))));
                    parts.push(self.bracketed("{", "}", LineEnd::Separates, Self::statements)?);
                }
                Some('#') => bytes.extend(cursor.bump().map(|_| b'#')),
                None | Some('\n') => return Err(cursor.error_from(start, "this string is not closed on its line")),
                Some(_) => break,
            }
        }
        self.cursor().bump();
        let last = Term::Constant(Value::bytes(&bytes));
        if parts.is_empty() {
            return Ok(last);
        }
        parts.extend((!bytes.is_empty()).then_some(last));
        Ok(Term::Text(parts))
    }

    fn symbol(&mut self) -> Parsed {
        self.cursor().bump();
        if self.cursor().rest().starts_with(['"', '\'']) {
            return self.string();
        }
        self.symbol_name().map(|name| Term::Constant(name.into()))
    }

    /// The name or the operator after a `:`.
    pub(super) fn symbol_name(&mut self) -> Parsed<String> {
        let operator = Operator::ALL.into_iter().map(|(spelling, _)| spelling).find(|it| self.cursor().eat(it));
        let name = operator.or_else(|| self.method_name(false));
        name.map(String::from).ok_or_else(|| self.cursor().error("expected a name after `:`"))
    }

    /// `%w[a b]`.
    fn words(&mut self, close: char) -> Parsed {
        let cursor = self.cursor();
        let start = cursor.at;
        cursor.at += "%w[".len();
        let unclosed = cursor.error_from(start, format!("this list is never closed by `{close}`"));
        let words = cursor.take_while(|next| next != close).split_whitespace();
        cursor.bump().ok_or(unclosed)?;
        Ok(Term::Array(words.map(|word| Term::Constant(word.into())).collect()))
    }

    fn entries(&mut self) -> Parsed {
        let mut entries = Vec::new();
        while !self.at_closer() {
            let key = match self.label() {
                Some(label) => label,
                None => {
                    let key = self.expression()?;
                    if self.eat("=>") || self.eat(":") {
                        key
                    } else {
                        return Err(self.expected("`=>` or `:` after a key"));
                    }
                }
            };
            entries.push((key, self.expression()?));
            if !self.eat(",") {
                break;
            }
        }
        Ok(Term::Map(entries))
    }

    /// Consumes `name:`, and gives the name as a key.
    pub(super) fn label(&mut self) -> Option<Term> {
        let mut ahead = self.ahead();
        let name = ahead.identifier().filter(|_| ahead.eat(":") && !ahead.rest().starts_with(':'))?;
        *self.cursor() = ahead;
        Some(Term::Constant(name.into()))
    }

    /// An expression that may have a `*` before it.
    pub(super) fn element(&mut self) -> Parsed {
        if self.eat("*") { Ok(Term::Splat(Box::new(self.expression()?))) } else { self.expression() }
    }
}
