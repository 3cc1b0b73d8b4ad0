//! Generates one pattern with some trials, and looks for a disagreement.

use std::fmt;

use amethyst_compiler::Want;
use amethyst_vm::bytecode::program::{Mode, Variant};

use crate::answer::Answer;
use crate::comparison::{Comparison, Configuration};
use crate::generate::{self, Dialect, Dice};
use crate::parsed::Entry;
use crate::peers::Peer;
use crate::tally::Tally;
use crate::trial::{Input, Language, Pattern, Task, Trial};

const TRIALS_PER_PATTERN: usize = 12;
/// The reference matcher's steps for one trial. Within them no engine comes near its own limits.
const BUDGET: u64 = 20_000;
/// One pattern in this many is compiled once more, to see which instructions it has.
const SURVEY_ODDS: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    /// Grammars on text.
    Text,
    /// Grammars that collect pairs, on text, as rows.
    Pairs,
    /// Grammars on arrays, maps and objects.
    Values,
    /// Regexes, which are also compared with another engine.
    Regex(Dialect),
}

/// A disagreement, with the pattern and the trial that show it.
#[derive(Clone, Debug)]
pub struct Finding {
    pub family: Family,
    pub pattern: Pattern,
    pub trial: Trial,
    /// The first configuration that is wrong. `None` if it is the other regex engine that disagrees.
    pub culprit: Option<Configuration>,
    pub description: String,
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}\n  {}\n{}", self.pattern.source.trim_end(), self.trial, self.description)
    }
}

impl Family {
    /// Runs the pattern and the trials that the dice give.
    pub(crate) fn run(
        self,
        dice: &mut Dice<'_>,
        configurations: &[Configuration],
        tally: &mut Tally,
    ) -> Option<Finding> {
        let is_surveyed = dice.one_in(SURVEY_ODDS);
        let pattern = match self {
            Self::Regex(dialect) => Pattern::new(Language::Regex, generate::regex(dice, dialect)),
            Self::Pairs => Pattern::new(Language::Grammar, generate::pairs(dice)),
            _ => Pattern::new(Language::Grammar, generate::grammar(dice, self == Self::Values)),
        };
        let Some(mut tested) = PatternUnderTest::new(self, pattern, configurations) else {
            tally.refused += 1;
            return None;
        };
        // Each task is a program of its own, so a pattern keeps to two.
        let tasks = [Task::Parse, Task::Row, Task::Prefix, Task::Find(0), Task::FindAll];
        let tasks = match self {
            Self::Pairs => [Task::Row; 2],
            Self::Regex(_) => [Task::Find(0), dice.pick(&tasks)],
            Self::Text | Self::Values => [Task::Prefix, dice.pick(&tasks)],
        };
        for number in 0..TRIALS_PER_PATTERN {
            let trial = self.trial(tested.comparison.parsed().entry(), tasks[number % 2], dice);
            let answer = match tested.run(&trial) {
                Ok(answer) => answer,
                Err(finding) => return Some(*finding),
            };
            tally.count(&trial.input, &answer);
            if matches!(answer, Answer::Refused(_)) || tested.is_spent {
                return None;
            }
        }
        tally.note_rewrites(tested.comparison.applied());
        if is_surveyed {
            // A failed whole match is explained by a program of its own.
            let explains = self == Self::Values || tasks[1] == Task::Parse;
            let variant = Variant { memoised: dice.one_in(2), explains, ..Variant::default() };
            let want = if tasks[1] == Task::Row { Want::Fields } else { Want::FieldsAndResult };
            tested.pattern.program(want, self.mode(), variant).inspect(|program| tally.note_instructions(program));
        }
        None
    }

    fn mode(self) -> Mode {
        if self == Self::Values { Mode::Items } else { Mode::Text }
    }

    fn trial(self, entry: &Entry<'_>, task: Task, dice: &mut Dice<'_>) -> Trial {
        let (task, input) = if self == Self::Values {
            (Task::Parse, Input::Value(generate::value(dice, 2)))
        } else {
            let invalid_bytes = dice.one_in(4);
            (task, Input::Text(generate::text_for(entry, dice, invalid_bytes)))
        };
        let parameters = if task == Task::Parse { entry.rule.parameters } else { &[] };
        Trial { task, input, arguments: parameters.iter().map(|_| generate::argument(dice)).collect() }
    }
}

/// A pattern with everything that it is compared on.
pub(crate) struct PatternUnderTest {
    family: Family,
    pattern: Pattern,
    comparison: Comparison,
    peer: Option<Peer>,
    /// Whether an engine has met the step limit on a pattern that has no guarantee of linear time. More inputs would
    /// take as long, so the pattern is dropped.
    is_spent: bool,
}

impl PatternUnderTest {
    pub(crate) fn new(family: Family, pattern: Pattern, configurations: &[Configuration]) -> Option<Self> {
        let comparison = Comparison::new(&pattern, configurations).ok()?;
        let peer = if let Family::Regex(dialect) = family { Peer::new(dialect, &pattern.source) } else { None };
        Some(Self { family, pattern, comparison, peer, is_spent: false })
    }

    /// Runs a trial everywhere. Returns the answer that all agree on, or else the disagreement.
    pub(crate) fn run(&mut self, trial: &Trial) -> Result<Answer, Box<Finding>> {
        let reference = self.comparison.define_cautiously(trial, BUDGET);
        if matches!(reference, Answer::GaveUp(_)) {
            return Ok(reference);
        }
        let (family, pattern) = (self.family, &self.pattern);
        let finding = |culprit, description| {
            Box::new(Finding { family, pattern: pattern.clone(), trial: trial.clone(), culprit, description })
        };
        // Other engines have no rule for bytes that are not UTF-8, or another one.
        if let (Some(peer), Task::Find(0), Input::Text(text)) = (&self.peer, trial.task, &trial.input)
            && std::str::from_utf8(text).is_ok()
            && let Some(description) = peer.disagreement(text, &reference)
        {
            return Err(finding(None, description));
        }
        let verdict = self.comparison.judge(trial, reference);
        let has_no_guarantee = |(configuration, answer): &(Configuration, Answer)| {
            matches!(answer, Answer::GaveUp(why) if why.contains("step limit"))
                && pattern.seeks(configuration.disabled(), family.mode())
        };
        match verdict.disagreement() {
            Some(description) if verdict.dissenters().all(has_no_guarantee) => {
                self.is_spent = true;
                Ok(Answer::GaveUp(description))
            }
            Some(description) => Err(finding(verdict.dissenters().next().map(|dissenter| dissenter.0), description)),
            None if verdict.is_refusal() => Ok(verdict.engines[0].1.clone()),
            None => Ok(verdict.reference),
        }
    }
}
