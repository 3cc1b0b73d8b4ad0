//! Counts what the operators had to pass over, and words the warnings at the end of a run.

use amethyst::internals::compiler::suggest;
use amethyst::{Kind, Parser, ParserList, Value};
use indexmap::IndexSet;

use super::listing::inside;
use super::reparse::prefixed;
use crate::question::Question;

/// While a name has not been seen, some records are kept to find the nearest name in: this many of a block and of a run.
const BLOCK_SAMPLES: usize = 32;
const RUN_SAMPLES: usize = 512;
const LONGEST_SAMPLE: usize = 16 << 10;
const DEEPEST_KEY: usize = 8;

#[derive(Clone, Default)]
pub(crate) struct Tally {
    /// For each field that is parsed again, how often it matched and how often not.
    pub(crate) stages: Vec<[u64; 2]>,
    /// The rows that were left out for having no time, or no level.
    pub(super) untimed: u64,
    pub(super) unlevelled: u64,
    /// For each aggregate, the values that it could not take.
    pub(super) misfits: Vec<u64>,
    /// The slots that the user has named and no row has had.
    pub(super) unseen: Vec<usize>,
    /// Records, each with the index of its pattern.
    samples: Vec<(usize, Vec<u8>)>,
}

impl Tally {
    pub(super) fn new(question: &Question, unseen: Vec<usize>) -> Tally {
        let (stages, misfits) = (vec![[0; 2]; question.stages().len()], vec![0; question.aggregates().len()]);
        Tally { stages, misfits, unseen, ..Tally::default() }
    }

    pub(super) fn sample(&mut self, pattern: usize, record: &[u8]) {
        if self.samples.len() < BLOCK_SAMPLES && record.len() <= LONGEST_SAMPLE && !self.unseen.is_empty() {
            self.samples.push((pattern, record.to_vec()));
        }
    }

    /// Moves the counts to `block`. What has been seen stays seen.
    pub(super) fn hand_over(&mut self, block: &mut Tally) {
        block.stages.clone_from(&self.stages);
        block.misfits.clone_from(&self.misfits);
        block.unseen.clone_from(&self.unseen);
        (block.untimed, block.unlevelled) = (std::mem::take(&mut self.untimed), std::mem::take(&mut self.unlevelled));
        block.samples = std::mem::take(&mut self.samples);
        self.stages.fill([0; 2]);
        self.misfits.fill(0);
    }

    pub(crate) fn add(&mut self, block: &mut Tally) {
        let counts = self.stages.as_flattened_mut().iter_mut().chain(&mut self.misfits);
        counts.zip(block.stages.as_flattened().iter().chain(&block.misfits)).for_each(|(total, more)| *total += more);
        (self.untimed, self.unlevelled) = (self.untimed + block.untimed, self.unlevelled + block.unlevelled);
        self.unseen.retain(|slot| block.unseen.contains(slot));
        self.samples.extend(block.samples.drain(..).take(RUN_SAMPLES - self.samples.len()));
    }

    /// `names` are those of the slots, and `parsers` all those of the run.
    pub(crate) fn warnings(&self, question: &Question, names: &[String], parsers: &[Parser]) -> Vec<String> {
        let counted = |count: u64, noun: &str| format!("{count} {noun}{}", if count == 1 { "" } else { "s" });
        let mut warnings = Vec::new();
        if self.untimed > 0 {
            let rows = counted(self.untimed, "row");
            warnings.push(format!("{rows} had no time, and so lay in no window; the field of the time can be named"));
        }
        if self.unlevelled > 0 {
            warnings.push(format!("{} had no known level, and so did not pass", counted(self.unlevelled, "row")));
        }
        for (aggregate, &count) in question.aggregates().iter().zip(&self.misfits).filter(|(_, count)| **count > 0) {
            let values = counted(count, "value");
            warnings.push(format!(
                "`{}` leaves out {values} that {} no number",
                aggregate.column,
                if count == 1 { "is" } else { "are" }
            ));
        }
        let unseen = Vec::from_iter(self.unseen.iter().map(|&slot| names[slot].as_str()));
        let known = if unseen.is_empty() { IndexSet::new() } else { self.sampled_names(question, parsers) };
        let is_inner = |name: &str| unseen.iter().any(|it| name.strip_prefix(it).is_some_and(|it| it.starts_with('.')));
        for name in unseen.iter().filter(|name| !is_inner(name)) {
            let hint = match suggest(name, known.iter().map(String::as_str)) {
                _ if *name == "null" => "; null is written `nil`".to_owned(),
                hint => hint.map(|hint| format!("; {hint}")).unwrap_or_default(),
            };
            warnings.push(format!("no record had a field `{name}`{hint}"));
        }
        warnings
    }

    /// The samples are parsed again, since a run reads only the fields that it names.
    fn sampled_names(&self, question: &Question, parsers: &[Parser]) -> IndexSet<String> {
        let mut names = IndexSet::from_iter(question.sets.iter().map(|(name, _)| name.clone()));
        let mut stages = Vec::from_iter(question.stages().into_iter().map(|(field, it)| (field, ParserList::new(it))));
        let mut parsers = parsers.to_vec();
        for (pattern, record) in &self.samples {
            let Ok(Some(Ok(row))) = parsers[*pattern].row(record).map(|row| row.map(|mut it| it.to_value())) else {
                continue;
            };
            let mut entries = Vec::from_iter(row.entries());
            for (field, list) in &mut stages {
                let row = Value::map(entries.clone());
                let text = inside(&row, field).unwrap_or_default();
                let Ok(Some((_, mut added))) = list.row(text.as_bytes().unwrap_or_default().trim_ascii_end()) else {
                    continue;
                };
                for (key, value) in added.to_value().unwrap_or_default().entries() {
                    let name = key.to_string();
                    entries.push((if row.field(&name).is_some() { prefixed(field, &name).into() } else { key }, value));
                }
            }
            add_names(&Value::map(entries), "", 0, &mut names);
        }
        names
    }
}

fn add_names(map: &Value, prefix: &str, depth: usize, names: &mut IndexSet<String>) {
    for (key, value) in map.entries() {
        let name = format!("{prefix}{key}");
        if value.kind() == Kind::Map && depth < DEEPEST_KEY {
            add_names(&value, &format!("{name}."), depth + 1, names);
        }
        names.insert(name);
    }
}
