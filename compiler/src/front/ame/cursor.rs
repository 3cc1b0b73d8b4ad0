//! A position in a source text, and the lexical rules that patterns and actions share.

use amethyst_values::action::Span;

use crate::Diagnostic;

/// How deep brackets and operators may nest. It bounds every walk over a syntax tree.
pub(crate) const MAX_NESTING: usize = 200;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct SyntaxError {
    pub message: String,
    pub span: Span,
}

impl From<SyntaxError> for Diagnostic {
    fn from(error: SyntaxError) -> Self {
        Self::new(error.message, error.span)
    }
}

/// What an escape sequence stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Escape {
    Char(char),
    /// `\xHH`
    Byte(u8),
}

impl Escape {
    pub fn append_to(self, bytes: &mut Vec<u8>) {
        match self {
            Self::Char(character) => bytes.extend(character.encode_utf8(&mut [0; 4]).as_bytes()),
            Self::Byte(byte) => bytes.push(byte),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Cursor<'s> {
    pub text: &'s str,
    /// A byte offset into `text`.
    pub at: usize,
    /// Where `text` starts in the space of spans.
    pub base: u32,
    pub depth: usize,
}

pub(crate) fn is_identifier_start(character: char) -> bool {
    character.is_alphabetic() || character == '_'
}

pub(crate) fn is_identifier_part(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

impl<'s> Cursor<'s> {
    pub fn new(text: &'s str, base: u32) -> Self {
        Self { text, at: 0, base, depth: 0 }
    }

    #[inline]
    pub fn rest(&self) -> &'s str {
        &self.text[self.at..]
    }

    #[inline]
    pub fn peek(&self) -> Option<char> {
        self.rest().chars().next()
    }

    pub fn bump(&mut self) -> Option<char> {
        self.peek().inspect(|character| self.at += character.len_utf8())
    }

    /// Consumes `expected` if it comes next.
    #[inline]
    pub fn eat(&mut self, expected: &str) -> bool {
        let found = self.rest().starts_with(expected);
        self.at += if found { expected.len() } else { 0 };
        found
    }

    pub fn take_while(&mut self, accept: impl Fn(char) -> bool) -> &'s str {
        let rest = self.rest();
        let taken = &rest[..rest.find(|character| !accept(character)).unwrap_or(rest.len())];
        self.at += taken.len();
        taken
    }

    /// From the offset `start` to the cursor.
    pub fn span_from(&self, start: usize) -> Span {
        Span { start: self.base + start as u32, end: self.base + self.at as u32 }
    }

    /// An error at the next character.
    pub fn error(&self, message: impl Into<String>) -> SyntaxError {
        let mut next = *self;
        if !matches!(self.peek(), Some('\r' | '\n')) {
            next.bump();
        }
        next.error_from(self.at, message)
    }

    /// An error from the offset `start` to the cursor.
    pub fn error_from(&self, start: usize, message: impl Into<String>) -> SyntaxError {
        SyntaxError { message: message.into(), span: self.span_from(start) }
    }

    /// Consumes a name: letters, digits and `_`, not starting with a digit.
    pub fn identifier(&mut self) -> Option<&'s str> {
        self.peek().is_some_and(is_identifier_start).then(|| self.take_while(is_identifier_part))
    }

    /// Skips spaces and a `#` comment, and stops at the end of the line.
    pub fn skip_blank(&mut self) {
        let bytes = self.text.as_bytes();
        while bytes.get(self.at) == Some(&b' ') {
            self.at += 1;
        }
        if bytes.get(self.at).is_some_and(|&byte| byte.is_ascii_graphic() && byte != b'#') {
            return;
        }
        self.take_while(|character| character.is_whitespace() && character != '\n');
        if self.eat("#") {
            self.at += self.rest().find('\n').unwrap_or(self.rest().len());
        }
    }

    /// Skips spaces, comments and line ends.
    pub fn skip_lines(&mut self) {
        self.skip_blank();
        while self.eat("\n") {
            self.skip_blank();
        }
    }

    /// Consumes the escape sequence whose backslash is at the cursor.
    pub fn escape(&mut self) -> Result<Escape, SyntaxError> {
        let start = self.at;
        self.bump();
        Ok(Escape::Char(match self.bump() {
            Some('n') => '\n',
            Some('t') => '\t',
            Some('r') => '\r',
            Some('f') => '\x0C',
            Some('v') => '\x0B',
            Some('e') => '\x1B',
            Some('0') => '\0',
            Some('s') => ' ',
            Some('x') => return self.byte_escape(start),
            Some('u') => self.unicode_escape(start)?,
            Some(character) if character.is_ascii_punctuation() || character == ' ' => character,
            None | Some('\r' | '\n') => return Err(self.error_from(start, "a backslash must not end the line")),
            Some(other) => {
                return Err(
                    self.error_from(start, format!("unknown escape `\\{other}`; a backslash is written `\\\\`"))
                );
            }
        }))
    }

    fn byte_escape(&mut self, start: usize) -> Result<Escape, SyntaxError> {
        let digits = self.rest().get(..2).filter(|digits| digits.bytes().all(|digit| digit.is_ascii_hexdigit()));
        let byte = digits.and_then(|digits| u8::from_str_radix(digits, 16).ok());
        let byte = byte.ok_or_else(|| self.error_from(start, "`\\x` needs two hexadecimal digits, as in `\\x1F`"))?;
        self.at += 2;
        Ok(Escape::Byte(byte))
    }

    fn unicode_escape(&mut self, start: usize) -> Result<char, SyntaxError> {
        let digits = if self.eat("{") { self.take_while(|digit| digit.is_ascii_hexdigit()) } else { "" };
        if digits.is_empty() || !self.eat("}") {
            return Err(self.error_from(start, "`\\u` needs hexadecimal digits in braces, as in `\\u{E9}`"));
        }
        let character = u32::from_str_radix(digits, 16).ok().and_then(char::from_u32);
        character.ok_or_else(|| self.error_from(start, format!("U+{digits} is not a Unicode character")))
    }

    /// Goes one level deeper. Each call is paired with [`Self::ascend`].
    pub fn descend(&mut self) -> Result<(), SyntaxError> {
        self.depth += 1;
        if self.depth > MAX_NESTING { Err(self.error(too_deep())) } else { Ok(()) }
    }

    pub fn ascend(&mut self) {
        self.depth -= 1;
    }
}

pub(crate) fn too_deep() -> String {
    format!("this is nested too deeply: the limit is {MAX_NESTING} levels")
}
