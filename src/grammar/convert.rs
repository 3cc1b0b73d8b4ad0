//! A pattern of another notation, written out as Amethyst.

use crate::engine::executable::with_stack;
use crate::{Error, ErrorKind, Grammar};

impl Grammar {
    /// The text of a grammar that gives the same rows as this regex, grok pattern or log format.
    /// It is compiled once, to be sure that it runs.
    pub(crate) fn to_amethyst(&self) -> Result<String, Error> {
        let unit = &self.0.programs.source().unit;
        let text = with_stack(|| unit.to_amethyst()).map_err(|error| Error::grammar(unit.sources(), error))?;
        match Self::new(&text) {
            Ok(_) => Ok(text),
            Err(error) => {
                let message = format!("this pattern cannot be written as a grammar: {}", error.message());
                Err(Error::new(ErrorKind::Grammar, message))
            }
        }
    }
}
