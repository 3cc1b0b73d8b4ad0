//! One run: takes the blocks' results in input order, gives them their line numbers, and adds them up.

use amethyst::Parser;

use crate::output::Encoder;
use crate::parse::{BlockParser, Miss, Parsed, column};
use crate::read::Source;
use crate::schedule::Schedule;
use crate::{Error, ErrorKind, FirstUnmatched, Input, Notice, Pipeline, Report};

/// The blocks that are parsed before threads are worth starting.
const HEAD_START_BLOCKS: usize = 2;

/// A run from which batches of rows are pulled. Dropping it ends the run.
pub(crate) struct Run<E: Encoder> {
    schedule: Schedule<BlockParser<E>>,
    ledger: Ledger,
    is_over: bool,
}

impl<E: Encoder> Run<E> {
    pub(crate) fn new(pipeline: &Pipeline, inputs: Vec<Input>, encoder: E) -> Run<E> {
        let &Pipeline { unmatched, threads, block_bytes, max_record_bytes, .. } = pipeline;
        let mut parsers = pipeline.parsers.clone();
        // Only the first pattern is sure to see every record.
        if let Some(first) = parsers.first_mut() {
            first.set_size_hint(inputs.iter().filter_map(Input::size).fold(0, u64::saturating_add));
        }
        let ledger = Ledger {
            names: inputs.iter().map(|input| input.name().to_owned()).collect(),
            explainers: pipeline.parsers.clone(),
            input: 0,
            next_line: 1,
            report: Report::new(parsers.len()),
        };
        let source = Source::new(inputs, block_bytes, max_record_bytes);
        let job = BlockParser { parsers, encoder, unmatched, max_record_bytes };
        Run { schedule: Schedule::new(source, job, threads, HEAD_START_BLOCKS * block_bytes), ledger, is_over: false }
    }

    /// The rows of the next block, which may be none.
    pub(crate) fn next(&mut self, notify: &mut dyn FnMut(Notice<'_>)) -> Result<Option<&mut E::Batch>, Error> {
        if self.is_over {
            return Ok(None);
        }
        let Some(parsed) = self.schedule.next() else { return Ok(None) };
        self.is_over = parsed.is_last;
        self.ledger.enter(parsed, notify)?;
        Ok(Some(&mut parsed.batch))
    }

    pub(crate) fn finish(self) -> Report {
        Report { threads: self.schedule.threads(), ..self.ledger.report }
    }
}

/// The place that the run has reached, and its counts so far.
struct Ledger {
    names: Vec<String>,
    explainers: Vec<Parser>,
    input: usize,
    next_line: u64,
    report: Report,
}

impl Ledger {
    fn enter<B>(&mut self, parsed: &mut Parsed<B>, notify: &mut dyn FnMut(Notice<'_>)) -> Result<(), Error> {
        if parsed.input != self.input {
            (self.input, self.next_line) = (parsed.input, 1);
        }
        let (name, report) = (&self.names[self.input], &mut self.report);
        if !parsed.printed.is_empty() {
            notify(Notice::Printed(&parsed.printed));
        }
        for (line, cause) in parsed.errors.drain(..) {
            let error = Error::new(cause, name, self.next_line + line);
            if error.kind() == ErrorKind::Parser {
                return Err(error);
            }
            report.errors += 1;
            notify(Notice::Error(error));
        }
        if parsed.unmatched > 0 && report.unmatched == 0 {
            let (column, reason) = explain(&parsed.first_miss, &mut self.explainers);
            let line = self.next_line + parsed.first_miss.line;
            report.first_unmatched = Some(FirstUnmatched { input: name.clone(), line, column, reason });
        }
        report.patterns.iter_mut().zip(&parsed.patterns).for_each(|(total, share)| total.add(share));
        report.unmatched += parsed.unmatched;
        report.invalid_utf8 += parsed.invalid_utf8;
        report.bytes += parsed.bytes;
        self.next_line += parsed.lines;
        Ok(())
    }
}

/// The column and the reason of a miss. Of several patterns, the first to come farthest explains it.
fn explain(miss: &Miss, parsers: &mut [Parser]) -> (usize, String) {
    if let Some(error) = &miss.failed_action {
        return (column(error), error.message().to_owned());
    }
    // Explaining is slower than matching, and may pass a limit that matching did not.
    let mismatches = parsers.iter_mut().rev().filter_map(|parser| parser.explain(&miss.text).ok().flatten());
    match mismatches.max_by_key(|mismatch| mismatch.position().offset) {
        Some(mismatch) => (mismatch.position().column, mismatch.message()),
        None => (1, "no pattern matches".to_owned()),
    }
}
