//! What can go wrong in a run.

use std::{fmt, io};

/// What went wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// An input could not be read to its end. The run goes on with the next.
    Read,
    /// A record is longer than [`Pipeline::max_record_bytes`](crate::Pipeline::max_record_bytes). It has no row.
    LongRecord,
    /// Matching a record passed a parser's limit on depth, steps or memory. It has no row.
    Limit,
    /// A parser cannot run at all, as when it is set to an engine that the system refuses. The run ends.
    Parser,
    /// The output could not be written. The run ends.
    Write,
}

/// A failure, with its place. It is displayed as one line, such as `a.log:7:1: the record is longer than 100 bytes`.
#[derive(Debug)]
pub struct Error(Box<Details>);

#[derive(Debug)]
struct Details {
    input: String,
    cause: Cause,
    line: u64,
}

/// An error before its place in the whole input is known.
#[derive(Debug)]
pub(crate) enum Cause {
    Read(io::Error),
    LongRecord { limit: usize },
    Limit { message: String, column: usize },
    Parser(amethyst::Error),
    Write(io::Error),
}

impl Error {
    pub(crate) fn new(cause: Cause, input: &str, line: u64) -> Error {
        Error(Box::new(Details { input: input.to_owned(), cause, line }))
    }

    pub(crate) fn write(error: io::Error) -> Error {
        Error::new(Cause::Write(error), "", 0)
    }

    /// What went wrong.
    pub fn kind(&self) -> ErrorKind {
        match self.0.cause {
            Cause::Read(_) => ErrorKind::Read,
            Cause::LongRecord { .. } => ErrorKind::LongRecord,
            Cause::Limit { .. } => ErrorKind::Limit,
            Cause::Parser(_) => ErrorKind::Parser,
            Cause::Write(_) => ErrorKind::Write,
        }
    }

    /// The name of the input and the line, from 1, that was reached. An error of the output has none.
    pub fn place(&self) -> Option<(&str, u64)> {
        (self.kind() != ErrorKind::Write).then_some((&self.0.input, self.0.line))
    }

    /// The system's error, if reading or writing failed.
    pub fn io_error(&self) -> Option<&io::Error> {
        match &self.0.cause {
            Cause::Read(error) | Cause::Write(error) => Some(error),
            _ => None,
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Details { input, cause, line } = &*self.0;
        match cause {
            Cause::Read(error) if *line == 1 => write!(formatter, "cannot read {input}: {error}"),
            Cause::Read(error) => write!(formatter, "cannot read {input} from line {line} on: {error}"),
            Cause::LongRecord { limit } => {
                write!(formatter, "{input}:{line}:1: the record is longer than {limit} bytes")
            }
            Cause::Limit { message, column } => write!(formatter, "{input}:{line}:{column}: {message}"),
            Cause::Parser(error) => formatter.write_str(error.message()),
            Cause::Write(error) => write!(formatter, "cannot write the output: {error}"),
        }
    }
}

impl std::error::Error for Error {}
