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
//! | rewrite the matches in a text | [`Parser::replace`], [`Parser::replace_with`] | a string or bytes |
//! | read a result into your own type | [`Parser::parse_into`], [`Row::deserialize`], [`from_value`] | any `Deserialize` |
//! | build a pattern from parts | the operators of [`Pattern`] | a [`Grammar`] |
//! | split a log line into typed fields | [`Parser::row`], [`Parser::row_in`] | a [`Row`] |
//! | parse a text again after each edit | [`Document::parse`], [`Document::errors`], [`Document::colors`] | a [`Value`], errors, [`Color`]s |
//! | learn why a line has no row | [`Parser::explain`] | a [`Mismatch`] |
//!
//! To match your own types, implement [`Node`]. They may be cyclic.
//!
//! ```
//! use amethyst::{Grammar, Node, Value};
//! use std::sync::Arc;
//!
//! struct Hour(i64);
//!
//! impl Node for Hour {
//!     fn class_name(&self) -> &str { "Hour" }
//!     fn field(&self, name: &str) -> Option<Value> { (name == "number").then(|| self.0.into()) }
//!     fn items(&self) -> Vec<Value> { vec![Value::host(Arc::new(Hour((self.0 + 1) % 24)))] }
//!     fn identity(&self) -> usize { self.0 as usize }
//! }
//!
//! let mut next = Grammar::expression("Hour[ Hour[ @number ] ]")?.parser();
//! assert_eq!(next.parse_value(&Value::host(Arc::new(Hour(23))), &[])?, Value::from(0));
//! # Ok::<(), amethyst::Error>(())
//! ```
//!
//! Text is bytes. A character is a Unicode scalar in UTF-8, or one byte that is not valid UTF-8. Offsets count bytes.
//!
//! # Features
//!
//! - `jit` (default): native code through Cranelift. Without it everything runs on the interpreter.
//! - `grok`: the standard grok patterns.
//! - `asm`: the disassembler behind [`Stage::Asm`].

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod brackets;
mod builder;
mod cell;
mod convert;
mod deserialize;
mod document;
mod driver;
mod error;
mod explain;
mod filter;
mod glance;
mod grammar;
mod list;
mod mismatch;
mod native;
mod parser;
mod pattern;
mod plan;
mod position;
mod prefilter;
mod replace;
mod reserved;
mod row;
mod search;
mod settings;
mod shortlist;
mod survey;
mod template;

#[doc(hidden)]
pub use amethyst_vm::value::write_json_string;
pub use amethyst_vm::value::{Kind, Node, Timestamp, Value};

pub use crate::builder::Builder;
pub use crate::cell::Cell;
pub use crate::deserialize::from_value;
pub use crate::document::{Color, Document};
pub use crate::error::{Error, ErrorKind, Warning};
pub use crate::filter::Filter;
pub use crate::grammar::{Field, Grammar, Stage};
pub use crate::list::ParserList;
pub use crate::mismatch::Mismatch;
pub use crate::parser::Parser;
pub use crate::pattern::Pattern;
pub use crate::position::Position;
pub use crate::replace::Text;
pub use crate::row::Row;
pub use crate::search::{Match, Matches};
pub use crate::settings::{Engine, TimeZone};
pub use crate::template::Template;

/// For this project's own command, tests and fuzzer. It changes without notice.
#[doc(hidden)]
pub mod internals {
    pub use crate::glance::{Form, Glance};
    pub use crate::shortlist::Shortlist;
    pub use amethyst_compiler::syntax::unknown_field;
    pub use amethyst_compiler::{Rewrite, Rewrites};
    pub use amethyst_prologue::FORMATS;

    pub use crate::plan::Report;
    pub use crate::survey::{Survey, Verdict};
}

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;

#[cfg(test)]
mod tests;
