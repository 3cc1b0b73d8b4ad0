//! The methods of arrays that take no block. Maps, objects, hosts and ranges have them too, over their items.

use super::index::place;
use super::{Request, array, count, expected, integer};
use crate::action::Method;
use crate::action::eval::{Fault, Outcome, Run};
use crate::value::limits::check_items;
use crate::value::{Items, Kind, Map, Repr, Value};

impl Run<'_> {
    /// What iterating over a collection yields.
    pub(in crate::action) fn items(&mut self, collection: &Value) -> Outcome<Items> {
        if let Repr::Range(range) = &collection.0
            && range.integers().is_none()
        {
            let only = |bound: &Value| bound.as_str()?.parse::<char>().ok();
            let (first, last) = only(&range.low).zip(only(&range.high)).ok_or_else(|| {
                format!("cannot iterate over {}: its bounds must be integers or characters", collection.excerpt())
            })?;
            let scalars = (first..=last).filter(|scalar| !range.exclusive || *scalar != last);
            return Ok(self.gather(scalars.map(|scalar| Value::from(&*scalar.encode_utf8(&mut [0; 4]))))?.entered());
        }
        let items = collection.entered();
        self.spend(if collection.kind() == Kind::Host { items.len() } else { 0 })?;
        Ok(items)
    }

    /// An array of values whose number is known, so that too many are refused at once.
    pub(super) fn collect(&mut self, values: impl ExactSizeIterator<Item = Value>) -> Outcome {
        self.spend_items(values.len())?;
        Ok(Value::array(values))
    }

    /// An array of values whose number is not known beforehand, so that each is counted as it comes.
    pub(super) fn gather(&mut self, values: impl Iterator<Item = Value>) -> Outcome {
        let mut all = Value::empty_array();
        for value in values {
            self.spend(1)?;
            all.push(value)?;
        }
        Ok(all)
    }

    pub(super) fn range_method(&mut self, request: &Request) -> Outcome {
        let Repr::Range(range) = &request.receiver.0 else { return Err(Fault::Undefined) };
        let endless = range.high.is_nil();
        Ok(match (request.method, request.args) {
            (Method::Begin | Method::First, []) => range.low.clone(),
            (Method::End | Method::Last, []) => range.high.clone(),
            (Method::ExcludeEnd, _) => range.exclusive.into(),
            (Method::Include, [item]) => range.contains(item).into(),
            (Method::Size, _) if endless => f64::INFINITY.into(),
            (Method::Step, [stride]) => {
                let (items, stride) = (self.items(request.receiver)?, positive(stride)?);
                let all = self.collect((0..items.len()).step_by(stride).map(|at| items.get(at).unwrap_or_default()))?;
                self.each_if_block(request, all)?
            }
            _ => return self.list_method(request),
        })
    }

    pub(super) fn list_method(&mut self, request: &Request) -> Outcome {
        let Request { receiver, args, method, .. } = *request;
        match (method, args, receiver.as_slice()) {
            (Method::Size, _, Some(elements)) => return Ok(Value::count(elements.len())),
            (Method::ToA, _, Some(_)) => return Ok(receiver.clone()),
            (Method::ToH, _, Some(pairs)) if request.block().is_none() => return self.map_of_pairs(pairs),
            (Method::Join, _, Some(_)) => return Err(Fault::Undefined),
            (Method::Fetch, ..) => return self.fetch_or_default(request),
            (Method::Dig, keys, _) => return self.dig(receiver, keys),
            (Method::Slice, [key], _) => return self.index(receiver, key),
            (Method::Slice, [start, len], _) => return self.slice(receiver, start, Some(len)),
            (Method::ValuesAt, keys, _) => {
                return keys.iter().map(|key| self.index(receiver, key)).collect::<Outcome<_>>().map(Value::list);
            }
            _ if method.is_universal() => return Err(Fault::Undefined),
            _ => {}
        }
        let items = self.items(receiver)?;
        match self.pick(request, &items) {
            Err(Fault::Undefined) => self.block_method(request, &items),
            outcome => outcome,
        }
    }

    /// The methods that choose or rearrange items by their place.
    fn pick(&mut self, request: &Request, items: &Items) -> Outcome {
        let len = items.len();
        match (request.method, request.args) {
            (Method::Size, _) => Ok(Value::count(len)),
            (Method::Empty, _) => Ok(items.is_empty().into()),
            (Method::First, []) => Ok(items.get(0).into()),
            (Method::Last, []) => Ok(place(-1, len).and_then(|last| items.get(last)).into()),
            (Method::First | Method::Take, [wanted]) => self.collect(items.slice(0..count(wanted)?.min(len))),
            (Method::Last, [wanted]) => self.collect(items.slice(len.saturating_sub(count(wanted)?)..len)),
            (Method::Drop, [dropped]) => self.collect(items.slice(count(dropped)?.min(len)..len)),
            (Method::ToA, _) => self.collect(items.iter()),
            (Method::Reverse, _) => self.collect(items.iter().rev()),
            (Method::Join, separator) => {
                let all = self.collect(items.iter())?;
                self.join(&all, separator.first().unwrap_or(&Value::NIL))
            }
            (Method::Compact, _) => {
                self.spend_items(len)?;
                Ok(Value::array(items.iter().filter(|item| !item.is_nil())))
            }
            (Method::Rotate, by) => {
                self.spend_items(len)?;
                let middle = by.first().map_or(Ok(1), integer)?.checked_rem_euclid(len as i64).unwrap_or(0) as usize;
                Ok(Value::array(items.slice(middle..len).chain(items.slice(0..middle))))
            }
            (Method::Flatten, depth) => self.flatten(items, depth.first().map_or(Ok(-1), integer)?),
            (Method::Zip, others) => self.zip(items, others),
            (Method::Transpose, _) => self.transpose(items),
            (Method::EachSlice | Method::EachCons, [size]) => {
                let size = positive(size)?;
                let (starts, stride) = match request.method {
                    Method::EachSlice => (len, size),
                    _ => (len.saturating_sub(size - 1), 1),
                };
                self.spend_items(starts.div_ceil(stride).saturating_mul(size.min(len)))?;
                let group = |start: usize| Value::array(items.slice(start..start.saturating_add(size).min(len)));
                self.each_if_block(request, Value::array((0..starts).step_by(stride).map(group)))
            }
            _ => Err(Fault::Undefined),
        }
    }

    /// `to_h` on an array of pairs.
    pub(super) fn map_of_pairs(&mut self, pairs: &[Value]) -> Outcome {
        self.spend(pairs.len())?;
        let mut entries = Vec::with_capacity(pairs.len());
        for pair in pairs {
            let Some([key, value]) = pair.as_slice() else {
                return Err(format!("`to_h` needs pairs of a key and a value, not {}", pair.excerpt()).into());
            };
            entries.push((key.clone(), value.clone()));
        }
        Ok(Map::from_entries(entries).into_value())
    }

    /// Flattens `depth` levels of nested arrays, or all of them if it is negative.
    fn flatten(&mut self, items: &Items, depth: i64) -> Outcome {
        let mut all = self.collect(items.iter())?;
        if depth < 0 {
            let leaves = all.flatten(&mut self.steps)?;
            return self.spend(0).map(|()| leaves.into());
        }
        for _ in 0..depth {
            let level = array(&all)?;
            if level.iter().all(|item| item.as_slice().is_none()) {
                break;
            }
            let parts = || level.iter().map(|item| item.as_slice().unwrap_or(std::slice::from_ref(item)));
            self.spend_items(parts().map(<[Value]>::len).sum())?;
            all = Value::array(parts().flatten().cloned());
        }
        Ok(all)
    }

    fn zip(&mut self, items: &Items, others: &[Value]) -> Outcome {
        let mut columns = vec![items.clone()];
        for other in others {
            if !matches!(other.kind(), Kind::Array | Kind::Range | Kind::Map) {
                return Err(expected("an Array", other));
            }
            columns.push(self.items(other)?);
        }
        self.rows(&columns, items.len())
    }

    fn transpose(&mut self, items: &Items) -> Outcome {
        check_items(items.len())?;
        let columns: Vec<_> = items.iter().map(|row| array(&row).map(|_| row.entered())).collect::<Outcome<_>>()?;
        let len = columns.first().map_or(0, Items::len);
        if columns.iter().any(|column| column.len() != len) {
            return Err("`transpose` needs arrays of one size".into());
        }
        self.rows(&columns, len)
    }

    fn rows(&mut self, columns: &[Items], len: usize) -> Outcome {
        self.spend_items(len.saturating_add(1).saturating_mul(columns.len()))?;
        let row = |index| Value::array(columns.iter().map(|column| column.get(index).unwrap_or_default()));
        Ok(Value::array((0..len).map(row)))
    }
}

fn positive(value: &Value) -> Outcome<usize> {
    Some(count(value)?).filter(|count| *count > 0).ok_or_else(|| "expected a count above zero, not 0".into())
}
