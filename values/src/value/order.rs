//! `<=>`: numbers, texts and times among themselves, and arrays element by element.

use std::cmp::Ordering;

use smallvec::{SmallVec, smallvec};

use super::limits::MAX_ACTION_STEPS;
use super::{Range, Repr, Value};

impl Value {
    /// The order of two values, if they have one. Adds its work to `steps`, and gives up with `None`
    /// once that passes the limit of an action, as it does on two large DAGs.
    pub(crate) fn compare(&self, other: &Value, steps: &mut u64) -> Option<Ordering> {
        let (Some(left), Some(right)) = (self.as_slice(), other.as_slice()) else {
            return compare_scalars(self, other, steps);
        };
        let mut open: SmallVec<[_; 4]> = smallvec![(left.iter(), right.iter())];
        while let Some((left, right)) = open.last_mut() {
            *steps += 1;
            if *steps > MAX_ACTION_STEPS {
                return None;
            }
            match (left.next(), right.next()) {
                (None, None) => drop(open.pop()),
                (None, Some(_)) => return Some(Ordering::Less),
                (Some(_), None) => return Some(Ordering::Greater),
                (Some(left), Some(right)) => match (left.as_slice(), right.as_slice()) {
                    (Some(left), Some(right)) if std::ptr::eq(left, right) => {}
                    (Some(left), Some(right)) => open.push((left.iter(), right.iter())),
                    _ => match compare_scalars(left, right, steps) {
                        Some(Ordering::Equal) => {}
                        None if left.equals(right, steps) => {}
                        order => return order,
                    },
                },
            }
        }
        Some(Ordering::Equal)
    }
}

impl Range {
    pub(crate) fn contains(&self, item: &Value) -> bool {
        let order = |bound: &Value| item.compare(bound, &mut 0);
        let below = if self.exclusive { Ordering::is_lt } else { Ordering::is_le };
        (self.low.is_nil() || order(&self.low).is_some_and(Ordering::is_ge))
            && (self.high.is_nil() || order(&self.high).is_some_and(below))
    }
}

fn compare_scalars(left: &Value, right: &Value, steps: &mut u64) -> Option<Ordering> {
    if let (Some(left), Some(right)) = (left.as_bytes(), right.as_bytes()) {
        *steps += left.len().min(right.len()) as u64 / 64;
        return Some(left.cmp(right));
    }
    match (&left.0, &right.0) {
        (Repr::Time(left), Repr::Time(right)) => Some(left.cmp(right)),
        _ => compare_numbers(left, right),
    }
}

pub(super) fn compare_numbers(left: &Value, right: &Value) -> Option<Ordering> {
    match (&left.0, &right.0) {
        (Repr::Integer(left), Repr::Integer(right)) => Some(left.cmp(right)),
        (Repr::Float(left), Repr::Float(right)) => left.partial_cmp(right),
        (Repr::Integer(left), Repr::Float(right)) => compare_mixed(*left, *right),
        (Repr::Float(left), Repr::Integer(right)) => compare_mixed(*right, *left).map(Ordering::reverse),
        _ => None,
    }
}

/// Exact: rounding the integer alone would make `2**53 + 1` equal `2.0**53`.
fn compare_mixed(integer: i64, float: f64) -> Option<Ordering> {
    Some((integer as f64).partial_cmp(&float)?.then_with(|| i128::from(integer).cmp(&(float as i128))))
}
