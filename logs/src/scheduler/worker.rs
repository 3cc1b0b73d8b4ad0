//! What a thread does with a block: sets the patterns' clock, frames the records, and has them parsed.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use amethyst::Value;
use amethyst::internals::{ParserExt, ParserListExt};

use crate::batch::{BlockParser, Parsed, Patterns, Texts};
use crate::error::Cause;
use crate::frame::{CarryLink, Entry, Framed, Framer};
use crate::operators::Origin;
use crate::read::{Block, Portion, Record, Records};

/// The running clock is set only this often. It merely chooses a year, and setting it clears the parsers' cached times.
const CLOCK_STEP: Duration = Duration::from_secs(60);

/// One way to parse an input: the patterns that were given, or the formats that were detected.
#[derive(Clone)]
pub(crate) struct Layout {
    pub(crate) patterns: Patterns,
    pub(crate) framer: Framer,
    /// For each pattern, whether it came with a reference time of its own.
    has_own_time: Vec<bool>,
    /// The reference time that was last given to the patterns without one.
    clock: Option<SystemTime>,
}

/// All that one block gave.
#[derive(Default)]
pub(crate) struct Outcome {
    pub(crate) parsed: Parsed,
    pub(crate) input: usize,
    pub(crate) name: Value,
    pub(crate) label: Arc<str>,
    /// The lines at the start of the stream that were passed over.
    pub(crate) passed_lines: u64,
    /// Whether its input has no more.
    pub(crate) has_ended: bool,
    pub(crate) stream: usize,
    /// `None` if the input is in no known format.
    pub(crate) layout: Option<usize>,
    /// Whether that layout has just been detected.
    pub(crate) is_news: bool,
    pub(crate) has_colours: bool,
    pub(crate) was_truncated: bool,
    /// See [`Framed::suspects`].
    pub(crate) suspects: Vec<(u64, Vec<u8>)>,
    pub(crate) bytes: u64,
    /// The lines to add to the stream's count. Framing counts from the start of the stream, and so adds none.
    pub(crate) lines: u64,
    pub(crate) is_quiet: bool,
}

/// Turns a block into an [`Outcome`]. Each thread has a clone.
pub(crate) struct Worker {
    parser: BlockParser,
    layouts: Vec<Layout>,
    /// The number of patterns in all the layouts.
    patterns: usize,
    framed: Framed,
}

impl Layout {
    pub(crate) fn new(patterns: Patterns, framer: Framer) -> Layout {
        let has_own_time = patterns.list.parsers().iter().map(|parser| parser.has_reference_time()).collect();
        Layout { patterns, framer, has_own_time, clock: None }
    }

    fn set_clock(&mut self, modified: Option<SystemTime>) {
        let time = modified.unwrap_or_else(SystemTime::now);
        let is_fresh = |set: SystemTime| match modified {
            Some(modified) => modified == set,
            None => time.duration_since(set).is_ok_and(|age| age < CLOCK_STEP),
        };
        if !self.clock.is_some_and(is_fresh) {
            self.clock = Some(time);
            let parsers = self.patterns.list.parsers_mut().iter_mut().zip(&self.has_own_time);
            parsers.filter(|(_, has_own)| !**has_own).for_each(|(parser, _)| _ = parser.set_reference_time(time));
        }
    }
}

impl Worker {
    pub(crate) fn new(parser: BlockParser, layouts: Vec<Layout>) -> Worker {
        let patterns = layouts.iter().map(|layout| layout.has_own_time.len()).sum();
        Worker { parser, layouts, patterns, framed: Framed::default() }
    }

    /// Fills in `outcome`, whose `parsed` must be clear.
    pub(crate) fn run(&mut self, block: &Block, portion: Portion, outcome: &mut Outcome) {
        (outcome.input, outcome.stream, outcome.is_quiet) = (portion.input, portion.stream, portion.is_quiet);
        (outcome.layout, outcome.is_news) = (portion.layout, portion.is_news);
        (outcome.has_colours, outcome.was_truncated) = (portion.has_colours, portion.was_truncated);
        (outcome.label, outcome.passed_lines, outcome.has_ended) =
            (portion.label, portion.passed_lines, portion.has_ended);
        outcome.name = portion.name.clone();
        let lines_before = if portion.carry_link.is_some() { 0 } else { portion.lines_before };
        self.parser.set_origin(Origin { file: portion.name, first_line: portion.passed_lines + lines_before + 1 });
        outcome.suspects.clear();
        (outcome.lines, outcome.bytes) = (0, block.data().len() as u64);
        outcome.parsed.patterns.resize_with(self.patterns, Default::default);
        portion.layout.into_iter().for_each(|layout| self.layouts[layout].set_clock(portion.modified));
        let next_line = match (portion.layout, portion.carry_link, &portion.text_ends) {
            (Some(layout), Some(link), _) => self.parse_framed(block, layout, link, outcome),
            (Some(layout), None, Some(ends)) => self.parse_column(block, layout, ends, outcome),
            (layout, ..) => self.parse_lines(block, layout, outcome),
        };
        self.parser.end(&mut outcome.parsed);
        outcome.bytes += portion.skipped;
        outcome.parsed.errors.extend(portion.gap.map(|cause| (next_line, cause)));
    }

