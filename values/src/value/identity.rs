//! Which value this is, as opposed to what it holds, and how much memory it keeps alive.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::{Repr, Shared, Value};

/// Where counting a value's weight stops.
const MAX_WEIGHT: usize = 100_000_000;
/// The most nodes in a value that [`Value::is_small`] accepts, where 16 bytes of text count as a node.
const SMALL: usize = 256;

/// A constant-time stand-in for a value, as the key of a memo table.
///
/// Values with one identity are interchangeable, but for the origin of short text. An identity may be
/// an address, so it means nothing once its value has been dropped or changed in place: keep a clone.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Identity {
    tag: Tag,
    words: [u64; 2],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Tag {
    Nil,
    Bool,
    Integer,
    Float,
    Text { len: u8 },
    Time,
    Lambda,
    Host,
    Heap,
}

impl Value {
    #[inline]
    pub(crate) fn identity(&self) -> Identity {
        let (tag, bits) = match &self.0 {
            Repr::Nil => (Tag::Nil, 0),
            Repr::Bool(value) => (Tag::Bool, u128::from(*value)),
            Repr::Integer(value) => (Tag::Integer, u128::from(value.cast_unsigned())),
            Repr::Float(value) => (Tag::Float, u128::from(value.to_bits())),
            Repr::ShortText { len, bytes, .. } => (Tag::Text { len: *len }, u128::from_le_bytes(*bytes)),
            Repr::Time(time) => (Tag::Time, time.to_bits()),
            Repr::Lambda(it) => {
                (Tag::Lambda, u128::from(it.code) << 64 | u128::from(it.frame) << 32 | u128::from(it.run))
            }
            Repr::Host(node) => (Tag::Host, node.identity() as u128),
            _ => (Tag::Heap, self.address().unwrap_or(0) as u128),
        };
        Identity { tag, words: [bits as u64, (bits >> 64) as u64] }
    }

    /// The size of the value as an input: one for itself and for each slot of each distinct container
    /// or host that it reaches, plus the bytes of its texts. At most 100 million.
    pub(crate) fn weight(&self) -> usize {
        // Hosts are kept, or a new one could take the address of one that was counted and dropped.
        let (mut seen, mut hosts) = (FxHashSet::default(), Vec::new());
        let mut pending = vec![self.clone()];
        let mut weight = 0;
        while let Some(value) = pending.pop() {
            let mut count = |child: &Value| {
                weight += 1;
                let is_host = matches!(child.0, Repr::Host(_));
                if (is_host || child.is_shared()) && !seen.insert(child.identity()) {
                    return;
                }
                if is_host {
                    hosts.push(child.clone());
                }
                match child.as_bytes() {
                    Some(bytes) => weight += bytes.len(),
                    None if is_host || child.is_container() => pending.push(child.clone()),
                    None => {}
                }
            };
            match &value.0 {
                Repr::Host(node) => node.items().iter().for_each(&mut count),
                _ => (0..).map_while(|index| value.child(index)).for_each(&mut count),
            }
            if weight >= MAX_WEIGHT {
                break;
            }
        }
        (weight + 1 + self.as_bytes().map_or(0, <[u8]>::len)).min(MAX_WEIGHT)
    }

    /// Whether this value may be kept as the input of a document's piece: [`Value::is_same`] is quick on it, and it
    /// holds no lambda or poison, which belong to one match.
    pub(crate) fn is_small(&self) -> bool {
        fn fits(value: &Value, room: &mut usize) -> bool {
            let Some(left) = room.checked_sub(1 + value.as_bytes().map_or(0, |text| text.len() / 16)) else {
                return false;
            };
            *room = left;
            !matches!(value.0, Repr::Lambda(_) | Repr::Poison(_))
                && value.as_array().is_none_or(|array| array.len() <= left)
                && value.keyed().is_none_or(|map| fits(&map.fallback(), room))
                && (0..).map_while(|index| value.child(index)).all(|child| fits(child, room))
        }
        fits(self, &mut { SMALL })
    }

    /// Whether no action could tell two small values apart, but by their addresses. `==` is looser.
    pub(crate) fn is_same(&self, other: &Value) -> bool {
        let is_alike = match (&self.0, &other.0) {
            (Repr::Array(_), Repr::Array(_)) => true,
            (Repr::Map(a), Repr::Map(b)) => a.fallback().is_same(&b.fallback()),
            (Repr::Object(a), Repr::Object(b)) => a.class == b.class,
            (Repr::Range(a), Repr::Range(b)) => a.exclusive == b.exclusive,
            (Repr::LongText { .. } | Repr::Class(_), _) => self == other,
            _ => self.identity() == other.identity(),
        };
        let mut children = (0..).map(|index| (self.child(index), other.child(index)));
        is_alike
            && self.origin() == other.origin()
            && children
                .find(|pair| !matches!(pair, (Some(a), Some(b)) if a.is_same(b)))
                .is_some_and(|pair| matches!(pair, (None, None)))
    }

    /// The address of a built-in value that lives on the heap.
    #[inline]
    pub(crate) fn address(&self) -> Option<usize> {
        self.allocation().map(|(address, _)| address)
    }

    /// Whether another value refers to the same built-in heap value.
    #[inline]
    pub(crate) fn is_shared(&self) -> bool {
        self.allocation().is_some_and(|(_, references)| references > 1)
    }

    #[inline]
    fn allocation(&self) -> Option<(usize, usize)> {
        fn describe<T: ?Sized>(shared: &Arc<T>) -> Option<(usize, usize)> {
            Some((Arc::as_ptr(shared).addr(), Arc::strong_count(shared)))
        }
        fn container<T>(shared: &Shared<T>) -> Option<(usize, usize)> {
            Some((Shared::as_ptr(shared).addr(), Shared::strong_count(shared)))
        }
        match &self.0 {
            Repr::LongText { bytes, .. } => describe(bytes),
            Repr::Array(array) => container(array),
            Repr::Map(map) => container(map),
            Repr::Object(object) => container(object),
            Repr::Range(range) => container(range),
            Repr::Class(name) => describe(name),
            Repr::Poison(error) => describe(error),
            _ => None,
        }
    }
}
