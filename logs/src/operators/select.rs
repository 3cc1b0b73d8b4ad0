//! Takes a batch through the operators, and narrows it to the rows that pass.
//!
//! If those are written as the patterns made them, the encoder takes the whole batch afterwards. Otherwise each joined row
//! is encoded, kept or grouped here, while its sources can still be read.

use std::ops::Range;

use amethyst::internals::time::Clock;
use amethyst::internals::{BatchExt, FilterExt, GrammarExt, Reader};
use amethyst::{Batch, Parser};

use super::conditions::Conditions;
use super::extend::Extender;
use super::group::Grouper;
use super::joined::{Names, Source};
use super::listing::Lister;
use super::sort::KeyMaker;
use super::{Keyed, Origin, Tally};
use crate::batch::{Parsed, Texts};
use crate::question::ORIGIN_FIELDS;
use crate::read::Record;
use crate::write::{Encoder, Fault, Format, Output, Stopped};

#[derive(Clone)]
pub(crate) struct Selector {
    extender: Extender,
    conditions: Conditions,
    outlet: Outlet,
    /// A failed conversion makes a record unmatched whether or not its field is written. So unless every field of every
    /// row is about to be converted anyway, those that can fail are tried here.
    checks: bool,
    /// For each pattern of the run, its bundled format.
    formats: Vec<Option<&'static str>>,
    /// No block needs to give more rows than this.
    most_rows: usize,
    names: Names,
    tally: Tally,
    candidates: Vec<u32>,
    pub(crate) origin: Origin,
}

/// Where the rows that pass go.
#[derive(Clone)]
enum Outlet {
    /// They stay in the batch.
    Batch,
    Written(Lister),
    /// They are put in order, or counted against a limit, on the caller's thread.
    Kept(Lister, KeyMaker),
    Grouped(Grouper),
}

/// All around a batch that selecting from it needs.
pub(crate) struct Context<'a> {
    pub(crate) records: &'a [Record],
    pub(crate) texts: Texts<'a>,
    /// The index of the batch's first pattern among all those of the run.
    pub(crate) first_pattern: usize,
    pub(crate) encoder: &'a mut Encoder,
    pub(crate) parsed: &'a mut Parsed,
}

impl Selector {
    /// `parsers` are all that the run can use, on this many `inputs`.
    pub(crate) fn new(
        output: &Output,
        parsers: &[Parser],
        clock: &Clock,
        inputs: usize,
        counts_only: bool,
    ) -> Selector {
        let (question, mut names, selected) = (&output.question, Names::default(), output.selected());
        let mut conditions = Conditions::new(output, clock, &mut names);
        let lister = |names: &mut Names| {
            let mut lister = match &selected {
                _ if output.format == Format::Raw => Lister::selected(&[], names),
                Some(fields) => Lister::selected(fields, names),
                None => Lister::whole(question, output.flattens, names),
            };
            if output.format == Format::Pretty && inputs > 1 {
                lister.add_file(names);
            }
            lister.without(&question.dropped)
        };
        let changes_rows = question.adds_fields()
            || !question.dropped.is_empty()
            || selected.iter().flatten().any(|name| ORIGIN_FIELDS.contains(&name.as_str()))
            || matches!(output.format, Format::Raw | Format::Pretty);
        let outlet = if question.groups() {
            Outlet::Grouped(Grouper::new(question, clock, &mut names))
        } else if counts_only {
            Outlet::Batch
        } else if question.merges || !question.sort.is_empty() || question.limit.is_some() {
            Outlet::Kept(lister(&mut names), KeyMaker::new(question, &mut names))
        } else if changes_rows {
            Outlet::Written(lister(&mut names))
        } else {
            Outlet::Batch
        };
        let writes_all = !(counts_only || question.groups() || selected.is_some() || output.format == Format::Raw);
        let extender = Extender::new(question, &mut names, writes_all);
        conditions.is_direct = extender.adds_nothing();
        let stays = matches!(outlet, Outlet::Batch);
        let most_rows = question.limit.filter(|_| !question.merges && question.sort.is_empty());
        Selector {
            checks: !(writes_all && stays && conditions.are_none()),
            formats: parsers.iter().map(|parser| parser.grammar().bundled_format()).collect(),
            most_rows: most_rows
                .filter(|_| !stays && !question.groups())
                .and_then(|rows| rows.try_into().ok())
                .unwrap_or(usize::MAX),
            tally: Tally::new(question, names.watched.clone()),
            extender,
            conditions,
            outlet,
            names,
            candidates: Vec::new(),
            origin: Origin::default(),
        }
    }

    /// The names that the operators read, by slot.
    pub(crate) fn names(&self) -> &[String] {
        &self.names.list
    }

    /// Those, and the fields that the encoder reads of the rows that stay in their batch.
    pub(crate) fn wanted<'a>(&'a self, output: &'a Output, counts_only: bool) -> Vec<&'a str> {
        let written = output.fields.iter().flatten().filter(|_| self.leaves_rows() && !counts_only);
        self.names.list.iter().chain(written).map(String::as_str).collect()
    }

