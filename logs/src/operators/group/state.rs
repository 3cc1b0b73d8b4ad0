//! What one aggregate knows of one group. The states of two blocks merge into that of both.

use amethyst::internals::ValueExt;
use amethyst::internals::time::{AnyTime, Clock};
use amethyst::{Cell, Timestamp, Value};
use foldhash::HashSet;
use sketches_ddsketch::{Config, DDSketch};

use super::key;
use crate::operators::number::Number;
use crate::question::Function;
use crate::write::Fault;

/// A percentile of up to this many values is exact. More go into a sketch.
const EXACT_VALUES: usize = 512;
/// The sketch's relative error. Rounding its answer to a whole number or to four digits stays within 1% too.
const ERROR: f64 = 0.004;
/// With that error, this many bins span all values from the least that is not taken for zero to 1e80.
const BINS: u32 = 32_768;
const LEAST: f64 = 1e-30;

pub(super) enum State {
    Count(u64),
    Sum(Sum),
    Extreme(Option<Extreme>),
    Distinct(HashSet<Box<[u8]>>),
    Spread { values: Vec<f64>, sketch: Option<Box<DDSketch>>, has_fraction: bool },
}

/// Integers are summed exactly. Floats carry their rounding errors along, so that their order does not show.
#[derive(Default)]
pub(super) struct Sum {
    count: u64,
    whole: i128,
    floats: Option<(f64, f64)>,
}

#[derive(Clone, Copy)]
pub(super) enum Extreme {
    Number(Number),
    Time(Timestamp),
}

impl Sum {
    #[inline]
    fn add_float(&mut self, number: f64) {
        let (high, low) = self.floats.get_or_insert_default();
        let sum = *high + number;
        *low += if high.abs() >= number.abs() { (*high - sum) + number } else { (number - sum) + *high };
        *high = sum;
    }

    fn total(&self) -> f64 {
        let (high, low) = self.floats.unwrap_or_default();
        self.whole as f64 + if high.is_finite() { high + low } else { high }
    }
}

impl Extreme {
    #[inline]
    fn keep(self, function: Function, best: &mut Option<Extreme>) {
        let rank = |extreme| match extreme {
            Extreme::Number(number) => (None, number.rank()),
            Extreme::Time(time) => (Some(time), (0, 0)),
        };
        let beats = |best| if function == Function::Min { rank(self) < rank(best) } else { rank(self) > rank(best) };
        if best.is_none_or(beats) {
            *best = Some(self);
        }
    }
}

impl State {
    pub(super) fn new(function: Function) -> State {
        match function {
            Function::Count => State::Count(0),
            Function::Sum | Function::Average => State::Sum(Sum::default()),
            Function::Min | Function::Max => State::Extreme(None),
            Function::Distinct => State::Distinct(HashSet::default()),
            Function::Percentile(_) => State::Spread { values: Vec::new(), sketch: None, has_fraction: false },
        }
    }

    /// Takes a cell that is not null, and says whether it could. `scratch` is room for a key.
    #[inline]
    pub(super) fn add(
        &mut self,
        function: Function,
        cell: Cell<'_>,
        clock: &Clock,
        scratch: &mut Vec<u8>,
    ) -> Result<bool, Fault> {
        match self {
            State::Count(count) => *count += 1,
            State::Distinct(seen) => {
                scratch.clear();
                key::append(cell, scratch)?;
                if !seen.contains(&scratch[..]) {
                    seen.insert(scratch[..].into());
                }
            }
            State::Extreme(best) => {
                let time = || AnyTime::value(&cell.to_value(), clock).map(Extreme::Time);
                let Some(extreme) = Number::of(&cell).map(Extreme::Number).or_else(time) else { return Ok(false) };
                extreme.keep(function, best);
            }
            State::Sum(sum) => {
                match Number::of(&cell) {
                    Some(Number::Integer(number)) => sum.whole += i128::from(number),
                    Some(Number::Float(number)) => sum.add_float(number),
                    None => return Ok(false),
                }
                sum.count += 1;
            }
            State::Spread { values, has_fraction, .. } => {
                let Some(number) = Number::of(&cell) else { return Ok(false) };
                values.push(number.to_f64());
                *has_fraction |= matches!(number, Number::Float(_));
            }
        }
        Ok(true)
    }

