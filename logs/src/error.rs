//! What can go wrong in a run.

use std::{fmt, io};

use crate::read::Loss;

/// What went wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// An input could not be read to its end, or lines of a followed one are lost. The run goes on.
    Read,
    /// No pattern was given, and an input is in no bundled format. The run goes on with the next.
    UnknownFormat,
    /// A record is longer than [`Pipeline::max_record_bytes`](crate::Pipeline::max_record_bytes). It has no row.
    LongRecord,
    /// Matching a record passed a parser's limit on depth, steps or memory. It has no row.
    Limit,
    /// A parser cannot run at all, as when it is set to an engine that the system refuses. The run ends.
    Parser,
    /// The [`Output`](crate::Output) has a wrong setting or names a field that no pattern has, or an expression failed on
    /// a row. The run ends.
    Selection,
    /// The output could not be written. The run ends.
    Write,
    /// Groups or sorted rows take more than [`Output::max_memory`](crate::Output::max_memory). The run ends.
    Memory,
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
    Lost(Loss),
    LongRecord { limit: usize },
    Limit { message: String, column: usize },
    Parser(amethyst::Error),
    UnknownFormat,
    Setting(String),
    Filter(String),
    Memory(String),
    Write(io::Error),
}

impl Error {
    pub(crate) fn new(cause: Cause, input: &str, line: u64) -> Error {
        Error(Box::new(Details { input: input.to_owned(), cause, line }))
    }

    /// An error that belongs to no input.
    pub(crate) fn unplaced(cause: Cause) -> Error {
        Error::new(cause, "", 0)
    }

    pub(crate) fn setting(message: String) -> Error {
        Error::unplaced(Cause::Setting(message))
    }

    pub(crate) fn write(error: io::Error) -> Error {
        Error::unplaced(Cause::Write(error))
    }

    /// What went wrong.
    pub fn kind(&self) -> ErrorKind {
        match self.0.cause {
            Cause::Read(_) | Cause::Lost(_) => ErrorKind::Read,
            Cause::LongRecord { .. } => ErrorKind::LongRecord,
            Cause::Limit { .. } => ErrorKind::Limit,
            Cause::Parser(_) => ErrorKind::Parser,
            Cause::UnknownFormat => ErrorKind::UnknownFormat,
            Cause::Setting(_) | Cause::Filter(_) => ErrorKind::Selection,
            Cause::Memory(_) => ErrorKind::Memory,
            Cause::Write(_) => ErrorKind::Write,
        }
    }

    /// The name of the input and the line, from 1, that was reached. An error of the output or the settings has none.
    pub fn place(&self) -> Option<(&str, u64)> {
        (self.0.line > 0).then_some((&self.0.input, self.0.line))
    }

    /// The character, from 1, in the line of [`Error::place`], if the error is about one record.
    pub(crate) fn column(&self) -> Option<usize> {
        match self.0.cause {
            Cause::LongRecord { .. } => Some(1),
            Cause::Limit { column, .. } => Some(column),
            _ => None,
        }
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
            Cause::Lost(loss @ Loss::Truncated { .. }) => {
                write!(formatter, "lines of {input} are missing from line {line} on: {loss}")
            }
            Cause::Lost(loss) => write!(formatter, "lines of {input} may be lost: {loss}"),
            Cause::LongRecord { limit } => {
                write!(formatter, "{input}:{line}:1: the record is longer than {limit} bytes")
            }
            Cause::Limit { message, column } => write!(formatter, "{input}:{line}:{column}: {message}"),
            Cause::Parser(error) => formatter.write_str(error.message()),
            Cause::UnknownFormat => write!(formatter, "no pattern was given, and {input} is in no bundled format"),
            Cause::Setting(message) | Cause::Memory(message) => formatter.write_str(message),
            Cause::Filter(message) => write!(formatter, "{input}:{line}: {message}"),
            Cause::Write(error) => write!(formatter, "cannot write the output: {error}"),
        }
    }
}

impl std::error::Error for Error {}
