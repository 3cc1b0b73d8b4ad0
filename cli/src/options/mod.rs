//! The groups of options that several subcommands take.

mod matching;
mod patterns;
mod search;

pub(crate) use self::matching::MatchOptions;
pub(crate) use self::patterns::{Pattern, PatternOptions};
pub(crate) use self::search::SearchOptions;
