//! Hands the parts of a value to a visitor, and notes in an error which part it was.

use std::vec;

use amethyst_values::internals::ValueExt;
use serde::de::{
    DeserializeSeed, Deserializer, EnumAccess, Error, MapAccess, SeqAccess, Unexpected, VariantAccess, Visitor,
};

use super::DeserializeError;
use super::reader::{Progress, Reader};
use crate::{Kind, Value};

fn read<'de, S: DeserializeSeed<'de>>(
    seed: S,
    value: Value,
    progress: &Progress<'de>,
) -> Result<S::Value, DeserializeError> {
    Reader::read(value, progress, |reader| seed.deserialize(reader))
}

/// Items that the visitor leaves are an error, so a tuple drops none.
pub(super) fn visit_items<'de, V: Visitor<'de>>(
    items: Vec<Value>,
    progress: &Progress<'de>,
    visitor: V,
) -> Result<V::Value, DeserializeError> {
    let mut items = Items { rest: items.into_iter(), taken: 0, progress };
    let read = visitor.visit_seq(&mut items)?;
    match items.rest.len() {
        0 => Ok(read),
        left => {
            Err(DeserializeError::custom(format!("invalid length {}, expected {}", items.taken + left, items.taken)))
        }
    }
}

struct Items<'p, 'de> {
    rest: vec::IntoIter<Value>,
    taken: usize,
    progress: &'p Progress<'de>,
}

impl<'de> SeqAccess<'de> for Items<'_, 'de> {
    type Error = DeserializeError;

    fn next_element_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>, DeserializeError> {
        let Some(item) = self.rest.next() else { return Ok(None) };
        self.taken += 1;
        read(seed, item, self.progress).map(Some).map_err(|misfit| misfit.within(Value::from(self.taken as i64 - 1)))
    }

    fn size_hint(&self) -> Option<usize> {
        Some(self.rest.len())
    }
}

pub(super) struct Entries<'p, 'de> {
    rest: vec::IntoIter<(Value, Value)>,
    current: (Value, Value),
    progress: &'p Progress<'de>,
}

impl<'p, 'de> Entries<'p, 'de> {
    pub(super) fn new(entries: Vec<(Value, Value)>, progress: &'p Progress<'de>) -> Self {
        Self { rest: entries.into_iter(), current: Default::default(), progress }
    }
}

impl<'de> MapAccess<'de> for Entries<'_, 'de> {
    type Error = DeserializeError;

    fn next_key_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>, DeserializeError> {
        let Some(entry) = self.rest.next() else { return Ok(None) };
        self.current = entry;
        read(seed, self.current.0.clone(), self.progress).map(Some)
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, DeserializeError> {
        let (key, value) = std::mem::take(&mut self.current);
        read(seed, value, self.progress).map_err(|misfit| misfit.within(key))
    }
}

pub(super) struct Variant<'p, 'de> {
    name: Value,
    content: Reader<'p, 'de>,
    /// Whether the content is nested under the name, as in `{"Circle": 2}`. If not, the content is the very value that
    /// carries the name, as an object carries its class.
    is_inner: bool,
}

impl<'p, 'de> Variant<'p, 'de> {
    pub(super) fn of(&Reader { ref value, progress, is_reread }: &Reader<'p, 'de>) -> Option<Self> {
        let variant = |name, value, is_inner| Self { name, content: Reader { value, progress, is_reread }, is_inner };
        match value.kind() {
            Kind::Text => Some(variant(value.clone(), Value::NIL, true)),
            Kind::Object | Kind::Host => Some(variant(value.class_name().into(), value.clone(), false)),
            Kind::Map => match value.field("_type") {
                Some(name) => Some(variant(name, Value::from_fields(value.entries().collect()), false)),
                None if value.len() == Some(1) => {
                    value.entries().next().map(|(name, inner)| variant(name, inner, true))
                }
                None => None,
            },
            _ => None,
        }
    }

    fn read<T>(
        self,
        level: impl FnOnce(Reader<'p, 'de>) -> Result<T, DeserializeError>,
    ) -> Result<T, DeserializeError> {
        if self.is_inner {
            Reader::read(self.content.value, self.content.progress, level).map_err(|misfit| misfit.within(self.name))
        } else {
            level(self.content)
        }
    }
}

impl<'de> EnumAccess<'de> for Variant<'_, 'de> {
    type Error = DeserializeError;
    type Variant = Self;

    fn variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<(S::Value, Self), DeserializeError> {
        Ok((read(seed, self.name.clone(), self.content.progress)?, self))
    }
}

impl<'de> VariantAccess<'de> for Variant<'_, 'de> {
    type Error = DeserializeError;

    /// An object's fields are ignored here, as a struct ignores those that it does not name.
    fn unit_variant(self) -> Result<(), DeserializeError> {
        if self.is_inner && !self.content.value.is_nil() {
            return Err(DeserializeError::invalid_type(Unexpected::NewtypeVariant, &"unit variant"));
        }
        Ok(())
    }

    /// The content is an object's only item or field. If it has several, it is the object.
    fn newtype_variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<S::Value, DeserializeError> {
        match &self.content.items()[..] {
            [only] if !self.is_inner => {
                let field = self.content.value.entries().next().filter(|_| !self.content.has_items());
                let step = field.map_or(Value::from(0), |(name, _)| name);
                read(seed, only.clone(), self.content.progress).map_err(|misfit| misfit.within(step))
            }
            _ if self.is_inner => self.read(|content| seed.deserialize(content)),
            several if self.content.is_reread => Err(DeserializeError::invalid_length(several.len(), &"1")),
            _ => seed.deserialize(Reader { is_reread: true, ..self.content }),
        }
    }

    fn tuple_variant<V: Visitor<'de>>(self, len: usize, visitor: V) -> Result<V::Value, DeserializeError> {
        self.read(|content| content.deserialize_tuple(len, visitor))
    }

    fn struct_variant<V: Visitor<'de>>(
        self,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, DeserializeError> {
        self.read(|content| content.deserialize_struct("", fields, visitor))
    }
}
