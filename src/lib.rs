//! Grammars that backtrack like regexes, recurse like PEGs, match trees, and run in linear time.
//!
//! A [`Grammar`] is compiled once and shared. Each thread matches with a [`Parser`] of its own, which starts on an
//! interpreter and changes to native code when that pays.
//!
//! ```
//! use amethyst::{Grammar, Value};
//!
//! let grammar = Grammar::new(
//!     "amethyst Calculator {
//!        sum  = sum:x '+' term:y -> x + y
//!             | term
//!        term = '(' sum:x ')' -> x
//!             | int
//!      }",
//! )?;
//! assert_eq!(grammar.parser().parse("1+(2+39)")?, Value::from(42));
//! # Ok::<(), amethyst::Error>(())
//! ```
//!
//! | to | call | and get |
//! |---|---|---|
//! | match a whole text or a tree | [`Parser::parse`], [`Parser::parse_value`] | a [`Value`] |
//! | match a part of a text | [`Parser::parse_prefix`], [`Parser::find`], [`Parser::find_iter`] | a [`Match`] |
//! | split a log line into typed fields | [`Parser::row`], [`Parser::row_in`] | a [`Row`] |
//! | learn why a line has no row | [`Parser::explain`] | a [`Mismatch`] |
//!
//! Text is bytes. A character is a Unicode scalar in UTF-8, or one byte that is not valid UTF-8. Offsets count bytes.
//!
//! # Features
//!
//! - `jit` (default): native code through Cranelift. Without it everything runs on the interpreter.
//! - `asm`: the disassembler behind [`Stage::Asm`].

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod builder;
mod cell;
mod driver;
mod error;
mod explain;
mod grammar;
mod mismatch;
mod native;
mod parser;
mod plan;
mod position;
mod row;
mod search;
mod settings;

#[doc(hidden)]
pub use amethyst_vm::value::write_json_string;
pub use amethyst_vm::value::{Kind, Node, Timestamp, Value};

pub use crate::builder::Builder;
pub use crate::cell::Cell;
pub use crate::error::{Error, ErrorKind, Warning};
pub use crate::grammar::{Field, Grammar, Stage};
pub use crate::mismatch::Mismatch;
pub use crate::parser::Parser;
pub use crate::position::Position;
pub use crate::row::Row;
pub use crate::search::{Match, Matches};
pub use crate::settings::{Engine, TimeZone};

/// For this project's own command, tests and fuzzer. It changes without notice.
#[doc(hidden)]
pub mod internals {
    pub use amethyst_compiler::{Rewrite, Rewrites};

    pub use crate::plan::Report;
}

#[cfg(test)]
mod tests;
