//! The fuzz targets: each turns a slice of bytes into a pattern with some trials, and looks for a disagreement.

use std::fmt;

use crate::answer::Answer;
use crate::contest::{Configuration, Contest};
use crate::generate::{self, Dialect, Dice};
use crate::peers::Peer;
use crate::trial::{Input, Language, Pattern, Task, Trial};

const TRIALS_PER_PATTERN: usize = 12;
/// The reference matcher's steps for one trial. Within them no engine comes near its own limits.
const BUDGET: u64 = 20_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    /// Grammars on text.
    Text,
    /// Grammars on arrays, maps and objects.
    Values,
    /// Regexes, which are also compared with another engine.
    Regex(Dialect),
}

#[derive(Clone, Debug)]
pub struct Finding {
    pub target: Target,
    pub pattern: Pattern,
    pub trial: Trial,
    /// The first configuration that is wrong. `None` if it is the other regex engine that disagrees.
    pub culprit: Option<Configuration>,
    pub description: String,
}

/// How the trials ended, which shows whether the generators reach anything.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    pub patterns: u64,
    pub refused: u64,
    pub matches: u64,
    pub mismatches: u64,
    pub errors: u64,
    pub given_up: u64,
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}\n  {}\n{}", self.pattern.source.trim_end(), self.trial, self.description)
    }
}

impl Target {
    pub const ALL: [(Self, &'static str); 4] = [
        (Self::Text, "text"),
        (Self::Values, "values"),
        (Self::Regex(Dialect::Rust), "regex"),
        (Self::Regex(Dialect::Perl), "perl"),
    ];

    /// Runs the pattern and the trials that `bytes` stand for.
    pub fn run(self, bytes: &[u8], configurations: &[Configuration], tally: &mut Tally) -> Option<Finding> {
        let dice = &mut Dice::new(bytes);
        let pattern = match self {
            Self::Regex(dialect) => Pattern::new(Language::Regex, generate::regex(dice, dialect)),
            _ => Pattern::new(Language::Grammar, generate::grammar(dice, self == Self::Values)),
        };
        tally.patterns += 1;
        let Some(mut bout) = Bout::new(self, pattern, configurations) else {
            tally.refused += 1;
            return None;
        };
        // Each task is a program of its own, so a pattern keeps to two.
        let tasks = [Task::Parse, Task::Row, Task::Prefix, Task::Find(0), Task::FindAll];
        let tasks = [if matches!(self, Self::Regex(_)) { Task::Find(0) } else { Task::Prefix }, dice.pick(&tasks)];
        for number in 0..TRIALS_PER_PATTERN {
            let trial = if self == Self::Values {
                Trial { task: Task::Parse, input: Input::Value(generate::value(dice, 2)), arguments: Vec::new() }
            } else {
                let invalid_bytes = dice.one_in(4);
                Trial::text(tasks[number % 2], generate::text_for(bout.contest.parsed().entry(), dice, invalid_bytes))
            };
            match bout.run(&trial) {
                Err(finding) => return Some(*finding),
                Ok(Answer::Match(_)) => tally.matches += 1,
                Ok(Answer::NoMatch) => tally.mismatches += 1,
                Ok(Answer::Error(_)) => tally.errors += 1,
                Ok(Answer::GaveUp(_) | Answer::Panic(_)) => tally.given_up += 1,
                Ok(Answer::Refused(_)) => {
                    tally.refused += 1;
                    break;
                }
            }
        }
        None
    }
}

/// A pattern with everything that it is compared on.
pub(crate) struct Bout {
    target: Target,
    pattern: Pattern,
    contest: Contest,
    peer: Option<Peer>,
}

impl Bout {
    pub(crate) fn new(target: Target, pattern: Pattern, configurations: &[Configuration]) -> Option<Self> {
        let contest = Contest::new(&pattern, configurations).ok()?;
        let peer = if let Target::Regex(dialect) = target { Peer::new(dialect, &pattern.source) } else { None };
        Some(Self { target, pattern, contest, peer })
    }

    /// The answer that all agree on.
    pub(crate) fn run(&mut self, trial: &Trial) -> Result<Answer, Box<Finding>> {
        let reference = self.contest.define(trial, BUDGET);
        if matches!(reference, Answer::GaveUp(_)) {
            return Ok(reference);
        }
        let (target, pattern) = (self.target, &self.pattern);
        let finding = |culprit, description| {
            Box::new(Finding { target, pattern: pattern.clone(), trial: trial.clone(), culprit, description })
        };
        // Other engines have no rule for bytes that are not UTF-8, or another one.
        if let (Some(peer), Task::Find(0), Input::Text(text)) = (&self.peer, trial.task, &trial.input)
            && std::str::from_utf8(text).is_ok()
            && let Some(description) = peer.disagreement(text, &reference)
        {
            return Err(finding(None, description));
        }
        let verdict = self.contest.judge(trial, reference);
        match verdict.disagreement() {
            Some(description) => Err(finding(verdict.dissenters().next().map(|dissenter| dissenter.0), description)),
            None if verdict.is_refusal() => Ok(verdict.engines[0].1.clone()),
            None => Ok(verdict.reference),
        }
    }
}
