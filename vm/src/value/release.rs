//! Drops nested values in bounded stack.
//!
//! A container that dies takes its descendants apart itself. It recurses a few levels, which is all
//! that most values have and needs no allocation, and sets deeper ones aside to start again from.

use std::mem::take;
use std::sync::Arc;

use super::{Array, Map, Object, Range, Repr, Value, with_stack};

const MAX_RECURSION: u32 = 24;

trait Container {
    /// Empties the container, so that its own `Drop` finds nothing to do.
    fn give_up(&mut self, child: impl FnMut(Value));
}

impl Container for Array {
    #[inline]
    fn give_up(&mut self, child: impl FnMut(Value)) {
        if !self.0.is_empty() {
            self.0.drain(..).for_each(child);
        }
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

#[inline]
fn release(value: Value, depth: u32, deferred: &mut Vec<Value>) {
    match value.0 {
        Repr::Array(array) => release_container(array, Repr::Array, depth, deferred),
        Repr::Map(map) => release_container(map, Repr::Map, depth, deferred),
        Repr::Object(object) => release_container(object, Repr::Object, depth, deferred),
        Repr::Range(range) => release_container(range, Repr::Range, depth, deferred),
        // A node may own values, and its destructor is not ours to unroll.
        Repr::Host(node) => with_stack(|| drop(node)),
        _ => {}
    }
}

fn release_container<C: Container>(shared: Arc<C>, wrap: fn(Arc<C>) -> Repr, depth: u32, deferred: &mut Vec<Value>) {
    if depth == MAX_RECURSION {
        deferred.push(Value(wrap(shared)));
    } else if let Some(mut container) = Arc::into_inner(shared) {
        container.give_up(|child| release(child, depth + 1, deferred));
    }
}

// An object needs no destructor: its fields are a map and its items an array.

impl Drop for Array {
    fn drop(&mut self) {
        dismantle(self);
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
