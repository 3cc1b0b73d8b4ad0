//! Takes the records of one block through the pipeline, a batch at a time: match, select, encode, count.
//!
//! Nearly all records just give a row, and each step runs over a whole stretch of those. A record that does anything
//! else (it matches nothing, fails or prints) ends the stretch and is dealt with alone, so all stays in input order.

mod parsed;

use std::ops::{ControlFlow, Range};

use amethyst::internals::{BatchExt, Event, GrammarExt, ParserExt, ParserListExt};
use amethyst::{Batch, Parser, ParserList};

pub(crate) use self::parsed::{Miss, Parsed};
use crate::Unmatched;
use crate::error::Cause;
use crate::operators::{Context, Keyed, Origin, Selector};
use crate::read::Record;
use crate::read::lines::is_spaces;
use crate::write::{Encoder, Fault, Rows};

/// A batch has at most this many records, and at most about this many fields in all. Its spans then stay in the cache.
const BATCH_RECORDS: usize = 128;
const BATCH_FIELDS: usize = 4096;

/// The buffers that the records of a block point into.
#[derive(Clone, Copy)]
pub(crate) struct Texts<'b> {
    /// Their texts, with padding after the last.
    pub(crate) padded: &'b [u8],
    /// Their lines as they were read.
    pub(crate) raw: &'b [u8],
    /// Whether the records are the texts of a column. Each of those must give a row, if only one of nulls.
    pub(crate) is_column: bool,
}

/// One list of patterns, which is one way to parse an input.
#[derive(Clone)]
pub(crate) struct Patterns {
    pub(crate) list: ParserList,
    /// The index of its first pattern among all those of the run.
    pub(crate) first: usize,
    batch_records: usize,
    skips_spaces: bool,
}

/// Whether all are bundled formats. To those a line of spaces is empty, while a user's own pattern may be meant for it.
pub(crate) fn are_bundled(parsers: &[Parser]) -> bool {
    parsers.iter().all(|parser| parser.grammar().bundled_format().is_some())
}

impl Patterns {
    pub(crate) fn new(parsers: Vec<Parser>, first: usize) -> Patterns {
        let fields = parsers.iter().filter_map(|parser| parser.grammar().fields()).map(<[_]>::len).max().unwrap_or(0);
        Patterns {
            skips_spaces: are_bundled(&parsers),
            list: ParserList::new(parsers),
            first,
            batch_records: (BATCH_FIELDS / (fields + 1)).clamp(1, BATCH_RECORDS),
        }
    }
}

/// Takes records from matching to encoding. Each thread has a clone.
#[derive(Clone)]
pub(crate) struct BlockParser {
    steps: Steps,
    pub(crate) max_record_bytes: usize,
    /// The records that have been gathered for a batch.
    records: Vec<Record>,
    events: Vec<(usize, Event)>,
}

/// The steps after matching: selecting rows, encoding them, and dealing with unmatched records.
#[derive(Clone)]
pub(crate) struct Steps {
    selector: Selector,
    encoder: Encoder,
    unmatched: Unmatched,
    keeps_rejects: bool,
    selected: Vec<u32>,
}

impl Steps {
    pub(crate) fn new(selector: Selector, encoder: Encoder, unmatched: Unmatched, keeps_rejects: bool) -> Steps {
        Steps { selector, encoder, unmatched, keeps_rejects, selected: Vec::new() }
    }
}

impl BlockParser {
    pub(crate) fn new(steps: Steps, max_record_bytes: usize) -> BlockParser {
        BlockParser { steps, max_record_bytes, records: Vec::new(), events: Vec::new() }
    }

