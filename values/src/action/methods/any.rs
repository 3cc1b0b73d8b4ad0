//! The methods of every value, nil included.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use super::{Request, expected, text};
use crate::action::eval::{Fault, Outcome, Run};
use crate::action::{Method, Operator};
use crate::time::AnyTime;
use crate::value::{Kind, Repr, Value};

impl Run<'_> {
    pub(super) fn any_method(&mut self, request: &Request) -> Outcome {
        let Request { receiver, args, .. } = *request;
        let is_nil = receiver.is_nil();
        Ok(match (request.method, args) {
            (Method::IsNil, _) => is_nil.into(),
            (Method::AsTime, _) => {
                AnyTime::value(receiver, self.env.clock()).map_or_else(|| receiver.clone(), Value::time)
            }
            (Method::InNetwork, _) => {
                self.spend(args.len())?;
                super::network::is_in_network(receiver, args)?.into()
            }
            (Method::Match, [other]) => return Err(expected("a regex such as /a+/", other)),
            (Method::Itself, _) => receiver.clone(),
            (Method::Class, _) => Value::class(receiver.class_name()),
            (Method::IsA, [class]) => {
                receiver.is_a(class.as_class().or(class.as_str()).ok_or_else(|| expected("a class", class))?).into()
            }
            (Method::ObjectId, _) => object_id(receiver),
            (Method::Then, _) => self.yield_one(request.block().ok_or(Fault::Undefined)?, receiver.clone())?,
            (Method::Join, _) => self.join(receiver, args.first().unwrap_or(&Value::NIL))?,
            (Method::ToS, []) => self.text_of(receiver)?,
            (Method::Inspect, _) => self.written(|out| receiver.write_inspected(out))?,
            (Method::ToJson, _) => self.written(|out| receiver.write_json(out))?,
            (Method::ToI, _) if is_nil => 0.into(),
            (Method::ToF, _) if is_nil => 0.0.into(),
            (Method::ToA, _) if is_nil => Value::empty_array(),
            (Method::ToH, _) if is_nil => Value::map([]),
            (Method::Between, [low, high]) => {
                let above = self.binary(Operator::GreaterOrEqual, receiver.clone(), low.clone())?;
                if above.is_truthy() {
                    self.binary(Operator::LessOrEqual, receiver.clone(), high.clone())?
                } else {
                    above
                }
            }
            (Method::Clamp, [low, high]) if !is_nil => self.clamp(receiver, low, high)?,
            (Method::Clamp, [Value(Repr::Range(range))]) if !is_nil && !range.exclusive => {
                self.clamp(receiver, &range.low, &range.high)?
            }
            (Method::Clamp, [other]) if !is_nil => return Err(expected("two bounds or an inclusive range", other)),
            _ => return Err(Fault::Undefined),
        })
    }

    fn clamp(&mut self, value: &Value, low: &Value, high: &Value) -> Outcome {
        if !low.is_nil() && self.order(value, low)?.is_lt() {
            return Ok(low.clone());
        }
        Ok(if !high.is_nil() && self.order(value, high)?.is_gt() { high } else { value }.clone())
    }

    pub(in crate::action) fn join(&mut self, pieces: &Value, separator: &Value) -> Outcome {
        if !separator.is_nil() {
            let gaps = pieces.as_slice().map_or(0, |pieces| pieces.len().saturating_sub(1));
            self.spend_bytes(text(separator)?.len().saturating_mul(gaps))?;
        }
        if pieces.kind() == Kind::Text {
            return Ok(pieces.clone());
        }
        let joined = pieces.join(separator, &mut self.steps)?;
        self.spend_bytes(joined.len().unwrap_or(0)).map(|()| joined)
    }

    /// `to_s`.
    pub(in crate::action) fn text_of(&mut self, value: &Value) -> Outcome {
        if value.kind() == Kind::Text { Ok(value.clone()) } else { self.written(|out| value.write_text(out)) }
    }

    /// The text that `write` produces. Writing a container visits a node for every few bytes, so it is charged more
    /// steps than copying them would be.
    fn written(&mut self, write: impl FnOnce(&mut Vec<u8>) -> Result<(), String>) -> Outcome {
        let mut out = Vec::new();
        write(&mut out)?;
        self.spend(out.len() / 8).map(|()| Value::bytes(&out))
    }
}

/// A number that tells a host, an array, a map or an object from every other that is alive. Other values
/// have no identity but their contents.
pub(in crate::action) fn object_id(value: &Value) -> Value {
    let id = match (&value.0, value.as_bytes()) {
        (Repr::Host(node), _) => node.identity() as u64,
        (Repr::Integer(number), _) => number.cast_unsigned() << 1 | 1,
        (_, Some(bytes)) => FxBuildHasher.hash_one(bytes),
        _ => value.address().map_or_else(|| FxBuildHasher.hash_one(value.identity()), |address| address as u64),
    };
    Value::from(id.cast_signed())
}
