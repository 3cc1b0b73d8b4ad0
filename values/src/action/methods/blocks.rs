//! The methods of collections that look at each item, most of them through a block.

use std::cmp::Ordering;

use super::{Request, count, integer};
use crate::action::eval::{Fault, Outcome, Run};
use crate::action::{Block, Method, Operator};
use crate::value::limits::check_items;
use crate::value::{Items, Map, Value};

impl Run<'_> {
    pub(super) fn block_method(&mut self, request: &Request, items: &Items) -> Outcome {
        match request.method {
            Method::Each if request.block().is_none() => self.collect(items.iter()),
            Method::Each => self.each_if_block(request, request.receiver.clone()),
            Method::Map | Method::FlatMap | Method::FilterMap => self.transform(request, items),
            Method::ToH => {
                let pairs = self.transform(request, items)?;
                self.map_of_pairs(pairs.as_slice().unwrap_or_default())
            }
            Method::EachWithIndex | Method::WithIndex => self.number_items(request, items),
            Method::Select | Method::Reject | Method::Partition | Method::Grep => self.sift(request, items),
            Method::Any | Method::All | Method::NoneOf | Method::Include | Method::Find | Method::Index => {
                self.search(request, items)
            }
            Method::Rindex | Method::TakeWhile | Method::DropWhile | Method::Count | Method::One => {
                self.search(request, items)
            }
            Method::Inject | Method::Sum | Method::EachWithObject => self.fold(request, items),
            Method::Uniq | Method::Tally | Method::GroupBy => self.group(request, items),
            Method::Sort | Method::SortBy | Method::Min | Method::Max | Method::MinBy | Method::MaxBy => {
                self.rank(request, items)
            }
            Method::Minmax => {
                Ok(Value::array([self.extreme(items.iter(), None, false)?, self.extreme(items.iter(), None, true)?]))
            }
            _ => Err(Fault::Undefined),
        }
    }

    /// With a block, calls it on each of `all` and gives the receiver. Without one, gives `all`.
    pub(super) fn each_if_block(&mut self, request: &Request, all: Value) -> Outcome {
        let Some(block) = request.block() else { return Ok(all) };
        let items = self.items(&all)?;
        // Nothing leaves a block early, so a loop that cannot finish is refused before it starts.
        self.spend(items.len())?;
        items.iter().try_for_each(|item| self.yield_one(block, item).map(drop))?;
        Ok(request.receiver.clone())
    }

    /// What the block makes of an item. Without a block, the item.
    #[inline]
    fn through(&mut self, block: Option<&Block>, item: Value) -> Outcome {
        match block {
            Some(block) => self.yield_one(block, item),
            None => self.spend(1).map(|()| item),
        }
    }

    fn transform(&mut self, request: &Request, items: &Items) -> Outcome {
        check_items(items.len())?;
        let mut results = Vec::with_capacity(items.len());
        for item in items.iter() {
            let result = self.through(request.block(), item)?;
            match (request.method, result.as_slice()) {
                (Method::FlatMap, Some(several)) => {
                    check_items(results.len() + several.len())?;
                    self.spend(several.len())?;
                    results.extend_from_slice(several);
                }
                (Method::FilterMap, _) if !result.is_truthy() => {}
                _ => results.push(result),
            }
        }
        Ok(results.into())
    }

    fn number_items(&mut self, request: &Request, items: &Items) -> Outcome {
        let first = Value::from(request.args.first().map_or(Ok(0), integer)?);
        self.spend_items(items.len())?;
        let mut results = Vec::new();
        for (index, item) in items.iter().enumerate() {
            let index = self.binary(Operator::Add, first.clone(), Value::count(index))?;
            match (request.block(), request.method) {
                (None, _) => results.push(Value::array([item, index])),
                (Some(block), Method::WithIndex) => results.push(self.yield_two(block, item, index)?),
                (Some(block), _) => drop(self.yield_two(block, item, index)?),
            }
        }
        let only_visited = request.method == Method::EachWithIndex && request.block().is_some();
        Ok(if only_visited { request.receiver.clone() } else { results.into() })
    }

    /// Whether an item is what the argument or the block asks for. With neither, whether it is true.
    fn satisfies(&mut self, request: &Request, item: Value) -> Outcome<bool> {
        let verdict = match (request.args.first(), request.method) {
            (Some(sought), Method::Include | Method::Index | Method::Rindex | Method::Count) => {
                self.equal(sought, &item).into()
            }
            (Some(pattern), _) => self.binary(Operator::Covers, pattern.clone(), item)?,
            (None, _) => self.through(request.block(), item)?,
        };
        self.spend(1).map(|()| verdict.is_truthy())
    }

    /// `select`, `reject`, `partition` and `grep`.
    fn sift(&mut self, request: &Request, items: &Items) -> Outcome {
        if request.method == Method::Partition && request.block().is_none() {
            return Err(request.lacks("a block"));
        }
        let (mut passed, mut failed) = (Vec::new(), Vec::new());
        for item in items.iter() {
            if self.satisfies(request, item.clone())? { &mut passed } else { &mut failed }.push(item);
        }
        Ok(match request.method {
            Method::Reject => failed.into(),
            Method::Partition => Value::array([passed.into(), failed.into()]),
            _ => passed.into(),
        })
    }

    fn search(&mut self, request: &Request, items: &Items) -> Outcome {
        let len = items.len();
        let mut first = |indices: &mut dyn Iterator<Item = usize>, verdict: bool| -> Outcome<Option<usize>> {
            for index in indices {
                if self.satisfies(request, items.get(index).unwrap_or_default())? == verdict {
                    return Ok(Some(index));
                }
            }
            Ok(None)
        };
        let all = &mut (0..len);
        Ok(match request.method {
            Method::Any | Method::Include => first(all, true)?.is_some().into(),
            Method::NoneOf => first(all, true)?.is_none().into(),
            Method::All => first(all, false)?.is_none().into(),
            Method::One => (first(all, true)?.is_some() && first(all, true)?.is_none()).into(),
            Method::Find => first(all, true)?.and_then(|index| items.get(index)).into(),
            Method::Index => first(all, true)?.map(Value::count).into(),
            Method::Rindex => first(&mut all.rev(), true)?.map(Value::count).into(),
            Method::Count if request.args.is_empty() && request.block().is_none() => Value::count(len),
            Method::Count => {
                let mut found = 0;
                while first(all, true)?.is_some() {
                    found += 1;
                }
                Value::count(found)
            }
            method => {
                let end = first(all, false)?.unwrap_or(len);
                self.collect(items.slice(if method == Method::TakeWhile { 0..end } else { end..len }))?
            }
        })
    }

    fn fold(&mut self, request: &Request, items: &Items) -> Outcome {
        self.spend(items.len())?;
        let (mut rest, zero) = (items.iter(), (request.method == Method::Sum).then(|| Value::from(0)));
        let mut total = request.args.first().cloned().or(zero).or_else(|| rest.next()).unwrap_or_default();
        for item in rest {
            total = match (request.method, request.block()) {
                (Method::Inject, Some(block)) => self.yield_two(block, total, item)?,
                (Method::EachWithObject, Some(block)) => {
                    // Values are immutable, so the block rebinds its parameter where Ruby's would change the object.
                    // The new total is read back from that parameter.
                    self.yield_two(block, item, total)?;
                    self.take_parameter(block, 1)?
                }
                (_, block) => {
                    let term = self.through(block, item)?;
                    self.binary(Operator::Add, total, term)?
                }
            };
        }
        Ok(total)
    }

    fn group(&mut self, request: &Request, items: &Items) -> Outcome {
        self.spend_items(items.len())?;
        let (mut indices, mut groups) = (Map::default(), Vec::<(Value, Vec<Value>)>::new());
        for item in items.iter() {
            let key = self.through(request.block(), item.clone())?;
            self.spend(4 + key.len().unwrap_or(0) / 8)?;
            match indices.get(&key).and_then(Value::as_i64) {
                Some(index) => groups[index as usize].1.push(item),
                None => {
                    indices.insert(key.clone(), Value::count(groups.len()));
                    groups.push((key, vec![item]));
                }
            }
        }
        let groups = groups.into_iter();
        Ok(match request.method {
            Method::Uniq => Value::array(groups.filter_map(|(_, members)| members.into_iter().next())),
            Method::Tally => Value::map(groups.map(|(key, members)| (key, Value::count(members.len())))),
            _ => Value::map(groups.map(|(key, members)| (key, members.into()))),
        })
    }

    /// `sort`, `min`, `max` and their `_by` forms.
    fn rank(&mut self, request: &Request, items: &Items) -> Outcome {
        let greatest = matches!(request.method, Method::Max | Method::MaxBy);
        let (key, comparison) = match request.method {
            Method::Sort => (None, request.block()),
            Method::SortBy => (request.block(), None),
            _ if request.args.is_empty() => return self.extreme(items.iter(), request.block(), greatest),
            _ => (None, None),
        };
        self.spend_items(items.len())?;
        let keys: Vec<Value> = items.iter().map(|item| self.through(key, item)).collect::<Outcome<_>>()?;
        let mut order = merge_sort(keys.len(), |left, right| match comparison {
            None => self.order(&keys[left], &keys[right]),
            Some(block) => {
                let verdict = self.yield_two(block, keys[left].clone(), keys[right].clone())?;
                self.order(&verdict, &0.into())
            }
        })?;
        if greatest {
            order.reverse();
        }
        order.truncate(request.args.first().map_or(Ok(usize::MAX), count)?);
        Ok(Value::array(order.into_iter().filter_map(|index| items.get(index))))
    }

    /// The first of the least or of the greatest values, by what `key` makes of them.
    pub(in crate::action) fn extreme(
        &mut self,
        values: impl ExactSizeIterator<Item = Value>,
        key: Option<&Block>,
        greatest: bool,
    ) -> Outcome {
        self.spend(values.len())?;
        let better = if greatest { Ordering::Greater } else { Ordering::Less };
        let mut best: Option<(Value, Value)> = None;
        for value in values {
            let key = self.through(key, value.clone())?;
            if best.as_ref().map_or(Ok(better), |(best, _)| self.order(&key, best))? == better {
                best = Some((key, value));
            }
        }
        Ok(best.map(|(_, value)| value).into())
    }
}

/// The indices below `len`, in a stable order. The standard library's sorts cannot stop at an error, and may panic if a
/// block's order is not total.
fn merge_sort(len: usize, mut compare: impl FnMut(usize, usize) -> Outcome<Ordering>) -> Outcome<Vec<usize>> {
    let (mut runs, mut merged): (Vec<usize>, _) = ((0..len).collect(), Vec::with_capacity(len));
    let mut width = 1;
    while width < len {
        for pair in runs.chunks(2 * width) {
            let (mut left, mut right) = pair.split_at(width.min(pair.len()));
            while let (Some(&first), Some(&second)) = (left.first(), right.first()) {
                merged.extend(if compare(first, second)?.is_gt() { &mut right } else { &mut left }.split_off_first());
            }
            merged.extend(left.iter().chain(right));
        }
        std::mem::swap(&mut runs, &mut merged);
        merged.clear();
        width *= 2;
    }
    Ok(runs)
}
