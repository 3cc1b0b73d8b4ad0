//! Record shapes: rows whose fields are spans of the input in fixed slots, read without building a value.

use amethyst_values::action::{Conversion, Span};
use amethyst_values::value::Value;

use super::effect::{Action, Var};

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
    /// Slots cannot hold it: actions build it, and [`crate::machine::Machine::variable`] reads it.
    Variable(Var),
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
}

impl RecordShape {
    pub fn slots(&self) -> u32 {
        START_SLOT + 1 + self.fields.len() as u32 * Field::SLOTS
    }
}

pub use crate::evaluator::{compute, convert};
