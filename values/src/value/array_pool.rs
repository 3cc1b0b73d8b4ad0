//! A pool of empty arrays, to save allocations.
//!
//! A grammar builds a map as a list of pairs, which `to_h` then takes apart. The pairs and the list live for a moment
//! only, so their memory is kept for the next map, and a map costs just its own allocations.

use std::mem::take;

use super::limits::MAX_ITEMS;
use super::release::forget_all;
use super::{Array, Elements, Map, Repr, Shared, Value};

/// Bounds on the memory that is held back.
const MAX_ARRAYS: usize = 256;
const MAX_BUFFERS: usize = 16;
const MAX_CAPACITY: usize = 256;

#[derive(Default)]
pub struct ArrayPool {
    /// Arrays that are empty and unshared, and have no heap buffer.
    arrays: Vec<Shared<Array>>,
    /// The empty buffers of earlier lists of pairs.
    buffers: Vec<Elements>,
}

/// An array that is not shared. Unlike a value, it fits a register.
pub struct Fresh(Shared<Array>);

impl Fresh {
    #[inline(always)]
    pub fn elements(&mut self) -> Option<&mut Elements> {
        Shared::get_mut(&mut self.0)?.plain()
    }
}

impl From<Fresh> for Value {
    #[inline(always)]
    fn from(array: Fresh) -> Value {
        Value(Repr::Array(array.0))
    }
}

/// Pushes `item` straight from where it is, and leaves nil there.
#[inline(always)]
pub fn move_to_end(elements: &mut Elements, item: &mut Value) {
    elements.push(Value::NIL);
    if let Some(last) = elements.last_mut() {
        last.fill_from(item);
    }
}

impl ArrayPool {
    /// An empty array that is not shared.
    #[inline]
    pub fn array(&mut self) -> Fresh {
        Fresh(self.arrays.pop().unwrap_or_default())
    }

    /// Moves `item` to the end of `list`. Does nothing and returns false unless `list` is an array that is neither
    /// shared nor full, and `item` is not poison.
    #[inline(always)]
    pub fn append(&mut self, list: &mut Value, item: &mut Value) -> bool {
        let Some(elements) = list.unshared_elements().filter(|_| item.as_poison().is_none()) else { return false };
        if elements.len() == elements.capacity() && !self.make_room(elements, item) {
            return false;
        }
        move_to_end(elements, item);
        true
    }

    #[inline(never)]
    fn make_room(&mut self, elements: &mut Elements, item: &Value) -> bool {
        let is_pair = matches!(item.as_slice(), Some([_, _]));
        if let Some(mut buffer) = self.buffers.pop_if(|_| is_pair && !elements.spilled()) {
            buffer.append(elements);
            *elements = buffer;
        } else if elements.len() < MAX_ITEMS {
            elements.reserve_exact(elements.len().min(MAX_ITEMS - elements.len()));
        }
        elements.len() < elements.capacity()
    }

    /// `to_h`, if `list` is an array of pairs that is not shared. Any other value is given back.
    pub fn map_of_pairs(&mut self, mut list: Value) -> Result<Value, Value> {
        let all_pairs = |pairs: &&mut Elements| pairs.iter().all(|pair| matches!(pair.as_slice(), Some([_, _])));
        let Some(pairs) = list.unshared_elements().filter(all_pairs) else { return Err(list) };
        let mut entries = Vec::with_capacity(pairs.len());
        for mut pair in pairs.drain(..) {
            if let Some(elements) = pair.unshared_elements() {
                entries.push((take(&mut elements[0]), take(&mut elements[1])));
                forget_all(elements);
                self.keep(pair);
            } else if let Some([key, value]) = pair.as_slice() {
                entries.push((key.clone(), value.clone()));
            }
        }
        if pairs.spilled() && pairs.capacity() <= MAX_CAPACITY && self.buffers.len() < MAX_BUFFERS {
            self.buffers.push(take(pairs));
        }
        self.keep(list);
        Ok(Map::from_entries(entries).into_value())
    }

    /// Puts an empty, unshared array in the pool, if there is room.
    #[inline]
    fn keep(&mut self, mut array: Value) {
        if array.unshared_elements().is_some_and(|elements| !elements.spilled())
            && let Repr::Array(array) = array.0
            && self.arrays.len() < MAX_ARRAYS
        {
            self.arrays.push(array);
        }
    }
}

impl Value {
    #[inline(always)]
    fn unshared_elements(&mut self) -> Option<&mut Elements> {
        let Repr::Array(array) = &mut self.0 else { return None };
        Shared::get_mut(array)?.plain()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pair(number: i64) -> Value {
        Value::array([(number % 300).into(), number.into()])
    }

    #[test]
    fn maps_are_right_at_any_size_and_shared_pairs_stay_whole() {
        let (mut array_pool, shared) = (ArrayPool::default(), pair(7));
        for size in [0, 1, 5, 3, 400, 2, 60] {
            let mut list = Value::from(array_pool.array());
            assert_eq!(list.len(), Some(0));
            for mut item in (0..size).map(pair).chain([shared.clone()]) {
                assert!(array_pool.append(&mut list, &mut item) && item.is_nil());
            }
            let expected = Value::map((0..size).chain([7]).map(|number| ((number % 300).into(), number.into())));
            assert_eq!(array_pool.map_of_pairs(list).unwrap().to_string(), expected.to_string());
            assert_eq!(shared, pair(7));
        }
    }

    #[test]
    fn a_shared_or_uneven_list_is_left_alone() {
        let (mut array_pool, list) = (ArrayPool::default(), Value::array([pair(1)]));
        assert!(!array_pool.append(&mut list.clone(), &mut pair(2)));
        assert_eq!(array_pool.map_of_pairs(list.clone()), Err(list));
        let uneven = || Value::array([pair(1), 2.into()]);
        assert_eq!(array_pool.map_of_pairs(uneven()), Err(uneven()));
    }
}
