//! The elements of an array: a plain list, or a *joined* array, which is two shared arrays followed by a plain list.
//!
//! Only incremental parsing joins arrays. The result of a long repetition is then a tree with the same shape as the
//! loop's pieces, so an edit rebuilds one path through it and copies no elements. Code that wants a slice of a joined
//! array gets a flat copy, which is made once.

use std::sync::OnceLock;

use smallvec::SmallVec;

use super::{Repr, Shared, Value};

/// A list of values. Pairs are so common that two elements are stored inline.
pub(crate) type Elements = SmallVec<[Value; 2]>;

#[derive(Clone, Default)]
pub(crate) struct Array {
    own: Elements,
    front: Option<Box<Front>>,
}

/// The two shared arrays with which a joined array begins. `len` is the sum of their lengths.
struct Front {
    parts: [Value; 2],
    len: usize,
    /// Whether each element of both parts is an array of two.
    pairs: bool,
    /// A flat copy of the whole array, `Array::own` included, made when a slice is first asked for.
    flat: OnceLock<Vec<Value>>,
}

impl Clone for Front {
    fn clone(&self) -> Self {
        Self { parts: self.parts.clone(), flat: OnceLock::new(), ..*self }
    }
}

impl From<Elements> for Array {
    #[inline]
    fn from(own: Elements) -> Self {
        Self { own, front: None }
    }
}

impl Array {
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.own.len() + self.front.as_ref().map_or(0, |front| front.len)
    }

    #[inline]
    pub(crate) fn get(&self, mut index: usize) -> Option<&Value> {
        let mut array = self;
        while let Some(front) = &array.front {
            if let Some(after) = index.checked_sub(front.len) {
                return array.own.get(after);
            }
            let [first, second] = [front.parts[0].as_array()?, front.parts[1].as_array()?];
            (array, index) = if index < first.len() { (first, index) } else { (second, index - first.len()) };
        }
        array.own.get(index)
    }

    #[inline]
    pub(crate) fn as_slice(&self) -> &[Value] {
        match &self.front {
            None => &self.own,
            Some(front) => front.flat.get_or_init(|| self.flattened()),
        }
    }

    #[cold]
    fn flattened(&self) -> Vec<Value> {
        let mut flat = Vec::with_capacity(self.len());
        let mut pending = vec![(self, false)];
        while let Some((array, is_front_done)) = pending.pop() {
            match &array.front {
                Some(front) if !is_front_done => {
                    pending.push((array, true));
                    pending.extend(front.parts.iter().rev().filter_map(|part| Some((part.as_array()?, false))));
                }
                _ => flat.extend_from_slice(&array.own),
            }
        }
        flat
    }

    /// The elements to change, unless the array is joined.
    #[inline(always)]
    pub(crate) fn plain(&mut self) -> Option<&mut Elements> {
        self.front.is_none().then_some(&mut self.own)
    }

    /// The elements to change. A joined array becomes a plain one.
    pub(crate) fn elements(&mut self) -> &mut Elements {
        if self.front.is_some() {
            *self = Elements::from_vec(self.flattened()).into();
        }
        &mut self.own
    }

    #[inline]
    pub(crate) fn push(&mut self, item: Value) {
        if let Some(front) = &mut self.front {
            front.flat.take();
        }
        self.own.push(item);
    }

    pub(crate) fn truncate(&mut self, len: usize) {
        match self.front.as_mut().filter(|front| front.len <= len) {
            Some(front) => {
                front.flat.take();
                self.own.truncate(len - front.len);
            }
            None => self.elements().truncate(len),
        }
    }

    pub(crate) fn is_joined(&self) -> bool {
        self.front.is_some()
    }

    pub(crate) fn holds_pairs(&self) -> bool {
        let is_pair = |item: &Value| item.as_array().is_some_and(|pair| pair.len() == 2);
        self.front.as_ref().is_none_or(|front| front.pairs) && self.own.iter().all(is_pair)
    }

    /// For dropping: passes each value that the front holds to `child`, and returns the array's own elements.
    #[inline]
    pub(super) fn give_up_front(&mut self, child: impl FnMut(Value)) -> &mut Elements {
        if let Some(front) = self.front.take() {
            front.parts.into_iter().chain(front.flat.into_inner().into_iter().flatten()).for_each(child);
        }
        &mut self.own
    }
}

impl Value {
    #[inline]
    pub(crate) fn as_array(&self) -> Option<&Array> {
        if let Repr::Array(array) = &self.0 { Some(array) } else { None }
    }

    /// What appending the elements of the array `items` to this value would give, without visiting either.
    pub(crate) fn followed_by(&self, items: &Value) -> Value {
        match (self.as_array(), items.as_array()) {
            (Some(first), Some(second)) if first.len() > 0 && second.len() > 0 => {
                let (len, pairs) = (first.len() + second.len(), first.holds_pairs() && second.holds_pairs());
                let front = Front { parts: [self.clone(), items.clone()], len, pairs, flat: OnceLock::new() };
                Value(Repr::Array(Shared::new(Array { own: Elements::new(), front: Some(Box::new(front)) })))
            }
            _ if self.is_nil() || self.is_empty_array() => items.clone(),
            _ if items.is_empty_array() || items.as_array().is_none() || self.as_poison().is_some() => self.clone(),
            _ => Value::array([self.clone()]).followed_by(items),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn numbers(range: std::ops::Range<i64>) -> Value {
        Value::array(range.map(Value::from))
    }

    #[test]
    fn a_joined_array_reads_and_changes_as_a_plain_one() {
        let shared = numbers(0..3).followed_by(&numbers(3..5));
        let mut whole = shared.followed_by(&numbers(5..6).followed_by(&numbers(6..9)));
        assert_eq!(whole, numbers(0..9));
        whole.push(9.into()).unwrap();
        assert_eq!((whole.len(), &whole), (Some(10), &numbers(0..10)));
        assert!((0..10).all(|index| whole.get(index) == Some(Value::count(index))) && whole.get(10).is_none());
        for len in [9, 4, 0] {
            whole.truncate(len);
            assert_eq!(whole, numbers(0..len as i64));
        }
        assert_eq!(shared, numbers(0..5));
        assert_eq!(Value::from(0).followed_by(&numbers(1..3)), numbers(0..3));
    }

    #[test]
    fn a_long_chain_of_joins_is_read_and_dropped_in_bounded_stack() {
        let chain = (0..200_000).fold(Value::NIL, |chain, number| chain.followed_by(&numbers(number..number + 1)));
        assert_eq!((chain.get(0), chain.items().next_back()), (Some(0.into()), Some(199_999.into())));
    }
}
