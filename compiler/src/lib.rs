//! Amethyst's compiler: from the text of a grammar, a regex, a grok pattern or a log format, through a syntax tree and an IR, to bytecode.
//!
//! This crate is internal and its interface changes without notice. Use `amethyst-parser`.

#![forbid(unsafe_code)]

mod check;
mod compile;
mod convert;
mod cycles;
mod diagnostic;
mod emit;
mod flow;
mod goal;
mod grok;
mod ir;
mod load;
mod log_format;
mod lower;
mod migrate;
mod needles;
mod parsed;
mod regex;
mod rewrite;
mod sources;
pub mod syntax;
mod unit;
pub mod versions;

pub use compile::{compile, dump_ir};
pub use diagnostic::Diagnostic;
pub use goal::*;
pub use grok::GrokPatterns;
pub use migrate::{Migration, Refusal, migrate};
pub use needles::{Needle, Shapes};
pub use regex::RegexOptions;
pub use sources::Sources;
pub use unit::{EntryInfo, LoadError, RuleInfo, Unit};
