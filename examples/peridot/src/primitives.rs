//! The methods that are written in Rust. The others are in `prelude.pd`.

use std::io::{self, Write};

use crate::arithmetic;
use crate::classes::Classes;
use crate::fault::Fault;
use crate::inspect::inspect;
use crate::value::{Value, check_size};

/// A class, a number of arguments, and the methods that take so many.
pub const PRIMITIVES: &[(&str, usize, &str)] = &[
    ("Object", 0, "class to_s inspect gets"),
    ("Object", 1, "== equal? is_a? raise"),
    ("Integer", 0, "-@ ~"),
    ("Integer", 1, "+ - * / % & | ^ << >> == < <= > >= <=>"),
    ("String", 0, "size to_i upcase downcase strip emit"),
    ("String", 1, "concat * [] split < <= > >= <=>"),
    ("Array", 0, "size pop"),
    ("Array", 1, "[] << push + join_strings"),
    ("Array", 2, "[]="),
    ("Continuation", 0, "result"),
];

/// The outcome of a method, or `None` if it takes no arguments of those classes.
type Outcome = Result<Option<Value>, Fault>;

pub fn call(classes: &Classes, receiver: &Value, name: &str, arguments: &[Value]) -> Result<Value, Fault> {
    let result = match (receiver, name, arguments) {
        (_, "class", []) => Some(Value::Class(receiver.class().into())),
        (Value::String(_), "to_s", []) => Some(receiver.clone()),
        (_, "to_s" | "inspect", []) => Some(Value::string(inspect(receiver)?)),
        (_, "gets", []) => Some(read_line()?),
        (_, "==" | "equal?", [other]) => Some(Value::Boolean(receiver.is_same(other))),
        (_, "is_a?", [Value::Class(class)]) => {
            Some(Value::Boolean(classes.ancestors(receiver.class()).any(|ancestor| ancestor == &**class)))
        }
        (_, "raise", [Value::String(message)]) => return Err(Fault::new(&**message)),
        (&Value::Integer(number), "-@", []) => arithmetic::binary(0, "-", number).transpose()?,
        (&Value::Integer(number), "~", []) => Some(Value::Integer(!number)),
        (&Value::Integer(left), _, &[Value::Integer(right)]) => arithmetic::binary(left, name, right).transpose()?,
        (Value::String(text), ..) => string(text, name, arguments)?,
        (Value::Array(_), ..) => array(receiver, name, arguments)?,
        (Value::Continuation(continuation), "result", []) => Some(continuation.borrow().result.clone()),
        _ => None,
    };
    result.ok_or_else(|| {
        let classes = Vec::from_iter(arguments.iter().map(Value::class)).join(", ");
        Fault::new(format!("wrong argument for `{name}` of {}: {classes}", receiver.class()))
    })
}

fn string(text: &str, name: &str, arguments: &[Value]) -> Outcome {
    Ok(Some(match (name, arguments) {
        ("size", []) => Value::Integer(text.chars().count() as i64),
        ("to_i", []) => text.trim().parse().map_or(Value::Nil, Value::Integer),
        ("upcase", []) => Value::string(text.to_uppercase()),
        ("downcase", []) => Value::string(text.to_lowercase()),
        ("strip", []) => Value::string(text.trim()),
        ("emit", []) => io::stdout().write_all(text.as_bytes()).map(|()| Value::Nil).map_err(Fault::writing)?,
        ("concat", [Value::String(other)]) => {
            check_size(text.len() + other.len())?;
            Value::string([text, other].concat())
        }
        ("*", &[Value::Integer(count)]) => {
            let count = usize::try_from(count.max(0)).unwrap_or(usize::MAX);
            check_size(text.len().saturating_mul(count))?;
            Value::string(text.repeat(count))
        }
        ("[]", &[Value::Integer(index)]) => {
            let character = place(index, text.chars().count()).and_then(|index| text.chars().nth(index));
            character.map_or(Value::Nil, |character| Value::string(character.to_string()))
        }
        ("split", [Value::String(separator)]) => {
            let parts = text.split(&**separator).filter(|part| !separator.is_empty() || !part.is_empty());
            Value::array(parts.map(Value::string).collect())
        }
        (_, [Value::String(other)]) => return Ok(arithmetic::compare(text.cmp(other), name)),
        _ => return Ok(None),
    }))
}

fn array(receiver: &Value, name: &str, arguments: &[Value]) -> Outcome {
    let Value::Array(items) = receiver else { return Ok(None) };
    let size = items.borrow().len();
    Ok(Some(match (name, arguments) {
        ("size", []) => Value::Integer(size as i64),
        ("pop", []) => items.borrow_mut().pop().unwrap_or_default(),
        ("[]", &[Value::Integer(index)]) => place(index, size).map_or(Value::Nil, |at| items.borrow()[at].clone()),
        ("[]=", [Value::Integer(index), item]) => {
            let outside = || Fault::new(format!("index {index} is outside an array of size {size}"));
            items.borrow_mut()[place(*index, size).ok_or_else(outside)?] = item.clone();
            item.clone()
        }
        ("<<" | "push", [item]) => {
            check_size(size + 1)?;
            items.borrow_mut().push(item.clone());
            receiver.clone()
        }
        ("+", [Value::Array(others)]) => {
            check_size(size + others.borrow().len())?;
            Value::array([&items.borrow()[..], &others.borrow()[..]].concat())
        }
        ("join_strings", [Value::String(separator)]) => {
            let mut text = String::new();
            for (index, item) in items.borrow().iter().enumerate() {
                let Value::String(item) = item else { return Ok(None) };
                text.extend([if index == 0 { "" } else { separator }, item]);
                check_size(text.len())?;
            }
            Value::string(text)
        }
        _ => return Ok(None),
    }))
}

/// A negative index counts from the end.
fn place(index: i64, size: usize) -> Option<usize> {
    usize::try_from(if index < 0 { index + size as i64 } else { index }).ok().filter(|&index| index < size)
}

fn read_line() -> Result<Value, Fault> {
    io::stdout().flush().map_err(Fault::writing)?;
    let line = io::stdin().lines().next().transpose();
    let line = line.map_err(|error| Fault::new(format!("cannot read the input: {error}")))?;
    Ok(line.map_or(Value::Nil, |line| Value::string(line.trim_start_matches('\u{FEFF}'))))
}
