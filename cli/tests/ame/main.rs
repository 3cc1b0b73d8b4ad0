//! Tests that drive the real binary.

mod driver;
mod dump;
mod failures;
mod parse;
mod pipes;
mod readme;
