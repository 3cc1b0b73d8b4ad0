//! Narrows a batch to the rows that are to be written.

use std::ops::Range;

use amethyst::internals::{BatchExt, FilterExt};
use amethyst::{Batch, Filter};

use crate::write::{Fault, Output, Stopped};

#[derive(Clone)]
pub(crate) struct Selector {
    filter: Option<Filter>,
    /// A failed conversion makes a record unmatched whether or not its field is written. So unless every field of every
    /// row is about to be converted anyway, those that can fail are tried here.
    checks: bool,
}

impl Selector {
    pub(crate) fn new(output: &Output, counts_only: bool) -> Selector {
        Selector {
            filter: output.filter.clone(),
            checks: counts_only || output.filter.is_some() || output.fields.is_some(),
        }
    }

    pub(crate) fn filters(&self) -> bool {
        self.filter.is_some()
    }

    /// Makes `rows` those of `records` that pass, up to the first with a fault. All of `records` must have matched.
    pub(crate) fn select(
        &mut self,
        batch: &mut Batch<'_>,
        records: Range<usize>,
        rows: &mut Vec<u32>,
    ) -> Result<(), Stopped> {
        rows.clear();
        if !self.checks {
            rows.extend(records.start as u32..records.end as u32);
            return Ok(());
        }
        for index in records {
            let reader = &mut batch.reader(index);
            reader.check().map_err(|error| (index, Fault::Engine(error)))?;
            let passes = self.filter.as_mut().map_or(Ok(true), |filter| filter.test_record(reader));
            if passes.map_err(|error| (index, Fault::Filter(error.message().to_owned())))? {
                rows.push(index as u32);
            }
        }
        Ok(())
    }
}
