//! `x[key]`, slices, `fetch` and `dig`.

use std::ops::Range;

use super::{Request, integer};
use crate::action::eval::{Outcome, Run};
use crate::action::operator::describe;
use crate::value::text::{character_count, character_offset};
use crate::value::{Kind, Repr, Value};

impl Run<'_> {
    pub(in crate::action) fn index(&mut self, container: &Value, key: &Value) -> Outcome {
        match (&container.0, &key.0) {
            (Repr::Map(map), _) => {
                self.spend(key.as_bytes().map_or(0, |key| key.len() / 32))?;
                Ok(map.get(key).cloned().unwrap_or_else(|| map.fallback()))
            }
            (Repr::Array(_) | Repr::Object(_) | Repr::Host(_), Repr::Integer(_)) => {
                Ok(self.lookup(container, key)?.unwrap_or_default())
            }
            (Repr::Array(_) | Repr::Object(_) | Repr::Host(_), Repr::Range(_)) => self.slice(container, key, None),
            (Repr::Object(_) | Repr::Host(_), _) => Ok(self.lookup(container, key)?.unwrap_or_default()),
            (_, Repr::Integer(_) | Repr::Range(_)) if container.kind() == Kind::Text => {
                self.slice(container, key, None)
            }
            (Repr::Nil, _) if self.lenient => Ok(Value::NIL),
            _ if self.env.keys_vary() && container.kind() != Kind::Text && key.kind() == Kind::Text => Ok(Value::NIL),
            _ => match container.as_bytes().zip(key.as_bytes()) {
                Some((text, part)) => {
                    self.spend_bytes(text.len())?;
                    Ok(memchr::memmem::find(text, part).map(|at| container.subtext(at..at + part.len())).into())
                }
                None => Err(format!("cannot index {} with {}", describe(container), describe(key)).into()),
            },
        }
    }

    /// An element, an entry or a field, if it is there.
    fn lookup(&mut self, container: &Value, key: &Value) -> Outcome<Option<Value>> {
        Ok(match (&container.0, container.as_slice()) {
            (_, Some(items)) => place(integer(key)?, items.len()).and_then(|index| items.get(index)).cloned(),
            (Repr::Map(map), _) => map.get(key).cloned(),
            _ if key.kind() == Kind::Text => key.as_str().and_then(|name| container.field(name)),
            _ => {
                let items = self.items(container)?;
                place(integer(key)?, items.len()).and_then(|index| items.get(index))
            }
        })
    }

    /// A part of a text or a list, or nil if it would start outside.
    pub(super) fn slice(&mut self, whole: &Value, start: &Value, len: Option<&Value>) -> Outcome {
        if let Some(bytes) = whole.as_bytes() {
            let Some(part) = extent(start, len, self.count_characters(bytes)?)? else { return Ok(Value::NIL) };
            let from = character_offset(bytes, part.start);
            let to = from + character_offset(&bytes[from..], part.len());
            return self.spend_bytes(to - from).map(|()| whole.subtext(from..to));
        }
        let items = self.items(whole)?;
        extent(start, len, items.len())?.map_or(Ok(Value::NIL), |part| self.collect(items.slice(part)))
    }

    pub(super) fn count_characters(&mut self, bytes: &[u8]) -> Outcome<usize> {
        let count = character_count(bytes);
        self.spend(bytes.len() / if count == bytes.len() { 256 } else { 8 }).map(|()| count)
    }

    pub(super) fn fetch_or_default(&mut self, request: &Request) -> Outcome {
        let key = request.required(0)?;
        match (self.lookup(request.receiver, key)?, request.block(), request.args.get(1)) {
            (Some(found), _, _) => Ok(found),
            (None, Some(block), _) => self.yield_one(block, key.clone()),
            (None, None, Some(default)) => Ok(default.clone()),
            (None, None, None) => Err(format!("key not found: {}", key.excerpt()).into()),
        }
    }

    pub(super) fn dig(&mut self, root: &Value, keys: &[Value]) -> Outcome {
        keys.iter()
            .try_fold(root.clone(), |outer, key| if outer.is_nil() { Ok(outer) } else { self.index(&outer, key) })
    }
}

/// An index counted from the start, where a negative one counts from the end.
pub(super) fn place(index: i64, len: usize) -> Option<usize> {
    let distance = usize::try_from(index.unsigned_abs()).ok()?;
    if index < 0 { len.checked_sub(distance) } else { Some(distance) }
}

/// What `[start]`, `[start, len]` or `[range]` covers of `total` elements.
pub(super) fn extent(start: &Value, len: Option<&Value>, total: usize) -> Outcome<Option<Range<usize>>> {
    let first = |index: &Value| integer(index).map(|index| place(index, total).filter(|first| *first <= total));
    Ok(match (&start.0, len) {
        (Repr::Range(range), None) => {
            let end = if range.high.is_nil() {
                total
            } else {
                place(integer(&range.high)?, total).map_or(0, |last| last.saturating_add(usize::from(!range.exclusive)))
            };
            let from = if range.low.is_nil() { Some(0) } else { first(&range.low)? };
            from.map(|from| from..end.clamp(from, total))
        }
        (_, None) => first(start)?.filter(|from| *from < total).map(|from| from..from + 1),
        (_, Some(len)) => {
            let len = usize::try_from(integer(len)?).ok();
            first(start)?.zip(len).map(|(from, len)| from..from.saturating_add(len).min(total))
        }
    })
}
