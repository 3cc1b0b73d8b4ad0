//! Reads the fields of a matched record from the machine's slots and tape, converting only what is asked for.
//!
//! This is the one way to read a field. A [`Row`](crate::Row), a filter and the writers of the log pipeline all go
//! through a [`Reader`], whether the record was matched alone or in a batch.

use std::ops::Range;

use amethyst_values::action::{self, ActionError, Conversion, Span};
use amethyst_values::internals::ValueExt;
use amethyst_values::time::{Clock, STAMP_BYTES, TimeLayout, TimeReader};
use amethyst_vm::bytecode::record::{self, Reading, RecordShape};
use amethyst_vm::bytecode::tape::Cursor;
use amethyst_vm::machine::{Machine, Offsets};

use super::layout::{FIRST_SLOT, FieldSpan, SLOTS};
use crate::engine::executable::{Executable, StartRule};
use crate::{Cell, Error, Timestamp, Value};

/// Some value in a record: a field, or anything inside one.
#[derive(Clone)]
pub enum Part {
    /// A field of the record shape.
    Field(usize),
    /// What starts at this place on the tape.
    Node(Cursor),
    Value(Value),
}

impl Part {
    pub const NULL: Self = Self::Value(Value::NIL);
}

/// What cells borrow from when they are not spans of the input.
#[derive(Default)]
pub(crate) struct Scratch {
    unescaped: Vec<u8>,
    pub(super) computed: Value,
    /// The last time read for each field and then each token, since neighbouring lines have much the same stamp.
    last_times: Vec<LastTime>,
}

#[derive(Clone, Default)]
struct LastTime {
    /// The layout's address, which stays its own for as long as the grammar lives.
    layout: usize,
    reader: TimeReader,
}

impl Scratch {
    /// Must be called when the clock changes, as what a stamp means depends on it.
    pub(crate) fn forget_times(&mut self) {
        self.last_times.clear();
    }
}

/// A matched record: all that can be read of it without converting anything.
#[derive(Clone, Copy)]
pub struct Record<'a> {
    rule: &'a StartRule,
    pub(crate) executable: &'a Executable,
    pub(super) machine: &'a Machine,
    /// The slots of the fields that `RowLayout::dense` counts.
    dense: &'a [[usize; SLOTS]],
    slots: &'a [usize],
    /// Where its tape starts.
    pub(super) words: usize,
    pub text: &'a [u8],
}

pub struct Reader<'a> {
    pub record: Record<'a>,
    pub(super) scratch: &'a mut Scratch,
}

impl<'a> Record<'a> {
    #[inline(always)]
    pub(crate) fn new(
        rule: &'a StartRule,
        executable: &'a Executable,
        machine: &'a Machine,
        offsets: Offsets,
        text: &'a [u8],
    ) -> Self {
        let slots = machine.slots_from(offsets.slots);
        let dense = slots[FIRST_SLOT..FIRST_SLOT + executable.layout.dense as usize * SLOTS].as_chunks().0;
        Self { rule, executable, machine, dense, slots, words: offsets.words, text }
    }

    /// What its times are completed from.
    #[inline]
    pub fn clock(&self) -> &'a Clock {
        self.machine.clock()
    }

    /// Makes this another record of the same program and machine.
    #[inline(always)]
    pub(super) fn move_to(&mut self, offsets: Offsets, text: &'a [u8]) {
        self.slots = self.machine.slots_from(offsets.slots);
        self.dense = self.slots[FIRST_SLOT..FIRST_SLOT + self.dense.len() * SLOTS].as_chunks().0;
        (self.words, self.text) = (offsets.words, text);
    }

    #[inline]
    pub(super) fn shape(&self) -> &'a RecordShape {
        &self.executable.program().draft().shape
    }

    /// The span of a visible field, if the field is that as it stands.
    #[inline(always)]
    pub(super) fn plain_span(&self, index: usize) -> Option<Range<usize>> {
        match self.dense.get(index) {
            Some(&[start, end, _]) => Some(start..end),
            None => self.executable.layout.fields.get(index)?.text(self.slots),
        }
    }

    /// Whether the field's tag says that it took no part.
    #[inline(always)]
    pub(super) fn is_null(&self, index: usize) -> bool {
        self.executable.layout.fields.get(index).is_some_and(|field| field.is_null(self.slots))
    }

    /// The bytes that any field was read from. No reference to `self` is passed on, so it can stay in registers.
    #[inline(always)]
    pub(crate) fn span(&self, index: usize) -> Option<Range<usize>> {
        span_of(self.executable, self.machine, self.slots, index)
    }

    /// The spans in a row of `length` fields.
    #[inline(always)]
    pub(super) fn spans(&self, length: usize) -> Spans<'a> {
        let &Self { dense, executable, machine, slots, .. } = self;
        Spans { dense, others: dense.len()..length, executable, machine, slots }
    }

    /// The visible fields from `first` on, unconverted. An open record has none.
    #[inline(always)]
    pub fn field_spans(&self, first: usize) -> impl Iterator<Item = FieldSpan> + use<'a> {
        let slots = self.slots;
        self.executable.layout.fields.get(first..).unwrap_or(&[]).iter().map_while(move |field| field.span(slots))
    }

    /// Where on the tape a part is, if it is there.
    #[inline]
    pub fn cursor(&self, part: &Part) -> Option<Cursor> {
        match *part {
            Part::Node(cursor) => Some(cursor),
            Part::Field(index) => match self.shape().fields[index].read(self.slots)? {
                (Reading::Tape | Reading::Variable(_), index, position) => Some(Cursor { index, position }),
                _ => None,
            },
            Part::Value(_) => None,
        }
    }
}

