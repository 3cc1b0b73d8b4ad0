//! `==`, and a hash that agrees with it.
//!
//! Values can share their parts, so the tree that one spells out may be exponentially large. A long comparison
//! therefore remembers its result for each pair of shared nodes, and a hash looks at a bounded part of the value.

use std::hash::{DefaultHasher, Hash, Hasher};

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::order::compare_numbers;
use super::{Map, Repr, Value, with_stack};

/// Comparisons shorter than this do not pay for a table of verdicts.
const STEPS_BEFORE_MEMO: u64 = 256;

/// How many children of a key its hash looks at. Equality settles the rest.
const HASH_BUDGET: usize = 4096;

impl PartialEq for Value {
    #[inline]
    fn eq(&self, other: &Value) -> bool {
        match (&self.0, &other.0) {
            (Repr::ShortText { len, bytes, .. }, Repr::ShortText { len: other_len, bytes: other_bytes, .. }) => {
                len == other_len && bytes == other_bytes
            }
            (Repr::Integer(left), Repr::Integer(right)) => left == right,
            _ => self.equals(other, &mut 0),
        }
    }
}

impl Value {
    /// `==`, adding the work that it took to `steps`.
    pub(crate) fn equals(&self, other: &Value, steps: &mut u64) -> bool {
        let mut comparison = Comparison::default();
        let equal = comparison.equal(self, other);
        *steps += comparison.steps;
        equal
    }
}

/// The state of one `==`. It remembers its verdict on each pair of shared nodes, which makes it polynomial on DAGs.
#[derive(Default)]
struct Comparison {
    steps: u64,
    verdicts: FxHashMap<(usize, usize), bool>,
}

impl Comparison {
    fn equal(&mut self, left: &Value, right: &Value) -> bool {
        if let Some(verdict) = self.at_a_glance(left, right) {
            return verdict;
        }
        let mut open: SmallVec<[_; 8]> = smallvec![(left, right, 0)];
        while let Some((left, right, next)) = open.last_mut() {
            let (left, right, index) = (*left, *right, *next);
            *next += 1;
            let verdict = match self.children(left, right, index) {
                None => {
                    self.remember(left, right, true);
                    open.pop();
                    true
                }
                Some((_, None)) => false,
                Some((ours, Some(theirs))) => self.at_a_glance(ours, theirs).unwrap_or_else(|| {
                    open.push((ours, theirs, 0));
                    true
                }),
            };
            if !verdict {
                open.iter().for_each(|(left, right, _)| self.remember(left, right, false));
                return false;
            }
        }
        true
    }

    /// The verdict, unless it depends on children that have not been compared.
    fn at_a_glance(&mut self, left: &Value, right: &Value) -> Option<bool> {
        self.steps += 1;
        if let (Some(ours), Some(theirs)) = (left.address(), right.address()) {
            if ours == theirs {
                return Some(true);
            }
            if let Some(&verdict) = self.verdicts.get(&(ours, theirs)) {
                return Some(verdict);
            }
        }
        Some(match (&left.0, &right.0) {
            (Repr::Array(a), Repr::Array(b)) if a.len() == b.len() => return None,
            (Repr::Map(a), Repr::Map(b)) if a.len() == b.len() => return None,
            (Repr::Object(a), Repr::Object(b)) if a.class == b.class && a.fields.len() == b.fields.len() => {
                return None;
            }
            (Repr::Range(a), Repr::Range(b)) if a.exclusive == b.exclusive => return None,
            (Repr::LongText { bytes: a, .. }, Repr::LongText { bytes: b, .. }) if a.len() == b.len() => {
                self.steps += a.len() as u64 / 64;
                let verdict = a == b;
                self.remember(left, right, verdict);
                verdict
            }
            (Repr::ShortText { .. }, Repr::ShortText { .. }) => left == right,
            (Repr::Nil, Repr::Nil) => true,
            (Repr::Bool(a), Repr::Bool(b)) => a == b,
            (Repr::Time(a), Repr::Time(b)) => a == b,
            (Repr::Lambda(a), Repr::Lambda(b)) => a == b,
            (Repr::Class(a), Repr::Class(b)) => a == b,
            (Repr::Host(a), Repr::Host(b)) => a.identity() == b.identity(),
            _ => compare_numbers(left, right).is_some_and(|order| order.is_eq()),
        })
    }

