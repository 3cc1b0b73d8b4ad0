//! The operators of integers, for the evaluator and for constant folding alike.

use std::cmp::Ordering;

use crate::fault::Fault;
use crate::value::Value;

/// `None` if integers have no such operator. Division rounds down, and a remainder has the divisor's sign.
pub fn binary(left: i64, operator: &str, right: i64) -> Option<Result<Value, Fault>> {
    // No result overflows 128 bits, so one check at the end serves all.
    let (a, b) = (i128::from(left), i128::from(right));
    let quotient = || (a * b.signum()).div_euclid(b.abs());
    let exact = match operator {
        "/" | "%" if b == 0 => return Some(Err(Fault::new("division by zero"))),
        "+" => a + b,
        "-" => a - b,
        "*" => a * b,
        "/" => quotient(),
        "%" => a - b * quotient(),
        "&" => a & b,
        "|" => a | b,
        "^" => a ^ b,
        "<<" => shift_left(a, b),
        ">>" => shift_left(a, -b),
        _ => return compare(left.cmp(&right), operator).map(Ok),
    };
    let overflow = |_| Fault::new(format!("integer overflow in {left} {operator} {right}"));
    Some(i64::try_from(exact).map(Value::Integer).map_err(overflow))
}

fn shift_left(number: i128, places: i128) -> i128 {
    if places < 0 { number >> (-places).min(64) } else { number << places.min(64) }
}

/// `None` if the operator is no comparison.
pub fn compare(order: Ordering, operator: &str) -> Option<Value> {
    Some(Value::Boolean(match operator {
        "<=>" => return Some(Value::Integer(order as i64)),
        "==" => order.is_eq(),
        "<" => order.is_lt(),
        "<=" => order.is_le(),
        ">" => order.is_gt(),
        ">=" => order.is_ge(),
        _ => return None,
    }))
}
