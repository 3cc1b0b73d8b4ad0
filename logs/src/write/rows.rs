//! The encoder of a run: filters each row, then writes it or holds it back until the columns are chosen.

use std::sync::Arc;

use amethyst::{Filter, Parser, Row};

use super::columns::Places;
use super::fields::{Fields, HeldRow, append_json};
use super::json_lines::{JsonLines, shows_replacement};
use super::layout::{OutputState, Scratch};
use super::{Batch, Encoder, Fault, Format, Output, RowOutcome};
use crate::read::Block;

#[derive(Clone)]
pub(crate) struct Rows {
    pub(super) state: Arc<OutputState>,
    way: Way,
    filter: Option<Filter>,
    /// For each pattern whose fields never vary, their places once they are known.
    fixed_places: Vec<Option<Places>>,
    places: Places,
    scratch: Scratch,
}

#[derive(Clone)]
enum Way {
    /// JSON Lines with all fields, which has a faster encoder of its own.
    Whole(JsonLines),
    /// Nothing is written, but the same conversions fail.
    Count,
    Arranged,
}

impl Rows {
    /// `parsers` are all that the run can use. An error says which name in `output` is wrong.
    pub(crate) fn new(
        output: &Output,
        parsers: &[Parser],
        keeps_unmatched: bool,
        counts_only: bool,
    ) -> Result<Rows, String> {
        let output = &Output { format: if counts_only { Format::JsonLines } else { output.format }, ..output.clone() };
        let way = match output {
            _ if counts_only => Way::Count,
            Output { format: Format::JsonLines, fields: None, .. } => Way::Whole(JsonLines::new(parsers)),
            _ => Way::Arranged,
        };
        Ok(Rows {
            state: Arc::new(OutputState::new(output, parsers, keeps_unmatched)?),
            way,
            filter: output.filter.clone(),
            fixed_places: vec![None; parsers.len()],
            places: Places::default(),
            scratch: Scratch::default(),
        })
    }

    /// The schema of the record batches, if the rows have no say in it.
    #[cfg(feature = "arrow")]
    pub(crate) fn fixed_schema(&self) -> Option<arrow_schema::SchemaRef> {
        self.state.fixed_schema()
    }

    /// Appends an unmatched record, or without one a row that is all null.
    pub(crate) fn fieldless(&mut self, unmatched: Option<&[u8]>, batch: &mut Batch) {
        let Some(layout) = self.state.layout.get() else {
            let record_bytes = unmatched.map_or(0, <[u8]>::len);
            return batch.held.push(HeldRow { unmatched: unmatched.map(Vec::from), record_bytes, fields: Vec::new() });
        };
        let nothing = &mut HeldRow::default();
        layout.columns.place(nothing, &mut self.places);
        // Only a conversion or a nested value can fault, and there is neither.
        let _ = layout.write(nothing, &self.places, unmatched, &mut self.scratch, batch);
    }

    #[inline(never)]
    fn arranged(&mut self, pattern: usize, row: &mut Row<'_>, batch: &mut Batch) -> Result<RowOutcome, Fault> {
        let Rows { state, fixed_places, places, scratch, .. } = self;
        let declared = &state.declared;
        if declared.are_selected {
            row.check().map_err(Fault::Engine)?;
        }
        let is_wanted = |row: &Row<'_>, index| !declared.are_selected || declared.index(row.name(index)).is_some();
        let outcome = utf8_outcome(row, is_wanted)?;
        let Some(layout) = state.layout.get() else {
            let wanted: Vec<usize> = (0..row.len()).filter(|&index| is_wanted(row, index)).collect();
            batch.held.push(HeldRow::new(row, wanted.into_iter())?);
            return Ok(outcome);
        };
        let places = match &mut fixed_places[pattern] {
            Some(known) => known,
            unknown => {
                layout.columns.place(row, places);
                if state.patterns[pattern].is_some() { unknown.insert(places.clone()) } else { places }
            }
        };
        layout.write(row, places, None, scratch, batch).map(|()| outcome)
    }
}

impl Encoder for Rows {
    type Batch = Batch;

    fn clear(&self, batch: &mut Batch) {
        batch.clear();
    }

    #[inline]
    fn row(
        &mut self,
        pattern: usize,
        row: &mut Row<'_>,
        block: &Block,
        batch: &mut Batch,
    ) -> Result<RowOutcome, Fault> {
        if let Some(filter) = &mut self.filter
            && !passes(filter, row)?
        {
            return Ok(RowOutcome::Filtered);
        }
        match &self.way {
            Way::Whole(json) => json.row(pattern, row, block, &mut batch.text),
            Way::Count => row.check().map(|()| RowOutcome::Exact).map_err(Fault::Engine),
            Way::Arranged => self.arranged(pattern, row, batch),
        }
    }

    fn unmatched(&mut self, text: &[u8], batch: &mut Batch) -> RowOutcome {
        if let Way::Count = self.way {
            return RowOutcome::Exact;
        }
        self.fieldless(Some(text), batch);
        RowOutcome::new(str::from_utf8(text).is_err())
    }
}

/// A failed conversion makes the record unmatched, whatever the filter says. A row that passes is checked as it is
/// written.
#[inline(never)]
fn passes(filter: &mut Filter, row: &mut Row<'_>) -> Result<bool, Fault> {
    let verdict = filter.test(row);
    if !matches!(verdict, Ok(true)) {
        row.check().map_err(Fault::Engine)?;
    }
    verdict.map_err(|error| Fault::Filter(error.message().to_owned()))
}

/// As `<[u8]>::is_ascii`, which takes the last bytes one at a time.
#[inline]
fn is_ascii(text: &[u8]) -> bool {
    let Some(last) = text.last_chunk::<16>() else { return text.is_ascii() };
    let chunks = text.as_chunks::<16>().0.iter();
    let bits = chunks.fold(u128::from_ne_bytes(*last), |bits, chunk| bits | u128::from_ne_bytes(*chunk));
    bits & u128::from_ne_bytes([0x80; 16]) == 0
}

/// Whether the wanted fields hold invalid UTF-8 from the record.
#[inline]
fn utf8_outcome(row: &mut Row<'_>, is_wanted: impl Fn(&Row<'_>, usize) -> bool) -> Result<RowOutcome, Fault> {
    let record = row.record();
    if is_ascii(record) || str::from_utf8(record).is_ok() {
        return Ok(RowOutcome::Exact);
    }
    let mut written = Vec::new();
    for index in 0..row.len() {
        if is_wanted(row, index) {
            written.extend_from_slice(Row::name(row, index).as_bytes());
            append_json(&row.cell(index)?, &mut written)?;
        }
    }
    Ok(RowOutcome::new(shows_replacement(&written, record)))
}
