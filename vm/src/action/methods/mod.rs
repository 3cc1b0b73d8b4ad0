//! Finds the method for a receiver.

use super::eval::{Fault, Outcome, Run};
use super::{Block, Call};
use crate::value::{Items, Value};

impl Run<'_> {
    pub(super) fn call(&mut self, _: &Value, _: &Call, _: &[Value]) -> Outcome {
        Err(Fault::Undefined)
    }
    pub(super) fn mutate(&mut self, _: Value, _: &Call, _: &[Value]) -> Outcome<(Value, Value)> {
        Err(Fault::Undefined)
    }
    pub(super) fn index(&mut self, _: &Value, _: &Value) -> Outcome {
        Err(Fault::Undefined)
    }
    pub(super) fn join(&mut self, array: &Value, separator: &Value) -> Outcome {
        Ok(array.join(separator, &mut self.steps)?)
    }
    pub(super) fn text_of(&mut self, _: &Value) -> Outcome {
        Err(Fault::Undefined)
    }
    pub(super) fn items(&mut self, value: &Value) -> Outcome<Items> {
        Ok(value.entered())
    }
    pub(super) fn format(&mut self, _: &[u8], _: &[Value]) -> Outcome {
        Err(Fault::Undefined)
    }
    pub(super) fn extreme(&mut self, _: impl Iterator<Item = Value>, _: Option<&Block>, _: bool) -> Outcome {
        Err(Fault::Undefined)
    }
}
pub(super) fn integer(value: &Value) -> Outcome<i64> {
    value.as_i64().ok_or(Fault::Undefined)
}
pub(super) fn text(value: &Value) -> Outcome<&[u8]> {
    value.as_bytes().ok_or(Fault::Undefined)
}
pub(super) fn object_id(value: &Value) -> Value {
    value.clone()
}
pub(super) fn truncate(number: f64) -> Outcome {
    Ok((number as i64).into())
}
