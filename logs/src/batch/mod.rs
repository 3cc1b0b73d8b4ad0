//! Matches the records of one block and encodes their rows. This is the loop that each line passes through.

use std::ops::{ControlFlow, Range};

use amethyst::internals::{ListPrefilter, ParserExt};
use amethyst::{Engine, Parser, Value};

use crate::error::Cause;
use crate::read::{Block, Record};
use crate::write::{Batch, Encoder, Fault, RowOutcome, Rows};
use crate::{PatternReport, Unmatched};

/// What the records of one block gave. Lines are numbered as in [`Record::line`].
#[derive(Default)]
pub(crate) struct Parsed {
    pub(crate) batch: Batch,
    pub(crate) patterns: Vec<PatternReport>,
    pub(crate) unmatched: u64,
    pub(crate) filtered: u64,
    pub(crate) invalid_utf8: u64,
    /// Set if `unmatched` is not 0.
    pub(crate) first_miss: Miss,
    pub(crate) errors: Vec<(u64, Cause)>,
    pub(crate) printed: Vec<u8>,
    pub(crate) rejects: Vec<u8>,
    /// The run ends within this block.
    pub(crate) is_last: bool,
}

/// An unmatched record, kept so that it can be explained if it proves to be the run's first.
#[derive(Default)]
pub(crate) struct Miss {
    pub(crate) line: u64,
    pub(crate) text: Vec<u8>,
    /// What each pattern that was tried had from a header.
    pub(crate) arguments: Vec<Value>,
    pub(crate) failed_action: Option<amethyst::Error>,
}

#[derive(Clone)]
pub(crate) struct BlockParser {
    pub(crate) parsers: Vec<Parser>,
    pub(crate) encoder: Rows,
    pub(crate) unmatched: Unmatched,
    pub(crate) keeps_rejects: bool,
    pub(crate) max_record_bytes: usize,
    /// The patterns for the present block.
    pub(crate) patterns: Range<usize>,
    /// Set if `parsers` are one list of several patterns. Otherwise a block has a single pattern.
    pub(crate) prefilter: Option<ListPrefilter>,
}

impl BlockParser {
    pub(crate) fn begin(&mut self, patterns: Range<usize>, parsed: &mut Parsed) {
        self.patterns = patterns;
        self.encoder.clear(&mut parsed.batch);
        parsed.patterns.clear();
        parsed.patterns.resize_with(self.parsers.len(), PatternReport::default);
        parsed.errors.clear();
        parsed.printed.clear();
        parsed.rejects.clear();
        (parsed.unmatched, parsed.filtered, parsed.invalid_utf8) = (0, 0, 0);
    }

    pub(crate) fn end(&self, parsed: &mut Parsed) {
        for (share, parser) in parsed.patterns.iter_mut().zip(&self.parsers) {
            share.engine = share.engine.map(|_| parser.engine_used());
        }
    }

    #[inline(always)]
    pub(crate) fn record(&mut self, block: &Block, record: &Record<'_>, parsed: &mut Parsed) -> ControlFlow<()> {
        if record.text.len() > self.max_record_bytes {
            parsed.errors.push((record.line, Cause::LongRecord { limit: self.max_record_bytes }));
            return ControlFlow::Continue(());
        }
        let BlockParser { parsers, encoder, prefilter, patterns, .. } = self;
        let mut attempt = |index| attempt(index, &mut parsers[index], encoder, block, record, parsed);
        let found = match prefilter {
            None if patterns.start == patterns.end => None,
            None => attempt(patterns.start),
            Some(prefilter) => prefilter.candidates(record.text).find_map(attempt),
        };
        match found {
            Some(Ok(())) => ControlFlow::Continue(()),
            Some(Err(fault)) => self.fault(*fault, record, parsed),
            None => self.miss(None, record, parsed),
        }
    }

    /// As [`BlockParser::record`] for a text of a column, which gets a blank row if it has no other.
    pub(crate) fn text(&mut self, block: &Block, record: &Record<'_>, parsed: &mut Parsed) -> ControlFlow<()> {
        let skips = self.unmatched == Unmatched::Skip;
        let left_out =
            |parsed: &Parsed| parsed.errors.len() as u64 + parsed.filtered + if skips { parsed.unmatched } else { 0 };
        let before = left_out(parsed);
        if !record.text.is_empty() {
            self.record(block, record, parsed)?;
        }
        if record.text.is_empty() || left_out(parsed) > before {
            self.encoder.fieldless(None, &mut parsed.batch);
        }
        ControlFlow::Continue(())
    }

    #[cold]
    fn fault(&mut self, fault: Fault, record: &Record<'_>, parsed: &mut Parsed) -> ControlFlow<()> {
        let cause = match fault {
            Fault::Unwritable(message) => Cause::Limit { message, column: 1 },
            Fault::Filter(message) => {
                parsed.errors.push((record.line, Cause::Filter(message)));
                return ControlFlow::Break(());
            }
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
        parsed: &mut Parsed,
    ) -> ControlFlow<()> {
        if parsed.unmatched == 0 {
            let miss = &mut parsed.first_miss;
            (miss.line, miss.failed_action) = (record.line, failed_action);
            record.text.clone_into(&mut miss.text);
            miss.arguments.clear();
            miss.arguments.extend(self.parsers[self.patterns.clone()].iter().map(Parser::row_argument));
        }
        if self.keeps_rejects {
            parsed.rejects.extend_from_slice(record.raw);
            parsed.rejects.extend((!record.raw.ends_with(b"\n")).then_some(b'\n'));
        }
        parsed.unmatched += 1;
        match self.unmatched {
            Unmatched::Keep => {
                let outcome = self.encoder.unmatched(record.text, &mut parsed.batch);
                parsed.invalid_utf8 += u64::from(outcome == RowOutcome::Replaced);
            }
            Unmatched::Skip => {}
            Unmatched::Fail => return ControlFlow::Break(()),
        }
        ControlFlow::Continue(())
    }
}

/// Encodes and counts the row of `record`, if the pattern with this index matches it.
#[inline(always)]
fn attempt(
    index: usize,
    parser: &mut Parser,
    encoder: &mut Rows,
    block: &Block,
    record: &Record<'_>,
    parsed: &mut Parsed,
) -> Option<Result<(), Box<Fault>>> {
    let share = &mut parsed.patterns[index];
    // This marks the pattern as tried. The end of the block tells on which engine.
    share.engine = Some(Engine::Auto);
    let written = match &mut parser.row_in(block.padded(), record.range()) {
        Ok(None) => return None,
        Ok(Some(row)) => encoder.row(index, row, block, &mut parsed.batch),
        Err(error) => Err(Fault::Engine(error.clone())),
    };
    match written {
        Ok(RowOutcome::Exact) => {}
        Ok(RowOutcome::Replaced) => parsed.invalid_utf8 += 1,
        Ok(RowOutcome::Filtered) => parsed.filtered += 1,
        Err(fault) => return Some(Err(Box::new(fault))),
    }
    share.matched += 1;
    if !parser.output().is_empty() {
        parsed.printed.extend_from_slice(parser.output());
    }
    Some(Ok(()))
}

/// Where in its record `error` arose.
pub(crate) fn column(error: &amethyst::Error) -> usize {
    error.position().map_or(1, |position| position.column)
}
