//! The groups of options that several subcommands take.

mod matching;
pub(crate) mod output;
mod patterns;
mod search;

pub(crate) use self::matching::MatchOptions;
pub(crate) use self::patterns::{Pattern, PatternOptions, grok_builder};
pub(crate) use self::search::SearchOptions;
