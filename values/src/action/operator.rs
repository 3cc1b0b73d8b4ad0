//! The binary operators.

use std::cmp::Ordering;

use Operator::*;

use super::eval::{Fault, Outcome, Run};
use super::update::copying_cost;
use crate::time::{AnyTime, TimeLayout, Timestamp};
use crate::value::text::TextBuilder;
use crate::value::{Kind, Map, Value};

/// A text longer than this needs fresh pages from the system, which cost far more than the copy. It is charged extra
/// steps, so that a loop that keeps doubling a text is stopped early.
const LARGE_TEXT: usize = 1 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Modulo,
    Power,
    ShiftLeft,
    ShiftRight,
    BitAnd,
    BitOr,
    BitXor,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Equal,
    NotEqual,
    Covers,
    Compare,
}

impl Operator {
    /// Every operator with its spelling. `<=` comes before `<` and so on, so the first that matches is the longest.
    pub const ALL: [(&'static str, Operator); 19] = [
        ("<=>", Compare),
        ("===", Covers),
        ("**", Power),
        ("<<", ShiftLeft),
        (">>", ShiftRight),
        ("<=", LessOrEqual),
        (">=", GreaterOrEqual),
        ("==", Equal),
        ("!=", NotEqual),
        ("+", Add),
        ("-", Subtract),
        ("*", Multiply),
        ("/", Divide),
        ("%", Modulo),
        ("&", BitAnd),
        ("|", BitOr),
        ("^", BitXor),
        ("<", Less),
        (">", Greater),
    ];

    fn spelling(self) -> &'static str {
        Operator::ALL.iter().find(|(_, operator)| *operator == self).map_or("", |(spelling, _)| spelling)
    }

    /// Whether an ordering operator holds for this order.
    fn accepts(self, order: Ordering) -> bool {
        match self {
            Less => order.is_lt(),
            LessOrEqual => order.is_le(),
            Greater => order.is_gt(),
            _ => order.is_ge(),
        }
    }
}

