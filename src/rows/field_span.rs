//! Says what a field is without converting it, for writers that can copy most fields from the record as they stand.

use amethyst_values::action::Conversion;
use amethyst_vm::bytecode::record::{Field, Reading};

use crate::Kind;

/// Later tags share the last place of a table.
const TAGS: usize = 8;

/// A field of a row. Its span in the record has a meaning only for a text, an integer and a time.
#[derive(Clone, Copy)]
pub struct FieldSpan {
    pub form: Form,
    pub start: usize,
    pub end: usize,
}

/// How a field comes from its span.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    Null,
    /// The span, unless that has a backslash.
    Text,
    /// The span's `to_i`.
    Integer,
    Time,
    /// Actions build it, in the records that have it.
    Variable,
    /// Only [`Row::get`](crate::Row::get) can tell.
    Other,
}

/// The form of one field, by its tag.
#[derive(Clone, Copy)]
pub(crate) struct Forms([Form; TAGS]);

impl Forms {
    pub(crate) fn new(field: &Field) -> Self {
        let form = |reading: usize| match field.readings.get(reading) {
            None => Form::Null,
            Some(Reading::Constant(value)) if value.kind() == Kind::Nil => Form::Null,
            Some(Reading::Text | Reading::Converted(Conversion::Unescape(_) | Conversion::Join, _)) => Form::Text,
            Some(Reading::Converted(Conversion::Integer, _)) => Form::Integer,
            Some(Reading::Converted(Conversion::Time(_), _)) => Form::Time,
            Some(Reading::Variable(_)) => Form::Variable,
            Some(_) => Form::Other,
        };
        Self(std::array::from_fn(|tag| match tag {
            _ if !field.tagged => form(0),
            0 => Form::Null,
            _ if tag == TAGS - 1 => Form::Other,
            _ => form(tag - 1),
        }))
    }

    #[inline(always)]
    pub(crate) fn of(&self, tag: usize) -> Form {
        self.0[tag.min(TAGS - 1)]
    }
}
