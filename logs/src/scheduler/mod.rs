//! One run: takes the blocks' results in input order, gives them their line numbers, and adds them up.

pub(crate) mod pool;
#[cfg(feature = "arrow")]
pub(crate) mod record_batches;
pub(crate) mod worker;

use std::cmp::Reverse;
use std::io::Write;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use amethyst::Parser;
use amethyst::internals::{GrammarExt, ListPrefilter, ParserExt};

use self::pool::Schedule;
use self::worker::{Layout, Outcome, Worker};
use crate::batch::{BlockParser, Miss, column};
use crate::detect::Detector;
use crate::error::Cause;
use crate::frame::{Framer, Framing};
use crate::read::{InputQueue, Settings};
use crate::write::{Rows, Sink};
use crate::{
    Error, ErrorKind, FirstUnmatched, Format, Input, Notice, Output, PatternReport, Pipeline, Report, Unmatched,
};

/// The blocks that are parsed before threads are worth starting.
const HEAD_START_BLOCKS: usize = 2;

pub(crate) struct Run {
    schedule: Schedule<Worker>,
    sink: Sink,
    totals: Totals,
}

/// Every pattern that a run may use.
#[derive(Default)]
struct Patterns {
    parsers: Vec<Parser>,
    layouts: Vec<Layout>,
    reports: Vec<PatternReport>,
}

impl Patterns {
    fn given(parsers: Vec<Parser>, framing: &Framing) -> Result<Patterns, amethyst::Error> {
        let layouts = vec![Layout { patterns: 0..parsers.len(), framer: Framer::new(&parsers, framing)? }];
        Ok(Patterns { reports: vec![PatternReport::default(); parsers.len()], parsers, layouts })
    }

    fn detected(detector: &Detector) -> Result<Patterns, amethyst::Error> {
        let mut patterns = Patterns::default();
        for (index, format) in detector.chosen().enumerate() {
            patterns.parsers.push(format.parser.clone());
            patterns.layouts.push(Layout { patterns: index..index + 1, framer: format.framer.clone() });
            patterns.reports.push(PatternReport { format: Some(format.name), ..PatternReport::default() });
        }
        detector.error.clone().map_or(Ok(patterns), Err)
    }

    /// Gives `inputs` to a source, and finds the patterns for them.
    fn prepare(
        pipeline: &Pipeline,
        inputs: Vec<Input>,
        format: Format,
    ) -> Result<(Patterns, InputQueue), amethyst::Error> {
        let &Pipeline { encoding, strips_ansi, keeps_rejects, block_bytes, max_record_bytes, .. } = pipeline;
        let framing =
            Framing { start: pipeline.start.clone(), strips_ansi, keeps_raw: keeps_rejects, max_record_bytes };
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
            return Ok((source.detect(Detector::new(configure.clone(), framing), Patterns::detected)?, source));
        }
        let patterns = Patterns::given(pipeline.parsers.clone(), &framing)?;
        let framer = patterns.layouts[0].framer.as_ref();
        settings.is_framed.push(framer.is_some());
        settings.awaits_quiet |= framer.is_some_and(Framer::joins_lines);
        Ok((patterns, InputQueue::new(inputs, Some(0), settings)))
    }
}