impl<'a> Reader<'a> {
    #[inline(always)]
    pub(crate) fn new(record: Record<'a>, scratch: &'a mut Scratch) -> Self {
        Self { record, scratch }
    }

    /// The same reader, for a shorter time.
    #[inline(always)]
    pub fn reborrow(&mut self) -> Reader<'_> {
        Reader { record: self.record, scratch: self.scratch }
    }

    /// The content of a part. A map or an array that is on the tape is built for it.
    #[inline]
    pub fn cell<'s>(&'s mut self, part: &'s Part) -> Result<Cell<'s>, Error> {
        match *part {
            Part::Field(index) => self.field(index),
            Part::Node(cursor) => self.node(cursor),
            Part::Value(ref value) => Ok(value.into()),
        }
    }

    #[inline]
    pub fn field(&mut self, index: usize) -> Result<Cell<'_>, Error> {
        match self.record.shape().fields[index].read(self.record.slots) {
            None => Ok(Cell::Null),
            Some((Reading::Tape | Reading::Variable(_), index, position)) => self.node(Cursor { index, position }),
            Some((reading, start, end)) => self.read(reading, start..end, index),
        }
    }

    /// Runs those conversions of the row's fields that can fail. Those of the tape have run with the match.
    #[inline]
    pub fn check(&mut self) -> Result<(), Error> {
        self.check_fields(0..self.record.executable.layout.fields.len())
    }

    pub(crate) fn check_fields(&mut self, fields: Range<usize>) -> Result<(), Error> {
        let record = self.record;
        for &index in record.executable.layout.fallible.iter().filter(|index| fields.contains(index)) {
            if let Some((reading, start, end)) = record.shape().fields[index].read(record.slots)
                && reading.fails_from().is_some_and(|length| end.wrapping_sub(start) >= length)
                && !self.is_known_time(reading, start..end, index)
            {
                self.read(reading, start..end, index)?;
            }
        }
        Ok(())
    }

    /// Converts a span. `place` tells the fields and the tokens apart, as each remembers its last stamp.
    #[inline]
    pub(super) fn read(&mut self, reading: &'a Reading, at: Range<usize>, place: usize) -> Result<Cell<'_>, Error> {
        match reading {
            Reading::Text => Ok(Cell::Text(&self.record.text[at])),
            Reading::Constant(value) => Ok(value.into()),
            Reading::Converted(conversion, span) => self.convert(place, conversion, *span, at),
            Reading::Computed(constant, actions) => {
                let Record { rule, machine, text, .. } = self.record;
                let first = constant.clone().unwrap_or_else(|| Value::captured(&text[at.clone()], Some(at.start)));
                let apply = |value, action| record::compute(action, value, at.end, machine.clock());
                let computed = actions.iter().try_fold(first, apply);
                self.scratch.computed = computed.map_err(|error| Error::action(rule, &error, Some(text)))?;
                Ok(Cell::from(&self.scratch.computed))
            }
            Reading::Tape | Reading::Variable(_) => unreachable!("what is on the tape has a cursor, and no span"),
        }
    }

    #[inline]
    fn convert(
        &mut self,
        place: usize,
        conversion: &Conversion,
        span: Span,
        at: Range<usize>,
    ) -> Result<Cell<'_>, Error> {
        let (rule, record) = (self.record.rule, self.record.text);
        // A leaf of the tape stands for an action that would have run at the end of its text.
        let position = if place < self.record.shape().fields.len() { at.start } else { at.end };
        let failed = |message| Error::action(rule, &ActionError { message, span, position }, Some(record));
        let text = &record[at];
        Ok(match conversion {
            Conversion::Integer => Cell::Integer(action::parse_integer(text).map_err(failed)?),
            Conversion::Float => Cell::Float(action::parse_float(text)),
            Conversion::Time(layout) => Cell::Time(self.time(place, layout, text).map_err(failed)?),
            Conversion::Unescape(characters) if memchr::memchr(b'\\', text).is_some() => {
                self.scratch.unescaped.clear();
                action::unescape(text, characters, &mut self.scratch.unescaped);
                Cell::Text(&self.scratch.unescaped)
            }
            Conversion::Unescape(_) | Conversion::Join => Cell::Text(text),
        })
    }

    fn time(&mut self, place: usize, layout: &TimeLayout, text: &[u8]) -> Result<Timestamp, String> {
        if self.scratch.last_times.len() <= place {
            self.scratch.last_times.resize(place + 1, LastTime::default());
        }
        let (last, address) = (&mut self.scratch.last_times[place], std::ptr::from_ref(layout).addr());
        if std::mem::replace(&mut last.layout, address) != address {
            last.reader.forget();
        }
        last.reader.read(layout, text, self.record.machine.clock())
    }

    /// The reader that converted the last stamp of this place, if `reading` is a time in the same layout.
    #[inline(always)]
    fn last_time(&mut self, reading: &Reading, place: usize) -> Option<&mut TimeReader> {
        let Reading::Converted(Conversion::Time(layout), _) = reading else { return None };
        let address = std::ptr::from_ref::<TimeLayout>(layout).addr();
        self.scratch.last_times.get_mut(place).filter(|last| last.layout == address).map(|last| &mut last.reader)
    }

    #[inline(always)]
    fn is_known_time(&mut self, reading: &Reading, at: Range<usize>, place: usize) -> bool {
        let text = self.record.text;
        self.last_time(reading, place).is_some_and(|last| last.fits(&text[at]))
    }

    /// Writes a field in RFC 3339 and gives the length, if it is a time much like the last that was converted.
    #[inline(always)]
    pub fn rewrite_time(&mut self, index: usize, out: &mut [u8; STAMP_BYTES]) -> Option<usize> {
        let (reading, start, end) = self.record.shape().fields[index].read(self.record.slots)?;
        let text = self.record.text.get(start..end)?;
        self.last_time(reading, index)?.rewrite(text, out)
    }
}

