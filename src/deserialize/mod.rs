//! Reads values into the user's own types, through `serde`.
//!
//! `reader` is the `Deserializer` over one value, and `access` hands a visitor the items, entries or variant of that
//! value. This file has the entry points, and the error, which collects the path to the part that does not fit.

mod access;
mod reader;

use std::fmt;

use serde::Deserialize;
use serde::de::{self, DeserializeOwned};

use self::reader::{Progress, Reader};
use crate::{Error, ErrorKind, Match, Parser, Row, Value};

/// How many steps of a path are shown at each end.
const SHOWN: usize = 8;

/// Reads a value into any type that implements `Deserialize`.
///
/// | type | is read from |
/// |---|---|
/// | a struct | the entries of a map, the fields of an object or a host, or items in order |
/// | an enum | an object, a host or a map by its `_type`; a text that names a unit variant; a map of one entry |
/// | a tuple, a `Vec` | an array, or the items (else the fields) of an object |
/// | `Option` | nil, or anything else |
/// | a number, `bool` | its like, or a text that spells one, such as a regex's group |
/// | `String` | a text, or a timestamp as RFC 3339 |
///
/// An error is of kind [`ErrorKind::Convert`] and names the path to the part that does not fit.
///
/// ```
/// use amethyst::Grammar;
///
/// #[derive(serde::Deserialize, Debug, PartialEq)]
/// struct Server {
///     host: String,
///     port: Option<u16>,
/// }
///
/// let mut parser = Grammar::expression("$alpha+:host (':' int:port)? @Server")?.parser();
/// assert_eq!(parser.parse_into::<Server>("db:5432")?, Server { host: "db".into(), port: Some(5432) });
///
/// let error = amethyst::from_value::<Server>(&parser.parse("db:70000")?).unwrap_err();
/// assert_eq!(error.message(), "value.port: invalid value: integer `70000`, expected u16");
/// # Ok::<(), amethyst::Error>(())
/// ```
pub fn from_value<T: DeserializeOwned>(value: &Value) -> Result<T, Error> {
    from_record(value.clone(), &[])
}

fn from_record<'de, T: Deserialize<'de>>(value: Value, record: &'de [u8]) -> Result<T, Error> {
    let read = Reader::read(value, &Progress { record, ..Progress::default() }, |reader| T::deserialize(reader));
    read.map_err(|misfit| Error::new(ErrorKind::Convert, misfit.to_string()))
}

/// Results as your own types. See [`from_value`].
impl Parser {
    /// As [`Parser::parse`], with the result read into a `T`.
    pub fn parse_into<T: DeserializeOwned>(&mut self, text: impl AsRef<[u8]>) -> Result<T, Error> {
        from_value(&self.parse(text)?)
    }
}

impl<'a> Row<'a> {
    /// Reads [`Row::to_value`] into a `T`. See [`from_value`].
    ///
    /// `T` can borrow each text that stands in the record as it is. One with an escape does not, so take a
    /// `#[serde(borrow)] Cow<str>` where there may be any.
    ///
    /// ```
    /// #[derive(serde::Deserialize)]
    /// struct Line<'a> {
    ///     level: &'a str,
    ///     took: u32,
    /// }
    ///
    /// let mut parser = amethyst::Grammar::format("logfmt")?.parser();
    /// let line: Line<'_> = parser.row("level=warn took=12")?.unwrap().deserialize()?;
    /// assert_eq!((line.level, line.took), ("warn", 12));
    /// # Ok::<(), amethyst::Error>(())
    /// ```
    pub fn deserialize<T: Deserialize<'a>>(&mut self) -> Result<T, Error> {
        from_record(self.reader.row_value(|reader, part| reader.value(part))?, self.record())
    }
}

impl Match<'_> {
    /// Reads the variables or groups into a `T`: a struct by their names, or a tuple in order. See [`from_value`].
    pub fn deserialize<T: DeserializeOwned>(&self) -> Result<T, Error> {
        from_value(&self.variables()?)
    }
}

/// A part of a value that does not fit its type.
#[derive(Debug)]
struct DeserializeError {
    message: String,
    /// Indices and keys, innermost first.
    path: Vec<Value>,
}

impl DeserializeError {
    fn within(mut self, step: Value) -> Self {
        self.path.push(step);
        self
    }
}

impl fmt::Display for DeserializeError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("value")?;
        let hidden = SHOWN..self.path.len().saturating_sub(SHOWN);
        let is_name = |name: &&str| !name.is_empty() && name.chars().all(|next| next.is_alphanumeric() || next == '_');
        for (index, step) in self.path.iter().rev().enumerate() {
            match step.as_str().filter(is_name) {
                _ if hidden.contains(&index) && index > hidden.start => {}
                _ if hidden.contains(&index) => write!(formatter, "[{} more levels]", hidden.len())?,
                Some(name) => write!(formatter, ".{name}")?,
                None => write!(formatter, "[{step:?}]")?,
            }
        }
        write!(formatter, ": {}", self.message)
    }
}

impl std::error::Error for DeserializeError {}

impl de::Error for DeserializeError {
    fn custom<T: fmt::Display>(message: T) -> Self {
        Self { message: message.to_string(), path: Vec::new() }
    }
}