    /// Parses records into `parsed`. If one of them ends the run, it breaks with that record.
    pub(crate) fn parse(
        &mut self,
        patterns: &mut Patterns,
        texts: Texts<'_>,
        mut records: impl Iterator<Item = Record>,
        parsed: &mut Parsed,
    ) -> ControlFlow<Record> {
        let limit = self.max_record_bytes;
        let skips_spaces = patterns.skips_spaces;
        let is_usual = |record: &Record| {
            (1..=limit).contains(&record.text.len()) && !(skips_spaces && is_spaces(&texts.padded[record.text.clone()]))
        };
        let flow = loop {
            self.records.clear();
            let mut unusual = None;
            for record in records.by_ref().take(patterns.batch_records) {
                if !is_usual(&record) {
                    unusual = Some(record);
                    break;
                }
                self.records.push(record);
            }
            if self.records.is_empty() && unusual.is_none() {
                break ControlFlow::Continue(());
            }
            if let ControlFlow::Break(index) = self.parse_gathered(patterns, texts, parsed) {
                break ControlFlow::Break(self.records[index].clone());
            }
            if let Some(record) = unusual {
                // The record is too long, or else blank.
                parsed.errors.extend((record.text.len() > limit).then_some((record.line, Cause::LongRecord { limit })));
                self.steps.leave_out(texts, parsed);
            }
        };
        let tried = |parser: &Parser| parser.has_run_row().then(|| parser.engine_used());
        let shares = parsed.patterns[patterns.first..].iter_mut().zip(patterns.list.parsers());
        shares.for_each(|(share, parser)| share.engine = tried(parser));
        flow
    }

    /// Parses `self.records`, which are usually one batch. If one of them ends the run, it breaks with its index.
    #[inline(never)]
    fn parse_gathered(&mut self, patterns: &mut Patterns, texts: Texts<'_>, parsed: &mut Parsed) -> ControlFlow<usize> {
        let mut done = 0;
        while done < self.records.len() {
            let records = &self.records[done..];
            let mut batch = patterns.list.bounded_batch(texts.padded, records.iter().map(|record| record.text.clone()));
            batch.swap_events(&mut self.events);
            let (records, had_missed) = (&records[..batch.len()], parsed.unmatched > 0);
            let flow = Pass { steps: &mut self.steps, batch, records, texts, first: patterns.first, parsed }
                .run(self.events.drain(..));
            if parsed.unmatched > 0 && !had_missed {
                parsed.first_miss.arguments.clear();
                parsed.first_miss.arguments.extend(patterns.list.parsers().iter().map(Parser::row_argument));
            }
            flow.map_break(|index| done + index)?;
            done += records.len();
        }
        ControlFlow::Continue(())
    }

    /// Prepares for the records that lie in `block`.
    pub(crate) fn begin(&mut self, block: &[u8]) {
        self.steps.encoder.begin(block);
    }

    /// Says where the next block comes from.
    pub(crate) fn set_origin(&mut self, origin: Origin) {
        self.steps.selector.origin = origin;
    }

    pub(crate) fn end(&mut self, parsed: &mut Parsed) {
        self.steps.encoder.end();
        self.steps.selector.end_block(parsed);
    }
}

impl Steps {
    /// Deals with a record that gives no row. In a column it still needs one of nulls, to keep its place.
    fn leave_out(&mut self, texts: Texts<'_>, parsed: &mut Parsed) {
        if texts.is_column {
            self.encoder.fieldless(None, &mut parsed.encoded);
        }
    }
}

/// One batch on its way through the steps. Its methods break with the index of the record at which the run ends.
struct Pass<'a, 'b> {
    steps: &'a mut Steps,
    batch: Batch<'b>,
    records: &'a [Record],
    texts: Texts<'a>,
    /// The index of the list's first pattern among all those of the run.
    first: usize,
    parsed: &'a mut Parsed,
}

impl Pass<'_, '_> {
    fn run(&mut self, events: impl Iterator<Item = (usize, Event)>) -> ControlFlow<usize> {
        let mut next = 0;
        for (index, event) in events {
            self.rows(next..index)?;
            match event {
                Event::Unmatched => self.miss(index, None)?,
                Event::Failed(error) => self.fault(index, Fault::Engine(error))?,
                Event::Printed(text) if self.rows(index..index + 1)? => self.parsed.printed.extend(text),
                Event::Printed(_) => {}
            }
            next = index + 1;
        }
        self.rows(next..self.records.len()).map_continue(drop)
    }