impl Run<'_> {
    pub(super) fn binary(&mut self, operator: Operator, left: Value, right: Value) -> Outcome {
        let has_nil = left.is_nil() || right.is_nil();
        match operator {
            Equal | NotEqual => Ok(Value::from(self.equal(&left, &right) == (operator == Equal))),
            Covers if matches!(left.kind(), Kind::Class | Kind::Range) => Ok(left.covers(&right).into()),
            Covers if left.kind() == Kind::Lambda => {
                Err("an action cannot match a lambda: use `apply` in the pattern".to_owned().into())
            }
            Covers => Ok(self.equal(&left, &right).into()),
            Compare if self.equal(&left, &right) => Ok(0.into()),
            Compare => Ok(self.try_order(&left, &right)?.map(|order| order as i64).into()),
            Less | LessOrEqual | Greater | GreaterOrEqual => match self.try_order(&left, &right)? {
                Some(order) => Ok(operator.accepts(order).into()),
                None if self.lenient && has_nil || left.as_f64().and(right.as_f64()).is_some() => Ok(false.into()),
                None => Err(incomparable(&left, &right)),
            },
            ShiftLeft if left.kind() == Kind::Array => {
                let mut list = left;
                self.spend(copying_cost(&list))?;
                list.push(right)?;
                Ok(list)
            }
            _ => match self.arithmetic(operator, &left, &right) {
                Err(Fault::Undefined) if self.lenient && has_nil => Ok(Value::NIL),
                Err(Fault::Undefined) => {
                    let (left, right) = (describe(&left), describe(&right));
                    Err(format!("cannot apply `{}` to {left} and {right}", operator.spelling()).into())
                }
                outcome => outcome,
            },
        }
    }

    #[inline]
    pub(super) fn equal(&mut self, left: &Value, right: &Value) -> bool {
        if left.address().is_none() { left == right } else { left.equals(right, &mut self.steps) }
    }

    /// The order of two values, if they have one. A time is also ordered against text that spells one, as in
    /// `time >= '2024-03-01'`. On a row it may be in any usual spelling, or a count since 1970.
    fn try_order(&mut self, left: &Value, right: &Value) -> Outcome<Option<Ordering>> {
        let read = |text| TimeLayout::default().parse(text, self.env.clock());
        let any = |value| AnyTime::value(value, self.env.clock()).filter(|_| self.lenient);
        let order = match (left.kind(), right.kind()) {
            (Kind::Time, _) if let Some(right) = any(right) => left.as_time().partial_cmp(&Some(right)),
            (_, Kind::Time) if let Some(left) = any(left) => Some(left).partial_cmp(&right.as_time()),
            (Kind::Time, Kind::Text) => left.as_time().partial_cmp(&right.as_bytes().map(read).transpose()?),
            (Kind::Text, Kind::Time) => left.as_bytes().map(read).transpose()?.partial_cmp(&right.as_time()),
            _ => left.compare(right, &mut self.steps),
        };
        self.spend(0).map(|()| order)
    }

    /// The order of two values that must have one.
    pub(super) fn order(&mut self, left: &Value, right: &Value) -> Outcome<Ordering> {
        self.steps += 1;
        self.try_order(left, right)?.ok_or_else(|| incomparable(left, right))
    }

    fn arithmetic(&mut self, operator: Operator, left: &Value, right: &Value) -> Outcome {
        if let (Some(left), Some(right)) = (left.as_i64(), right.as_i64()) {
            return integers(operator, left, right);
        }
        if let (Some(left), Some(right)) = (left.as_f64(), right.as_f64()) {
            return floats(operator, left, right).map(Value::from);
        }
        if let Some(items) = left.as_slice() {
            return self.on_array(operator, left, items, right);
        }
        if let Some(time) = left.as_time() {
            return on_time(operator, time, right);
        }
        match (operator, left.as_bytes(), left.as_bool()) {
            (Add | ShiftLeft, Some(first), _) => {
                let len = first.len() + right.as_bytes().ok_or(Fault::Undefined)?.len();
                self.spend_bytes(len)?;
                self.spend(if len > LARGE_TEXT { len / 4 } else { 0 })?;
                let mut text = TextBuilder::default();
                text.push(left)?;
                text.push(right)?;
                Ok(text.finish())
            }
            (Multiply, Some(text), _) => {
                let count = repetitions(right)?;
                self.spend_bytes(text.len().saturating_mul(count))?;
                Ok(Value::bytes(&text.repeat(count)))
            }
            (Modulo, Some(layout), _) => self.format(layout, right.as_slice().unwrap_or(std::slice::from_ref(right))),
            (BitAnd, _, Some(left)) => Ok(Value::from(left & right.is_truthy())),
            (BitOr, _, Some(left)) => Ok(Value::from(left | right.is_truthy())),
            (BitXor, _, Some(left)) => Ok(Value::from(left ^ right.is_truthy())),
            _ => Err(Fault::Undefined),
        }
    }

    fn on_array(&mut self, operator: Operator, array: &Value, items: &[Value], right: &Value) -> Outcome {
        if operator == Multiply {
            if right.kind() == Kind::Text {
                return self.join(array, right);
            }
            let len = items.len().saturating_mul(repetitions(right)?);
            self.spend_items(len)?;
            return Ok(Value::array(items.iter().cycle().take(len).cloned()));
        }
        let others = right.as_slice().ok_or(Fault::Undefined)?;
        self.spend_items(items.len() + others.len())?;
        let set = |members: &mut dyn Iterator<Item = &Value>| {
            Map::from_entries(members.map(|member| (member.clone(), Value::NIL)).collect())
        };
        let keys = |set: Map| Value::array(set.iter().map(|(key, _)| key.clone()));
        match operator {
            Add => Ok(Value::array(items.iter().chain(others).cloned())),
            BitOr => Ok(keys(set(&mut items.iter().chain(others)))),
            Subtract | BitAnd => {
                let others = set(&mut others.iter());
                let mut kept = items.iter().filter(|item| others.get(item).is_some() == (operator == BitAnd));
                Ok(if operator == BitAnd { keys(set(&mut kept)) } else { Value::array(kept.cloned()) })
            }
            _ => Err(Fault::Undefined),
        }
    }
}

/// The class of a value, as an error message names it.
pub(super) fn describe(value: &Value) -> &str {
    if value.is_nil() { "nil" } else { value.class_name() }
}