/// What `chain` would make of its two parts, but with a `fold` that is sure to be inlined.
pub(super) struct Spans<'a> {
    dense: &'a [[usize; SLOTS]],
    others: Range<usize>,
    executable: &'a Executable,
    machine: &'a Machine,
    slots: &'a [usize],
}

impl Spans<'_> {
    #[inline(always)]
    fn other(&self, index: usize) -> Option<Range<usize>> {
        let field = self.executable.layout.fields.get(index)?;
        let Range { start, end } = match field.text(self.slots) {
            Some(span) => span,
            None if field.is_null(self.slots) => return None,
            None => span_of(self.executable, self.machine, self.slots, index)?,
        };
        Some(start..end)
    }
}

impl Iterator for Spans<'_> {
    type Item = Option<Range<usize>>;

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        match self.dense.split_off_first() {
            Some(&[start, end, _]) => Some(Some(start..end)),
            None => self.others.next().map(|index| self.other(index)),
        }
    }

    #[inline(always)]
    fn fold<B, F: FnMut(B, Self::Item) -> B>(self, mut all: B, mut add: F) -> B {
        // A loop over the slice itself would divide to find its length.
        for [start, end, _] in (0..self.dense.len()).map(|index| self.dense[index]) {
            all = add(all, Some(start..end));
        }
        for index in self.others.clone() {
            all = add(all, self.other(index));
        }
        all
    }
}

fn span_of(executable: &Executable, machine: &Machine, slots: &[usize], index: usize) -> Option<Range<usize>> {
    match executable.fields().get(index)?.read(slots)? {
        (Reading::Text | Reading::Converted(..) | Reading::Computed(None, _), start, end) => Some(start..end),
        (Reading::Constant(_) | Reading::Computed(Some(_), _), ..) => None,
        (Reading::Tape | Reading::Variable(_), index, position) => {
            super::tape::origin(executable, machine.tape(), Cursor { index, position })
        }
    }
}
