//! Why a match failed.

use std::fmt;
use std::ops::Range;

use amethyst_vm::explain::{Explanation, FieldSpans};
use amethyst_vm::utf8;

use super::position::printable;
use crate::Position;

/// How many expectations a message lists before it only counts them.
const LISTED: usize = 12;

/// The farthest place that a failed match reached, and what it tried there.
///
/// `Display` writes the place and the [`message`](Mismatch::message) on one line.
///
/// ```
/// use amethyst::Grammar;
///
/// let mut parser = Grammar::expression("$alpha+:key '=' $digit+:count")?.parser();
/// let mismatch = parser.explain("retries=many")?.unwrap();
/// assert_eq!(mismatch.position().column, 9);
/// assert!(mismatch.message().ends_with("found `m`, in the field `count`"));
/// assert_eq!(Vec::from_iter(mismatch.fields()), [("key", 0..7)]);
/// assert!(parser.explain("retries=3")?.is_none());
/// # Ok::<(), amethyst::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Mismatch {
    position: Position,
    path: Vec<usize>,
    expected: Vec<String>,
    rules: Vec<String>,
    start: usize,
    fields: FieldSpans,
    /// Whether the variables are the fields of a row, so that the message names the open one.
    has_fields: bool,
    /// `None` if the input is a value.
    found: Option<String>,
    advice: Option<String>,
}

impl Mismatch {
    pub(crate) fn new(explanation: Explanation, text: Option<&[u8]>, start: usize, has_fields: bool) -> Self {
        let Explanation { position, path, expected, rules, fields } = explanation;
        let position = Position::new(text.unwrap_or_default(), position);
        let found = text.map(|text| match utf8::decode(text, position.offset) {
            None => "the end of the input".into(),
            Some((Some('\n'), _)) => "the end of the line".into(),
            Some((Some(' '), _)) => "a space".into(),
            Some((character, _)) => format!("`{}`", printable(character, text[position.offset])),
        });
        // The path's first position is in the input, which is a single item, so it says nothing. An item is entered
        // after it has been consumed, so each outer position is one past the item's index.
        let path = match (text, &path[..]) {
            (None, [_, outer @ .., last]) => outer.iter().map(|after| after.saturating_sub(1)).chain([*last]).collect(),
            _ => Vec::new(),
        };
        Self { position, path, expected, rules, start, fields, has_fields, found, advice: None }
    }

    pub(crate) fn at(self, position: Position) -> Self {
        Self { position, ..self }
    }

    pub(crate) fn with_advice(self, advice: Option<String>) -> Self {
        Self { advice, ..self }
    }

    /// The place in a text. If the input is a value, this is `1:1` and the place is the [`path`](Mismatch::path).
    pub fn position(&self) -> Position {
        self.position
    }

    /// The byte offset at which the match began. That of a search is the start of the attempt that got farthest from
    /// its start, the leftmost on a tie.
    pub fn start(&self) -> usize {
        self.start
    }

    /// The fields that had matched, each with its bytes of the text. Of one that matched twice, the later.
    pub fn fields(&self) -> impl Iterator<Item = (&str, Range<usize>)> {
        self.fields.closed.iter().map(|(name, span)| (name.as_str(), span.clone()))
    }

    /// The innermost field that had begun but not ended, with its bytes up to the [`position`](Mismatch::position).
    pub fn open_field(&self) -> Option<(&str, Range<usize>)> {
        let end = self.position.offset;
        self.fields.open.last().map(|(name, start)| (name.as_str(), end.min(*start)..end))
    }

    /// If the input is a value, the index of the item in each value that was entered, outermost first.
    pub fn path(&self) -> &[usize] {
        &self.path
    }

    /// What could have stood there, in the grammar's terms. It is empty if finding that out met a limit.
    pub fn expected(&self) -> &[String] {
        &self.expected
    }

    /// The innermost rules that were open, outermost first. If several ways lead to the place, they are those of one.
    pub fn rules(&self) -> &[String] {
        &self.rules
    }

    /// If [`Parser::parse`](crate::Parser::parse) failed on a text whose brackets do not balance, the fewest changes
    /// that would balance them and their likely places, for people to read. The error's `Display` ends with it.
    pub fn advice(&self) -> Option<&str> {
        self.advice.as_deref()
    }

    /// What was expected and what was found, without the place.
    pub fn message(&self) -> String {
        let expected = match &self.expected[..] {
            [] => return "no match".into(),
            [only] => only.clone(),
            all if all.len() > LISTED + 1 => {
                format!("{} or one of {} more", all[..LISTED].join(", "), all.len() - LISTED)
            }
            [others @ .., last] => format!("{} or {last}", others.join(", ")),
        };
        match (&self.found, self.open_field().filter(|_| self.has_fields)) {
            (Some(found), Some((name, _))) => format!("expected {expected}, found {found}, in the field `{name}`"),
            (Some(found), None) => format!("expected {expected}, found {found}"),
            (None, _) => format!("expected {expected}"),
        }
    }

    /// `line:column`, or `value[2][0]`.
    pub(crate) fn place(&self) -> String {
        match self.found {
            Some(_) => self.position.to_string(),
            None => self.path.iter().fold("value".into(), |place, index| format!("{place}[{index}]")),
        }
    }
}

impl fmt::Display for Mismatch {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}: {}", self.place(), self.message())
    }
}
