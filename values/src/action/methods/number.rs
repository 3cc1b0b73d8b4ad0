//! The methods of integers and floats.

use super::{Request, expected, integer};
use crate::action::eval::{Fault, Outcome, Run};
use crate::action::function::radix;
use crate::action::operator::{nanoseconds, negate, overflow};
use crate::action::{Method, Operator};
use crate::time::Timestamp;
use crate::value::Value;

impl Run<'_> {
    pub(super) fn number_method(&mut self, request: &Request) -> Outcome {
        let Request { receiver, args, method, .. } = *request;
        let (float, whole) = (receiver.as_f64().unwrap_or_default(), receiver.as_i64());
        Ok(match (method, args) {
            (Method::ToF, _) => float.into(),
            (Method::ToI, []) => whole.map_or_else(|| truncate(float), |whole| Ok(whole.into()))?,
            (Method::Abs, _) if float.is_sign_negative() => negate(receiver)?,
            (Method::Abs, _) => receiver.clone(),
            (Method::Zero, _) => (float == 0.0).into(),
            (Method::Positive, _) => (float > 0.0).into(),
            (Method::Negative, _) => (float < 0.0).into(),
            (Method::Finite, _) => float.is_finite().into(),
            (Method::Nan, _) => float.is_nan().into(),
            (Method::Pow, [exponent]) => self.binary(Operator::Power, receiver.clone(), exponent.clone())?,
            (Method::Fdiv, [divisor]) => {
                (float / divisor.as_f64().ok_or_else(|| expected("a number", divisor))?).into()
            }
            (Method::Divmod, [divisor]) => {
                let quotient = self.binary(Operator::Divide, receiver.clone(), divisor.clone())?;
                let remainder = self.binary(Operator::Modulo, receiver.clone(), divisor.clone())?;
                Value::array([round(&quotient, Method::Floor, 0)?, remainder])
            }
            (Method::Round | Method::Floor | Method::Ceil | Method::Truncate, _) => {
                round(receiver, method, args.first().map_or(Ok(0), integer)?)?
            }
            (Method::ToTime, []) => Value::time(Timestamp::from_unix_nanos(0, 0)?.shifted(nanoseconds(receiver)?)?),
            _ => self.integer_method(request, whole.ok_or(Fault::Undefined)?)?,
        })
    }

    fn integer_method(&mut self, request: &Request, number: i64) -> Outcome {
        let Request { receiver, args, .. } = *request;
        Ok(match (request.method, args) {
            (Method::Even, _) => (number % 2 == 0).into(),
            (Method::Odd, _) => (number % 2 != 0).into(),
            (Method::Succ, _) => number.checked_add(1).ok_or_else(overflow)?.into(),
            (Method::Pred, _) => number.checked_sub(1).ok_or_else(overflow)?.into(),
            (Method::Ord, _) => number.into(),
            (Method::Chr, _) => {
                let scalar = u32::try_from(number).ok().and_then(char::from_u32);
                Value::from(&*scalar.ok_or_else(|| format!("{number} is not a character"))?.encode_utf8(&mut [0; 4]))
            }
            (Method::ToS, [base]) => {
                format!("{}{}", if number < 0 { "-" } else { "" }, digits(number.unsigned_abs(), radix(base)?)).into()
            }
            (Method::Gcd, [other]) => {
                let (mut divisor, mut rest) = (number.unsigned_abs(), integer(other)?.unsigned_abs());
                while rest != 0 {
                    (divisor, rest) = (rest, divisor % rest);
                }
                i64::try_from(divisor).map_err(|_| overflow())?.into()
            }
            (Method::Times, _) => self.each_if_block(request, Value::range(0.into(), receiver.clone(), true))?,
            (Method::Upto, [last]) => {
                self.each_if_block(request, Value::range(receiver.clone(), integer(last)?.into(), false))?
            }
            (Method::Downto, [last]) => {
                let rising = Value::range(integer(last)?.into(), receiver.clone(), false).entered();
                let all = self.collect(rising.iter().rev())?;
                self.each_if_block(request, all)?
            }
            _ => return Err(Fault::Undefined),
        })
    }
}

pub(in crate::action) fn truncate(number: f64) -> Outcome {
    if number.is_nan() {
        return Err("NaN cannot be made an Integer".into());
    }
    i64::try_from(number as i128).map(Value::from).map_err(|_| overflow())
}

/// Rounds to `digits` places after the point. The result is a float only if `number` is one and `digits` is positive.
fn round(number: &Value, method: Method, digits: i64) -> Outcome {
    if let Some(whole) = number.as_i64() {
        let (whole, unit) = (i128::from(whole), 10_i128.pow(digits.saturating_neg().clamp(0, 20) as u32));
        let units = match method {
            Method::Floor => whole.div_euclid(unit),
            Method::Ceil => -(-whole).div_euclid(unit),
            Method::Round => (whole + whole.signum() * (unit / 2)) / unit,
            _ => whole / unit,
        };
        return i64::try_from(units * unit).map(Value::from).map_err(|_| overflow());
    }
    let float = number.as_f64().unwrap_or_default();
    let apply = match method {
        Method::Floor => f64::floor,
        Method::Ceil => f64::ceil,
        Method::Round if digits >= 0 => f64::round,
        _ => f64::trunc,
    };
    if digits <= 0 {
        return round(&truncate(apply(float))?, method, digits);
    }
    // The point is moved in the decimal text, which is exact. Multiplying is not: 0.29 * 100 is less than 29.
    let moved = |number: f64, by: i64| format!("{number}e{by}").parse::<f64>().ok().filter(|moved| moved.is_finite());
    Ok(moved(float, digits).and_then(|scaled| moved(apply(scaled), -digits)).unwrap_or(float).into())
}

pub(super) fn digits(number: u64, radix: u32) -> String {
    let radix = u64::from(radix);
    let quotients = std::iter::successors(Some(number), |rest| (*rest >= radix).then(|| rest / radix));
    let reversed: Vec<char> = quotients.filter_map(|rest| char::from_digit((rest % radix) as u32, 36)).collect();
    reversed.into_iter().rev().collect()
}
