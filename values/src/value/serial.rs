//! `Serialize` and `Deserialize`, in the shape that [`Value::to_json`] writes.

use std::cell::{Cell, RefCell};
use std::fmt;

use rustc_hash::FxHashSet;
use serde::de::{self, Deserialize, Deserializer, MapAccess, SeqAccess};
use serde::ser::{Error, Serialize, SerializeMap, Serializer};

use super::json::MAX_HOST_DEPTH;
use super::limits::check_bytes;
use super::walk::{Purpose, tree_size};
use super::{Map, Node, Repr, Value, with_stack};

/// The shape is that of [`Value::to_json`], and so are the errors. The stack grows with the value's depth as needed.
impl Serialize for Value {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let progress = Progress::default();
        progress.admit(self).map_err(S::Error::custom)?;
        Part(self, &progress).serialize(serializer)
    }
}

/// The size of the output so far, and the hosts that are being written, which detect huge and cyclic values.
#[derive(Default)]
struct Progress {
    size: Cell<usize>,
    open_hosts: RefCell<FxHashSet<usize>>,
}

impl Progress {
    /// Counts a tree before it is written, since sharing can make it exponentially larger than its value.
    fn admit(&self, tree: &Value) -> Result<(), String> {
        self.size.set(self.size.get().saturating_add(tree_size(tree, Purpose::Print)));
        check_bytes(self.size.get())
    }

    fn open(&self, node: &dyn Node) -> Result<Value, String> {
        if !self.open_hosts.borrow_mut().insert(node.identity()) {
            return Err(format!("cannot serialise a cyclic value: a {} contains itself", node.class_name()));
        }
        if self.open_hosts.borrow().len() > MAX_HOST_DEPTH {
            return Err(format!("cannot serialise host values nested past the limit of {MAX_HOST_DEPTH}"));
        }
        let items = node.items().into();
        self.admit(&items).map(|()| items)
    }
}

struct Part<'a>(&'a Value, &'a Progress);

impl Serialize for Part<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self(value, progress) = *self;
        with_stack(|| match &value.0 {
            Repr::Nil => serializer.serialize_unit(),
            Repr::Bool(value) => serializer.serialize_bool(*value),
            Repr::Integer(value) => serializer.serialize_i64(*value),
            Repr::Float(value) => serializer.serialize_f64(*value),
            Repr::Array(array) => serializer.collect_seq(array.as_slice().iter().map(|item| Part(item, progress))),
            Repr::Map(map) => serializer.collect_map(map.iter().map(|(key, item)| (Text(key), Part(item, progress)))),
            Repr::Object(object) => self.object(Some(&object.fields), &object.items, serializer),
            Repr::Host(node) => {
                let written = self.object(None, &progress.open(&**node).map_err(S::Error::custom)?, serializer);
                progress.open_hosts.borrow_mut().remove(&node.identity());
                written
            }
            Repr::Poison(error) => Err(S::Error::custom(&error.message)),
            _ => Text(value).serialize(serializer),
        })
    }
}

impl Part<'_> {
    fn object<S: Serializer>(&self, fields: Option<&Map>, items: &Value, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(Some(1 + fields.map_or(0, Map::len) + usize::from(!items.is_nil())))?;
        map.serialize_entry("_type", self.0.class_name())?;
        for (name, field) in fields.into_iter().flat_map(Map::iter) {
            map.serialize_entry(&Text(name), &Part(field, self.1))?;
        }
        if !items.is_nil() {
            map.serialize_entry("_items", &Part(items, self.1))?;
        }
        map.end()
    }
}

/// A value as the string that `to_s` gives.
struct Text<'a>(&'a Value);

impl Serialize for Text<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0.as_str() {
            Some(text) => serializer.serialize_str(text),
            None => serializer.serialize_str(&self.0.to_string()),
        }
    }
}

/// A map with a text `_type` is an object, and an integer that does not fit 64 signed bits is a float.
impl<'de> Deserialize<'de> for Value {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Value, D::Error> {
        with_stack(|| deserializer.deserialize_any(Visitor))
    }
}

struct Visitor;

impl<'de> de::Visitor<'de> for Visitor {
    type Value = Value;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("any value")
    }

    fn visit_unit<E>(self) -> Result<Value, E> {
        Ok(Value::NIL)
    }

    fn visit_none<E>(self) -> Result<Value, E> {
        Ok(Value::NIL)
    }

    fn visit_some<D: Deserializer<'de>>(self, deserializer: D) -> Result<Value, D::Error> {
        Value::deserialize(deserializer)
    }

    fn visit_newtype_struct<D: Deserializer<'de>>(self, deserializer: D) -> Result<Value, D::Error> {
        Value::deserialize(deserializer)
    }

    fn visit_bool<E>(self, value: bool) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_i64<E>(self, value: i64) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_u64<E: de::Error>(self, value: u64) -> Result<Value, E> {
        self.visit_i128(value.into())
    }

    fn visit_i128<E>(self, value: i128) -> Result<Value, E> {
        Ok(i64::try_from(value).map_or(Value::from(value as f64), Value::from))
    }

    fn visit_u128<E>(self, value: u128) -> Result<Value, E> {
        Ok(i64::try_from(value).map_or(Value::from(value as f64), Value::from))
    }

    fn visit_f64<E>(self, value: f64) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_str<E>(self, text: &str) -> Result<Value, E> {
        Ok(text.into())
    }

    fn visit_bytes<E>(self, bytes: &[u8]) -> Result<Value, E> {
        Ok(Value::bytes(bytes))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut access: A) -> Result<Value, A::Error> {
        let items = std::iter::from_fn(|| access.next_element().transpose());
        items.collect::<Result<Vec<Value>, _>>().map(Value::from)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut access: A) -> Result<Value, A::Error> {
        let entries = std::iter::from_fn(|| access.next_entry().transpose());
        entries.collect::<Result<_, _>>().map(Value::from_fields)
    }
}
