//! Drives one run: takes the blocks' results in input order, gives them their line numbers, and adds them up.
//!
//! The `pool` spreads the blocks over threads, on each of which a `worker` parses them. `record_batches` is a run from
//! which a caller pulls Arrow batches.

pub(crate) mod pool;
#[cfg(feature = "arrow")]
pub(crate) mod record_batches;
pub(crate) mod worker;

use std::io::Write;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use amethyst::internals::{GrammarExt, ParserExt, ParserListExt};
use amethyst::{Parser, ParserList};

use self::pool::Schedule;
use self::worker::{Layout, Outcome, Worker};
use crate::batch::{BlockParser, Miss, Patterns, Steps, column};
use crate::detect::{Choice, Detector, Foreigners};
use crate::error::Cause;
use crate::frame::{Framer, Framing};
use crate::operators::Selector;
use crate::read::{InputQueue, Settings};
use crate::write::{Encoder, Sink};
use crate::{
    Error, ErrorKind, FirstUnmatched, Format, Input, Notice, Output, PatternReport, Pipeline, Report, Unmatched,
};

#[cfg(feature = "parquet")]
pub(crate) use self::pool::Pending;
pub(crate) use self::pool::Tasks;

/// How many blocks are parsed on the caller's thread before others are worth starting.
const HEAD_START_BLOCKS: usize = 2;

pub(crate) struct Run {
    schedule: Schedule,
    sink: Sink,
    totals: Totals,
}

/// Puts `inputs` in a queue, and finds the ways to parse them.
fn prepare(
    pipeline: &Pipeline,
    inputs: Vec<Input>,
    format: Format,
) -> Result<(Vec<Choice>, InputQueue), amethyst::Error> {
    let &Pipeline { encoding, strips_ansi, keeps_rejects, block_bytes, max_record_bytes, .. } = pipeline;
    let framing = Framing { start: pipeline.start.clone(), strips_ansi, keeps_raw: keeps_rejects, max_record_bytes };
    let mut settings = Settings {
        read_size: block_bytes,
        max_record_bytes,
        encoding,
        follow: pipeline.follow.clone(),
        // A table may hold its first rows back until it knows its columns.
        awaits_quiet: matches!(format, Format::Csv | Format::Tsv | Format::Table),
        is_framed: Vec::new(),
    };
    if let Some(configure) = &pipeline.configure {
        let mut source = InputQueue::new(inputs, None, settings);
        return Ok((source.detect(Detector::new(configure.clone(), framing), Detector::choices)?, source));
    }
    let framer = Framer::new(&pipeline.parsers, &framing)?;
    settings.is_framed.push(framer.is_needed());
    settings.awaits_quiet |= framer.joins_lines();
    let choice = Choice { parsers: pipeline.parsers.clone(), framer, formats: Vec::new() };
    Ok((vec![choice], InputQueue::new(inputs, Some(0), settings)))
}

impl Run {
    pub(crate) fn new(pipeline: &Pipeline, inputs: Vec<Input>, output: &Output, counts: bool) -> Result<Run, Error> {
        let &Pipeline { unmatched, keeps_rejects, threads, block_bytes, max_record_bytes, .. } = pipeline;
        let names = inputs.iter().map(|input| input.name().to_owned()).collect();
        let sizes: Vec<_> = inputs.iter().map(Input::size).collect();
        let size = sizes.iter().flatten().copied().fold(0, u64::saturating_add);
        let (mut choices, source) =
            prepare(pipeline, inputs, output.format).map_err(|error| Error::unplaced(Cause::Parser(error)))?;
        let all = Vec::from_iter(choices.iter().flat_map(|choice| choice.parsers.iter().cloned()));
        let encoder = Encoder::new(output, &all, unmatched == Unmatched::Keep, counts)
            .map_err(|message| Error::unplaced(Cause::UnknownField(message)))?;
        let is_measurable = pipeline.follow.is_none() && sizes.iter().all(Option::is_some);
        let shares = |choice: &Choice| {
            let share =
                |index| PatternReport { format: choice.formats.get(index).copied(), ..PatternReport::default() };
            Vec::from_iter((0..choice.parsers.len()).map(share))
        };
        let totals = Totals {
            names,
            layouts: choices.iter().map(|choice| (choice.parsers.clone(), choice.formats.clone())).collect(),
            foreigners: Foreigners::default(),
            lines: Vec::new(),
            progress: is_measurable.then(|| (source.taken(), size)),
            report: Report::new(choices.iter().flat_map(shares).collect()),
        };
        // Give the size hint only to the parsers that are likely to see most of the input: with a single layout, its
        // first pattern and its first reserved rule.
        if let [Choice { parsers, framer, .. }] = &mut choices[..] {
            let rule = framer.parsers().next();
            parsers.first_mut().into_iter().chain(rule).for_each(|parser| _ = parser.set_size_hint(size));
        }
        let (mut layouts, mut first, wanted) = (Vec::new(), 0, output.fields_read(counts));
        for Choice { mut parsers, framer, .. } in choices {
            let has_threads = threads.is_none_or(|threads| threads.get() > 1);
            parsers.iter_mut().for_each(|parser| _ = parser.compile_in_background(has_threads));
            if let Some(wanted) = &wanted {
                parsers.iter_mut().for_each(|parser| _ = parser.set_wanted_fields(wanted));
            }
            let next = first + parsers.len();
            layouts.push(Layout::new(Patterns::new(parsers, std::mem::replace(&mut first, next)), framer));
        }
        let steps = Steps::new(Selector::new(output, counts), encoder.clone(), unmatched, keeps_rejects);
        let worker = Worker::new(BlockParser::new(steps, max_record_bytes), layouts);
        let schedule = Schedule::new(source, worker, threads, HEAD_START_BLOCKS * block_bytes);
        let sink = Sink::new(&encoder, schedule.tasks());
        Ok(Run { schedule, sink, totals })
    }

