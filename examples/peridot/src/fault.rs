//! Why a program stops before its end.

use std::io;

#[derive(Debug, PartialEq)]
pub enum Fault {
    /// `at` is an offset in the program's text.
    Error { message: String, at: Option<usize> },
    /// Nobody reads the output any more, which is no error.
    OutputClosed,
}

impl Fault {
    pub fn new(message: impl Into<String>) -> Self {
        Self::Error { message: message.into(), at: None }
    }

    pub fn at(self, at: Option<usize>) -> Self {
        match self {
            Self::Error { message, .. } => Self::Error { message, at },
            Self::OutputClosed => self,
        }
    }

    pub fn writing(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Self::OutputClosed,
            _ => Self::new(format!("cannot write the output: {error}")),
        }
    }

    pub fn arguments(name: &str, expected: impl std::fmt::Display, given: usize) -> Self {
        Self::new(format!("wrong number of arguments for `{name}`: expected {expected}, given {given}"))
    }
}

impl From<amethyst::Error> for Fault {
    fn from(error: amethyst::Error) -> Self {
        Self::new(error.message()).at(error.position().map(|position| position.offset))
    }
}