    /// Whether any step reads `_line`, for which lines must be counted as they are read.
    pub(crate) fn names_line(output: &Output) -> bool {
        let question = &output.question;
        let expressions = output.filter.iter().chain(question.sets.iter().map(|(_, expression)| expression));
        let names =
            output.fields.iter().flatten().chain(&question.by).chain(question.sort.iter().map(|(name, _)| name));
        let names = names.chain(question.aggregates().iter().filter_map(|aggregate| aggregate.field.as_ref()));
        names.map(String::as_str).chain(expressions.flat_map(FilterExt::names)).any(|name| name == "_line")
    }

    /// Whether they may read any other field too.
    pub(crate) fn reads_all(&self) -> bool {
        self.names.reads_all
    }

    /// The tally before any row.
    pub(crate) fn tally(&self) -> Tally {
        self.tally.clone()
    }

    pub(crate) fn filters(&self) -> bool {
        !self.conditions.are_none()
    }

    /// Whether the rows that pass are still to be encoded.
    pub(crate) fn leaves_rows(&self) -> bool {
        matches!(self.outlet, Outlet::Batch)
    }

    pub(crate) fn keeps_rows(&self) -> bool {
        matches!(self.outlet, Outlet::Kept(..))
    }

    /// Whether a block has given as many rows as the run can write.
    pub(crate) fn has_enough(&self, parsed: &Parsed) -> bool {
        parsed.keyed.len() >= self.most_rows
    }

    pub(crate) fn end_block(&mut self, parsed: &mut Parsed) {
        self.tally.hand_over(&mut parsed.tally);
    }

    /// Makes `rows` those of `records` that pass, up to the first with a fault. All of `records` must have matched.
    pub(crate) fn select(
        &mut self,
        batch: &mut Batch<'_>,
        records: Range<usize>,
        rows: &mut Vec<u32>,
        mut context: Context<'_>,
    ) -> Result<(), Stopped> {
        rows.clear();
        if !self.checks {
            rows.extend(records.start as u32..records.end as u32);
            return Ok(());
        }
        let mut candidates = std::mem::take(&mut self.candidates);
        candidates.clear();
        candidates.extend(records.start as u32..records.end as u32);
        // A lone filter is tested first, so that only the rows that pass it are joined, and those only if they have to be.
        let is_early = self.conditions.is_direct && self.conditions.is_filter_alone() && self.tally.unseen.is_empty();
        let is_joined = !(is_early && self.leaves_rows());
        let (mut rest, mut stopped) = (&candidates[..], None);
        while let (Some(&first), None) = (rest.first(), &stopped) {
            let pattern = context.first_pattern + batch.pattern(first as usize).unwrap_or(0);
            let done = batch.read_run(rest, |index, padded, reader| {
                let passes = reader.check().map_err(Fault::Engine).and_then(|()| {
                    if self.has_enough(context.parsed) {
                        return Err(Fault::Enough);
                    }
                    let passes = !is_early || self.conditions.test_record(reader)?;
                    Ok(passes && (!is_joined || self.join((pattern, index), padded, reader, is_early, &mut context)?))
                });
                match passes {
                    Ok(passes) => rows.extend(passes.then_some(index as u32)),
                    Err(fault) => stopped = Some((index, fault)),
                }
                stopped.is_none()
            });
            rest = &rest[done..];
        }
        self.candidates = candidates;
        stopped.map_or(Ok(()), Err)
    }

    /// Takes the record with this index through all the operators, and says whether it passes.
    #[inline(never)]
    fn join(
        &mut self,
        (pattern, index): (usize, usize),
        padded: &[u8],
        reader: &mut Reader<'_>,
        has_passed: bool,
        context: &mut Context<'_>,
    ) -> Result<bool, Fault> {
        let Selector { extender, conditions, outlet, formats, tally, origin, .. } = self;
        let Context { records, texts, encoder, parsed, .. } = context;
        let source = Source { reader: reader.reborrow(), padded, stage: 0, pattern, format: formats[pattern] };
        let record = &records[index];
        extender.with_row(source, (origin, record.line), tally, |row, tally| {
            if !(has_passed || conditions.test(row, tally)?) {
                return Ok(false);
            }
            let raw = encoder.is_raw().then(|| &texts.raw[record.raw.clone()]);
            match outlet {
                Outlet::Batch => {}
                Outlet::Written(_) if encoder.splice(row, &mut parsed.encoded) => {}
                Outlet::Written(lister) => encoder.joined(lister.list(row)?, row, raw, &mut parsed.encoded)?,
                Outlet::Kept(lister, keys) => {
                    if let Some(key) = keys.key(row)? {
                        let row = encoder.keep(lister.list(row)?, row, raw, &mut parsed.encoded)?;
                        parsed.keyed.push(Keyed { key, row });
                    }
                }
                Outlet::Grouped(grouper) => grouper.add(row, &mut parsed.groups, tally)?,
            }
            Ok(true)
        })
    }
}
