//! Patterns that are put together with Rust's operators.

use std::fmt;
use std::ops::{Add, BitAnd, BitOr, Not};

use crate::{Error, Grammar};

/// An Amethyst expression, built from parts.
///
/// | Rust | Amethyst | matches |
/// |---|---|---|
/// | `a + b` | `a b` | `a`, then `b` |
/// | `a \| b` | `a \| b` | `a`, or else `b` |
/// | `a & b` | `a & b` | `b`, where `a` matches too |
/// | `!a` | `~a` | nothing, where `a` does not match |
///
/// A string on the right of an operator is a [literal](Pattern::literal). A chain of one operator may be of any
/// length. `Display` writes the source, which [`Builder::expression`](crate::Builder::expression) also takes.
///
/// ```
/// use amethyst::{Pattern, Value};
///
/// let name = (!Pattern::literal("end") & Pattern::new("alpha").plus()).text();
/// let setting = name.bind("key") + (Pattern::literal("=") | ": ") + Pattern::new("int").bind("value");
/// assert_eq!(setting.to_string(), "$(~'end' & alpha+):key ('=' | ': ') int:value");
///
/// let mut parser = setting.compile()?.parser();
/// assert_eq!(parser.find("retries: 3")?.unwrap().get("value")?, Some(Value::from(3)));
/// # Ok::<(), amethyst::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Pattern {
    source: String,
    level: Level,
}

/// The outermost operator of a source, from the loosest to the tightest.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
enum Level {
    Choice,
    Sequence,
    And,
    Not,
    Postfix,
    Term,
}

impl Pattern {
    /// An expression in Amethyst's syntax, as one group: `digit`, `<a-f>`, `-> x + y`. Compiling checks it.
    ///
    /// For text that comes from outside the program, use [`Pattern::literal`].
    pub fn new(expression: &str) -> Self {
        // An action or a comment can run to the end of its line, so the closing bracket goes on the next.
        let line_end = if expression.contains("->") || expression.contains('#') { "\n" } else { "" };
        let source = if is_name(expression) { expression.into() } else { format!("({expression}{line_end})") };
        Self { source, level: Level::Term }
    }

    /// Matches exactly this text, whatever is in it.
    pub fn literal(text: impl AsRef<[u8]>) -> Self {
        Self { source: quote(text.as_ref()), level: Level::Term }
    }

    /// `e*`: any number of matches, as an array.
    pub fn star(self) -> Self {
        self.postfix(Level::Term, "*")
    }

    /// `e+`: one match or more, as an array.
    pub fn plus(self) -> Self {
        self.postfix(Level::Term, "+")
    }

    /// `e?`: one match, or nil.
    pub fn optional(self) -> Self {
        self.postfix(Level::Term, "?")
    }

    /// `e:name`: gives the result a name, which may be any text.
    pub fn bind(self, name: &str) -> Self {
        self.postfix(Level::Postfix, &format!(":{}", if is_name(name) { name.into() } else { quote(name.as_bytes()) }))
    }

    /// `$e`: the result is the text that matched.
    pub fn text(self) -> Self {
        Self { source: format!("${}", self.operand(Level::Term)), level: Level::Postfix }
    }

    /// Compiles the pattern, as [`Grammar::expression`] does its source.
    pub fn compile(&self) -> Result<Grammar, Error> {
        Grammar::expression(&self.source)
    }

    /// The source, in brackets if it binds less tightly than `level`.
    fn operand(self, level: Level) -> String {
        if self.level < level { format!("({})", self.source) } else { self.source }
    }

    fn postfix(self, operand: Level, operator: &str) -> Self {
        Self { source: self.operand(operand) + operator, level: Level::Postfix }
    }

    /// All three operators are associative, so a chain needs no brackets on either side.
    fn infix(self, level: Level, operator: &str, right: Self) -> Self {
        Self { source: self.operand(level) + operator + &right.operand(level), level }
    }
}

fn is_name(text: &str) -> bool {
    text.starts_with(|first: char| first.is_ascii_lowercase() || first == '_')
        && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
}

fn quote(text: &[u8]) -> String {
    let mut quoted = String::from("'");
    for chunk in text.utf8_chunks() {
        quoted.extend(chunk.valid().chars().flat_map(char::escape_debug));
        quoted.extend(chunk.invalid().iter().map(|byte| format!("\\x{byte:02X}")));
    }
    quoted + "'"
}

/// A [literal](Pattern::literal).
impl From<&str> for Pattern {
    fn from(text: &str) -> Self {
        Self::literal(text)
    }
}

impl<T: Into<Pattern>> Add<T> for Pattern {
    type Output = Self;

    fn add(self, next: T) -> Self {
        self.infix(Level::Sequence, " ", next.into())
    }
}

impl<T: Into<Pattern>> BitOr<T> for Pattern {
    type Output = Self;

    fn bitor(self, alternative: T) -> Self {
        self.infix(Level::Choice, " | ", alternative.into())
    }
}

impl<T: Into<Pattern>> BitAnd<T> for Pattern {
    type Output = Self;

    fn bitand(self, consumed: T) -> Self {
        self.infix(Level::And, " & ", consumed.into())
    }
}

impl Not for Pattern {
    type Output = Self;

    fn not(self) -> Self {
        // `~~e` differs from `e`, which consumes, but `~~~e` is `~e`.
        let source = match self.operand(Level::Not) {
            twice if twice.starts_with("~~") => twice[1..].into(),
            other => format!("~{other}"),
        };
        Self { source, level: Level::Not }
    }
}

impl fmt::Display for Pattern {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(&self.source)
    }
}
