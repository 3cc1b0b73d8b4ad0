//! An ordered list of patterns, of which the first that matches a record wins.

use std::cmp::Reverse;
use std::fmt;
use std::ops::Range;

use amethyst_compiler::{ListPrefilter, Literals};
use memchr::memmem;

use super::batch::BatchRecords;
use super::reader::Reader;
use crate::search::list::ListSearch;
use crate::{Error, Mismatch, Parser, Row};

/// In a list of up to `ALL_EXPLAIN` patterns each explains an unmatched record, and in a longer one the `LIKELIEST`.
const ALL_EXPLAIN: usize = 16;
const LIKELIEST: usize = 4;
const EXPLAINING_STEPS: u64 = 40_000;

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
    pub(crate) parsers: Vec<Parser>,
    prefilter: ListPrefilter,
    /// The records of the last batch.
    pub(super) batch: BatchRecords,
    pub(crate) search: ListSearch,
}

impl ParserList {
    /// The parsers keep their own settings.
    pub fn new(parsers: impl IntoIterator<Item = Parser>) -> Self {
        let parsers: Vec<Parser> = parsers.into_iter().collect();
        Self {
            prefilter: ListPrefilter::new(parsers.iter().map(|parser| parser.grammar().literals())),
            parsers,
            batch: BatchRecords::default(),
            search: ListSearch::default(),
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
    ///
    /// With `has_budget`, for an explanation that nobody has asked for, it takes few steps, and of a long list tries only
    /// the patterns whose literals fit best.
    pub(crate) fn explain(&mut self, text: &[u8], has_budget: bool) -> Option<(usize, Mismatch)> {
        let mut indices = Vec::from_iter(0..self.parsers.len());
        if has_budget && indices.len() > ALL_EXPLAIN {
            indices.sort_by_cached_key(|&index| Reverse(likeness(self.parsers[index].grammar().literals(), text)));
            indices.truncate(LIKELIEST);
            indices.sort_unstable();
        }
        let mismatches = indices
            .into_iter()
            .map(|index| (index, self.parsers[index].explain_miss(text, has_budget.then_some(EXPLAINING_STEPS))));
        mismatches.min_by_key(|(_, mismatch)| Reverse(mismatch.position().offset.saturating_sub(mismatch.start())))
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

    /// As [`Self::first_match`], but the keys of an open record are not listed. An error counts as no match.
    #[inline]
    pub(crate) fn first_reader<'a>(
        &'a mut self,
        buffer: &'a [u8],
        record: Range<usize>,
    ) -> Option<(usize, Reader<'a>)> {
        let (index, program) = self.match_row(buffer, record.clone())?;
        let parser = &mut self.parsers[index];
        Some((index, parser.reader(program.ok()?, parser.driver.machine.offsets(), &buffer[record])))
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

/// How many bytes of a pattern's literals the start of a text has.
fn likeness(literals: &[Literals], text: &[u8]) -> usize {
    let text = &text[..text.len().min(4096)];
    let found =
        |literals: &Literals| literals.texts.iter().filter(|it| memmem::find(text, it).is_some()).map(Vec::len).max();
    literals.iter().filter_map(found).sum()
}

impl fmt::Debug for ParserList {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_list().entries(&self.parsers).finish()
    }
}
