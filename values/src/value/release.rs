//! Drops nested values in bounded stack.
//!
//! The default destructor recurses once for each level, which overflows the stack on a deep value. So a container's
//! `Drop` takes its descendants apart itself. It recurses up to [`MAX_RECURSION`] levels, which is all that most values
//! have and needs no allocation. Deeper containers go on a work list, and the recursion starts afresh from each.

use std::mem::{forget, replace, take};

use super::{Array, Elements, Map, Object, Range, Repr, Shared, Value, with_stack};

const MAX_RECURSION: u32 = 24;

trait Container {
    /// Passes the children to `child` and empties the container, so that its own `Drop` finds nothing to do.
    fn give_up(&mut self, child: impl FnMut(Value));
}

impl Container for Array {
    #[inline]
    fn give_up(&mut self, mut child: impl FnMut(Value)) {
        let elements = self.give_up_front(&mut child);
        for element in elements.iter_mut() {
            if element.owns_memory() {
                child(take(element));
            }
        }
        forget_all(elements);
    }
}

/// Empties a list of values that own no memory.
#[inline(always)]
pub(super) fn forget_all(elements: &mut Elements) {
    while let Some(element) = elements.pop() {
        forget(element);
    }
}

impl Container for Map {
    #[inline]
    fn give_up(&mut self, child: impl FnMut(Value)) {
        self.drain(child);
    }
}

impl Container for Object {
    fn give_up(&mut self, mut child: impl FnMut(Value)) {
        child(take(&mut self.items));
        self.fields.drain(child);
    }
}

impl Container for Range {
    fn give_up(&mut self, mut child: impl FnMut(Value)) {
        child(take(&mut self.low));
        child(take(&mut self.high));
    }
}

#[inline]
fn dismantle(container: &mut impl Container) {
    let mut deferred = Vec::new();
    container.give_up(|child| release(child, 0, &mut deferred));
    while let Some(value) = deferred.pop() {
        release(value, 0, &mut deferred);
    }
}

impl Value {
    /// Whether dropping this value does anything.
    #[inline(always)]
    pub(crate) fn owns_memory(&self) -> bool {
        use Repr::{Bool, Float, Integer, Lambda, Nil, ShortText, Time};
        !matches!(self.0, Nil | Bool(_) | Integer(_) | Float(_) | ShortText { .. } | Time(_) | Lambda(_))
    }

    /// `*self = value`, without the call of the destructor that most values do not need.
    #[inline(always)]
    pub(crate) fn assign(&mut self, value: Value) {
        if self.owns_memory() {
            *self = Value::NIL;
        }
        forget(replace(self, value));
    }

    /// Moves `from` over this value, which owns no memory, and leaves nil behind. A number is moved in the pieces in
    /// which it was written, since a wider load would have to wait for them to reach the cache.
    #[inline(always)]
    pub(crate) fn fill_from(&mut self, from: &mut Value) {
        match from.0 {
            Repr::Float(number) => forget(replace(self, Value::from(number))),
            Repr::Integer(number) => forget(replace(self, Value::from(number))),
            _ => std::mem::swap(self, from),
        }
        forget(take(from));
    }
}

#[inline(always)]
fn release(value: Value, depth: u32, deferred: &mut Vec<Value>) {
    if value.owns_memory() { release_owner(value, depth, deferred) } else { forget(value) }
}

fn release_owner(value: Value, depth: u32, deferred: &mut Vec<Value>) {
    match value.0 {
        Repr::Array(array) => release_container(array, Repr::Array, depth, deferred),
        Repr::Map(map) => release_container(map, Repr::Map, depth, deferred),
        Repr::Object(object) => release_container(object, Repr::Object, depth, deferred),
        Repr::Range(range) => release_container(range, Repr::Range, depth, deferred),
        // A host's node may own values, and its destructor cannot be made iterative, so the stack is grown if needed.
        Repr::Host(node) => with_stack(|| drop(node)),
        _ => {}
    }
}

fn release_container<C: Container>(
    shared: Shared<C>,
    wrap: fn(Shared<C>) -> Repr,
    depth: u32,
    deferred: &mut Vec<Value>,
) {
    if depth == MAX_RECURSION {
        deferred.push(Value(wrap(shared)));
    } else if let Ok(mut container) = Shared::try_unwrap(shared) {
        container.give_up(|child| release(child, depth + 1, deferred));
    }
}

// An object needs no destructor: its fields are a map and its items an array.

impl Drop for Array {
    #[inline]
    fn drop(&mut self) {
        if self.len() > 0 {
            dismantle(self);
        }
    }
}

impl Drop for Map {
    fn drop(&mut self) {
        dismantle(self);
    }
}

impl Drop for Range {
    fn drop(&mut self) {
        dismantle(self);
    }
}
