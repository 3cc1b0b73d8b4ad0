//! The fields of one record.

pub(crate) mod cell;
#[allow(missing_docs)]
pub(crate) mod field_span;
pub(crate) mod filter;
pub(crate) mod list;
pub(crate) mod reserved;

use std::fmt;
use std::ops::Range;

use amethyst_values::time::STAMP_BYTES;

use self::cell::Reader;
use self::field_span::FieldSpan;
use crate::{Cell, Error, Kind, Value};

/// The fields of a record that matched. It borrows the parser and the record.
///
/// If [`Grammar::fields`](crate::Grammar::fields) lists fields, the row has those. Otherwise it is the rule's result:
/// the entries of a map; the `_type`, fields and `_items` of an object; or anything else as the one field `value`.
///
/// A field is converted when it is asked for, and a conversion can fail (30 February, a number too large). So write
/// each cell as it comes and take the row back on an error, or call [`Row::check`] first. Fields that are spans of the
/// record, or numbers, times and unescaped texts made from spans, cost no allocation.
///
/// ```
/// use amethyst::{Cell, ErrorKind, Grammar};
///
/// let mut parser = Grammar::expression("$alpha+:key '=' ($digit+:_n -> _n.to_i):count")?.parser();
///
/// let mut row = parser.row("retries=3")?.unwrap();
/// assert_eq!((row.name(0), row.span(0)), ("key", Some(0..7)));
/// assert_eq!(row.get(0)?, Cell::Text(b"retries"));
/// assert_eq!(row.get(1)?, Cell::Integer(3));
///
/// let checked = parser.row("retries=99999999999999999999").and_then(|row| row.unwrap().check());
/// assert_eq!(checked.unwrap_err().kind(), ErrorKind::Action);
/// # Ok::<(), amethyst::Error>(())
/// ```
pub struct Row<'a> {
    reader: Reader<'a>,
    result: Option<&'a ResultRow>,
}

/// A rule's result, spread into fields.
#[derive(Default)]
pub(crate) struct ResultRow {
    value: Value,
    /// Each name is valid UTF-8 text.
    fields: Vec<(Value, Value)>,
}

impl ResultRow {
    pub(crate) fn set(&mut self, value: Value) {
        let name = |key: Value| if key.as_str().is_some() { key } else { Value::from(key.to_string()) };
        self.fields.clear();
        match value.kind() {
            Kind::Map => {}
            Kind::Object => self.fields.push(("_type".into(), value.class_name().into())),
            _ => self.fields.push(("value".into(), value.clone())),
        }
        self.fields.extend(value.entries().map(|(key, value)| (name(key), value)));
        if value.kind() == Kind::Object && has_items(&value) {
            self.fields.push(("_items".into(), value.items().collect::<Vec<_>>().into()));
        }
        self.value = value;
    }
}

/// `Plus[]` has items, though none, and an object without fields has no items.
pub(crate) fn has_items(object: &Value) -> bool {
    object.items().len() > 0 || (object.len() == Some(0) && *object != Value::object(object.class_name(), []))
}

impl<'a> Row<'a> {
    #[inline]
    pub(crate) fn new(reader: Reader<'a>, result: Option<&'a ResultRow>) -> Self {
        Self { reader, result }
    }

    /// The number of fields. The methods that take an index panic unless it is less than this.
    #[inline]
    pub fn len(&self) -> usize {
        self.result.map_or(self.reader.executable.field_slots.len(), |result| result.fields.len())
    }