    /// Selects, encodes and counts records that have matched. Says whether none had a fault.
    fn rows(&mut self, mut records: Range<usize>) -> ControlFlow<usize, bool> {
        let mut is_clean = true;
        while !records.is_empty() {
            let Steps { selector, encoder, selected, .. } = &mut *self.steps;
            // In a column, a row that the filter leaves out must leave a blank one in its very place.
            let end = if self.texts.is_column && selector.filters() { records.start + 1 } else { records.end };
            let context = Context {
                records: self.records,
                texts: self.texts,
                first_pattern: self.first,
                encoder,
                parsed: self.parsed,
            };
            let chosen = selector.select(&mut self.batch, records.start..end, selected, context);
            let rows = Rows {
                batch: &mut self.batch,
                indices: if selector.leaves_rows() { selected } else { &[] },
                buffer: self.texts.padded,
                first_pattern: self.first,
            };
            let stopped = encoder.rows(rows, &mut self.parsed.encoded).and(chosen).err();

            let done = records.start..stopped.as_ref().map_or(end, |(index, _)| *index);
            let filtered = done.len() - selected.partition_point(|&row| (row as usize) < done.end);
            self.parsed.filtered += filtered as u64;
            (0..filtered).for_each(|_| self.steps.leave_out(self.texts, self.parsed));
            for pattern in done.clone().filter_map(|index| self.batch.pattern(index)) {
                self.parsed.patterns[self.first + pattern].matched += 1;
            }
            records.start = done.end + usize::from(stopped.is_some());
            if let Some((index, fault)) = stopped {
                is_clean = false;
                self.fault(index, fault)?;
            }
        }
        ControlFlow::Continue(is_clean)
    }

    #[cold]
    fn fault(&mut self, index: usize, fault: Fault) -> ControlFlow<usize> {
        let cause = match fault {
            Fault::Unwritable(message) => Cause::Limit { message, column: 1 },
            Fault::Filter(message) => Cause::Filter(message),
            Fault::Enough => return ControlFlow::Break(index),
            Fault::Engine(error) => match error.kind() {
                amethyst::ErrorKind::Action => return self.miss(index, Some(error)),
                amethyst::ErrorKind::Limit => Cause::Limit { message: error.message().into(), column: column(&error) },
                _ => Cause::Parser(error),
            },
        };
        let ends_run = !matches!(cause, Cause::Limit { .. });
        self.parsed.errors.push((self.records[index].line, cause));
        if ends_run {
            return ControlFlow::Break(index);
        }
        self.steps.leave_out(self.texts, self.parsed);
        ControlFlow::Continue(())
    }

    fn miss(&mut self, index: usize, failed_action: Option<amethyst::Error>) -> ControlFlow<usize> {
        let (record, parsed) = (&self.records[index], &mut *self.parsed);
        let text = &self.texts.padded[record.text.clone()];
        if self.steps.selector.has_enough(parsed) {
            return ControlFlow::Break(index);
        }
        if parsed.unmatched == 0 {
            let miss = &mut parsed.first_miss;
            (miss.line, miss.failed_action) = (record.line, failed_action);
            text.clone_into(&mut miss.text);
        }
        if self.steps.keeps_rejects {
            let raw = &self.texts.raw[record.raw.clone()];
            parsed.rejects.extend_from_slice(raw);
            parsed.rejects.extend((!raw.ends_with(b"\n")).then_some(b'\n'));
        }
        parsed.unmatched += 1;
        let Steps { selector, encoder, unmatched, .. } = &mut *self.steps;
        let text = if encoder.is_raw() { &self.texts.raw[record.raw.clone()] } else { text };
        match unmatched {
            Unmatched::Keep if selector.keeps_rows() => {
                parsed
                    .keyed
                    .push(Keyed { key: Box::default(), row: encoder.keep_unmatched(text, &mut parsed.encoded) });
            }
            Unmatched::Keep => encoder.unmatched(text, &mut parsed.encoded),
            Unmatched::Skip => self.steps.leave_out(self.texts, parsed),
            Unmatched::Fail => return ControlFlow::Break(index),
        }
        ControlFlow::Continue(())
    }
}

/// Where in its record `error` arose.
pub(crate) fn column(error: &amethyst::Error) -> usize {
    error.position().map_or(1, |position| position.column)
}
