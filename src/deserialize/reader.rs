//! The `Deserializer` over one value.

use std::cell::{Cell, RefCell};
use std::collections::HashSet;

use amethyst_values::internals::ValueExt;
use amethyst_values::value::MAX_VALUE_BYTES;
use serde::de::{Deserializer, Error, Unexpected, Visitor};

use super::DeserializeError;
use super::access::{Entries, Variant, visit_items};
use crate::{Kind, Value};

/// Hosts can make their items on demand, so a chain of them need never end or repeat.
const MAX_HOST_DEPTH: usize = 100_000;

/// The bytes read so far, and the host values that are being read. They turn a cyclic value, or one that sharing makes
/// exponentially large, into an error.
#[derive(Default)]
pub(super) struct Progress<'de> {
    /// The text that the value was read from, which the result may borrow.
    pub(super) record: &'de [u8],
    pub(super) size: Cell<usize>,
    pub(super) open_hosts: RefCell<HashSet<usize>>,
}

pub(super) struct Reader<'p, 'de> {
    pub(super) value: Value,
    pub(super) progress: &'p Progress<'de>,
    /// Whether this same value has already been read as a newtype variant and is now read as its content. That is
    /// allowed only once, or an enum that holds itself would recurse for ever.
    pub(super) is_reread: bool,
}

impl<'p, 'de> Reader<'p, 'de> {
    /// Reads one level, on a new stack if this one is low.
    pub(super) fn read<T>(
        value: Value,
        progress: &'p Progress<'de>,
        level: impl FnOnce(Self) -> Result<T, DeserializeError>,
    ) -> Result<T, DeserializeError> {
        let Progress { size, open_hosts, .. } = progress;
        size.set(size.get() + 8 + value.as_bytes().map_or(0, <[u8]>::len));
        if size.get() > MAX_VALUE_BYTES {
            return Err(DeserializeError::custom(format!("too large: the limit is {} GiB", MAX_VALUE_BYTES >> 30)));
        }
        let host = value.as_host().map(|node| node.identity());
        if host.is_some_and(|host| !open_hosts.borrow_mut().insert(host)) {
            return Err(DeserializeError::custom(format!(
                "a cyclic value: this {} contains itself",
                value.class_name()
            )));
        }
        if open_hosts.borrow().len() > MAX_HOST_DEPTH {
            return Err(DeserializeError::custom(format!("host values are nested past the limit of {MAX_HOST_DEPTH}")));
        }
        let read = stacker::maybe_grow(128 << 10, 2 << 20, || level(Self { value, progress, is_reread: false }));
        if let Some(host) = host {
            open_hosts.borrow_mut().remove(&host);
        }
        read
    }

    /// What entering the value would match, except that a map gives its values.
    pub(super) fn items(&self) -> Vec<Value> {
        match self.value.as_host() {
            Some(node) => node.items(),
            None if self.has_items() => self.value.items().collect(),
            None => self.value.entries().map(|(_, value)| value).collect(),
        }
    }

    pub(super) fn has_items(&self) -> bool {
        match self.value.kind() {
            Kind::Object => crate::rows::entries::has_items(&self.value),
            kind => matches!(kind, Kind::Array | Kind::Host),
        }
    }

    fn is_instance(&self) -> bool {
        matches!(self.value.kind(), Kind::Object | Kind::Host)
    }

    /// The entries, with `_type` and `_items` where the value has them and they are `wanted`.
    fn entries(&self, wanted: impl Fn(&str) -> bool) -> Vec<(Value, Value)> {
        let class = (self.is_instance() && wanted("_type")).then(|| ("_type".into(), self.value.class_name().into()));
        let items = (self.has_items() && wanted("_items")).then(|| ("_items".into(), self.items().into()));
        class.into_iter().chain(self.value.entries()).chain(items).collect()
    }

    /// The value's text, where it stands in the record.
    fn in_record(&self, text: &[u8]) -> Option<&'de [u8]> {
        let start = if text.is_empty() { 0 } else { self.value.origin()? };
        self.progress.record.get(start..start + text.len()).filter(|found| *found == text)
    }

    fn spelled<T: std::str::FromStr>(&self) -> Option<T> {
        self.value.as_str()?.parse().ok()
    }

    fn integer<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, DeserializeError> {
        match (self.spelled(), self.spelled()) {
            (Some(signed), _) => visitor.visit_i64(signed),
            (_, Some(unsigned)) => visitor.visit_u64(unsigned),
            _ => match (self.spelled(), self.spelled()) {
                (Some(signed), _) => visitor.visit_i128(signed),
                (_, Some(unsigned)) => visitor.visit_u128(unsigned),
                _ => self.deserialize_any(visitor),
            },
        }
    }
}

