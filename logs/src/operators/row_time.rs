//! Finds a row's time.

use amethyst::internals::time::{AnyTime, Clock, TIME_FIELDS, TimeLayout, TimeReader};
use amethyst::{Cell, Error, Timestamp};

use super::joined::{Joined, Names};
use crate::question::Question;

#[derive(Clone)]
pub(super) struct RowTime {
    /// The slots that are tried in turn.
    slots: Vec<usize>,
    layout: Option<TimeLayout>,
    /// The readers remember the last stamp, which holds only under this reference time.
    now: Option<jiff::Timestamp>,
    by_layout: TimeReader,
    any: AnyTime,
}

impl RowTime {
    pub(super) fn new(question: &Question, names: &mut Names) -> RowTime {
        match &question.time {
            Some((field, layout)) => RowTime { layout: layout.clone(), ..RowTime::of(vec![names.watch(field)]) },
            None => RowTime::of(TIME_FIELDS.map(|name| names.slot(name)).into()),
        }
    }

    /// The time in the first of these slots that has one.
    pub(super) fn of(slots: Vec<usize>) -> RowTime {
        RowTime { slots, layout: None, now: None, by_layout: TimeReader::default(), any: AnyTime::default() }
    }

    #[inline]
    pub(super) fn read(&mut self, row: &mut Joined<'_>) -> Result<Option<Timestamp>, Error> {
        let clock = row.clock();
        if self.now != clock.now {
            (self.now, self.by_layout, self.any) = (clock.now, TimeReader::default(), AnyTime::default());
        }
        for index in 0..self.slots.len() {
            if let Some(time) = self.convert(row.cell(self.slots[index])?, clock) {
                return Ok(Some(time));
            }
        }
        Ok(None)
    }

    #[inline]
    fn convert(&mut self, cell: Cell<'_>, clock: &Clock) -> Option<Timestamp> {
        match (cell, &self.layout) {
            (Cell::Time(time), _) => Some(time),
            (Cell::Text(text), Some(layout)) => self.by_layout.read(layout, text, clock).ok(),
            (Cell::Integer(_) | Cell::Float(_), Some(layout)) => {
                layout.parse(cell.to_value().to_string().as_bytes(), clock).ok()
            }
            (Cell::Text(text), None) => self.any.text(text, clock),
            (Cell::Integer(count), None) => AnyTime::integer(count),
            (Cell::Float(count), None) => AnyTime::float(count),
            _ => None,
        }
    }
}
