//! Makes a record's row a joined one, and adds to it: second stages, its origin, its time, and computed fields.

use amethyst::internals::{Method, Selection, ValueExt};
use amethyst::{Filter, Value};
use smallvec::SmallVec;

use super::Tally;
use super::expression::Expression;
use super::joined::{Joined, Located, Names, Source};
use super::listing::inside;
use super::reparse::{Stage, add_unprefixed};
use super::row_time::RowTime;
use crate::question::{ORIGIN_FIELDS, Question};
use crate::write::Fault;

/// Where a block comes from.
#[derive(Clone, Default)]
pub(crate) struct Origin {
    pub(crate) file: Value,
    /// What its records' lines are counted from.
    pub(crate) first_line: u64,
}

#[derive(Clone)]
pub(super) struct Extender {
    selection: Selection,
    stages: Vec<Stage>,
    /// The slots that are named of [`ORIGIN_FIELDS`], each with its place in that list.
    origins: Vec<(usize, usize)>,
    time: Option<(usize, RowTime)>,
    sets: Vec<Set>,
    /// Names such as `path.size`, which call a method if the row has no such key.
    methods: Vec<(usize, Expression)>,
    slots: Vec<Option<Located>>,
    edits: Vec<usize>,
}

#[derive(Clone)]
struct Set {
    slot: usize,
    expression: Expression,
    /// The slots of the dotted names that lie inside it, each with the rest of the name.
    inner: Vec<(usize, String)>,
}

/// The expression that a name is, if it ends in a method.
pub(super) fn as_method_call(name: &str) -> Option<Filter> {
    Method::named(name.rsplit_once('.')?.1).and_then(|_| Filter::new(name).ok())
}

impl Extender {
    /// `names` has those of all later steps, and is complete afterwards. `writes_all` says that every field is output.
    pub(super) fn new(question: &Question, names: &mut Names, writes_all: bool) -> Extender {
        let grouped = question.by.iter().chain(question.aggregates().iter().filter_map(|it| it.field.as_ref()));
        let sorted = question.sort.iter().map(|(name, _)| name).filter(|_| !question.groups());
        let method = |name: &String| Some((names.slot(name), Expression::new(&as_method_call(name)?, question, names)));
        let methods = grouped.chain(sorted).filter_map(method).collect();
        let set = |(name, filter): &(String, Filter)| (names.slot(name), Expression::new(filter, question, names));
        let sets = Vec::from_iter(question.sets.iter().map(set));
        let time = question.time.as_ref().map(|(field, _)| (names.slot(field), RowTime::new(question, names)));
        for (field, _) in question.stages().iter().rev() {
            names.watch(field);
            add_unprefixed(field, names);
        }
        names.reads_all |= writes_all;
        let stage = |(number, (field, parsers)): (usize, &(String, Vec<_>))| {
            Stage::new(number, field, parsers, names, names.reads_all)
        };
        let inner = |outer: usize| {
            let rest = |name: &str| Some(name.strip_prefix(&names.list[outer])?.strip_prefix('.')?.to_owned());
            names.list.iter().enumerate().filter_map(|(slot, name)| Some((slot, rest(name)?))).collect()
        };
        Extender {
            selection: Selection::new(&names.list),
            stages: (1..).zip(&question.stages()).map(stage).collect(),
            origins: (0..).zip(ORIGIN_FIELDS).filter_map(|(which, name)| Some((names.find(name)?, which))).collect(),
            time,
            sets: sets.into_iter().map(|(slot, expression)| Set { slot, expression, inner: inner(slot) }).collect(),
            methods,
            slots: vec![None; names.list.len()],
            edits: Vec::new(),
        }
    }

    /// Whether every name is simply a field of the record.
    pub(super) fn adds_nothing(&self) -> bool {
        self.stages.is_empty() && self.origins.is_empty() && self.time.is_none() && self.sets.is_empty()
    }

    /// Gives `then` the joined row of a record that begins `line` lines into its block.
    #[inline]
    pub(super) fn with_row<T>(
        &mut self,
        mut record: Source<'_>,
        (origin, line): (&Origin, u64),
        tally: &mut Tally,
        then: impl FnOnce(&mut Joined<'_>, &mut Tally) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        let Extender { selection, stages, origins, time, sets, methods, slots, edits } = self;
        selection.find(&mut record.reader)?;
        for (slot, located) in slots.iter_mut().enumerate() {
            *located = match selection.exact(slot) {
                Some(part) => Some(Located { source: 0, part: part.clone() }),
                None => selection.part(slot, &mut record.reader)?.map(|part| Located { source: 0, part }),
            };
        }
        for &(slot, which) in origins.iter() {
            slots[slot].get_or_insert_with(|| {
                Located::value(match (which, record.format) {
                    (0, _) => origin.file.clone(),
                    (1, _) => (origin.first_line + line).cast_signed().into(),
                    (2, Some(format)) => format.into(),
                    (2, None) => (record.pattern + 1).to_string().into(),
                    _ => Value::bytes(record.reader.record.text),
                })
            });
        }
        edits.clear();
        let row = &mut Joined { sources: SmallVec::new(), slots, edits };
        row.sources.push(record);
        for (stage, counts) in stages.iter_mut().zip(&mut tally.stages) {
            counts[usize::from(!stage.apply(row)?)] += 1;
        }
        if let Some((slot, reader)) = time
            && let Some(time) = reader.read(row)?
        {
            row.set(*slot, Value::time(time));
        }
        for Set { slot, expression, inner } in sets {
            let value = expression.run(row)?;
            inner.iter().for_each(|(slot, rest)| row.slots[*slot] = inside(&value, rest).map(Located::value));
            row.set(*slot, value);
        }
        for (slot, expression) in methods {
            if row.slots[*slot].is_none() {
                row.slots[*slot] = Some(expression.run(row)?).filter(|value| !value.is_nil()).map(Located::value);
            }
        }
        if !tally.unseen.is_empty() {
            tally.unseen.retain(|&slot| row.slots[slot].is_none());
            tally.sample(row.sources[0].pattern, row.sources[0].reader.record.text);
        }
        then(row, tally)
    }
}
