//! Assignment in all its forms.
//!
//! Values are immutable, so a change to an element rebinds the variable that holds it. To keep that cheap, a
//! container is taken out of its place while it changes: being unshared, it then changes in place.

use super::eval::{Outcome, Run};
use super::{Binding, Block, Call, Change, Method, Operator, Place, Target};
use crate::value::{Elements, Kind, Value};

impl Run<'_> {
    pub(super) fn update(&mut self, target: &Target, changes: &[Change]) -> Outcome {
        let (place, keys) = (target.place, self.elements(&target.keys)?);
        let mut result = None;
        for change in changes {
            // `<<` on an integer shifts, and changes nothing.
            let shifted = result.take().filter(|value: &Value| value.kind() == Kind::Integer);
            result = Some(match (change, shifted) {
                (Change::Append(count), Some(number)) => {
                    let count = self.eval(count)?;
                    self.binary(Operator::ShiftLeft, number, count)?
                }
                _ => self.change(place, &keys, change)?,
            });
        }
        Ok(result.unwrap_or_default())
    }

    fn change(&mut self, place: Place, keys: &[Value], change: &Change) -> Outcome {
        let value = match change {
            Change::Set(value) => self.eval(value)?,
            Change::Combine(operator, right) => {
                let (left, right) = (self.fetch(place, keys)?, self.eval(right)?);
                self.binary(*operator, left, right)?
            }
            Change::SetIfFalse(value) | Change::SetIfTrue(value) => {
                let current = self.fetch(place, keys)?;
                if current.is_truthy() == matches!(change, Change::SetIfFalse(_)) {
                    return Ok(current);
                }
                self.eval(value)?
            }
            Change::Append(item) => {
                let item = self.eval(item)?;
                return self.append(place, keys, item);
            }
            Change::Call(call) => return self.call_in_place(place, keys, call),
        };
        self.assign(place, keys, value.clone())?;
        Ok(value)
    }

    /// What the target holds. Whatever lies below nil is nil, since storing there makes the maps on the way.
    #[inline]
    fn fetch(&mut self, place: Place, keys: &[Value]) -> Outcome {
        let root = self.read(place)?.clone();
        keys.iter().try_fold(root, |outer, key| if outer.is_nil() { Ok(outer) } else { self.index(&outer, key) })
    }

    /// What the target holds, leaving nil there.
    fn take(&mut self, place: Place, keys: &[Value]) -> Outcome {
        let value = self.fetch(place, keys)?;
        self.assign(place, keys, Value::NIL)?;
        Ok(value)
    }

    #[inline]
    fn assign(&mut self, place: Place, keys: &[Value], value: Value) -> Outcome<()> {
        match (keys, place) {
            ([], Place::Variable(index)) => self.env.set(index, value),
            ([], Place::Local(index)) => *self.local(index) = value,
            ([key], _) => self.store(place, key, value)?,
            ([first, inner @ ..], _) => self.store_deep(place, first, inner, value)?,
        }
        Ok(())
    }

    fn store(&mut self, place: Place, key: &Value, value: Value) -> Outcome<()> {
        self.spend(storing_cost(self.read(place)?, key))?;
        match place {
            Place::Variable(index) => self.env.store(index, key.clone(), value)?,
            Place::Local(index) => drop(self.local(index).store(key.clone(), value)?),
        }
        Ok(())
    }

    /// `place[first][k1]...[kn] = value`. Each container on the way down is taken out of its parent, so that it can
    /// change in place, and is put back on the way up.
    fn store_deep(&mut self, place: Place, first: &Value, keys: &[Value], mut value: Value) -> Outcome<()> {
        let mut container = self.take(place, std::slice::from_ref(first))?;
        let mut path = Vec::with_capacity(keys.len());
        for key in keys {
            let inner = if container.is_nil() { Value::NIL } else { self.index(&container, key)? };
            self.spend(storing_cost(&container, key))?;
            container.store(key.clone(), Value::NIL)?;
            path.push((std::mem::replace(&mut container, inner), key));
        }
        for (mut outer, key) in path.into_iter().rev() {
            outer.store(key.clone(), value)?;
            value = outer;
        }
        self.store(place, first, value)
    }

    pub(super) fn append(&mut self, place: Place, keys: &[Value], item: Value) -> Outcome {
        if let (Place::Variable(index), []) = (place, keys)
            && let list = self.read(place)?
            && matches!(list.kind(), Kind::Array | Kind::Nil)
        {
            self.spend(copying_cost(list))?;
            self.env.append(index, item)?;
            return self.read(place).cloned();
        }
        if let Some(number) = self.fetch(place, keys)?.as_i64() {
            return self.binary(Operator::ShiftLeft, number.into(), item);
        }
        let current = self.take(place, keys)?;
        let longer =
            self.binary(Operator::ShiftLeft, if current.is_nil() { Value::empty_array() } else { current }, item)?;
        self.assign(place, keys, longer.clone())?;
        Ok(longer)
    }

    fn call_in_place(&mut self, place: Place, keys: &[Value], call: &Call) -> Outcome {
        let args = self.elements(&call.args)?;
        if let (Some(Method::Push), [item]) = (call.method, &args[..])
            && self.fetch(place, keys)?.kind() == Kind::Array
        {
            return self.append(place, keys, item.clone());
        }
        let receiver = self.fetch(place, keys)?;
        if matches!(receiver.kind(), Kind::Object | Kind::Host) {
            return self.call(&receiver, call, &args);
        }
        // A block may read the target, so then it has to stay where it is.
        if call.block.is_none() {
            self.assign(place, keys, Value::NIL)?;
        }
        let (changed, result) = self.mutate(receiver, call, &args)?;
        self.assign(place, keys, changed)?;
        Ok(result)
    }

    /// What a parameter holds after a call of its block.
    pub(super) fn take_parameter(&mut self, block: &Block, index: usize) -> Outcome {
        match block.parameters.get(index) {
            Some(Binding::One(target)) => self.take(target.place, &[]),
            _ => Err(format!("the block needs a plain name as parameter {}", index + 1).into()),
        }
    }

    #[inline]
    pub(super) fn bind(&mut self, binding: &Binding, value: Value) -> Outcome<()> {
        match binding {
            Binding::One(target) => self.assign_to(target, value),
            Binding::Rest(target) => self.assign_to(target, Value::array([value])),
            Binding::Nested(bindings) => self.unpack(bindings, &value),
        }
    }

    pub(super) fn bind_pair(&mut self, bindings: &[Binding], first: Value, second: Value) -> Outcome<()> {
        match bindings {
            [left @ (Binding::One(_) | Binding::Nested(_)), right @ (Binding::One(_) | Binding::Nested(_))] => {
                self.bind(left, first)?;
                self.bind(right, second)
            }
            _ => self.unpack(bindings, &Value::array([first, second])),
        }
    }

    /// Assigns the elements of an array to `bindings`, as in `a, *b = value`. Any other value counts as an array of
    /// itself.
    pub(super) fn unpack(&mut self, bindings: &[Binding], value: &Value) -> Outcome<()> {
        let mut rest = value.as_slice().unwrap_or(std::slice::from_ref(value));
        for (index, binding) in bindings.iter().enumerate() {
            if let Binding::Rest(target) = binding {
                let (taken, left) = rest.split_at(rest.len().saturating_sub(bindings.len() - index - 1));
                self.spend(taken.len())?;
                self.assign_to(target, Value::array(taken.iter().cloned()))?;
                rest = left;
            } else {
                self.steps += 1;
                self.bind(binding, rest.split_off_first().cloned().unwrap_or_default())?;
            }
        }
        Ok(())
    }

    #[inline]
    fn assign_to(&mut self, target: &Target, value: Value) -> Outcome<()> {
        let keys = if target.keys.is_empty() { Elements::new() } else { self.elements(&target.keys)? };
        self.assign(target.place, &keys, value)
    }
}

/// The steps that a change to a container takes: a shared one is copied first.
#[inline]
pub(super) fn copying_cost(container: &Value) -> usize {
    if container.is_shared() { container.len().unwrap_or(0) / 8 } else { 0 }
}

/// The steps that storing under `key` takes: copying a shared container, padding an array up to the index, and reading
/// a long key.
fn storing_cost(container: &Value, key: &Value) -> usize {
    let index = key.as_i64().and_then(|index| usize::try_from(index).ok());
    let padding = container.as_slice().zip(index).map_or(0, |(items, index)| index.saturating_sub(items.len()));
    copying_cost(container).saturating_add(padding).saturating_add(key.as_bytes().map_or(0, |key| key.len() / 32))
}
