//! Reads the fields of a matched record out of the machine's slots, converting without building values.

use std::ops::Range;

use amethyst_values::action::{self, ActionError, Conversion, Span};
use amethyst_values::internals::ValueExt;
use amethyst_values::time::{STAMP_BYTES, TimeLayout, TimeReader};
use amethyst_vm::bytecode::effect::Action;
use amethyst_vm::bytecode::record::{self, Field, Reading};
use amethyst_vm::machine::Machine;

use super::field_span::{FieldSpan, Forms};
use crate::engine::executable::{Executable, StartRule};
use crate::{Error, Kind, Timestamp, Value};

const FIRST_SLOT: usize = record::START_SLOT as usize + 1;
const SLOTS: usize = Field::SLOTS as usize;

/// The content of one field of a [`Row`](crate::Row), borrowed from the record or the parser.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Cell<'a> {
    /// The field is nil, or took no part in the match.
    Null,
    /// `true` or `false`.
    Bool(bool),
    /// A 64-bit signed integer.
    Integer(i64),
    /// A 64-bit float.
    Float(f64),
    /// Bytes, which are UTF-8 if the input was.
    Text(&'a [u8]),
    /// A date and a time of day.
    Time(Timestamp),
    /// A value of any other kind, such as an array or a map.
    Value(&'a Value),
}

impl Cell<'_> {
    /// The same content, owned.
    pub fn to_value(self) -> Value {
        match self {
            Self::Null => Value::NIL,
            Self::Bool(value) => value.into(),
            Self::Integer(value) => value.into(),
            Self::Float(value) => value.into(),
            Self::Text(bytes) => Value::bytes(bytes),
            Self::Time(time) => Value::time(time),
            Self::Value(value) => value.clone(),
        }
    }
}

impl<'a> From<&'a Value> for Cell<'a> {
    #[inline]
    fn from(value: &'a Value) -> Self {
        let scalar = match value.kind() {
            Kind::Nil => Some(Self::Null),
            Kind::Bool => value.as_bool().map(Self::Bool),
            Kind::Integer => value.as_i64().map(Self::Integer),
            Kind::Float => value.as_f64().map(Self::Float),
            Kind::Text => value.as_bytes().map(Self::Text),
            Kind::Time => value.as_time().map(Self::Time),
            _ => None,
        };
        scalar.unwrap_or(Self::Value(value))
    }
}

/// What cells borrow from when they are not spans of the input.
#[derive(Default)]
pub(crate) struct Scratch {
    unescaped: Vec<u8>,
    computed: Value,
    /// For each field, since neighbouring lines have much the same stamp.
    last_times: Vec<LastTime>,
}

#[derive(Clone, Default)]
struct LastTime {
    /// The layout's address, which stays its own for as long as the grammar lives.
    layout: usize,
    reader: TimeReader,
}

impl Scratch {
    /// What a stamp means depends on the clock.
    pub(crate) fn forget_times(&mut self) {
        self.last_times.clear();
    }
}

/// Finds a field's span without a look at the program, when the field is that span as it stands. Most are.
#[derive(Clone, Copy)]
pub(crate) struct FieldSlots {
    slot: u32,
    /// It applies if the field's tag, under this mask, is `tag`.
    mask: u32,
    tag: u32,
    is_tagged: bool,
    forms: Forms,
}

impl FieldSlots {
    pub(crate) fn new(field: &Field) -> Self {
        let (mask, tag) = match field.readings.iter().position(|reading| matches!(reading, Reading::Text)) {
            Some(index) if field.tagged => (u32::MAX, index as u32 + 1),
            Some(_) => (0, 0),
            None => (0, 1),
        };
        Self { slot: field.slot, mask, tag, is_tagged: field.tagged, forms: Forms::new(field) }
    }

    /// How many fields, from the first on, are always their spans and have their slots in a row.
    pub(crate) fn count_dense(field_slots: &[Self]) -> u32 {
        let slots = (FIRST_SLOT..).step_by(SLOTS);
        let is_dense = |(field, slot): &(&Self, usize)| (field.slot as usize, field.mask, field.tag) == (*slot, 0, 0);
        field_slots.iter().zip(slots).take_while(is_dense).count() as u32
    }

    #[inline(always)]
    fn span(&self, slots: &[usize]) -> Option<Range<usize>> {
        let slot = self.slot as usize;
        let &[start, end, tag] = slots.get(slot..slot + SLOTS)?.first_chunk()?;
        (tag as u32 & self.mask == self.tag).then_some(start..end)
    }

