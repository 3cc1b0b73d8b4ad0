//! The content of one field.

use amethyst_values::internals::ValueExt;

use crate::{Kind, Timestamp, Value};

/// The content of one field of a [`Row`](crate::Row), borrowed from the record or the parser.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Cell<'a> {
    /// The field is nil, or took no part in the match.
    Null,
    /// `true` or `false`.
    Bool(bool),
    /// A 64-bit signed integer.
    Integer(i64),
    /// A 64-bit float.
    Float(f64),
    /// Bytes, which are UTF-8 if the input was.
    Text(&'a [u8]),
    /// A date and a time of day.
    Time(Timestamp),
    /// A value of any other kind, such as an array or a map.
    Value(&'a Value),
}

impl Cell<'_> {
    /// The same content, owned.
    pub fn to_value(self) -> Value {
        match self {
            Self::Null => Value::NIL,
            Self::Bool(value) => value.into(),
            Self::Integer(value) => value.into(),
            Self::Float(value) => value.into(),
            Self::Text(bytes) => Value::bytes(bytes),
            Self::Time(time) => Value::time(time),
            Self::Value(value) => value.clone(),
        }
    }
}

impl<'a> From<&'a Value> for Cell<'a> {
    #[inline]
    fn from(value: &'a Value) -> Self {
        let scalar = match value.kind() {
            Kind::Nil => Some(Self::Null),
            Kind::Bool => value.as_bool().map(Self::Bool),
            Kind::Integer => value.as_i64().map(Self::Integer),
            Kind::Float => value.as_f64().map(Self::Float),
            Kind::Text => value.as_bytes().map(Self::Text),
            Kind::Time => value.as_time().map(Self::Time),
            _ => None,
        };
        scalar.unwrap_or(Self::Value(value))
    }
}
