//! Writes a value as a program would spell it, at any depth.

use rustc_hash::FxHashSet;

use crate::fault::Fault;
use crate::value::{Value, check_size};

/// An array inside itself is `[...]`.
pub fn inspect(value: &Value) -> Result<String, Fault> {
    let mut text = String::new();
    // The arrays that are open, each with the index of its next item.
    let mut open = Vec::new();
    let mut open_identities = FxHashSet::default();
    let mut next = Some(value.clone());
    loop {
        match next.take() {
            None => {}
            Some(Value::Array(items)) if open_identities.insert(items.identity()) => {
                text.push('[');
                open.push((items, 0));
            }
            Some(Value::Array(_)) => text.push_str("[...]"),
            Some(Value::Nil) => text.push_str("nil"),
            Some(Value::Boolean(truth)) => text.push_str(&truth.to_string()),
            Some(Value::Integer(number)) => text.push_str(&number.to_string()),
            Some(Value::String(string)) => text.push_str(&format!("{string:?}")),
            Some(Value::Class(name)) => text.push_str(&name),
            Some(other) => text.push_str(&format!("#<{}>", other.class())),
        }
        check_size(text.len())?;
        let Some((items, index)) = open.last_mut() else { return Ok(text) };
        next = items.borrow().get(*index).cloned();
        *index += 1;
        if next.is_none() {
            text.push(']');
            open_identities.remove(&items.identity());
            open.pop();
        } else if *index > 1 {
            text.push_str(", ");
        }
    }
}