    /// Takes the state of a later block, and gives about the bytes that this has added.
    pub(super) fn merge(&mut self, function: Function, later: State) -> usize {
        match (self, later) {
            (State::Count(count), State::Count(more)) => *count += more,
            (State::Sum(sum), State::Sum(more)) => {
                (sum.count, sum.whole) = (sum.count + more.count, sum.whole + more.whole);
                let parts = more.floats.into_iter().flat_map(|(high, low)| [high, low]);
                parts.filter(|part| !part.is_nan()).for_each(|part| sum.add_float(part));
            }
            (State::Extreme(best), State::Extreme(other)) => other.into_iter().for_each(|it| it.keep(function, best)),
            (State::Distinct(seen), State::Distinct(more)) => {
                let added = |key: Box<[u8]>| Some(key.len() + 48).filter(|_| seen.insert(key));
                return more.into_iter().filter_map(added).sum();
            }
            (
                State::Spread { values, sketch, has_fraction },
                State::Spread { values: more, has_fraction: also, .. },
            ) => {
                let words = |values: &Vec<f64>, sketch: &Option<Box<DDSketch>>| {
                    values.capacity() + sketch.as_ref().map_or(0, |sketch| sketch.length())
                };
                let before = words(values, sketch);
                *has_fraction |= also;
                if sketch.is_none() && values.len() + more.len() <= EXACT_VALUES {
                    values.extend(more);
                } else {
                    let sketch = sketch.get_or_insert_with(|| Box::new(DDSketch::new(Config::new(ERROR, BINS, LEAST))));
                    std::mem::take(values).into_iter().chain(more).for_each(|value| sketch.add(value));
                }
                return 8 * words(values, sketch).saturating_sub(before);
            }
            _ => unreachable!("both are states of one function"),
        }
        0
    }

    pub(super) fn finish(&mut self, function: Function) -> Value {
        match (self, function) {
            (State::Count(count), _) => count.cast_signed().into(),
            (State::Distinct(seen), _) => (seen.len() as i64).into(),
            (State::Sum(Sum { count: 0, .. }) | State::Extreme(None), _) => Value::default(),
            (State::Sum(sum), Function::Average) => (sum.total() / sum.count as f64).into(),
            (State::Sum(sum), _) => match (i64::try_from(sum.whole), sum.floats) {
                (Ok(whole), None) => whole.into(),
                _ => sum.total().into(),
            },
            (&mut State::Extreme(Some(Extreme::Number(Number::Integer(number)))), _) => number.into(),
            (&mut State::Extreme(Some(Extreme::Number(Number::Float(number)))), _) => number.into(),
            (&mut State::Extreme(Some(Extreme::Time(time))), _) => Value::time(time),
            (State::Spread { values, sketch: None, .. }, Function::Percentile(percent)) => {
                values.sort_unstable_by(f64::total_cmp);
                values.get(rank(percent, values.len())).copied().into()
            }
            (State::Spread { sketch: Some(sketch), has_fraction, .. }, Function::Percentile(percent)) => {
                estimate(sketch, percent, *has_fraction).into()
            }
            (State::Spread { .. }, _) => unreachable!("only a percentile has a spread"),
        }
    }
}

/// The index of the least of `count` sorted values that this share of them do not exceed.
fn rank(percent: f64, count: usize) -> usize {
    // The product can lie a rounding error above a whole number.
    ((percent * count as f64 / 100.0 * (1.0 - 1e-15)).ceil() as usize).saturating_sub(1)
}

fn estimate(sketch: &DDSketch, percent: f64, has_fraction: bool) -> Option<f64> {
    let (count, rank) = (sketch.count(), rank(percent, sketch.count()));
    // The sketch takes the value at `share * (count - 1)`, rounded down. It knows the first and the last exactly.
    let share = if rank == 0 { 0.0 } else { ((rank as f64 + 0.5) / (count - 1) as f64).min(1.0) };
    let value = sketch.quantile(share).ok()??;
    let rounded = match has_fraction {
        _ if rank == 0 || rank + 1 == count => value,
        true => format!("{value:.3e}").parse().ok()?,
        false => value.round(),
    };
    Some(rounded.clamp(sketch.min()?, sketch.max()?))
}
