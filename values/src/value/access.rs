//! Ways to look at a value.

use std::any::Any;
use std::sync::Arc;

use super::{Array, Closure, Kind, Map, Node, Repr, Value};
use crate::error::ActionError;
use crate::time::Timestamp;

impl Value {
    /// What sort of value this is.
    pub fn kind(&self) -> Kind {
        match self.0 {
            Repr::Nil | Repr::Poison(_) => Kind::Nil,
            Repr::Bool(_) => Kind::Bool,
            Repr::Integer(_) => Kind::Integer,
            Repr::Float(_) => Kind::Float,
            Repr::ShortText { .. } | Repr::LongText { .. } => Kind::Text,
            Repr::Time(_) => Kind::Time,
            Repr::Lambda(_) => Kind::Lambda,
            Repr::Array(_) => Kind::Array,
            Repr::Map(_) => Kind::Map,
            Repr::Object(_) => Kind::Object,
            Repr::Range(_) => Kind::Range,
            Repr::Host(_) => Kind::Host,
            Repr::Class(_) => Kind::Class,
        }
    }

    /// Whether this is nil.
    #[inline]
    pub fn is_nil(&self) -> bool {
        matches!(self.0, Repr::Nil)
    }

    /// Whether a condition takes this as true: everything is but nil and `false`.
    #[inline]
    pub fn is_truthy(&self) -> bool {
        !matches!(self.0, Repr::Nil | Repr::Bool(false))
    }

    /// The boolean, if this is one.
    #[inline]
    pub fn as_bool(&self) -> Option<bool> {
        if let Repr::Bool(value) = self.0 { Some(value) } else { None }
    }

    /// The integer, if this is one.
    #[inline]
    pub fn as_i64(&self) -> Option<i64> {
        if let Repr::Integer(value) = self.0 { Some(value) } else { None }
    }

    /// The number, if this is a float or an integer.
    #[inline]
    pub fn as_f64(&self) -> Option<f64> {
        match self.0 {
            Repr::Float(value) => Some(value),
            Repr::Integer(value) => Some(value as f64),
            _ => None,
        }
    }

    /// The text, if this is text and valid UTF-8.
    pub fn as_str(&self) -> Option<&str> {
        str::from_utf8(self.as_bytes()?).ok()
    }

    /// The bytes, if this is text.
    #[inline]
    pub fn as_bytes(&self) -> Option<&[u8]> {
        match &self.0 {
            Repr::ShortText { len, bytes, .. } => bytes.get(..usize::from(*len)),
            Repr::LongText { bytes, .. } => Some(bytes),
            _ => None,
        }
    }

    /// The timestamp, if this is one.
    pub fn as_time(&self) -> Option<Timestamp> {
        if let Repr::Time(time) = self.0 { Some(time) } else { None }
    }

    /// The class of an object or a host, else Ruby's name for the kind: `Integer`, `String`, `Hash`...
    pub fn class_name(&self) -> &str {
        match &self.0 {
            Repr::Nil | Repr::Poison(_) => "NilClass",
            Repr::Bool(true) => "TrueClass",
            Repr::Bool(false) => "FalseClass",
            Repr::Integer(_) => "Integer",
            Repr::Float(_) => "Float",
            Repr::ShortText { .. } | Repr::LongText { .. } => "String",
            Repr::Time(_) => "Time",
            Repr::Lambda(_) => "Proc",
            Repr::Array(_) => "Array",
            Repr::Map(_) => "Hash",
            Repr::Object(object) => object.class.as_str().unwrap_or("Object"),
            Repr::Range(_) => "Range",
            Repr::Host(node) => node.class_name(),
            Repr::Class(_) => "Class",
        }
    }

    /// The number of bytes in text, elements in an array, entries in a map, or items (else fields) in an object.
    #[allow(clippy::len_without_is_empty, reason = "most kinds are neither empty nor full")]
    pub fn len(&self) -> Option<usize> {
        match (self.listed(), self.keyed()) {
            (Some(items), _) => Some(items.len()),
            (None, Some(map)) => Some(map.len()),
            (None, None) => self.as_bytes().map(<[u8]>::len),
        }
    }

    /// An element of an array, or an item of an object.
    pub fn get(&self, index: usize) -> Option<Value> {
        self.listed()?.get(index).cloned()
    }

    /// A field of an object or a host, or a map's value for a text key.
    pub fn field(&self, name: &str) -> Option<Value> {
        match &self.0 {
            Repr::Host(node) => node.field(name),
            _ => self.keyed()?.get(&name.into()).cloned(),
        }
    }

    /// The elements of an array or the items of an object. Any other value has none.
    pub fn items(&self) -> impl ExactSizeIterator<Item = Value> + DoubleEndedIterator {
        self.listed().map(Array::as_slice).unwrap_or_default().iter().cloned()
    }

    /// The entries of a map or the fields of an object, in order. Any other value has none.
    pub fn entries(&self) -> impl Iterator<Item = (Value, Value)> {
        self.keyed().into_iter().flat_map(Map::iter).map(|(key, value)| (key.clone(), value.clone()))
    }

    /// The node given to [`Value::host`], if it is a `T`.
    pub fn downcast_ref<T: Node>(&self) -> Option<&T> {
        let Repr::Host(node) = &self.0 else { return None };
        let node: &dyn Any = &**node;
        node.downcast_ref()
    }

    pub(crate) fn as_host(&self) -> Option<&dyn Node> {
        if let Repr::Host(node) = &self.0 { Some(&**node) } else { None }
    }

    #[inline]
    pub(crate) fn as_lambda(&self) -> Option<Closure> {
        if let Repr::Lambda(closure) = self.0 { Some(closure) } else { None }
    }

    #[inline]
    pub(crate) fn as_poison(&self) -> Option<&Arc<ActionError>> {
        if let Repr::Poison(error) = &self.0 { Some(error) } else { None }
    }

    /// The name, if this was made by [`Value::class`].
    pub(crate) fn as_class(&self) -> Option<&str> {
        if let Repr::Class(name) = &self.0 { Some(name) } else { None }
    }

    pub(crate) fn is_a(&self, class: &str) -> bool {
        class == "Object"
            || match &self.0 {
                Repr::Object(object) => object.class.as_bytes() == Some(class.as_bytes()),
                Repr::Host(node) => node.is_a(class),
                Repr::Integer(_) | Repr::Float(_) if class == "Numeric" => true,
                Repr::Map(_) if class == "Map" => true,
                _ => self.class_name() == class,
            }
    }

    /// Ruby's `===`: a class covers its instances, a range what lies in it, anything else its equals.
    pub(crate) fn covers(&self, item: &Value) -> bool {
        match &self.0 {
            Repr::Class(name) => item.is_a(name),
            Repr::Range(range) => range.contains(item),
            _ => self == item,
        }
    }

    pub(crate) fn is_empty_array(&self) -> bool {
        self.as_array().is_some_and(|array| array.len() == 0)
    }

    /// The elements, if this is an array.
    #[inline]
    pub(crate) fn as_slice(&self) -> Option<&[Value]> {
        self.as_array().map(Array::as_slice)
    }

    /// The entries of a map or the fields of an object.
    pub(crate) fn keyed(&self) -> Option<&Map> {
        match &self.0 {
            Repr::Map(map) => Some(map),
            Repr::Object(object) => Some(&object.fields),
            _ => None,
        }
    }

    /// The elements of an array or the items of an object.
    fn listed(&self) -> Option<&Array> {
        match &self.0 {
            Repr::Object(object) => object.items.as_array(),
            _ => self.as_array(),
        }
    }
}
