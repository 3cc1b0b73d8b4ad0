//! Tests that drive the real binary.

mod convert;
mod driver;
mod dump;
mod explain;
mod failures;
mod grok;
mod help;
mod input;
mod log_format;
mod formats;
mod output;
mod parse;
mod pipes;
mod readme;
mod run;
mod search;