    /// The child of `left` at `index`, and its counterpart in `right` if it has one.
    fn children<'v>(
        &mut self,
        left: &'v Value,
        right: &'v Value,
        index: usize,
    ) -> Option<(&'v Value, Option<&'v Value>)> {
        match (&left.0, &right.0) {
            (Repr::Map(a), Repr::Map(b)) => self.entries(a, b, index),
            (Repr::Object(a), Repr::Object(b)) if index == a.fields.len() => Some((&a.items, Some(&b.items))),
            (Repr::Object(a), Repr::Object(b)) => self.entries(&a.fields, &b.fields, index),
            _ => Some((left.child(index)?, right.child(index))),
        }
    }

    fn entries<'v>(&mut self, left: &'v Map, right: &'v Map, index: usize) -> Option<(&'v Value, Option<&'v Value>)> {
        let (key, value) = left.entry(index)?;
        // Finding the key compares it with several others, and a difference there does not decide the outer comparison.
        // So this recurses, and does not use the explicit stack.
        Some((value, with_stack(|| right.find(key, |other| self.equal(key, other)))))
    }

    fn remember(&mut self, left: &Value, right: &Value, verdict: bool) {
        if self.steps > STEPS_BEFORE_MEMO
            && (left.is_shared() || right.is_shared())
            && let (Some(ours), Some(theirs)) = (left.address(), right.address())
        {
            self.verdicts.insert((ours, theirs), verdict);
        }
    }
}

pub(super) fn hash_value(value: &Value, state: &mut impl Hasher) {
    hash_within(value, HASH_BUDGET, state);
}

/// Hashes about `budget` nodes of a value at most. The children share a fraction of their parent's budget, so the depth
/// of the recursion is logarithmic in it.
fn hash_within(value: &Value, budget: usize, state: &mut impl Hasher) {
    match &value.0 {
        Repr::Nil | Repr::Poison(_) => state.write_u8(0),
        Repr::Bool(value) => value.hash(state),
        Repr::Integer(value) => value.hash(state),
        Repr::Float(value) if value.fract() == 0.0 && value.abs() <= i64::MAX as f64 => (*value as i64).hash(state),
        Repr::Float(value) if value.is_nan() => state.write_u8(0),
        Repr::Float(value) => value.to_bits().hash(state),
        Repr::ShortText { .. } | Repr::LongText { .. } => value.as_bytes().unwrap_or_default().hash(state),
        Repr::Time(time) => time.unix_nanos().hash(state),
        Repr::Lambda(closure) => closure.hash(state),
        Repr::Host(node) => node.identity().hash(state),
        Repr::Class(name) => name.hash(state),
        _ if budget == 0 => {}
        Repr::Array(array) => {
            array.len().hash(state);
            array.as_slice().iter().take(budget).for_each(|item| hash_within(item, budget / 2 / array.len(), state));
        }
        Repr::Map(map) => hash_entries(map, budget, state),
        Repr::Object(object) => {
            hash_within(&object.class, 0, state);
            hash_entries(&object.fields, budget, state);
            hash_within(&object.items, if object.fields.len() == 0 { budget - 1 } else { budget / 2 }, state);
        }
        Repr::Range(range) => [&range.low, &range.high].iter().for_each(|bound| hash_within(bound, 0, state)),
    }
}

/// Sums the hashes of the entries, because their order does not matter to `==`.
fn hash_entries(map: &Map, budget: usize, state: &mut impl Hasher) {
    map.len().hash(state);
    if map.len() <= budget {
        let hash_entry = |(key, value)| {
            let mut entry = DefaultHasher::new();
            hash_within(key, budget / 4 / map.len(), &mut entry);
            hash_within(value, budget / 2 / map.len(), &mut entry);
            entry.finish()
        };
        map.iter().map(hash_entry).fold(0, u64::wrapping_add).hash(state);
    }
}
