//! Tests that drive the real binary.

mod convert;
mod driver;
mod dump;
mod failures;
mod parse;
mod pipes;
mod readme;
mod run;
mod search;
