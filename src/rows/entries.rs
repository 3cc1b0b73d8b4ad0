//! The fields of one row by name: those of its record shape, or the entries of an open record.

use std::ops::Range;

use amethyst_values::internals::ValueExt;

use super::keys::KeyHashes;
use super::layout::Form;
use super::reader::{Part, Reader, Record};
use crate::{Error, Kind, Value};

/// Names with their values. No name is there twice, unless two keys of a built map are spelt alike.
#[derive(Clone, Default)]
pub struct Entries {
    entries: Vec<(Name, Part)>,
    /// The names that do not stand in the record.
    names: Vec<u8>,
    hashes: KeyHashes,
}

/// Always UTF-8.
#[derive(Clone)]
enum Name {
    InRecord(Range<usize>),
    Own(Range<usize>),
}

impl Entries {
    pub fn clear(&mut self) {
        self.entries.clear();
        self.names.clear();
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// The name of an entry of the record with this text.
    #[inline]
    pub fn name<'a>(&'a self, index: usize, text: &'a [u8]) -> &'a [u8] {
        match self.entries[index].0.clone() {
            Name::InRecord(span) => &text[span],
            Name::Own(span) => &self.names[span],
        }
    }

    #[inline]
    pub fn part(&self, index: usize) -> &Part {
        &self.entries[index].1
    }

    #[inline]
    pub fn set_part(&mut self, index: usize, part: Part) {
        self.entries[index].1 = part;
    }

    /// Adds an entry. The name must be UTF-8.
    pub fn push(&mut self, name: &[u8], part: Part) {
        self.entries.push((Name::Own(self.names.len()..self.names.len() + name.len()), part));
        self.names.extend_from_slice(name);
    }

    pub fn truncate(&mut self, length: usize) {
        self.entries.truncate(length);
    }

    /// Makes these the fields of a row.
    pub fn read_row(&mut self, reader: &mut Reader<'_>) -> Result<(), Error> {
        self.clear();
        let Some(result) = reader.record.result() else {
            let fields = reader.record.executable.fields().iter().enumerate();
            fields.for_each(|(index, field)| self.push(field.name.as_bytes(), Part::Field(index)));
            return Ok(());
        };
        if self.read_map(reader, &result)? {
            return Ok(());
        }
        let value = reader.value(&result)?;
        if value.kind() != Kind::Object {
            self.push(b"value", result);
            return Ok(());
        }
        self.push(b"_type", Part::Value(value.class_name().into()));
        self.push_entries(&value);
        if has_items(&value) {
            self.push(b"_items", Part::Value(Value::array(value.items())));
        }
        Ok(())
    }

    /// Makes these the entries of a part, and says whether it is a map.
    pub fn read_map(&mut self, reader: &mut Reader<'_>, part: &Part) -> Result<bool, Error> {
        self.clear();
        if self.read_tape(&reader.record, part) {
            return Ok(true);
        }
        self.clear();
        if matches!(reader.record.nested(part), Some((Form::Array, _))) {
            return Ok(false);
        }
        let crate::Cell::Value(value) = reader.cell(part)? else { return Ok(false) };
        let is_map = value.kind() == Kind::Map;
        if is_map {
            self.push_entries(value);
        }
        Ok(is_map)
    }

    /// Takes the entries of a map on the tape, if its keys are distinct and can be names as they stand.
    fn read_tape(&mut self, record: &Record<'_>, map: &Part) -> bool {
        let mut are_names = true;
        self.hashes.clear();
        let is_plain = record.each_entry(map, |key, value| {
            let name = &record.text[key.clone()];
            are_names &= name.is_ascii() || str::from_utf8(name).is_ok();
            self.hashes.add(name, name.len());
            self.entries.push((Name::InRecord(key), Part::Node(value)));
        });
        is_plain && are_names && self.hashes.close(0)
    }

    fn push_entries(&mut self, value: &Value) {
        for (key, value) in value.entries() {
            match key.as_str() {
                Some(name) => self.push(name.as_bytes(), Part::Value(value)),
                None => self.push(key.to_string().as_bytes(), Part::Value(value)),
            }
        }
    }
}

/// `Plus[]` has items, though none, and an object without fields has no items.
pub(crate) fn has_items(object: &Value) -> bool {
    object.items().len() > 0 || (object.len() == Some(0) && *object != Value::object(object.class_name(), []))
}
