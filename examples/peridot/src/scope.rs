//! Variables. A method's scope stands alone, and that of a block or a lambda lies inside the one it was written in.

use std::iter::successors;

use rustc_hash::FxHashMap;

use crate::program::Name;
use crate::shared::Shared;
use crate::value::Value;

#[derive(Clone)]
pub struct Scope(Shared<Contents>);

#[derive(Default)]
struct Contents {
    receiver: Value,
    variables: FxHashMap<Name, Value>,
    outer: Option<Scope>,
}

impl Scope {
    pub fn new(receiver: Value) -> Self {
        Self(Shared::new(Contents { receiver, ..Contents::default() }))
    }

    pub fn inner(&self) -> Self {
        Self(Shared::new(Contents { receiver: self.receiver(), outer: Some(self.clone()), ..Contents::default() }))
    }

    /// The value of `self`.
    pub fn receiver(&self) -> Value {
        self.0.borrow().receiver.clone()
    }

    pub fn is(&self, other: &Self) -> bool {
        self.0.identity() == other.0.identity()
    }

    /// The scope of the method, or of the file, in which this code is written.
    pub fn outermost(&self) -> Self {
        self.outwards().last().unwrap_or_else(|| self.clone())
    }

    pub fn get(&self, name: &str) -> Option<Value> {
        self.outwards().find_map(|scope| scope.0.borrow().variables.get(name).cloned())
    }

    /// Changes the nearest variable of that name, or else makes one here.
    pub fn assign(&self, name: &Name, value: Value) {
        let owner = self.outwards().find(|scope| scope.0.borrow().variables.contains_key(name));
        owner.as_ref().unwrap_or(self).define(name, value);
    }

    pub fn define(&self, name: &Name, value: Value) {
        self.0.borrow_mut().variables.insert(name.clone(), value);
    }

    fn outwards(&self) -> impl Iterator<Item = Self> {
        successors(Some(self.clone()), |scope| scope.0.borrow().outer.clone())
    }
}
