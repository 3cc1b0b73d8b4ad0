//! The methods that change their receiver in Ruby. Here each gives the new value, for the caller to rebind.

use std::ops::Range;

use super::index::place;
use super::{array, count, integer, text};
use crate::action::eval::{Fault, Outcome, Run};
use crate::action::update::copying_cost;
use crate::action::{Call, Method, Operator};
use crate::value::limits::check_items;
use crate::value::{Kind, Value};

impl Run<'_> {
    /// The receiver as it is after the call, and the call's result.
    pub(in crate::action) fn mutate(
        &mut self,
        receiver: Value,
        call: &Call,
        args: &[Value],
    ) -> Outcome<(Value, Value)> {
        let Some(method) = call.method.filter(|method| method.mutates()) else {
            return self.call(&receiver, call, args).map(both);
        };
        call.check(method, args.len())?;
        match (receiver.kind(), method, args) {
            (Kind::Array, ..) => self.mutate_array(receiver, method, args),
            (Kind::Nil, Method::Push | Method::Concat | Method::Unshift, _) => {
                self.mutate_array(Value::empty_array(), method, args)
            }
            (Kind::Map, Method::Clear, _) => Ok(both(Value::map([]))),
            (Kind::Map, Method::Delete, [key]) => {
                self.spend(receiver.len().unwrap_or(0) / 8)?;
                let mut map = receiver;
                let removed = map.remove(key);
                Ok((map, removed.into()))
            }
            (Kind::Text, Method::Delete, [set]) => {
                self.translate(text(&receiver)?, text(set)?, b"").map(|result| (receiver, result))
            }
            (Kind::Text, Method::Concat, _) => {
                args.iter().try_fold(receiver, |text, more| self.binary(Operator::Add, text, more.clone())).map(both)
            }
            (Kind::Text, Method::Unshift, [before]) => self.binary(Operator::Add, before.clone(), receiver).map(both),
            _ => self.undefined(&receiver, call).map(|result| (receiver, result)),
        }
    }

    fn mutate_array(&mut self, mut list: Value, method: Method, args: &[Value]) -> Outcome<(Value, Value)> {
        let len = list.len().unwrap_or(0);
        let (removed, inserted): (Range<usize>, Vec<Value>) = match (method, args) {
            (Method::Clear, _) => (0..len, Vec::new()),
            (Method::Push, _) => (len..len, args.to_vec()),
            (Method::Unshift, _) => (0..0, args.to_vec()),
            (Method::Concat, _) => {
                let parts = args.iter().map(array).collect::<Outcome<Vec<_>>>()?;
                self.spend_items(parts.iter().map(|part| part.len()).sum())?;
                (len..len, parts.concat())
            }
            (Method::Insert, [at, items @ ..]) => {
                let at = place(integer(at)?, len + 1).filter(|at| *at <= len);
                let at = at.ok_or_else(|| format!("index {} is outside an array of {len}", args[0]))?;
                (at..at, items.to_vec())
            }
            (Method::Pop, _) => (len.saturating_sub(args.first().map_or(Ok(1), count)?)..len, Vec::new()),
            (Method::Shift, _) => (0..len.min(args.first().map_or(Ok(1), count)?), Vec::new()),
            (Method::DeleteAt, [at]) => {
                (place(integer(at)?, len).filter(|at| *at < len).map_or(len..len, |at| at..at + 1), Vec::new())
            }
            (Method::Delete, [unwanted]) => {
                self.spend(len)?;
                let (gone, kept): (Vec<_>, Vec<_>) = list.items().partition(|item| self.equal(item, unwanted));
                return Ok((kept.into(), gone.into_iter().next_back().into()));
            }
            _ => return Err(Fault::Undefined),
        };
        check_items(len + inserted.len())?;
        self.spend(copying_cost(&list) + (len - removed.start) / 32)?;
        let removed = list.splice(removed, inserted);
        Ok(match (method, args) {
            (Method::Pop | Method::Shift, []) | (Method::DeleteAt, _) => (list, removed.into_iter().next().into()),
            (Method::Pop | Method::Shift, _) => (list, Value::list(removed)),
            _ => both(list),
        })
    }
}

/// The outcome of a method whose result is its changed receiver.
fn both(value: Value) -> (Value, Value) {
    (value.clone(), value)
}
