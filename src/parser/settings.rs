//! How a parser matches: its engine, its limits and its clock.

use std::fmt;

use amethyst_values::time::{Clock, named_zone};
use amethyst_vm::machine::Limits;

use crate::{Error, ErrorKind, Grammar};

/// What runs a grammar. All give the same results.
///
/// ```
/// use amethyst::{Engine, Grammar};
///
/// let mut parser = Grammar::expression("digit+")?.parser();
/// parser.set_engine(Engine::Vm).parse("2024")?;
/// assert_eq!(parser.engine_used(), Engine::Vm);
/// # Ok::<(), amethyst::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Engine {
    /// The interpreter until there has been enough input for compiling to pay, then native code if it can be had.
    /// The hot rules of a long match, and a large grammar, are compiled on another thread.
    #[default]
    Auto,
    /// The interpreter.
    Vm,
    /// Native code from the first match on. A very large grammar is compiled rule by rule, as each is reached.
    ///
    /// Where the system refuses executable memory, or without the feature `jit`, matching fails with
    /// [`ErrorKind::Setting`].
    Jit,
}

impl fmt::Display for Engine {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Self::Auto => "auto",
            Self::Vm => "vm",
            Self::Jit => "jit",
        })
    }
}

/// The zone of timestamps that name none. See [`Parser::set_time_zone`](crate::Parser::set_time_zone).
///
/// ```
/// use amethyst::{ErrorKind, TimeZone};
///
/// assert!(TimeZone::new("+05:30").is_ok());
/// assert_eq!(TimeZone::new("Europe/Atlantis").unwrap_err().kind(), ErrorKind::Setting);
/// ```
#[derive(Clone, Debug)]
pub struct TimeZone(pub(crate) jiff::tz::TimeZone);

impl TimeZone {
    /// The zone with an IANA name such as `Europe/Prague`, an offset such as `-08:00` or `UTC+2`, `UTC`, or `local`.
    ///
    /// An offset with `+` is east of Greenwich. A name that the system's database lacks is taken from a bundled one.
    pub fn new(name: &str) -> Result<Self, Error> {
        named_zone(name).map(Self).map_err(|message| Error::new(ErrorKind::Setting, message))
    }
}

/// When [`Engine::Auto`] starts a thread to compile what has turned out to be hot.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Background {
    Never,
    /// For the rules of a long match, and for a large program.
    IfSlow,
    Always,
}

/// All of a parser but its scratch space.
#[derive(Clone)]
pub(crate) struct Settings {
    pub(crate) grammar: Grammar,
    pub(crate) engine: Engine,
    /// Whether the memo is always or never on. `None` lets wasted work decide.
    pub(crate) memo: Option<bool>,
    /// The same for automata.
    pub(crate) automata: Option<bool>,
    /// For tests: the size of the automata's tables. With it a parser also changes to automata and back at the least cause.
    pub(crate) table_bytes: Option<usize>,
    /// How many bytes of input the caller expects in all, or zero. It lets [`Engine::Auto`] compile early.
    pub(crate) size_hint: u64,
    /// Stands in for each program's own estimate of the work that compiling it is worth.
    pub(crate) compile_cost: Option<u64>,
    pub(crate) background: Background,
    pub(crate) limits: Limits,
    pub(crate) clock: Clock,
}

impl Settings {
    pub(crate) fn new(grammar: Grammar) -> Self {
        Self {
            grammar,
            engine: Engine::Auto,
            memo: None,
            automata: None,
            table_bytes: None,
            size_hint: 0,
            compile_cost: None,
            background: Background::IfSlow,
            limits: Limits::default(),
            clock: Clock::default(),
        }
    }

    #[inline]
    pub(crate) fn programs(&self) -> &crate::engine::executable::Programs {
        &self.grammar.0.programs
    }
}
