//! A regex literal of an action.
//!
//! It runs on the project's own engine, which is built on this crate. So the library hands that in as a function.

use std::fmt;
use std::ops::Range;
use std::sync::OnceLock;

/// The span of a match, and then those of its groups if they are wanted.
pub type Spans = Vec<Option<Range<usize>>>;

pub trait Matcher: Send + Sync {
    fn is_match(&self, text: &[u8]) -> Result<bool, String>;
    /// The first `most` matches.
    fn find(&self, text: &[u8], most: usize, wants_groups: bool) -> Result<Vec<Spans>, String>;
    /// The number of the group with this name.
    fn group(&self, name: &str) -> Option<usize>;
}

type Compiled = Result<Box<dyn Matcher>, String>;

static ENGINE: OnceLock<fn(&str) -> Compiled> = OnceLock::new();

pub struct Regex {
    source: String,
    compiled: OnceLock<Compiled>,
}

impl Regex {
    /// Gives all regex literals their engine. Only the first call has an effect.
    pub fn set_engine(compile: fn(&str) -> Compiled) {
        ENGINE.get_or_init(|| compile);
    }

    /// A mistake in it is found now if there is an engine, and otherwise at its first use.
    pub fn new(source: String) -> Result<Regex, String> {
        let regex = Regex { source, compiled: OnceLock::new() };
        if ENGINE.get().is_some() {
            regex.matcher()?;
        }
        Ok(regex)
    }

    pub(super) fn matcher(&self) -> Result<&dyn Matcher, String> {
        let compile = ENGINE.get().ok_or("there is no engine for regexes")?;
        self.compiled.get_or_init(|| compile(&self.source)).as_deref().map_err(String::clone)
    }
}

impl fmt::Debug for Regex {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "/{}/", self.source)
    }
}
