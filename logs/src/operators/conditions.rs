//! Tests a row against a window of time, a level and a filter.

use amethyst::internals::time::Clock;
use amethyst::internals::{FilterExt, Reader};

use super::Tally;
use super::expression::Expression;
use super::joined::{Joined, Names};
use super::row_time::RowTime;
use crate::Output;
use crate::question::{LEVEL_FIELDS, Level, NANOS_PER_SECOND};
use crate::write::Fault;

#[derive(Clone)]
pub(super) struct Conditions {
    window: Option<Window>,
    level: Option<(Level, [usize; LEVEL_FIELDS.len()])>,
    filter: Option<Expression>,
    /// Whether the filter can read its fields straight from the record, which is faster.
    pub(super) is_direct: bool,
}

#[derive(Clone)]
struct Window {
    time: RowTime,
    /// Each is as [`Moment::resolve`](crate::question::Moment::resolve) gives it.
    since: (i128, bool),
    until: (i128, bool),
}

impl Conditions {
    pub(super) fn new(output: &Output, clock: &Clock, names: &mut Names) -> Conditions {
        let question = &output.question;
        let window = (question.since.is_some() || question.until.is_some()).then(|| Window {
            time: RowTime::new(question, names),
            since: question.since.as_ref().map_or((i128::MIN, true), |since| since.resolve(clock)),
            until: question.until.as_ref().map_or((i128::MAX, true), |until| until.resolve(clock)),
        });
        Conditions {
            window,
            level: question.level.map(|least| (least, LEVEL_FIELDS.map(|name| names.slot(name)))),
            filter: output.filter.as_ref().map(|filter| Expression::new(filter, question, names)),
            is_direct: false,
        }
    }

    pub(super) fn are_none(&self) -> bool {
        self.filter.is_none() && self.is_filter_alone()
    }

    pub(super) fn is_filter_alone(&self) -> bool {
        self.window.is_none() && self.level.is_none()
    }

    /// Tests the filter alone, which must be direct.
    #[inline]
    pub(super) fn test_record(&mut self, reader: &mut Reader<'_>) -> Result<bool, Fault> {
        let Some(Expression { filter, .. }) = &mut self.filter else { return Ok(true) };
        filter.test_record(reader).map_err(|error| Fault::Filter(error.message().to_owned()))
    }

    #[inline]
    pub(super) fn test(&mut self, row: &mut Joined<'_>, tally: &mut Tally) -> Result<bool, Fault> {
        if let Some(Window { time, since, until }) = &mut self.window {
            let Some(time) = time.read(row)? else {
                tally.untimed += 1;
                return Ok(false);
            };
            let (nanos, offset) =
                (time.unix_nanos(), i128::from(time.offset_seconds().unwrap_or(0)) * NANOS_PER_SECOND);
            let is_before = |&(end, is_instant): &(i128, bool)| nanos + if is_instant { 0 } else { offset } < end;
            if is_before(since) || !is_before(until) {
                return Ok(false);
            }
        }
        if let Some((least, slots)) = self.level {
            let level = level_of(row, &slots)?;
            tally.unlevelled += u64::from(level.is_none());
            if level < Some(least) {
                return Ok(false);
            }
        }
        match &mut self.filter {
            Some(filter) if !self.is_direct => Ok(filter.run(row)?.is_truthy()),
            _ => self.test_record(&mut row.sources[0].reader),
        }
    }
}

fn level_of(row: &mut Joined<'_>, slots: &[usize]) -> Result<Option<Level>, amethyst::Error> {
    for &slot in slots {
        let format = row.slots[slot].as_ref().and_then(|located| row.sources[located.source].format);
        if let Some(level) = Level::of(row.cell(slot)?, format) {
            return Ok(Some(level));
        }
    }
    Ok(None)
}