    #[inline(always)]
    fn is_null(&self, slots: &[usize]) -> bool {
        self.is_tagged && slots.get(self.slot as usize + 2) == Some(&0)
    }
}

pub(crate) struct Reader<'a> {
    source: &'a StartRule,
    pub(crate) executable: &'a Executable,
    machine: &'a Machine,
    /// The slots of the fields that [`FieldSlots::count_dense`] counts.
    dense: &'a [[usize; SLOTS]],
    slots: &'a [usize],
    scratch: &'a mut Scratch,
    pub(crate) text: &'a [u8],
}

impl<'a> Reader<'a> {
    #[inline(always)]
    pub(crate) fn new(
        source: &'a StartRule,
        executable: &'a Executable,
        machine: &'a Machine,
        scratch: &'a mut Scratch,
        text: &'a [u8],
    ) -> Self {
        let slots = machine.slots();
        let dense = slots[FIRST_SLOT..FIRST_SLOT + executable.dense_fields as usize * SLOTS].as_chunks().0;
        Self { source, executable, machine, dense, slots, scratch, text }
    }

    #[inline]
    fn field(&self, index: usize) -> &'a Field {
        &self.executable.program().draft().shape.fields[index]
    }

    /// The span of a visible field, if its [`FieldSlots`] applies.
    #[inline(always)]
    pub(crate) fn plain_span(&self, index: usize) -> Option<Range<usize>> {
        match self.dense.get(index) {
            Some(&[start, end, _]) => Some(start..end),
            None => self.executable.field_slots.get(index)?.span(self.slots),
        }
    }

    #[inline]
    pub(crate) fn span(&self, index: usize) -> Option<Range<usize>> {
        self.any_span(index, self.executable.field_slots.len())
    }

    /// The spans in a row of `length` fields.
    #[inline(always)]
    pub(crate) fn spans(&self, length: usize) -> Spans<'a> {
        Spans {
            dense: self.dense,
            others: self.dense.len()..length,
            executable: self.executable,
            machine: self.machine,
        }
    }

    /// As [`Self::span`], in a row of `length` fields. It passes no reference to itself on, so it can stay in registers.
    #[inline(always)]
    pub(crate) fn any_span(&self, index: usize, length: usize) -> Option<Range<usize>> {
        assert!(index < length, "the row has no such field");
        span_of(self.executable, self.machine, index)
    }

    /// Whether the field's tag says that it took no part.
    #[inline(always)]
    pub(crate) fn is_null(&self, index: usize) -> bool {
        self.executable.field_slots.get(index).is_some_and(|field| field.is_null(self.slots))
    }

    #[inline]
    pub(crate) fn cell(&mut self, index: usize) -> Result<Cell<'_>, Error> {
        match self.field(index).read(self.slots) {
            None => Ok(Cell::Null),
            Some((Reading::Text, start, end)) => Ok(Cell::Text(&self.text[start..end])),
            Some((Reading::Constant(value), ..)) => Ok(value.into()),
            Some((Reading::Variable(variable), ..)) => Ok(self.machine.variable(*variable).into()),
            Some((Reading::Converted(conversion, span), start, end)) => {
                self.convert(index, conversion, *span, start..end)
            }
            Some((Reading::Computed(constant, actions), start, end)) => {
                self.compute(constant.as_ref(), actions, start..end)
            }
        }
    }

    /// Runs those conversions of these fields that can fail.
    pub(crate) fn check(&mut self, fields: Range<usize>) -> Result<(), Error> {
        let fallible = self.executable.fallible.iter().map(|&index| index as usize);
        for index in fallible.filter(|index| fields.contains(index)) {
            if self.field(index).read(self.slots).is_some_and(|(reading, ..)| can_fail(reading)) {
                self.cell(index)?;
            }
        }
        Ok(())
    }

    #[inline]
    fn convert(
        &mut self,
        index: usize,
        conversion: &Conversion,
        span: Span,
        at: Range<usize>,
    ) -> Result<Cell<'_>, Error> {
        let (source, record, position) = (self.source, self.text, at.start);
        let failed = |message| Error::action(source, &ActionError { message, span, position }, Some(record));
        let text = &record[at];
        Ok(match conversion {
            Conversion::Integer => Cell::Integer(action::parse_integer(text).map_err(failed)?),
            Conversion::Float => Cell::Float(action::parse_float(text)),
            Conversion::Time(layout) => Cell::Time(self.time(index, layout, text).map_err(failed)?),
            Conversion::Unescape(characters) if memchr::memchr(b'\\', text).is_some() => {
                self.scratch.unescaped.clear();
                action::unescape(text, characters, &mut self.scratch.unescaped);
                Cell::Text(&self.scratch.unescaped)
            }
            Conversion::Unescape(_) | Conversion::Join => Cell::Text(text),
        })
    }

    fn time(&mut self, index: usize, layout: &TimeLayout, text: &[u8]) -> Result<Timestamp, String> {
        if self.scratch.last_times.len() <= index {
            self.scratch.last_times.resize(index + 1, LastTime::default());
        }
        let (last, address) = (&mut self.scratch.last_times[index], std::ptr::from_ref(layout).addr());
        if std::mem::replace(&mut last.layout, address) != address {
            last.reader.forget();
        }
        last.reader.read(layout, text, self.machine.clock())
    }

    /// The visible fields from `first` on.
    #[inline(always)]
    pub(crate) fn field_spans(&self, first: usize) -> impl Iterator<Item = FieldSpan> + use<'a> {
        let slots = self.slots;
        self.executable.field_slots.get(first..).unwrap_or(&[]).iter().map_while(move |field| {
            let &[start, end, tag] = slots.get(field.slot as usize..field.slot as usize + SLOTS)?.first_chunk()?;
            Some(FieldSpan { form: field.forms.of(tag), start, end })
        })
    }

    #[inline(always)]
    pub(crate) fn is_nil_variable(&self, index: usize) -> bool {
        let Some((Reading::Variable(variable), ..)) = self.field(index).read(self.slots) else { return false };
        self.machine.variable(*variable).is_nil()
    }

    #[inline(always)]
    pub(crate) fn rewrite_time(&mut self, index: usize, out: &mut [u8; STAMP_BYTES]) -> Option<usize> {
        let (Reading::Converted(Conversion::Time(layout), _), start, end) = self.field(index).read(self.slots)? else {
            return None;
        };
        let address = std::ptr::from_ref::<TimeLayout>(layout).addr();
        let last = self.scratch.last_times.get_mut(index).filter(|last| last.layout == address)?;
        last.reader.rewrite(self.text.get(start..end)?, out)
    }

    fn compute(&mut self, constant: Option<&Value>, actions: &[Action], at: Range<usize>) -> Result<Cell<'_>, Error> {
        let first = constant.cloned().unwrap_or_else(|| Value::captured(&self.text[at.clone()], Some(at.start)));
        let apply = |value, action| record::compute(action, value, at.end, self.machine.clock());
        let computed = actions.iter().try_fold(first, apply);
        self.scratch.computed = computed.map_err(|error| Error::action(self.source, &error, Some(self.text)))?;
        Ok(Cell::from(&self.scratch.computed))
    }
}