impl Run {
    pub(crate) fn new(pipeline: &Pipeline, inputs: Vec<Input>, output: &Output, counts: bool) -> Result<Run, Error> {
        let &Pipeline { unmatched, keeps_rejects, threads, block_bytes, max_record_bytes, .. } = pipeline;
        let names = inputs.iter().map(|input| input.name().to_owned()).collect();
        let sizes: Vec<_> = inputs.iter().map(Input::size).collect();
        let size = sizes.iter().flatten().copied().fold(0, u64::saturating_add);
        let (Patterns { mut parsers, mut layouts, reports }, source) =
            Patterns::prepare(pipeline, inputs, output.format)
                .map_err(|error| Error::unplaced(Cause::Parser(error)))?;
        let encoder = Rows::new(output, &parsers, unmatched == Unmatched::Keep, counts)
            .map_err(|message| Error::unplaced(Cause::UnknownField(message)))?;
        let is_measurable = pipeline.follow.is_none() && sizes.iter().all(Option::is_some);
        let totals = Totals {
            names,
            explainers: parsers.clone(),
            lines: Vec::new(),
            progress: is_measurable.then(|| (source.taken(), size)),
            report: Report::new(reports),
        };
        // Only the first pattern and the first reserved rule of the only layout are likely to see most of the input.
        if let [Layout { framer, .. }] = &mut layouts[..] {
            let rule = framer.as_mut().and_then(|framer| framer.parsers().next());
            parsers.first_mut().into_iter().chain(rule).for_each(|parser| _ = parser.set_size_hint(size));
        }
        if threads.is_none_or(|threads| threads.get() > 1) {
            parsers.iter_mut().for_each(|parser| _ = parser.compile_aside());
        }
        let prefilter = (layouts.len() == 1 && parsers.len() > 1)
            .then(|| ListPrefilter::new(parsers.iter().map(|parser| parser.grammar().needles())));
        let sink = Sink::new(&encoder);
        let parser =
            BlockParser { parsers, encoder, unmatched, keeps_rejects, max_record_bytes, patterns: 0..0, prefilter };
        let schedule = Schedule::new(source, Worker::new(parser, layouts), threads, HEAD_START_BLOCKS * block_bytes);
        Ok(Run { schedule, sink, totals })
    }

    pub(crate) fn write(
        mut self,
        writer: &mut impl Write,
        notify: &mut dyn FnMut(Notice<'_>),
    ) -> Result<Report, Error> {
        while let Some(outcome) = self.schedule.next() {
            self.totals.enter(outcome, notify)?;
            self.sink.write(&mut outcome.parsed.batch, writer).map_err(Error::write)?;
            if outcome.is_quiet {
                self.sink.quiet(writer).map_err(Error::write)?;
            }
            if outcome.parsed.is_last {
                break;
            }
        }
        let extra = self.sink.finish(writer).map_err(Error::write)?;
        Ok(Report { threads: self.schedule.threads(), extra, ..self.totals.report })
    }
}

/// The place that the run has reached, and its counts so far.
struct Totals {
    names: Vec<String>,
    explainers: Vec<Parser>,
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
        for (line, cause) in parsed.errors.drain(..) {
            let error = Error::new(cause, name, first_line + line);
            if matches!(error.kind(), ErrorKind::Parser | ErrorKind::Selection) {
                return Err(error);
            }
            report.errors += 1;
            notify(Notice::Error(error));
        }
        if parsed.unmatched > 0 && report.unmatched == 0 {
            let (column, reason) = explain(&parsed.first_miss, &mut self.explainers[outcome.patterns.clone()]);
            let line = first_line + parsed.first_miss.line;
            report.first_unmatched = Some(FirstUnmatched { input: name.clone(), line, column, reason });
        }
        report.patterns.iter_mut().zip(&parsed.patterns).for_each(|(total, share)| total.add(share));
        report.unmatched += parsed.unmatched;
        report.filtered += parsed.filtered;
        report.invalid_utf8 += parsed.invalid_utf8;
        report.bytes += outcome.bytes;
        Ok(())
    }

    fn tell(&self, outcome: &Outcome, notify: &mut dyn FnMut(Notice<'_>)) {
        if let Some(format) = outcome.detected.and_then(|pattern| self.report.patterns[pattern].format) {
            notify(Notice::Detected { input: &self.names[outcome.input], format });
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
fn explain(miss: &Miss, parsers: &mut [Parser]) -> (usize, String) {
    if let Some(error) = &miss.failed_action {
        return (column(error), error.message().to_owned());
    }
    let mismatches = parsers.iter_mut().zip(&miss.arguments).filter_map(|(parser, argument)| {
        parser.set_row_argument(argument.clone());
        // Explaining is slower than matching, and may pass a limit that matching did not.
        parser.explain(&miss.text).ok().flatten()
    });
    match mismatches.min_by_key(|mismatch| Reverse(mismatch.position().offset.saturating_sub(mismatch.start()))) {
        Some(mismatch) => (mismatch.position().column, mismatch.message()),
        None => (1, "no pattern matches".to_owned()),
    }
}
