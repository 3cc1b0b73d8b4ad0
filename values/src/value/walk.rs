//! Visits a value as the tree that it spells out, for the operations that write it or flatten it.
//!
//! Sharing can make that tree exponentially larger than the value. So a walk that has gone on for a
//! while measures the whole tree, once and in time linear in the DAG, and fails there if the result
//! would be too large. Small values never pay for the measuring; huge ones fail before much is built.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::limits::check_bytes;
use super::{Repr, Value};

/// The size that a walk reaches before it measures what is left.
const UNMEASURED_SIZE: usize = 1 << 20;

/// What a walk is for, which decides where it can descend and what a node costs.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    Print,
    Join,
    Flatten,
}

impl Purpose {
    fn descends(self, value: &Value) -> bool {
        if self == Purpose::Print { value.is_container() } else { value.as_slice().is_some() }
    }

    /// What a node counts towards the limit on size. It is never zero, so that the limit also bounds the time spent on
    /// nodes that yield nothing.
    #[inline]
    fn size(self, value: &Value) -> usize {
        match self {
            Purpose::Flatten => size_of::<Value>(),
            Purpose::Print | Purpose::Join => 4 + value.as_bytes().map_or(0, <[u8]>::len),
        }
    }
}

pub(super) enum Step<'v> {
    /// A node, with its parent and its index there. Its children follow if [`Walk::descend`] is called.
    Visit(&'v Value, Option<(&'v Value, usize)>),
    /// The end of a node's children.
    Leave(&'v Value),
}

pub(super) struct Walk<'v> {
    root: &'v Value,
    purpose: Purpose,
    open: SmallVec<[(&'v Value, usize); 8]>,
    visited: u64,
    /// What is left of `UNMEASURED_SIZE`, until the tree has been measured.
    allowance: Option<usize>,
}

impl<'v> Walk<'v> {
    pub(super) fn new(root: &'v Value, purpose: Purpose) -> Walk<'v> {
        Walk { root, purpose, open: SmallVec::new(), visited: 0, allowance: Some(UNMEASURED_SIZE) }
    }

    #[inline]
    pub(super) fn step(&mut self) -> Result<Option<Step<'v>>, String> {
        let (value, parent) = match self.open.last_mut() {
            None if self.visited == 0 => (self.root, None),
            None => return Ok(None),
            Some((parent, next)) => {
                let (parent, index) = (*parent, *next);
                *next += 1;
                let Some(child) = parent.child(index) else {
                    self.open.pop();
                    return Ok(Some(Step::Leave(parent)));
                };
                (child, Some((parent, index)))
            }
        };
        self.visited += 1;
        if let Some(allowance) = self.allowance {
            self.allowance = allowance.checked_sub(self.purpose.size(value));
            if self.allowance.is_none() {
                check_bytes(tree_size(self.root, self.purpose))?;
            }
        }
        Ok(Some(Step::Visit(value, parent)))
    }

    /// Makes the children of the node just visited come next.
    #[inline]
    pub(super) fn descend(&mut self, value: &'v Value) {
        self.open.push((value, 0));
    }

    pub(super) fn visited(&self) -> u64 {
        self.visited
    }
}

/// The size of the tree that `root` spells out. Each shared node is measured once, so the time is linear in the DAG.
#[cold]
pub(super) fn tree_size(root: &Value, purpose: Purpose) -> usize {
    let mut sizes = FxHashMap::default();
    let mut outer = Vec::new();
    let (mut node, mut next, mut size) = (root, 0, purpose.size(root));
    loop {
        let Some(child) = node.child(next).filter(|_| purpose.descends(node)) else {
            if node.is_shared() {
                sizes.insert(node.address(), size);
            }
            let Some((parent, index, so_far)) = outer.pop() else { return size };
            (node, next, size) = (parent, index, size.saturating_add(so_far));
            continue;
        };
        next += 1;
        if !purpose.descends(child) {
            size = size.saturating_add(purpose.size(child));
        } else if let Some(&known) = sizes.get(&child.address()) {
            size = size.saturating_add(known);
        } else {
            outer.push((node, next, size));
            (node, next, size) = (child, 0, purpose.size(child));
        }
    }
}

impl Value {
    #[inline]
    pub(crate) fn is_container(&self) -> bool {
        matches!(self.0, Repr::Array(_) | Repr::Map(_) | Repr::Object(_) | Repr::Range(_))
    }

    /// The values directly inside this one. A key comes at an even index and its value after it;
    /// the array of an object's items follows its fields.
    #[inline]
    pub(super) fn child(&self, index: usize) -> Option<&Value> {
        let map = match &self.0 {
            Repr::Array(array) => return array.as_slice().get(index),
            Repr::Range(range) => return [&range.low, &range.high].get(index).copied(),
            Repr::Object(object) if index == 2 * object.fields.len() => {
                return (!object.items.is_nil()).then_some(&object.items);
            }
            _ => self.keyed()?,
        };
        map.entry(index / 2).map(|(key, value)| if index.is_multiple_of(2) { key } else { value })
    }
}
