//! Amethyst's compiler: from the text of a grammar or a regex, through a syntax tree and an IR, to bytecode.
//!
//! This crate is internal and its interface changes without notice. Use `amethyst-parser`.

#![forbid(unsafe_code)]

mod check;
mod diagnostic;
mod goal;
mod load;
mod regex;
mod sources;
pub mod syntax;
mod unit;

pub use diagnostic::Diagnostic;
pub use goal::*;
pub use regex::RegexOptions;
pub use sources::Sources;
pub use unit::{EntryInfo, LoadError, Unit};
