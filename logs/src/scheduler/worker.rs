//! What a thread does with a block: sets the patterns' clock, frames the records, and has them parsed.

use std::ops::{ControlFlow, Range};
use std::time::{Duration, SystemTime};

use amethyst::Value;
use amethyst::internals::ParserExt;

use super::pool::Job;
use crate::batch::{BlockParser, Parsed};
use crate::error::Cause;
use crate::frame::{CarryLink, Entry, Framed, Framer};
use crate::read::{Block, Portion, Record, Records};

/// The running clock only chooses a year, and setting it costs the parsers their cached times.
const CLOCK_STEP: Duration = Duration::from_secs(60);

/// One way to parse an input: the patterns that were given, or one detected format.
#[derive(Clone)]
pub(crate) struct Layout {
    pub(crate) patterns: Range<usize>,
    pub(crate) framer: Option<Framer>,
}

/// All that one block gave.
#[derive(Default)]
pub(crate) struct Outcome {
    pub(crate) parsed: Parsed,
    pub(crate) input: usize,
    pub(crate) stream: usize,
    /// The pattern of the format that has just been detected.
    pub(crate) detected: Option<usize>,
    /// The patterns that were tried.
    pub(crate) patterns: Range<usize>,
    pub(crate) bytes: u64,
    /// The lines to add to the stream's count. Framing counts from the start of the stream, and so adds none.
    pub(crate) lines: u64,
    pub(crate) is_quiet: bool,
}

pub(crate) struct Worker {
    parser: BlockParser,
    layouts: Vec<Layout>,
    /// For each pattern, whether it came with a reference time of its own.
    has_own_time: Vec<bool>,
    /// The patterns whose reference time was set last, and that time.
    clock: Option<(Range<usize>, SystemTime)>,
    framed: Framed,
}

impl Worker {
    pub(crate) fn new(parser: BlockParser, layouts: Vec<Layout>) -> Worker {
        let has_own_time = parser.parsers.iter().map(amethyst::Parser::has_reference_time).collect();
        Worker { parser, layouts, has_own_time, clock: None, framed: Framed::default() }
    }

    fn set_clock(&mut self, patterns: Range<usize>, modified: Option<SystemTime>) {
        let time = modified.unwrap_or_else(SystemTime::now);
        let is_fresh = |set: SystemTime| match modified {
            Some(modified) => modified == set,
            None => time.duration_since(set).is_ok_and(|age| age < CLOCK_STEP),
        };
        if self.clock.as_ref().is_some_and(|(those, set)| *those == patterns && is_fresh(*set)) {
            return;
        }
        self.clock = Some((patterns.clone(), time));
        for index in patterns.filter(|&index| !self.has_own_time[index]) {
            self.parser.parsers[index].set_reference_time(time);
        }
    }

    fn parse_lines(&mut self, block: &Block, outcome: &mut Outcome) {
        let mut records = Records::new(block.data());
        let flow = records.try_for_each(|record| self.parser.record(block, &record, &mut outcome.parsed));
        (outcome.parsed.is_last, outcome.lines, outcome.bytes) = (flow.is_break(), records.lines(), records.bytes());
    }

    fn parse_texts(&mut self, block: &Block, ends: &[usize], outcome: &mut Outcome) {
        let mut start = 0;
        let flow = (0..).zip(ends).try_for_each(|(line, &end)| {
            let record = Record::whole(block.data(), std::mem::replace(&mut start, end)..end, line);
            self.parser.text(block, &record, &mut outcome.parsed)
        });
        (outcome.parsed.is_last, outcome.lines) = (flow.is_break(), ends.len() as u64);
    }

    /// Returns the number of the line after the block.
    fn parse_framed(&mut self, block: &Block, layout: usize, carry_link: CarryLink, outcome: &mut Outcome) -> u64 {
        let Worker { parser, framed, layouts, .. } = self;
        let Layout { patterns, framer: Some(framer) } = &mut layouts[layout] else { return 0 };
        framer.frame(block, carry_link, framed);
        parser.parsers[patterns.clone()].iter_mut().for_each(|parser| parser.set_row_argument(Value::default()));
        let parsed = &mut outcome.parsed;
        let flow = framed.entries.iter().try_for_each(|entry| {
            match entry {
                Entry::Record { text, raw, line } => {
                    return parser.record(&framed.block, &framed.record(text, raw, *line), parsed);
                }
                Entry::TooLong { line } => {
                    parsed.errors.push((*line, Cause::LongRecord { limit: parser.max_record_bytes }));
                }
                Entry::Header { pattern, value } => {
                    parser.parsers[patterns.start + pattern].set_row_argument(value.clone());
                }
            }
            ControlFlow::Continue(())
        });
        parsed.is_last = flow.is_break();
        framed.lines
    }
}

impl Clone for Worker {
    fn clone(&self) -> Worker {
        let (parser, layouts, has_own_time) = (self.parser.clone(), self.layouts.clone(), self.has_own_time.clone());
        Worker { parser, layouts, has_own_time, clock: None, framed: Framed::default() }
    }
}

impl Job for Worker {
    type Result = Outcome;

    fn run(&mut self, block: &Block, portion: Portion, outcome: &mut Outcome) {
        let patterns = portion.layout.map_or(0..0, |layout| self.layouts[layout].patterns.clone());
        (outcome.input, outcome.stream, outcome.is_quiet) = (portion.input, portion.stream, portion.is_quiet);
        (outcome.detected, outcome.patterns) = (portion.is_news.then_some(patterns.start), patterns.clone());
        (outcome.lines, outcome.bytes) = (0, block.data().len() as u64);
        self.set_clock(patterns.clone(), portion.modified);
        self.parser.begin(patterns, &mut outcome.parsed);
        let next_line = match portion.layout.zip(portion.carry_link) {
            Some((layout, carry_link)) => self.parse_framed(block, layout, carry_link, outcome),
            None => {
                match &portion.text_ends {
                    Some(ends) => self.parse_texts(block, ends, outcome),
                    None => self.parse_lines(block, outcome),
                }
                outcome.lines
            }
        };
        self.parser.end(&mut outcome.parsed);
        outcome.bytes += portion.skipped;
        outcome.parsed.errors.extend(portion.gap.map(|cause| (next_line, cause)));
    }
}
