//! An ordered list of patterns, of which the first that matches a record wins.

use std::fmt;
use std::ops::Range;

use amethyst_compiler::ListPrefilter;

use crate::{Error, Parser, Row};

/// Parsers that are tried in order. One pass over a record rules out most of a long list, by the texts that each
/// pattern needs.
///
/// ```
/// use amethyst::{Grammar, ParserList};
///
/// let patterns = [r"accepted (?<user>\w+)", r"refused (?<user>\w+)"];
/// let parsers = patterns.map(|pattern| Grammar::regex(pattern).map(|grammar| grammar.parser()));
/// let mut list = ParserList::new(parsers.into_iter().collect::<Result<Vec<_>, _>>()?);
/// let (index, row) = list.row("sshd: refused bo")?.expect("the second pattern matches");
/// assert_eq!((index, row.span(0)), (1, Some(14..16)));
/// # Ok::<(), amethyst::Error>(())
/// ```
#[derive(Clone)]
pub struct ParserList {
    parsers: Vec<Parser>,
    prefilter: ListPrefilter,
}

impl ParserList {
    /// The parsers keep their own settings.
    pub fn new(parsers: impl IntoIterator<Item = Parser>) -> Self {
        let parsers: Vec<Parser> = parsers.into_iter().collect();
        Self { prefilter: ListPrefilter::new(parsers.iter().map(|parser| parser.grammar().needles())), parsers }
    }

    /// The parsers, in their order.
    pub fn parsers(&self) -> &[Parser] {
        &self.parsers
    }

    /// The index of the first parser that matches, and its row, as [`Parser::row`] gives it.
    pub fn row<'a, T: AsRef<[u8]> + ?Sized>(&'a mut self, text: &'a T) -> Result<Option<(usize, Row<'a>)>, Error> {
        self.row_in(text.as_ref(), 0..text.as_ref().len())
    }

    /// As [`Self::row`], for a record that lies in a larger buffer. See [`Parser::row_in`].
    #[inline]
    pub fn row_in<'a>(&'a mut self, buffer: &'a [u8], record: Range<usize>) -> Result<Option<(usize, Row<'a>)>, Error> {
        let (mut rest, mut passed) = (&mut self.parsers[..], 0);
        for index in self.prefilter.candidates(&buffer[record.clone()]) {
            let Some((parser, later)) = rest[index - passed..].split_first_mut() else { break };
            (rest, passed) = (later, index + 1);
            if let Some(row) = parser.row_in(buffer, record.clone())? {
                return Ok(Some((index, row)));
            }
        }
        Ok(None)
    }
}

impl fmt::Debug for ParserList {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_list().entries(&self.parsers).finish()
    }
}
