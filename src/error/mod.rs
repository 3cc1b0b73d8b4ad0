//! Errors and warnings, and how they are shown.
//!
//! This file has [`Error`] and [`Warning`]. `mismatch` describes a failed match, `position` finds lines, columns and
//! excerpts, and `brackets` suggests how to balance the brackets of a text that did not match.

pub(crate) mod brackets;
pub(crate) mod mismatch;
pub(crate) mod position;

use std::fmt;

use amethyst_compiler::{Diagnostic, Sources};
use amethyst_values::action::ActionError;
use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use self::position::Excerpt;
use crate::engine::executable::StartRule;
use crate::{Mismatch, Position};

/// What sort of thing went wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The grammar is wrong or too large, or its rule was given the wrong number of arguments.
    Grammar,
    /// The input does not match.
    NoMatch,
    /// An action or a conversion failed: a division by zero, a wrong type, 30 February.
    Action,
    /// The match passed the limit on depth, steps or memory.
    Limit,
    /// A grammar's file cannot be read.
    Io,
    /// A setting cannot be had: an unknown time zone, or native code where there is none.
    Setting,
    /// A replacement is malformed, or names what its pattern lacks.
    Template,
    /// A result does not fit the Rust type that was asked for.
    Convert,
    /// A range is reversed, lies outside a [`Document`](crate::Document), or cuts a character.
    Range,
}

/// A failure to compile or to match.
///
/// `Display` writes the whole message, with the line of the grammar or of the input that it is about.
///
/// ```
/// use amethyst::{ErrorKind, Grammar};
///
/// let mut parser = Grammar::expression("int:x '/' int:y -> x / y")?.parser();
///
/// let error = parser.parse("6/x").unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::NoMatch);
/// assert!(error.render(Some("sums.txt"), false).starts_with("error: sums.txt:1:3: expected"));
///
/// let error = parser.parse("6/0").unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::Action);
/// assert!(error.to_string().contains("x / y"));
/// # Ok::<(), amethyst::Error>(())
/// ```
#[derive(Clone)]
pub struct Error(Box<Report>);

#[derive(Clone)]
struct Report {
    kind: ErrorKind,
    message: String,
    position: Option<Position>,
    /// The byte offset in the input. [`Error::placed`] turns it into a position where the text was not at hand as one
    /// slice.
    offset: Option<usize>,
    cause: Cause,
}