/// What `chain` would make of its two parts, but with a `fold` that is sure to be inlined.
pub(crate) struct Spans<'a> {
    dense: &'a [[usize; SLOTS]],
    others: Range<usize>,
    executable: &'a Executable,
    machine: &'a Machine,
}

impl Spans<'_> {
    #[inline(always)]
    fn other(&self, index: usize) -> Option<Range<usize>> {
        let (field, slots) = (self.executable.field_slots.get(index)?, self.machine.slots());
        let Range { start, end } = match field.span(slots) {
            Some(span) => span,
            None if field.is_null(slots) => return None,
            None => span_of(self.executable, self.machine, index)?,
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

pub(crate) fn can_fail(reading: &Reading) -> bool {
    matches!(reading, Reading::Converted(Conversion::Integer | Conversion::Time(_), _) | Reading::Computed(..))
}

/// Where a captured text stands in the input.
fn origin(value: &Value) -> Option<Range<usize>> {
    let start = value.origin()?;
    Some(start..start + value.as_bytes()?.len())
}

fn span_of(executable: &Executable, machine: &Machine, index: usize) -> Option<Range<usize>> {
    match executable.fields().get(index)?.read(machine.slots())? {
        (Reading::Text | Reading::Converted(..) | Reading::Computed(None, _), start, end) => Some(start..end),
        (Reading::Constant(_) | Reading::Computed(Some(_), _), ..) => None,
        (Reading::Variable(variable), ..) => origin(machine.variable(*variable)),
    }
}
