//! The reference matcher, which defines the language, and the means to hold the engines to it: a comparison of one
//! trial on all of them, generators of patterns and inputs, and a shrinker.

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
