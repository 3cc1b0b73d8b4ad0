//! Turns nested maps into fields with dotted names: `{"a":{"b":1},"c":[2]}` becomes `{"a.b":1,"c":[2]}`.
//!
//! No value is ever dropped. Where flattening cannot give a map's entries names of their own, the map stays whole.

use std::collections::HashSet;

use amethyst::Error;
use amethyst::internals::{Entries, KeyHashes, Part, Reader};

/// Maps that lie deeper than this stay whole.
const MAX_DEPTH: usize = 32;
/// Each dotted name repeats the keys around it, so a row's names could be far longer than its record. Together they may
/// take `NAME_BYTES`, and this many more for each byte of the record.
const NAME_BYTES_PER_BYTE: usize = 16;
const NAME_BYTES: usize = 1 << 20;

#[derive(Clone, Default)]
pub(super) struct Flattener {
    row: Entries,
    /// Room for the entries of the maps that are open, one for each depth.
    maps: Vec<Entries>,
    name: Vec<u8>,
    /// The bytes of names that the row may still take.
    room: usize,
    hashes: KeyHashes,
}

impl Flattener {
    pub(super) fn flatten(&mut self, reader: &mut Reader<'_>, flat: &mut Entries) -> Result<(), Error> {
        let (mut row, text) = (std::mem::take(&mut self.row), reader.record.text);
        row.read_row(reader)?;
        self.add_row(reader, &row, flat, |_, _| true)?;
        self.hashes.clear();
        (0..flat.len()).map(|index| flat.name(index, text)).for_each(|name| self.hashes.add(name, name.len()));
        if !self.hashes.close(0) {
            // Two names may clash, so flatten again with checks. A top-level key keeps its name, and of two maps the
            // later stays whole.
            let mut taken: HashSet<Vec<u8>> = (0..row.len()).map(|index| row.name(index, text).to_vec()).collect();
            let are_free =
                |flat: &Entries, first| (first..flat.len()).all(|index| taken.insert(flat.name(index, text).to_vec()));
            self.add_row(reader, &row, flat, are_free)?;
        }
        self.row = row;
        Ok(())
    }

    /// `accepts` may veto each flattened map, which then stays whole. It is given `flat` and the index there of the
    /// map's first entry.
    fn add_row(
        &mut self,
        reader: &mut Reader<'_>,
        row: &Entries,
        flat: &mut Entries,
        mut accepts: impl FnMut(&Entries, usize) -> bool,
    ) -> Result<(), Error> {
        let text = reader.record.text;
        flat.clear();
        self.room = NAME_BYTES + NAME_BYTES_PER_BYTE * text.len();
        for index in 0..row.len() {
            let (name, part, first) = (row.name(index, text), row.part(index), flat.len());
            name.clone_into(&mut self.name);
            if !(self.add_map(reader, part, 0, flat)? && self.room > 0 && accepts(flat, first)) {
                flat.truncate(first);
                flat.push(name, part.clone());
            }
        }
        Ok(())
    }

    /// Adds the entries of a part under the present name, and says whether it is a map that has any.
    fn add_map(
        &mut self,
        reader: &mut Reader<'_>,
        part: &Part,
        depth: usize,
        flat: &mut Entries,
    ) -> Result<bool, Error> {
        if depth == MAX_DEPTH || !reader.record.may_be_map(part) {
            return Ok(false);
        }
        self.maps.resize_with(self.maps.len().max(depth + 1), Entries::default);
        let (mut map, length) = (std::mem::take(&mut self.maps[depth]), self.name.len());
        let has_entries = map.read_map(reader, part)? && !map.is_empty();
        for index in 0..map.len() {
            self.name.truncate(length);
            self.name.push(b'.');
            self.name.extend_from_slice(map.name(index, reader.record.text));
            self.room = self.room.saturating_sub(self.name.len());
            if self.room == 0 {
                break;
            }
            if !self.add_map(reader, map.part(index), depth + 1, flat)? {
                flat.push(&self.name, map.part(index).clone());
            }
        }
        self.name.truncate(length);
        self.maps[depth] = map;
        Ok(has_entries)
    }
}