macro_rules! integers {
    ($($method:ident)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, DeserializeError> {
            self.integer(visitor)
        }
    )*};
}

impl<'de> Deserializer<'de> for Reader<'_, 'de> {
    type Error = DeserializeError;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, DeserializeError> {
        match crate::Cell::from(&self.value) {
            crate::Cell::Null => visitor.visit_unit(),
            crate::Cell::Bool(value) => visitor.visit_bool(value),
            crate::Cell::Integer(value) => visitor.visit_i64(value),
            crate::Cell::Float(value) => visitor.visit_f64(value),
            crate::Cell::Text(bytes) => match self.in_record(bytes) {
                Some(bytes) => match str::from_utf8(bytes) {
                    Ok(text) => visitor.visit_borrowed_str(text),
                    Err(_) => visitor.visit_borrowed_bytes(bytes),
                },
                None => match str::from_utf8(bytes) {
                    Ok(text) => visitor.visit_str(text),
                    Err(_) => visitor.visit_bytes(bytes),
                },
            },
            _ => match self.value.kind() {
                Kind::Array => visit_items(self.items(), self.progress, visitor),
                Kind::Map | Kind::Object | Kind::Host => {
                    visitor.visit_map(Entries::new(self.entries(|_| true), self.progress))
                }
                _ => visitor.visit_string(self.value.to_string()),
            },
        }
    }

    integers!(deserialize_i8 deserialize_i16 deserialize_i32 deserialize_i64 deserialize_i128);
    integers!(deserialize_u8 deserialize_u16 deserialize_u32 deserialize_u64 deserialize_u128);
    serde::forward_to_deserialize_any!(char str string bytes byte_buf unit identifier);

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, DeserializeError> {
        match self.spelled() {
            Some(value) => visitor.visit_bool(value),
            None => self.deserialize_any(visitor),
        }
    }

    fn deserialize_f32<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, DeserializeError> {
        match self.value.as_f64().or_else(|| self.spelled()) {
            Some(value) if value.is_finite() && (value as f32).is_infinite() => {
                Err(DeserializeError::invalid_value(Unexpected::Float(value), &visitor))
            }
            _ => self.deserialize_f64(visitor),
        }
    }

    fn deserialize_f64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, DeserializeError> {
        match self.spelled() {
            Some(value) => visitor.visit_f64(value),
            None => self.deserialize_any(visitor),
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, DeserializeError> {
        if self.value.is_nil() { visitor.visit_none() } else { visitor.visit_some(self) }
    }

    fn deserialize_unit_struct<V: Visitor<'de>>(self, name: &str, visitor: V) -> Result<V::Value, DeserializeError> {
        if self.value.class_name() == name { visitor.visit_unit() } else { self.deserialize_any(visitor) }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, _: &str, visitor: V) -> Result<V::Value, DeserializeError> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, DeserializeError> {
        if self.is_instance() {
            visit_items(self.items(), self.progress, visitor)
        } else {
            self.deserialize_any(visitor)
        }
    }

    fn deserialize_tuple<V: Visitor<'de>>(self, _: usize, visitor: V) -> Result<V::Value, DeserializeError> {
        match self.value.kind() {
            Kind::Map => visit_items(self.items(), self.progress, visitor),
            _ => self.deserialize_seq(visitor),
        }
    }

    fn deserialize_tuple_struct<V: Visitor<'de>>(
        self,
        _: &str,
        len: usize,
        visitor: V,
    ) -> Result<V::Value, DeserializeError> {
        self.deserialize_tuple(len, visitor)
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, DeserializeError> {
        match self.value.kind() {
            Kind::Object => visitor.visit_map(Entries::new(self.entries(|name| name == "_items"), self.progress)),
            _ => self.deserialize_any(visitor),
        }
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, DeserializeError> {
        if !self.is_instance() {
            return self.deserialize_any(visitor);
        }
        let mut entries = self.entries(|name| fields.contains(&name));
        if let Some(node) = self.value.as_host() {
            entries.extend(fields.iter().filter_map(|&name| Some((name.into(), node.field(name)?))));
        }
        match self.items() {
            items if entries.is_empty() && !items.is_empty() => visit_items(items, self.progress, visitor),
            _ => visitor.visit_map(Entries::new(entries, self.progress)),
        }
    }

    fn deserialize_enum<V: Visitor<'de>>(self, _: &str, _: &[&str], visitor: V) -> Result<V::Value, DeserializeError> {
        match Variant::of(&self) {
            Some(variant) => visitor.visit_enum(variant),
            None => self.deserialize_any(visitor),
        }
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, DeserializeError> {
        visitor.visit_unit()
    }
}