    /// Returns the number of the line after the block, as the next two methods do.
    fn parse_lines(&mut self, block: &Block, layout: Option<usize>, outcome: &mut Outcome) -> u64 {
        let texts = Texts { padded: block.padded(), raw: block.data(), is_column: false };
        let mut records = Records::new(block.data());
        self.parser.begin(block.data());
        let flow = match layout {
            Some(layout) => {
                self.parser.parse(&mut self.layouts[layout].patterns, texts, &mut records, &mut outcome.parsed)
            }
            // An input in no format has only blank lines here.
            None => records.by_ref().try_for_each(|_| ControlFlow::Continue(())),
        };
        outcome.lines = records.lines();
        if let ControlFlow::Break(last) = flow {
            (outcome.parsed.is_last, outcome.lines, outcome.bytes) = (true, last.line + 1, last.raw.end as u64);
        }
        outcome.lines
    }

    fn parse_column(&mut self, block: &Block, layout: usize, ends: &[usize], outcome: &mut Outcome) -> u64 {
        let (texts, mut start) = (Texts { padded: block.padded(), raw: block.data(), is_column: true }, 0);
        let records = (0..).zip(ends).map(|(line, &end)| {
            let text = std::mem::replace(&mut start, end)..end;
            Record { raw: text.clone(), text, line }
        });
        self.parser.begin(block.data());
        let flow = self.parser.parse(&mut self.layouts[layout].patterns, texts, records, &mut outcome.parsed);
        (outcome.parsed.is_last, outcome.lines) = (flow.is_break(), ends.len() as u64);
        outcome.lines
    }

    fn parse_framed(&mut self, block: &Block, layout: usize, link: CarryLink, outcome: &mut Outcome) -> u64 {
        let Worker { parser, framed, layouts, .. } = self;
        let (Layout { patterns, framer, .. }, parsed) = (&mut layouts[layout], &mut outcome.parsed);
        framer.frame(block, outcome.has_colours, link, framed);
        outcome.suspects.append(&mut framed.suspects);
        patterns.list.parsers_mut().iter_mut().for_each(|parser| parser.set_row_argument(Value::default()));
        let texts = Texts { padded: framed.block.padded(), raw: &framed.raw, is_column: false };
        parser.begin(framed.block.data());
        // Each stretch of records is parsed before the entry that ends it has its effect.
        for stretch in framed.entries.split_inclusive(|entry| !matches!(entry, Entry::Record(_))) {
            let records =
                stretch.iter().filter_map(|entry| if let Entry::Record(it) = entry { Some(it.clone()) } else { None });
            parsed.is_last = parser.parse(patterns, texts, records, parsed).is_break();
            match stretch.last() {
                _ if parsed.is_last => break,
                Some(Entry::InPlace) => {
                    let in_place = Texts { padded: block.padded(), raw: block.data(), is_column: false };
                    let records = framed.in_place.iter().cloned();
                    parser.begin(block.data());
                    parsed.is_last = parser.parse(patterns, in_place, records, parsed).is_break();
                    parser.begin(framed.block.data());
                    if parsed.is_last {
                        break;
                    }
                }
                Some(Entry::TooLong { line }) => {
                    parsed.errors.push((*line, Cause::LongRecord { limit: parser.max_record_bytes }))
                }
                Some(Entry::Header { pattern, value }) => {
                    patterns.list.parsers_mut()[*pattern].set_row_argument(value.clone())
                }
                _ => {}
            }
        }
        framed.block.release();
        framed.lines
    }
}

impl Clone for Worker {
    fn clone(&self) -> Worker {
        Worker::new(self.parser.clone(), self.layouts.clone())
    }
}
