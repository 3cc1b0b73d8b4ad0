//! The reference matcher, which defines the language, and the fuzzer that compares the engines with it.
//!
//! - [`reference`](mod@reference) is the matcher, and `parsed` holds the syntax tree that it walks.
//! - `trial` describes one test, `answer` its outcome, and `comparison` runs it on every configuration of the engines.
//! - [`generate`] makes patterns and inputs, `campaign` tries them, and `shrink` makes a failing case small.
//! - `peers`, [`grok`] and `grok_lines` compare with other regex engines.
//! - [`document`] checks incremental parsing. `sources` and `bytecode` feed in arbitrary bytes.
//! - `target` has the entry points for fuzzing, and `tally` counts what they have reached.

#![forbid(unsafe_code)]

mod answer;
mod bytecode;
mod campaign;
mod comparison;
pub mod document;
pub mod generate;
pub mod grok;
mod grok_lines;
mod parsed;
mod peers;
pub mod reference;
mod shrink;
mod sources;
mod tally;
mod target;
mod trial;

pub use self::answer::{Answer, Seen, ask_of_text};
pub use self::parsed::{Entry, Parsed};
pub use self::tally::Tally;
pub use self::target::Target;
pub use self::trial::{Input, Language, Pattern, Task, Trial};
pub use crate::comparison::{Comparison, Configuration, Verdict};