#[derive(Clone)]
enum Cause {
    Plain,
    InGrammar(Sources, Diagnostic),
    InInput(Mismatch, Option<Excerpt>),
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: String) -> Self {
        Self::with_cause(kind, message, Cause::Plain)
    }

    fn with_cause(kind: ErrorKind, message: String, cause: Cause) -> Self {
        Self(Box::new(Report { kind, message, position: None, offset: None, cause }))
    }

    /// Adds the place in the input, if that is a text.
    pub(crate) fn at(mut self, text: Option<&[u8]>, offset: usize) -> Self {
        (self.0.position, self.0.offset) = (text.map(|text| Position::new(text, offset)), Some(offset));
        self
    }

    /// Finds the line and column in a text that is not one slice.
    pub(crate) fn placed(self, locate: impl FnOnce(usize) -> Position) -> Self {
        match self.0.offset {
            Some(offset) => self.moved_to(locate(offset)),
            None => self,
        }
    }

    pub(crate) fn moved_to(mut self, position: Position) -> Self {
        self.0.position = Some(position);
        if let Cause::InInput(mismatch, _) = &mut self.0.cause {
            *mismatch = mismatch.clone().at(position);
        }
        self
    }

    pub(crate) fn grammar(sources: &Sources, diagnostic: Diagnostic) -> Self {
        Self::with_cause(ErrorKind::Grammar, diagnostic.message.clone(), Cause::InGrammar(sources.clone(), diagnostic))
    }

    #[cold]
    pub(crate) fn action(source: &StartRule, error: &ActionError, text: Option<&[u8]>) -> Self {
        let cause = Cause::InGrammar(source.unit.sources().clone(), Diagnostic::new(&error.message, error.span));
        Self::with_cause(ErrorKind::Action, error.message.clone(), cause).at(text, error.position)
    }

    pub(crate) fn no_match(mismatch: Mismatch, text: Option<&[u8]>) -> Self {
        let (message, position) = (mismatch.message(), mismatch.position());
        let cause = Cause::InInput(mismatch, text.map(|text| Excerpt::new(text, position)));
        Self(Box::new(Report {
            kind: ErrorKind::NoMatch,
            message,
            position: text.and(Some(position)),
            offset: None,
            cause,
        }))
    }

    /// What sort of error this is.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The cause in one line, without its place.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// Where in the input it happened, if it happened in matching a text.
    pub fn position(&self) -> Option<Position> {
        self.0.position
    }

    /// The line and the column in the grammar, if the error is about a place there.
    pub(crate) fn grammar_position(&self) -> Option<(usize, usize)> {
        let Cause::InGrammar(sources, diagnostic) = &self.0.cause else { return None };
        let (_, line, column) = sources.locate(diagnostic.span?.start);
        Some((line, column))
    }

    /// The details of an error of kind [`ErrorKind::NoMatch`].
    pub fn mismatch(&self) -> Option<&Mismatch> {
        if let Cause::InInput(mismatch, _) = &self.0.cause { Some(mismatch) } else { None }
    }

    /// The whole message as a command would print it: after `error: `, and without a last line end.
    ///
    /// `input_name` is put before the place in the input. `colour` adds ANSI escapes.
    pub fn render(&self, input_name: Option<&str>, colour: bool) -> String {
        let Report { message, position, cause, .. } = &*self.0;
        let named = |place: String| input_name.map_or_else(|| place.clone(), |name| format!("{name}:{place}"));
        let place = self.mismatch().map(Mismatch::place).or(position.map(|position| position.to_string())).map(named);
        if let Cause::InGrammar(sources, diagnostic) = cause {
            let mut diagnostic = diagnostic.clone();
            if let Some(place) = place {
                diagnostic.message +=
                    &format!(", at {place}{}", if input_name.is_none() { " of the input" } else { "" });
            }
            return sources.render(&diagnostic, colour).trim_end().to_owned();
        }
        let title = place.map_or_else(|| message.clone(), |place| format!("{place}: {message}"));
        let mut group = Group::with_title(Level::ERROR.primary_title(title));
        if let Cause::InInput(mismatch, excerpt) = cause {
            if let Some(Excerpt { line, mark }) = excerpt {
                let snippet = Snippet::source(line).line_start(mismatch.position().line);
                group = group.element(snippet.annotation(AnnotationKind::Primary.span(mark.clone())));
            }
            if !mismatch.rules().is_empty() {
                group = group.element(Level::NOTE.message(format!("in {}", mismatch.rules().join(" > "))));
            }
            if let Some(advice) = mismatch.advice() {
                group = group.element(Level::HELP.message(advice));
            }
        }
        if colour { Renderer::styled() } else { Renderer::plain() }.render(&[group])
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = self.render(None, false);
        formatter.write_str(text.strip_prefix("error: ").unwrap_or(&text))
    }
}

/// `unwrap` and `main` show this form, so it is the message and not the structure.
impl fmt::Debug for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{:?}: {self}", self.kind())
    }
}

impl std::error::Error for Error {}

/// Something in a grammar that is legal but probably not meant. See [`Grammar::warnings`](crate::Grammar::warnings).
///
/// `Display` writes the whole message, with the line of the grammar.
#[derive(Clone)]
pub struct Warning {
    sources: Sources,
    diagnostic: Diagnostic,
}

impl Warning {
    pub(crate) fn new(sources: &Sources, diagnostic: Diagnostic) -> Self {
        Self { sources: sources.clone(), diagnostic }
    }

    /// The cause in one line, without its place.
    pub fn message(&self) -> &str {
        &self.diagnostic.message
    }

    /// The whole message as a command would print it, without a last line end. `colour` adds ANSI escapes.
    pub fn render(&self, colour: bool) -> String {
        self.sources.render_warning(&self.diagnostic, colour).trim_end().to_owned()
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.render(false))
    }
}

impl fmt::Debug for Warning {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("Warning").field(&self.message()).finish()
    }
}
