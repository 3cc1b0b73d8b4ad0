//! What a run tells its caller, beside the rows.

use std::fmt;

use amethyst::Engine;

use crate::Error;
use crate::write::Caveat;

/// Something to tell the user while a run goes on. Notices come in input order.
#[derive(Debug)]
#[non_exhaustive]
pub enum Notice<'a> {
    /// An input or a record had to be left out.
    Error(Error),
    /// Something looks wrong, though nothing is known to have been left out. The text names the input.
    Warning(&'a str),
    /// What the patterns' actions printed. It is never mixed with the rows.
    Printed(&'a [u8]),
    /// The lines of unmatched records, if [`Pipeline::rejects`](crate::Pipeline::rejects) asks for them.
    Rejected(&'a [u8]),
    /// A format of an input has been detected. If it has several, they come in the order in which they are tried.
    #[non_exhaustive]
    Detected {
        /// The name of the input.
        input: &'a str,
        /// The name of the bundled format.
        format: &'a str,
        /// Whether the input was saved with its colours, which are removed.
        has_colours: bool,
    },
    /// How far the run has come, if all its inputs are files that are not followed.
    #[non_exhaustive]
    Progress {
        /// The bytes that have been read, as they are on disk.
        done: u64,
        /// The size of all the files when the run began.
        total: u64,
    },
}

/// The counts of a run. They do not depend on the number of threads or the size of blocks, unless a
/// [limit](crate::Output::limit) ends the run, when they cover all of its last block.
#[derive(Clone, Debug)]
pub struct Report {
    pub(crate) patterns: Vec<PatternReport>,
    pub(crate) unmatched: u64,
    pub(crate) filtered: u64,
    pub(crate) selected: u64,
    pub(crate) stages: Vec<[u64; 2]>,
    pub(crate) extra: u64,
    pub(crate) errors: u64,
    pub(crate) invalid_utf8: u64,
    pub(crate) bytes: u64,
    pub(crate) threads: usize,
    pub(crate) first_unmatched: Option<FirstUnmatched>,
    pub(crate) caveats: Vec<Caveat>,
}

impl Report {
    pub(crate) fn new(patterns: Vec<PatternReport>) -> Report {
        let (unmatched, filtered, extra, errors, invalid_utf8, bytes, caveats) = Default::default();
        Report {
            patterns,
            unmatched,
            filtered,
            selected: 0,
            stages: Vec::new(),
            extra,
            errors,
            invalid_utf8,
            bytes,
            threads: 1,
            first_unmatched: None,
            caveats,
        }
    }

    /// The records that matched a pattern, whether or not the filter let their rows through.
    pub fn matched(&self) -> u64 {
        self.patterns.iter().map(PatternReport::matched).sum()
    }

    /// The records that matched no pattern, or on which an action failed.
    pub fn unmatched(&self) -> u64 {
        self.unmatched
    }

    /// The records that matched, and whose rows the filter left out.
    pub fn filtered(&self) -> u64 {
        self.filtered
    }

    /// The rows that passed, or their groups, up to the [limit](crate::Output::limit). It is known once the run has ended.
    pub fn selected(&self) -> u64 {
        self.selected
    }

    /// For each field that is [parsed again](crate::Output::parse_field), the rows in which it matched no pattern.
    pub fn unmatched_fields(&self) -> impl Iterator<Item = u64> {
        self.stages.iter().map(|&[_, unmatched]| unmatched)
    }

    /// The rows of a table that had keys or values which fit no column, and are kept in `_extra`.
    pub fn extra(&self) -> u64 {
        self.extra
    }

    /// The inputs and records that were left out, each with a [`Notice::Error`].
    pub fn errors(&self) -> u64 {
        self.errors
    }

    /// The rows in which bytes that are not UTF-8 were written as U+FFFD.
    pub fn invalid_utf8(&self) -> u64 {
        self.invalid_utf8
    }

    /// The bytes of text that were gone through, after decompressing and decoding. A run that ends early counts all of
    /// its last block, so this alone can depend on the size of blocks.
    pub fn bytes(&self) -> u64 {
        self.bytes
    }

    /// The threads that parsed. A small input takes one, whatever was asked for.
    pub fn threads(&self) -> usize {
        self.threads
    }

    /// Each pattern's share, in the order in which they were given or detected.
    pub fn patterns(&self) -> &[PatternReport] {
        &self.patterns
    }

    /// Where the first unmatched record is, and why it did not match.
    pub fn first_unmatched(&self) -> Option<&FirstUnmatched> {
        self.first_unmatched.as_ref()
    }
}

/// One pattern's share of a run.
#[derive(Clone, Debug, Default)]
pub struct PatternReport {
    pub(crate) matched: u64,
    pub(crate) engine: Option<Engine>,
    pub(crate) format: Option<&'static str>,
    pub(crate) native_rules: Vec<String>,
}

impl PatternReport {
    /// The name of the bundled format, if the pattern was detected.
    pub fn format(&self) -> Option<&str> {
        self.format
    }

    /// The records that it matched.
    pub fn matched(&self) -> u64 {
        self.matched
    }

    /// [`Engine::Jit`] if it came to run as native code, else [`Engine::Vm`]. `None` if no record reached it.
    pub fn engine(&self) -> Option<Engine> {
        self.engine
    }

    pub(crate) fn add(&mut self, other: &PatternReport) {
        self.matched += other.matched;
        if self.engine != Some(Engine::Jit) {
            self.engine = other.engine.or(self.engine);
        }
    }
}

/// The first unmatched record of a run, displayed as `input:line:column: reason`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FirstUnmatched {
    pub(crate) input: String,
    pub(crate) line: u64,
    pub(crate) column: usize,
    pub(crate) reason: String,
}

impl FirstUnmatched {
    /// The name of its input.
    pub fn input(&self) -> &str {
        &self.input
    }

    /// Its line, from 1.
    pub fn line(&self) -> u64 {
        self.line
    }

    /// The character, from 1, at which an action failed, or the farthest that any pattern reached.
    pub fn column(&self) -> usize {
        self.column
    }

    /// What was expected there, or the action's error.
    pub fn reason(&self) -> &str {
        &self.reason
    }
}

impl fmt::Display for FirstUnmatched {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}:{}:{}: {}", self.input, self.line, self.column, self.reason)
    }
}
