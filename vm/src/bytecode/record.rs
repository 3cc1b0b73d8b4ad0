//! Record shapes: rows whose fields are spans of the input in fixed slots, read without building a value.
//!
//! A match writes the start and the end of each field to slots. A field that may be absent, or that alternatives bind
//! in different ways, also gets a tag that says which [`Reading`] applies. The text is converted only when the field is
//! read.

use amethyst_values::action::{Conversion, Span};
use amethyst_values::internals::ValueExt;
use amethyst_values::value::Value;

use super::effect::{Action, Var};
use super::tape::{Meaning, Token};

/// The slot that holds where a search's match starts.
pub const START_SLOT: u32 = 0;

/// How a field's value comes from its span.
#[derive(Clone)]
pub enum Reading {
    Text,
    Constant(Value),
    Converted(Conversion, Span),
    /// Actions of one variable each, applied in turn to the text, or to the constant if there is one.
    Computed(Option<Value>, Vec<Action>),
    /// Actions build it in a variable. When the match ends it is moved to the tape, and is read as [`Reading::Tape`].
    Variable(Var),
    /// It is on the tape. In place of a span, the slots hold the index and the position of its cursor.
    Tape,
}

impl Reading {
    /// Whether the two are known to read every span alike, and to blame the same action for an error.
    pub fn is_same(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Text, Self::Text) | (Self::Tape, Self::Tape) => true,
            (Self::Converted(one, at), Self::Converted(other, other_at)) => one == other && at == other_at,
            (Self::Constant(one), Self::Constant(other)) => one.is_same(other),
            _ => false,
        }
    }

    /// The length of text from which the conversion can fail, if it ever can.
    pub fn fails_from(&self) -> Option<usize> {
        match self {
            // Even in hexadecimal, a shorter number fits in 64 bits.
            Self::Converted(Conversion::Integer, _) => Some(18),
            Self::Converted(Conversion::Time(_), _) | Self::Computed(..) => Some(0),
            _ => None,
        }
    }
}

#[derive(Clone)]
pub struct Field {
    pub name: String,
    /// The slots of the start, the end and the tag are this one and the next two.
    pub slot: u32,
    /// Without a tag the field has one reading. With one, 0 is null and any other number is a reading, from 1.
    pub tagged: bool,
    pub readings: Vec<Reading>,
}

impl Field {
    pub const SLOTS: u32 = 3;

    /// The reading that applies and the span that it reads, or `None` if the field took no part in the match.
    #[inline]
    pub fn read(&self, slots: &[usize]) -> Option<(&Reading, usize, usize)> {
        let &[start, end, tag] = slots.get(self.slot as usize..)?.first_chunk()?;
        Some((self.readings.get(if self.tagged { tag.checked_sub(1)? } else { 0 })?, start, end))
    }
}

#[derive(Clone, Default)]
pub struct RecordShape {
    /// The row's fields, then the conversions whose values go nowhere but whose errors count.
    pub fields: Vec<Field>,
    pub visible: usize,
    /// The meanings of the tokens from [`Token::FIRST_OWN`] on.
    pub tokens: Vec<Meaning>,
    /// Whether the rule's result is written to the tape, and not to [`Var::RESULT`].
    pub has_taped_result: bool,
}

impl RecordShape {
    #[inline]
    pub fn meaning(&self, token: Token) -> Option<&Meaning> {
        self.tokens.get(usize::from(token.0.checked_sub(Token::FIRST_OWN)?))
    }

    pub fn slots(&self) -> u32 {
        START_SLOT + 1 + self.fields.len() as u32 * Field::SLOTS
    }
}

pub use crate::evaluator::{compute, convert};
