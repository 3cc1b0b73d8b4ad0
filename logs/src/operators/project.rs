//! Says which fields of a row are written, and under what names.

use amethyst::Error;
use amethyst::internals::{Entries, Part, Reader, Selection};

use super::flatten::Flattener;

#[derive(Clone)]
pub(crate) struct Projector {
    way: Way,
    entries: Entries,
}

#[derive(Clone)]
enum Way {
    /// Every field. If `entries` lists the fixed fields of a pattern, this is its index, and the list is used again for
    /// its next row.
    All(Option<usize>),
    Selected(Box<Selection>),
    Flattened(Flattener),
}

impl Projector {
    /// `selected` are the names that the user chose.
    pub(crate) fn new(selected: Option<&[String]>, flattens: bool) -> Projector {
        let mut entries = Entries::default();
        selected.into_iter().flatten().for_each(|name| entries.push(name.as_bytes(), Part::NULL));
        let way = match selected {
            Some(names) => Way::Selected(Box::new(Selection::new(names))),
            None if flattens => Way::Flattened(Flattener::default()),
            None => Way::All(None),
        };
        Projector { way, entries }
    }

    /// The fields to write of a row that the pattern with this index matched.
    #[inline]
    pub(crate) fn project(&mut self, pattern: usize, reader: &mut Reader<'_>) -> Result<&Entries, Error> {
        match &mut self.way {
            Way::All(listed) if *listed == Some(pattern) => {}
            Way::All(listed) => {
                *listed = None;
                self.entries.read_row(reader)?;
                *listed = reader.record.result().is_none().then_some(pattern);
            }
            Way::Selected(selection) => {
                selection.find(reader)?;
                for index in 0..self.entries.len() {
                    self.entries.set_part(index, selection.part(index, reader)?.unwrap_or(Part::NULL));
                }
            }
            Way::Flattened(flattener) => flattener.flatten(reader, &mut self.entries)?,
        }
        Ok(&self.entries)
    }
}
