//! Matches the records of one block and encodes their rows. This is the loop that each line passes through.

use std::ops::ControlFlow;

use amethyst::Parser;

use crate::error::Cause;
use crate::output::{Encoder, Fault, Fidelity};
use crate::read::{Block, Gap, Portion, Record, Records};
use crate::schedule::Job;
use crate::{PatternReport, Unmatched};

/// All that one block gave. Lines are counted from its start, since those before it may not be counted yet.
#[derive(Default)]
pub(crate) struct Parsed<B> {
    pub(crate) batch: B,
    pub(crate) input: usize,
    pub(crate) bytes: u64,
    pub(crate) lines: u64,
    pub(crate) patterns: Vec<PatternReport>,
    pub(crate) unmatched: u64,
    pub(crate) invalid_utf8: u64,
    /// Set if `unmatched` is not 0.
    pub(crate) first_miss: Miss,
    pub(crate) errors: Vec<(u64, Cause)>,
    pub(crate) printed: Vec<u8>,
    /// The run ends within this block.
    pub(crate) is_last: bool,
}

/// An unmatched record, kept so that it can be explained if it proves to be the run's first.
#[derive(Default)]
pub(crate) struct Miss {
    pub(crate) line: u64,
    pub(crate) text: Vec<u8>,
    pub(crate) failed_action: Option<amethyst::Error>,
}

#[derive(Clone)]
pub(crate) struct BlockParser<E> {
    pub(crate) parsers: Vec<Parser>,
    pub(crate) encoder: E,
    pub(crate) unmatched: Unmatched,
    pub(crate) max_record_bytes: usize,
}

impl<E: Encoder> Job for BlockParser<E> {
    type Result = Parsed<E::Batch>;

    fn run(&mut self, block: &Block, portion: Portion, parsed: &mut Parsed<E::Batch>) {
        self.reset(parsed, portion.input);
        let mut records = Records::new(block.data());
        let mut tried = 0;
        parsed.is_last = records.try_for_each(|record| self.record(block, &record, parsed, &mut tried)).is_break();
        parsed.lines = records.lines();
        parsed.bytes = portion.skipped + records.bytes();
        for (pattern, parser) in parsed.patterns.iter_mut().zip(&self.parsers).take(tried) {
            pattern.engine = Some(parser.engine_used());
        }
        if let Some(gap) = portion.gap {
            let cause = match gap {
                Gap::LongRecord => Cause::LongRecord { limit: self.max_record_bytes },
                Gap::Unreadable(error) => Cause::Read(error),
            };
            parsed.errors.push((parsed.lines, cause));
            parsed.lines += 1;
        }
    }
}

impl<E: Encoder> BlockParser<E> {
    fn reset(&self, parsed: &mut Parsed<E::Batch>, input: usize) {
        self.encoder.clear(&mut parsed.batch);
        parsed.patterns.clear();
        parsed.patterns.resize_with(self.parsers.len(), PatternReport::default);
        parsed.errors.clear();
        parsed.printed.clear();
        (parsed.input, parsed.unmatched, parsed.invalid_utf8) = (input, 0, 0);
    }

    /// `tried` is raised to the number of patterns that the record reaches.
    #[inline]
    fn record(
        &mut self,
        block: &Block,
        record: &Record<'_>,
        parsed: &mut Parsed<E::Batch>,
        tried: &mut usize,
    ) -> ControlFlow<()> {
        if record.text.len() > self.max_record_bytes {
            parsed.errors.push((record.line, Cause::LongRecord { limit: self.max_record_bytes }));
            return ControlFlow::Continue(());
        }
        for (index, parser) in self.parsers.iter_mut().enumerate() {
            *tried = (index + 1).max(*tried);
            let written = match parser.row_in(block.padded(), record.range()) {
                Ok(None) => continue,
                Ok(Some(mut row)) => self.encoder.row(index, &mut row, block, &mut parsed.batch),
                Err(error) => Err(Fault::Engine(error)),
            };
            let fidelity = match written {
                Ok(fidelity) => fidelity,
                Err(fault) => return self.fault(fault, record, parsed),
            };
            parsed.patterns[index].matched += 1;
            parsed.invalid_utf8 += u64::from(fidelity == Fidelity::Replaced);
            if !parser.output().is_empty() {
                parsed.printed.extend_from_slice(parser.output());
            }
            return ControlFlow::Continue(());
        }
        self.miss(None, record, parsed)
    }

    #[cold]
    fn fault(&mut self, fault: Fault, record: &Record<'_>, parsed: &mut Parsed<E::Batch>) -> ControlFlow<()> {
        let cause = match fault {
            Fault::Unwritable(message) => Cause::Limit { message, column: 1 },
            Fault::Engine(error) => match error.kind() {
                amethyst::ErrorKind::Action => return self.miss(Some(error), record, parsed),
                amethyst::ErrorKind::Limit => Cause::Limit { message: error.message().into(), column: column(&error) },
                _ => {
                    parsed.errors.push((record.line, Cause::Parser(error)));
                    return ControlFlow::Break(());
                }
            },
        };
        parsed.errors.push((record.line, cause));
        ControlFlow::Continue(())
    }

    fn miss(
        &mut self,
        failed_action: Option<amethyst::Error>,
        record: &Record<'_>,
        parsed: &mut Parsed<E::Batch>,
    ) -> ControlFlow<()> {
        if parsed.unmatched == 0 {
            let miss = &mut parsed.first_miss;
            (miss.line, miss.failed_action) = (record.line, failed_action);
            record.text.clone_into(&mut miss.text);
        }
        parsed.unmatched += 1;
        match self.unmatched {
            Unmatched::Keep => {
                let fidelity = self.encoder.unmatched(record.text, &mut parsed.batch);
                parsed.invalid_utf8 += u64::from(fidelity == Fidelity::Replaced);
            }
            Unmatched::Skip => {}
            Unmatched::Fail => return ControlFlow::Break(()),
        }
        ControlFlow::Continue(())
    }
}

/// Where in its record `error` arose.
pub(crate) fn column(error: &amethyst::Error) -> usize {
    error.position().map_or(1, |position| position.column)
}