#[cold]
fn incomparable(left: &Value, right: &Value) -> Fault {
    format!("cannot compare {} with {}", describe(left), describe(right)).into()
}

#[cold]
pub(super) fn overflow() -> Fault {
    "integer overflow: the result is too large for 64 bits".into()
}

fn repetitions(count: &Value) -> Outcome<usize> {
    usize::try_from(count.as_i64().ok_or(Fault::Undefined)?)
        .map_err(|_| "cannot repeat a negative number of times".into())
}

pub(super) fn negate(value: &Value) -> Outcome {
    match (value.as_i64(), value.as_f64()) {
        (Some(integer), _) => integer.checked_neg().map(Value::from).ok_or_else(overflow),
        (_, Some(float)) => Ok(Value::from(-float)),
        _ => Err(format!("cannot negate {}", describe(value)).into()),
    }
}

#[inline]
fn integers(operator: Operator, left: i64, right: i64) -> Outcome {
    // Rust rounds a quotient towards zero and Ruby downwards; they differ when this holds.
    let inexact_and_negative = || left.wrapping_rem(right) != 0 && (left < 0) != (right < 0);
    let result = match operator {
        Add => left.checked_add(right),
        Subtract => left.checked_sub(right),
        Multiply => left.checked_mul(right),
        Divide | Modulo if right == 0 => return Err("division by zero".into()),
        Divide => left.checked_div(right).map(|quotient| quotient - i64::from(inexact_and_negative())),
        Modulo => Some(left.wrapping_rem(right) + if inexact_and_negative() { right } else { 0 }),
        Power if right < 0 && left == 0 => return Err("division by zero".into()),
        Power if right < 0 => return Ok(Value::from((left as f64).powf(right as f64))),
        // Past 64 only 0, 1 and -1 have a power that fits, and there the parity decides.
        Power => left.checked_pow(right.min(64 + right % 2) as u32),
        ShiftLeft => shift(left, right),
        ShiftRight => shift(left, right.saturating_neg()),
        BitAnd => Some(left & right),
        BitOr => Some(left | right),
        BitXor => Some(left ^ right),
        _ => return Err(Fault::Undefined),
    };
    result.map(Value::from).ok_or_else(overflow)
}

fn shift(number: i64, left_by: i64) -> Option<i64> {
    if left_by < 0 {
        return Some(number >> left_by.unsigned_abs().min(63));
    }
    i64::try_from(i128::from(number) << left_by.min(64)).ok()
}

fn floats(operator: Operator, left: f64, right: f64) -> Outcome<f64> {
    Ok(match operator {
        Add => left + right,
        Subtract => left - right,
        Multiply => left * right,
        Divide => left / right,
        Modulo if left % right != 0.0 && (left < 0.0) != (right < 0.0) => left % right + right,
        Modulo => left % right,
        Power => left.powf(right),
        _ => return Err(Fault::Undefined),
    })
}

fn on_time(operator: Operator, time: Timestamp, right: &Value) -> Outcome {
    match (operator, right.as_time()) {
        (Subtract, Some(earlier)) => Ok(Value::from((time.unix_nanos() - earlier.unix_nanos()) as f64 / 1e9)),
        (Add, None) => Ok(Value::time(time.shifted(nanoseconds(right)?)?)),
        (Subtract, None) => Ok(Value::time(time.shifted(nanoseconds(right)?.saturating_neg())?)),
        _ => Err(Fault::Undefined),
    }
}

/// Converts a number of seconds to nanoseconds. A float is read as the decimal that it prints as, so that 1709460000.1
/// gains no digits.
pub(super) fn nanoseconds(seconds: &Value) -> Outcome<i128> {
    let float = seconds.as_f64().ok_or(Fault::Undefined)?;
    if !float.is_finite() {
        return Err(format!("{seconds} is not a number of seconds").into());
    }
    let decimal = float.abs().to_string();
    let fraction = decimal.find('.').and_then(|point| decimal[point..].parse::<f64>().ok()).unwrap_or(0.0);
    let nanos = (fraction.copysign(float) * 1e9).round() as i128;
    Ok((float as i128).saturating_mul(1_000_000_000).saturating_add(nanos))
}
