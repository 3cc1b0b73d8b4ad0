//! Reads a regular expression into one rule of the syntax tree that grammars have.
//!
//! [`read`] parses the text into a `Pattern`, [`convert`] turns its structure into the tree, and [`leaf`] translates
//! its literals, classes and assertions.

mod convert;
mod leaf;
mod read;

pub(crate) use self::leaf::set_of;
pub(crate) use self::read::back_reference;
use super::ame::Builder;
use super::sources::Source;
use crate::Diagnostic;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct RegexOptions {
    /// The flag `u`, on by default. Without it classes are ASCII and match single bytes.
    pub unicode: bool,
    /// The flag `i`.
    pub case_insensitive: bool,
    /// Whether groups without a name are fields, by their numbers, even beside groups that have one.
    pub capture_all: bool,
}

impl Default for RegexOptions {
    fn default() -> Self {
        Self { unicode: true, case_insensitive: false, capture_all: false }
    }
}

/// Adds a grammar whose rule `start` is the regex in `source`.
pub(crate) fn parse<'a>(builder: &mut Builder<'a>, source: &Source, options: RegexOptions) -> Result<(), Diagnostic> {
    let (body, groups) = convert::convert(builder, &read::read(source)?, options)?;
    builder.lone_rule("Regex", &groups, body);
    Ok(())
}
