//! An ordered list of patterns, of which the first that matches a record wins.

use std::cmp::Reverse;
use std::fmt;
use std::ops::Range;

use amethyst_compiler::ListPrefilter;

use super::batch::BatchRecords;
use crate::{Error, Mismatch, Parser, Row};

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
    pub(super) parsers: Vec<Parser>,
    prefilter: ListPrefilter,
    /// The records of the last batch.
    pub(super) batch: BatchRecords,
}

impl ParserList {
    /// The parsers keep their own settings.
    pub fn new(parsers: impl IntoIterator<Item = Parser>) -> Self {
        let parsers: Vec<Parser> = parsers.into_iter().collect();
        Self {
            prefilter: ListPrefilter::new(parsers.iter().map(|parser| parser.grammar().needles())),
            parsers,
            batch: BatchRecords::default(),
        }
    }

    /// The parsers, in their order.
    pub fn parsers(&self) -> &[Parser] {
        &self.parsers
    }

    /// The index of the first parser that matches, and its row, as [`Parser::row`] gives it.
    pub fn row<'a, T: AsRef<[u8]> + ?Sized>(&'a mut self, text: &'a T) -> Result<Option<(usize, Row<'a>)>, Error> {
        self.row_in(text.as_ref(), 0..text.as_ref().len())
    }

    /// Why no pattern has a row for `text`: the index and the mismatch of the first of those that match most of it.
    pub(crate) fn explain(&mut self, text: &[u8]) -> Result<Option<(usize, Mismatch)>, Error> {
        let (mut mismatches, mut failure) = (Vec::new(), None);
        for (index, parser) in self.parsers.iter_mut().enumerate() {
            match parser.explain(text) {
                Ok(mismatch) => mismatches.extend(mismatch.map(|mismatch| (index, mismatch))),
                // Explaining is slower than matching, and may pass a limit that matching did not.
                Err(error) => failure = failure.or(Some(error)),
            }
        }
        let matched = |(_, mismatch): &(usize, Mismatch)| mismatch.position().offset.saturating_sub(mismatch.start());
        let best = mismatches.into_iter().min_by_key(|explained| Reverse(matched(explained)));
        failure.filter(|_| best.is_none()).map_or(Ok(best), Err)
    }

    pub(crate) fn parsers_mut(&mut self) -> &mut [Parser] {
        &mut self.parsers
    }

    /// As [`Self::row`], for a record that lies in a larger buffer. See [`Parser::row_in`].
    #[inline]
    pub fn row_in<'a>(&'a mut self, buffer: &'a [u8], record: Range<usize>) -> Result<Option<(usize, Row<'a>)>, Error> {
        self.first_match(buffer, record).map(|(index, row)| Ok((index, row?))).transpose()
    }

    /// The index of the first parser that matches or has an error, and what came of it.
    #[inline]
    pub(crate) fn first_match<'a>(
        &'a mut self,
        buffer: &'a [u8],
        record: Range<usize>,
    ) -> Option<(usize, Result<Row<'a>, Error>)> {
        let (index, program) = self.match_row(buffer, record.clone())?;
        let parser = &mut self.parsers[index];
        Some((
            index,
            program.and_then(|program| parser.read_row(program, parser.driver.machine.offsets(), &buffer[record])),
        ))
    }

    /// As [`Parser::match_row`], with the index of the first parser that matches or has an error.
    #[inline(always)]
    pub(super) fn match_row(&mut self, buffer: &[u8], record: Range<usize>) -> Option<(usize, Result<u32, Error>)> {
        if let [only] = &mut self.parsers[..] {
            return Some((0, only.match_row(buffer, record).transpose()?));
        }
        self.match_among_several(buffer, record)
    }

    fn match_among_several(&mut self, buffer: &[u8], record: Range<usize>) -> Option<(usize, Result<u32, Error>)> {
        let attempt = |index: usize| Some((index, self.parsers[index].match_row(buffer, record.clone()).transpose()?));
        self.prefilter.candidates(&buffer[record.clone()]).find_map(attempt)
    }
}

impl fmt::Debug for ParserList {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_list().entries(&self.parsers).finish()
    }
}