    pub(crate) fn write(
        mut self,
        writer: &mut impl Write,
        notify: &mut dyn FnMut(Notice<'_>),
    ) -> Result<Report, Error> {
        while let Some(outcome) = self.schedule.next() {
            self.totals.enter(outcome, notify)?;
            self.sink.write(&mut outcome.parsed.encoded, writer).map_err(Error::write)?;
            if outcome.is_quiet {
                self.sink.quiet(writer).map_err(Error::write)?;
            }
            if outcome.parsed.is_last {
                break;
            }
        }
        let extra = self.sink.finish(writer).map_err(Error::write)?;
        let parsers = self.totals.layouts.iter().flat_map(|(parsers, _)| parsers);
        for (share, parser) in self.totals.report.patterns.iter_mut().zip(parsers) {
            share.native_rules = parser.grammar().native_rules();
        }
        Ok(Report { threads: self.schedule.threads(), extra, caveats: self.sink.caveats(), ..self.totals.report })
    }
}

/// The place that the run has reached, and its counts so far.
struct Totals {
    names: Vec<String>,
    /// For each layout, parsers to explain a miss with, and the names of their formats if those were detected.
    layouts: Vec<(Vec<Parser>, Vec<&'static str>)>,
    foreigners: Foreigners,
    /// The lines of each stream that have been counted.
    lines: Vec<u64>,
    /// The bytes read, and those to read in all.
    progress: Option<(Arc<AtomicU64>, u64)>,
    report: Report,
}

impl Totals {
    fn enter(&mut self, outcome: &mut Outcome, notify: &mut dyn FnMut(Notice<'_>)) -> Result<(), Error> {
        self.tell(outcome, notify);
        self.lines.resize(self.lines.len().max(outcome.stream + 1), 0);
        let first_line = self.lines[outcome.stream] + 1;
        self.lines[outcome.stream] += outcome.lines;
        let (name, report, parsed) = (&self.names[outcome.input], &mut self.report, &mut outcome.parsed);
        for (line, text) in &outcome.suspects {
            let own = outcome.layout.map_or(&[][..], |layout| &self.layouts[layout].0);
            if let Some(format) = self.foreigners.new_format(outcome.input, text, own) {
                notify(Notice::Warning(&format!(
                    "{name}:{}: this line fits the format {format}, but is read as part of the record before it, \
                     as are any more of its kind; name both formats to give them rows of their own",
                    first_line + line
                )));
            }
        }
        if outcome.was_truncated {
            notify(Notice::Warning(&format!(
                "{name} was truncated; if lines were written to it just before that, they are lost"
            )));
        }
        for (line, cause) in parsed.errors.drain(..) {
            let error = Error::new(cause, name, first_line + line);
            if matches!(error.kind(), ErrorKind::Parser | ErrorKind::Selection) {
                return Err(error);
            }
            report.errors += 1;
            notify(Notice::Error(error));
        }
        if let Some(layout) = outcome.layout.filter(|_| parsed.unmatched > 0 && report.unmatched == 0) {
            let (column, reason) = explain(&parsed.first_miss, &self.layouts[layout].0);
            let line = first_line + parsed.first_miss.line;
            report.first_unmatched = Some(FirstUnmatched { input: name.clone(), line, column, reason });
        }
        report.patterns.iter_mut().zip(&parsed.patterns).for_each(|(total, share)| total.add(share));
        report.unmatched += parsed.unmatched;
        report.filtered += parsed.filtered;
        report.invalid_utf8 += parsed.encoded.invalid_utf8;
        report.bytes += outcome.bytes;
        Ok(())
    }

    fn tell(&self, outcome: &Outcome, notify: &mut dyn FnMut(Notice<'_>)) {
        for format in outcome.layout.filter(|_| outcome.is_news).iter().flat_map(|&layout| &self.layouts[layout].1) {
            notify(Notice::Detected { input: &self.names[outcome.input], format, has_colours: outcome.has_colours });
        }
        if !outcome.parsed.printed.is_empty() {
            notify(Notice::Printed(&outcome.parsed.printed));
        }
        if !outcome.parsed.rejects.is_empty() {
            notify(Notice::Rejected(&outcome.parsed.rejects));
        }
        if let Some((taken, total)) = &self.progress {
            notify(Notice::Progress { done: taken.load(Relaxed).min(*total), total: *total });
        }
    }
}

/// The column and the reason of a miss. Of several patterns, the first of those that match most explains it.
fn explain(miss: &Miss, parsers: &[Parser]) -> (usize, String) {
    if let Some(error) = &miss.failed_action {
        return (column(error), error.message().to_owned());
    }
    let mut list = ParserList::new(parsers.iter().cloned());
    list.parsers_mut()
        .iter_mut()
        .zip(&miss.arguments)
        .for_each(|(parser, argument)| parser.set_row_argument(argument.clone()));
    match list.explain(&miss.text, true) {
        Some((_, mismatch)) => (mismatch.position().column, mismatch.message()),
        None => (1, "no pattern matches".to_owned()),
    }
}
