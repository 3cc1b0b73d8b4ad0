//! Appending and storing, and their inverses for backtracking.
//!
//! Each works in place on a value that is not shared, and on a copy otherwise.

use super::limits::check_items;
use super::{Array, Elements, Repr, Shared, Value};

/// What [`Value::unstore`] needs to undo one [`Value::store`].
#[derive(Clone, Debug)]
pub struct Stored(Change);

#[derive(Clone, Debug)]
enum Change {
    /// Nil became a map.
    Created,
    /// A map gained an entry at its end.
    Inserted,
    /// An array grew from this length.
    Grown(usize),
    Replaced {
        index: usize,
        old: Value,
    },
}

impl Value {
    /// Appends to an array. Nil counts as `[]`, and any other value `x` as `[x]`.
    #[inline]
    pub(crate) fn push(&mut self, item: Value) -> Result<(), String> {
        match &mut self.0 {
            Repr::Array(array) => {
                check_items(array.len() + 1)?;
                Shared::make_mut(array).push(item);
            }
            Repr::Nil => *self = Value::array([item]),
            _ => *self = Value::array([std::mem::take(self), item]),
        }
        Ok(())
    }

    /// Shortens an array to `len` elements. Any other value is left alone.
    pub(crate) fn truncate(&mut self, len: usize) {
        let Repr::Array(array) = &mut self.0 else { return };
        if len >= array.len() {
            return;
        }
        if array.is_unique() || array.is_joined() {
            Shared::make_mut(array).truncate(len);
        } else {
            *array = Shared::new(Elements::from(&array.as_slice()[..len]).into());
        }
    }

    /// Replaces some elements of an array, and returns them.
    pub(crate) fn splice(&mut self, range: std::ops::Range<usize>, inserted: Vec<Value>) -> Elements {
        let Repr::Array(array) = &mut self.0 else { return Elements::new() };
        let (elements, start) = (Shared::make_mut(array).elements(), range.start);
        let removed = elements.drain(range).collect();
        elements.insert_many(start, inserted);
        removed
    }

    /// Takes a key out of a map, and returns its value.
    pub(crate) fn remove(&mut self, key: &Value) -> Option<Value> {
        let Repr::Map(map) = &mut self.0 else { return None };
        Shared::make_mut(map).remove(key)
    }

    /// `self[key] = value`. Nil counts as `{}`. An array is padded with nil up to the index.
    pub(crate) fn store(&mut self, key: Value, value: Value) -> Result<Stored, String> {
        let change = match &mut self.0 {
            Repr::Nil => {
                *self = Value::map([(key, value)]);
                Change::Created
            }
            Repr::Map(map) => {
                check_items(2 * (map.len() + 1))?;
                match Shared::make_mut(map).insert(key, value) {
                    Some((index, old)) => Change::Replaced { index, old },
                    None => Change::Inserted,
                }
            }
            Repr::Array(array) => store_element(array, &key, value)?,
            _ => return Err(format!("cannot assign to an element of {}", self.class_name())),
        };
        Ok(Stored(change))
    }

    /// Undoes the latest `store` that has not been undone.
    pub(crate) fn unstore(&mut self, stored: Stored) {
        match (stored.0, &mut self.0) {
            (Change::Created, _) => *self = Value::NIL,
            (Change::Grown(len), _) => self.truncate(len),
            (Change::Inserted, Repr::Map(map)) => Shared::make_mut(map).pop(),
            (Change::Replaced { index, old }, repr) => {
                let slot = match repr {
                    Repr::Map(map) => Shared::make_mut(map).value_mut(index),
                    Repr::Array(array) => Shared::make_mut(array).elements().get_mut(index),
                    _ => None,
                };
                if let Some(slot) = slot {
                    *slot = old;
                }
            }
            (Change::Inserted, _) => {}
        }
    }
}

fn store_element(array: &mut Shared<Array>, key: &Value, value: Value) -> Result<Change, String> {
    let len = array.len();
    let written = key.as_i64().ok_or_else(|| format!("cannot index Array with {}", key.class_name()))?;
    let index = usize::try_from(if written < 0 { written + len as i64 } else { written })
        .map_err(|_| format!("index {written} is outside an array of {len}"))?;
    check_items(index.saturating_add(1))?;
    let items = Shared::make_mut(array).elements();
    if let Some(slot) = items.get_mut(index) {
        return Ok(Change::Replaced { index, old: std::mem::replace(slot, value) });
    }
    items.resize(index, Value::NIL);
    items.push(value);
    Ok(Change::Grown(len))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unstore_undoes_store_and_copies_are_untouched() {
        for mut value in [Value::NIL, Value::array([1.into()]), Value::map([(3.into(), 4.into())])] {
            let mut history = Vec::new();
            for key in (0..200).map(|n| n * 7 % 130) {
                let before = value.clone();
                history.push((before, value.store(key.into(), Value::count(history.len())).unwrap()));
            }
            while let Some((before, stored)) = history.pop() {
                assert_ne!(value, before);
                value.unstore(stored);
                assert_eq!(format!("{value:?}"), format!("{before:?}"));
            }
        }
    }

    #[test]
    fn push_makes_an_array() {
        for (mut value, expected) in [(Value::NIL, "[1]"), (0.into(), "[0, 1]"), (Value::empty_array(), "[1]")] {
            value.push(1.into()).unwrap();
            assert_eq!(value.to_string(), expected);
        }
    }
}