    /// Whether there are no fields, as for a regex without groups.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The name of a field.
    #[inline]
    pub fn name(&self, index: usize) -> &'a str {
        match self.result {
            None => &self.reader.executable.fields()[index].name,
            Some(result) => result.fields[index].0.as_str().unwrap_or_default(),
        }
    }

    /// The bytes of the record that a field was read from. `None` if it is null, a constant, or built by actions.
    #[inline(always)]
    pub fn span(&self, index: usize) -> Option<Range<usize>> {
        let Range { start, end } = match self.reader.plain_span(index) {
            Some(span) => span,
            None if self.reader.is_null(index) => return None,
            None => self.reader.any_span(index, self.len())?,
        };
        Some(start..end)
    }

    /// The [`Row::span`] of each field, which is faster than asking for each.
    ///
    /// ```
    /// let mut parser = amethyst::Grammar::regex(r"(\w+)(?:\[(\d+)\])?: (.*)")?.parser();
    /// let row = parser.row("cron: started")?.unwrap();
    /// assert_eq!(row.spans().collect::<Vec<_>>(), [Some(0..4), None, Some(6..13)]);
    /// # Ok::<(), amethyst::Error>(())
    /// ```
    #[inline(always)]
    pub fn spans(&self) -> impl Iterator<Item = Option<Range<usize>>> + use<'a> {
        self.reader.spans(self.len())
    }

    /// The content of a field. An error is of kind [`Action`](crate::ErrorKind::Action), and spoils the whole row.
    #[inline(always)]
    pub fn get(&mut self, index: usize) -> Result<Cell<'_>, Error> {
        match self.reader.plain_span(index) {
            Some(span) => Ok(Cell::Text(&self.reader.text[span])),
            None if self.reader.is_null(index) => Ok(Cell::Null),
            None => self.any_cell(index),
        }
    }

    fn any_cell(&mut self, index: usize) -> Result<Cell<'_>, Error> {
        assert!(index < self.len(), "the row has no such field");
        match self.result {
            None => self.reader.cell(index),
            Some(result) => Ok(Cell::from(&result.fields[index].1)),
        }
    }

    /// The first error that [`Row::get`] would give for any field. It runs only the conversions that can fail.
    pub fn check(&mut self) -> Result<(), Error> {
        self.reader.check(0..self.reader.executable.fields().len())
    }

    /// The row as a map from names to values. If the rule's result is a map or an object, it is that.
    pub fn to_value(&mut self) -> Result<Value, Error> {
        if let Some(result) = self.result.filter(|result| matches!(result.value.kind(), Kind::Map | Kind::Object)) {
            return Ok(result.value.clone());
        }
        let entries = (0..self.len()).map(|index| Ok((self.name(index).into(), self.get(index)?.to_value())));
        Ok(Value::map(entries.collect::<Result<Vec<_>, Error>>()?))
    }

    /// The text that was matched, which the spans point into.
    #[inline]
    pub fn record(&self) -> &'a [u8] {
        self.reader.text
    }
}

impl fmt::Debug for Row<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_map().entries((0..self.len()).map(|index| (self.name(index), self.span(index)))).finish()
    }
}

/// A row's fields as they stand in the record, for writers that copy them.
#[allow(missing_docs)]
pub trait RowExt<'a> {
    fn field_spans(&self, first: usize) -> impl Iterator<Item = FieldSpan> + use<'a, Self>;
    fn is_nil_variable(&self, index: usize) -> bool;
    fn rewrite_time(&mut self, index: usize, out: &mut [u8; STAMP_BYTES]) -> Option<usize>;
}

impl<'a> RowExt<'a> for Row<'a> {
    /// The fields from `first` on as they stand in the record, unconverted. There are none if the row is a result.
    #[inline(always)]
    fn field_spans(&self, first: usize) -> impl Iterator<Item = FieldSpan> + use<'a> {
        self.reader.field_spans(if self.result.is_none() { first } else { usize::MAX })
    }

    /// Whether a field is one that actions build, and they have not.
    #[inline(always)]
    fn is_nil_variable(&self, index: usize) -> bool {
        self.reader.is_nil_variable(index)
    }

    /// Writes a field in RFC 3339 and gives the length, if it is a time much like the last that [`Row::get`] read.
    #[inline(always)]
    fn rewrite_time(&mut self, index: usize, out: &mut [u8; STAMP_BYTES]) -> Option<usize> {
        self.reader.rewrite_time(index, out)
    }
}
