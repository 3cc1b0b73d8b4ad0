//! The key of a group: its fields one after the other, each as a tag, a length and a text.

use amethyst::internals::time::{Clock, TimeLayout};
use amethyst::internals::{TimestampExt, ValueExt};
use amethyst::{Cell, Value};

use crate::write::{Fault, HeldField};

const NULL: u8 = 0;
const TEXT: u8 = 1;
const BOOL: u8 = 2;
const TIME: u8 = 3;
const JSON: u8 = 4;
const FLOAT: u8 = 5;

/// Appends a field. An integer has the key of the text that spells it, since one log quotes what another does not. The
/// result says whether it was an integer.
#[inline]
pub(super) fn append(cell: Cell<'_>, key: &mut Vec<u8>) -> Result<bool, Fault> {
    let cell = match cell {
        Cell::Float(number) if number.fract() == 0.0 && number.abs() < 1e15 => Cell::Integer(number as i64),
        other => other,
    };
    let start = key.len();
    key.extend([0; 5]);
    key[start] = match cell {
        Cell::Null => NULL,
        Cell::Text(text) => {
            key.extend_from_slice(text);
            TEXT
        }
        Cell::Integer(number) => {
            key.extend_from_slice(itoa::Buffer::new().format(number).as_bytes());
            TEXT
        }
        Cell::Float(number) => {
            key.extend(number.to_le_bytes());
            FLOAT
        }
        Cell::Bool(truth) => {
            key.push(truth.into());
            BOOL
        }
        Cell::Time(time) => {
            time.write(key);
            TIME
        }
        other => {
            other.to_value().write_json(key).map_err(Fault::Unwritable)?;
            JSON
        }
    };
    let length = u32::try_from(key.len() - start - 5).map_err(|_| Fault::Unwritable("a key is too long".to_owned()))?;
    key[start + 1..start + 5].copy_from_slice(&length.to_le_bytes());
    Ok(matches!(cell, Cell::Integer(_)))
}

/// Takes the first field off a key.
pub(super) fn take(key: &mut &[u8], name: &str, is_integer: bool) -> HeldField {
    let (&[tag, length @ ..], rest) = key.split_first_chunk::<5>().expect("a key has all its fields");
    let (text, rest) = rest.split_at(u32::from_le_bytes(length) as usize);
    *key = rest;
    let value = match tag {
        NULL => Value::default(),
        TEXT if is_integer => String::from_utf8_lossy(text).parse::<i64>().ok().into(),
        BOOL => (text == [1]).into(),
        FLOAT => text.first_chunk().map(|&bytes| f64::from_le_bytes(bytes)).into(),
        TIME if let Ok(time) = TimeLayout::default().parse(text, &Clock::default()) => Value::time(time),
        _ => Value::bytes(text),
    };
    HeldField { name: name.to_owned(), value, is_json: tag == JSON }
}
