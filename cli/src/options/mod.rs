//! The groups of options that several subcommands take.

mod matching;
mod patterns;

pub(crate) use self::matching::MatchOptions;
pub(crate) use self::patterns::{Pattern, PatternOptions};
