//! Reads JSON as a value, the inverse of how results are printed: `_type` and `_items` make an object.

use std::fmt;

use amethyst::Value;
use amethyst::internals::ValueExt;
use serde::de::{Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};

use crate::input::BOM;
use crate::status::Failure;

/// `name` is what a message calls the text.
pub(crate) fn read(text: &[u8], name: &str) -> Result<Value, Failure> {
    let text = text.strip_prefix(BOM).unwrap_or(text);
    let mut reader = serde_json::Deserializer::from_slice(text);
    reader.disable_recursion_limit();
    let read = Json::deserialize(&mut reader).and_then(|Json(value)| reader.end().map(|()| value));
    read.map_err(|error| {
        // The reader's column counts bytes, up to and with the one that it refused.
        let line = text.split(|&byte| byte == b'\n').nth(error.line().saturating_sub(1)).unwrap_or_default();
        let before = String::from_utf8_lossy(&line[..error.column().min(line.len())]).chars().count();
        let column = (before + usize::from(error.is_eof())).max(1);
        let message = error.to_string();
        let cause = message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause);
        Failure::new(format_args!("{name}:{}:{column}: invalid JSON: {cause}", error.line()))
    })
}

struct Json(Value);

impl<'de> Deserialize<'de> for Json {
    fn deserialize<D: Deserializer<'de>>(reader: D) -> Result<Json, D::Error> {
        stacker::maybe_grow(64 << 10, 4 << 20, || reader.deserialize_any(Builder).map(Json))
    }
}

struct Builder;

impl<'de> Visitor<'de> for Builder {
    type Value = Value;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a value")
    }

    fn visit_unit<E>(self) -> Result<Value, E> {
        Ok(Value::NIL)
    }

    fn visit_bool<E>(self, value: bool) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_i64<E>(self, value: i64) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_u64<E>(self, value: u64) -> Result<Value, E> {
        Ok(i64::try_from(value).map_or_else(|_| Value::from(value as f64), Value::from))
    }

    fn visit_f64<E>(self, value: f64) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_str<E>(self, value: &str) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut array: A) -> Result<Value, A::Error> {
        let mut items = Vec::new();
        while let Some(Json(item)) = array.next_element()? {
            items.push(item);
        }
        Ok(items.into())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Value, A::Error> {
        let mut fields = Vec::new();
        while let Some((Json(key), Json(value))) = map.next_entry()? {
            fields.push((key, value));
        }
        Ok(Value::from_fields(fields))
    }
}
