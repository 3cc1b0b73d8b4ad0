//! The sequence that a pattern sees when it enters a value.

use super::{Array, Map, Object, Range, Repr, Shared, Value};

/// The items of an entered value. It shares the value's storage, so making or cloning it is cheap.
#[derive(Clone, Default)]
pub struct Items(Backing);

#[derive(Clone, Default)]
enum Backing {
    #[default]
    Empty,
    Elements(Shared<Array>),
    FieldValues(Shared<Object>),
    Pairs(Shared<Map>),
    Integers {
        first: i64,
        len: usize,
    },
}

impl Value {
    pub(crate) fn entered(&self) -> Items {
        Items(match &self.0 {
            Repr::Array(array) => Backing::Elements(array.clone()),
            Repr::Object(object) if object.items.is_nil() => Backing::FieldValues(object.clone()),
            Repr::Object(object) => return object.items.entered(),
            Repr::Host(node) => return Value::from(node.items()).entered(),
            Repr::Map(map) => Backing::Pairs(map.clone()),
            Repr::Range(range) => {
                range.integers().map_or(Backing::Empty, |(first, len)| Backing::Integers { first, len })
            }
            _ => Backing::Empty,
        })
    }
}

impl Range {
    /// The first integer and how many there are, if the bounds are integers or the end is open.
    pub(crate) fn integers(&self) -> Option<(i64, usize)> {
        let first = self.low.as_i64()?;
        let last = if self.high.is_nil() { i64::MAX } else { self.high.as_i64()? };
        let len = i128::from(last) - i128::from(first) + i128::from(!self.exclusive);
        Some((first, usize::try_from(len.max(0)).unwrap_or(usize::MAX)))
    }
}

impl Items {
    /// The number of items.
    #[inline]
    pub fn len(&self) -> usize {
        match &self.0 {
            Backing::Empty => 0,
            Backing::Elements(array) => array.len(),
            Backing::FieldValues(object) => object.fields.len(),
            Backing::Pairs(map) => map.len(),
            Backing::Integers { len, .. } => *len,
        }
    }

    /// Whether there are no items.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The item at `index`.
    #[inline]
    pub fn get(&self, index: usize) -> Option<Value> {
        match &self.0 {
            Backing::Empty => None,
            Backing::Elements(array) => array.get(index).cloned(),
            Backing::FieldValues(object) => object.fields.entry(index).map(|(_, value)| value.clone()),
            Backing::Pairs(map) => map.entry(index).map(|(key, value)| Value::array([key.clone(), value.clone()])),
            Backing::Integers { first, len } => (index < *len).then(|| first.wrapping_add(index as i64).into()),
        }
    }

    pub(crate) fn iter(&self) -> impl DoubleEndedIterator<Item = Value> + ExactSizeIterator {
        self.slice(0..self.len())
    }

    pub(crate) fn slice(
        &self,
        range: std::ops::Range<usize>,
    ) -> impl DoubleEndedIterator<Item = Value> + ExactSizeIterator {
        range.map(|index| self.get(index).unwrap_or_default())
    }
}

impl std::fmt::Debug for Items {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Items").field("len", &self.len()).finish_non_exhaustive()
    }
}
