//! The error of an action, which a value can carry as poison, and the place in the grammar that it names.

use std::fmt;

/// A stretch of grammar source. Offsets run on from one source file to the next.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

/// Why an action failed, which action it was, and how far the input had been matched.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ActionError {
    pub message: String,
    pub span: Span,
    pub position: usize,
}

impl fmt::Display for ActionError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.message)
    }
}

impl std::error::Error for ActionError {}
