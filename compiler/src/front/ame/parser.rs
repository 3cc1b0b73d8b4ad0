//! The state of the grammar parser, and its primitives for tokens, names, strings and nesting.

use amethyst_values::action::Span;

use super::ast::{Expr, GrammarId, Kind, Lambda, Name};
use super::builder::Builder;
use super::cursor::{Cursor, MAX_NESTING, too_deep};
use super::names::{GrammarNames, Outline};
use super::scope::Scope;
use crate::Diagnostic;
use crate::front::sources::{Origin, Source};

pub(super) type Parsed<T> = Result<T, Diagnostic>;

pub(super) struct Parser<'a, 'b> {
    pub cursor: Cursor<'a>,
    pub builder: &'b mut Builder<'a>,
    pub scope: Scope<'a>,
    pub outline: Outline,
    /// `None` while a file is read for its outline alone.
    names: Option<&'b GrammarNames>,
    origin: Origin,
    /// What ends the innermost open bracket, or `None` directly in a rule.
    pub closer: Option<&'static str>,
    /// The greatest depth within the term that is being parsed, its postfix operators counted.
    pub deepest: usize,
    /// The lambdas of the code that is being parsed.
    pub lambdas: Vec<Lambda<'a>>,
    /// How many `__` the innermost lambda has had, or `None` outside any.
    pub placeholders: Option<u32>,
    /// The help of an error in a lambda, while that error passes through the action parser.
    pub help: Option<String>,
}

impl<'a, 'b> Parser<'a, 'b> {
    pub fn new(builder: &'b mut Builder<'a>, source: &'a Source, names: Option<&'b GrammarNames>) -> Self {
        Self {
            cursor: Cursor::new(&source.text, source.base),
            builder,
            scope: Scope::default(),
            outline: Outline::default(),
            names,
            origin: source.origin,
            closer: None,
            deepest: 0,
            lambdas: Vec::new(),
            placeholders: None,
            help: None,
        }
    }

    /// An error at the next character.
    pub fn error(&self, message: impl Into<String>) -> Diagnostic {
        self.cursor.error(message).into()
    }

    pub fn error_from(&self, start: usize, message: impl Into<String>) -> Diagnostic {
        self.cursor.error_from(start, message).into()
    }

    /// The span of `length` bytes at the offset `start`.
    pub fn span_at(&self, start: usize, length: usize) -> Span {
        Cursor { at: start + length, ..self.cursor }.span_from(start)
    }

    #[inline]
    pub fn sees(&self, text: &str) -> bool {
        self.cursor.rest().starts_with(text)
    }

    /// The cursor as it would be after any spaces, comments and line ends.
    pub fn ahead(&self) -> Cursor<'a> {
        let mut ahead = self.cursor;
        ahead.skip_lines();
        ahead
    }

    /// Consumes `text` and the blanks before it, or nothing.
    #[inline]
    pub fn token(&mut self, text: &str) -> bool {
        let mut ahead = self.ahead();
        let found = ahead.eat(text);
        if found {
            self.cursor = ahead;
        }
        found
    }

    /// Consumes the whole word `word` and the blanks before it, or nothing.
    pub fn keyword(&mut self, word: &str) -> bool {
        self.ahead().identifier() == Some(word) && self.token(word)
    }

    pub fn name(&mut self, what: &str) -> Parsed<Name<'a>> {
        let start = self.cursor.at;
        let text = self.cursor.identifier().ok_or_else(|| self.expected(what))?;
        Ok(Name { text, span: self.cursor.span_from(start) })
    }

    /// An expression from the offset `start` to the cursor.
    pub fn node(&self, start: usize, kind: Kind<'a>) -> Expr<'a> {
        Expr { kind, span: self.cursor.span_from(start) }
    }

    pub fn boxed(&self, expr: Expr<'a>) -> &'a Expr<'a> {
        self.builder.arena.alloc(expr)
    }

    /// Runs `parse` one level deeper.
    pub fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        self.cursor.descend()?;
        self.deepest = self.deepest.max(self.cursor.depth);
        let parsed = stacker::maybe_grow(64 << 10, 1 << 20, || parse(self))?;
        self.cursor.ascend();
        Ok(parsed)
    }

    /// Counts a postfix operator against the nesting limit, since it makes the whole term so far one level deeper.
    pub fn deepen(&mut self) -> Parsed<()> {
        self.deepest += 1;
        if self.deepest > MAX_NESTING { Err(self.error(too_deep())) } else { Ok(()) }
    }

    pub fn grammar_named(&mut self, name: Name<'a>) -> Parsed<GrammarId> {
        let Some(names) = self.names else {
            self.outline.mentioned.push((name.text.into(), name.span));
            return Ok(GrammarId(0));
        };
        names.find(name.text, self.origin).ok_or_else(|| {
            let help = names.suggest(name.text);
            let help = help.unwrap_or_else(|| "a grammar in another file needs `import 'file.ame'`".into());
            Diagnostic::new(format!("unknown grammar `{}`", name.text), name.span).with_help(help)
        })
    }

    /// The bytes of the quoted text at the cursor.
    pub fn quoted(&mut self) -> Parsed<Vec<u8>> {
        let start = self.cursor.at;
        let quote = self.cursor.bump();
        let mut bytes = Vec::new();
        loop {
            let plain =
                self.cursor.take_while(|character| !matches!(character, '\\' | '\n') && Some(character) != quote);
            bytes.extend(plain.as_bytes());
            match self.cursor.peek() {
                Some('\\') => self.cursor.escape()?.append_to(&mut bytes),
                None | Some('\n') => {
                    let error = self.error_from(start, "this string is never closed");
                    return Err(
                        error.with_help(r"a string ends on its line; write `\n` for a line end, `\\` for a backslash")
                    );
                }
                Some(_) => {
                    self.cursor.bump();
                    return Ok(bytes);
                }
            }
        }
    }

    /// Quoted text that names something.
    pub fn quoted_name(&mut self, what: &str) -> Parsed<Name<'a>> {
        let start = self.cursor.at;
        if !matches!(self.cursor.peek(), Some('\'' | '"')) {
            return Err(self.expected(&format!("{what} in quotes")));
        }
        let text = String::from_utf8(self.quoted()?).ok().filter(|text| !text.is_empty());
        let text = text.ok_or_else(|| self.error_from(start, format!("{what} must be UTF-8, and not empty")))?;
        Ok(Name { text: self.builder.arena.alloc_str(&text), span: self.cursor.span_from(start) })
    }
}

pub(super) fn is_capitalised(name: &str) -> bool {
    name.starts_with(char::is_uppercase)
}
