//! Matches of a part of a text, and the iteration over them.
//!
//! A search first runs a program that only finds where the match is. If the caller asks for the match's values, it is
//! run again with a program that builds them. A caller that asks once will probably ask again, so later searches use
//! the second program from the start.
//!
//! This file has [`Match`] and [`Matches`]. `replace` rewrites the matches in a text, and `template` parses and expands
//! replacements such as `${name}`.

pub(crate) mod replace;
pub(crate) mod template;

use std::fmt;
use std::iter::FusedIterator;
use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use amethyst_compiler::{Anchor, Want};
use amethyst_vm::bytecode::record::START_SLOT;
use amethyst_vm::utf8;

use crate::engine::driver::{Driver, Found, Job};
use crate::engine::executable::{Executable, Key};
use crate::parser::settings::Settings;
use crate::{Error, Value};

/// The steps that all the searches of one text may take together before the memoised program is used. The machine's own
/// limit is for one search, so many searches that each stay under it could still take quadratic time.
const WASTE: u64 = 4096;
const WASTE_PER_BYTE: u64 = 32;

/// A text and the way it is being searched.
#[derive(Clone, Copy)]
pub(crate) struct Search<'a> {
    pub(crate) settings: &'a Settings,
    /// Set when a match is asked for its values.
    pub(crate) asked: &'a AtomicBool,
    pub(crate) anchor: Anchor,
    /// The text is `buffer[..length]`.
    pub(crate) buffer: &'a [u8],
    pub(crate) length: usize,
}

/// A match of a part of a text.
///
/// Its value and its named results are built when they are first asked for, so counting matches builds nothing.
///
/// ```
/// use amethyst::{Grammar, Value};
///
/// let mut parser = Grammar::expression("int:width 'x' int:height -> width * height")?.parser();
/// let found = parser.find("a screen of 80x24 cells")?.unwrap();
/// assert_eq!((found.range(), found.as_bytes()), (12..17, &b"80x24"[..]));
/// assert_eq!(found.get("height")?, Some(Value::from(24)));
/// assert_eq!(found.value()?, Value::from(1920));
/// # Ok::<(), amethyst::Error>(())
/// ```
#[derive(Clone)]
pub struct Match<'a> {
    search: Search<'a>,
    start: usize,
    end: usize,
    details: OnceLock<Box<Details<'a>>>,
}

#[derive(Clone, Default)]
struct Details<'a> {
    value: Value,
    named: Vec<Named<'a>>,
    output: Vec<u8>,
}

#[derive(Clone)]
struct Named<'a> {
    name: &'a str,
    span: Option<Range<usize>>,
    value: Value,
}

impl<'a> Search<'a> {
    /// The program to start with. One that runs actions builds its values at once, so that they run only once.
    fn executable(&self) -> Result<&'a Executable, Error> {
        if !self.asked.load(Ordering::Relaxed) {
            let executable = self.settings.programs().get(Key::text(self.anchor, Want::Extent))?;
            if executable.program().draft().globals == 0 {
                return Ok(executable);
            }
        }
        self.asked.store(false, Ordering::Relaxed);
        self.executable_for_details()
    }

    fn executable_for_details(&self) -> Result<&'a Executable, Error> {
        let programs = self.settings.programs();
        programs.get(Key::text(
            self.anchor,
            if programs.source().unit.is_regex() { Want::Fields } else { Want::FieldsAndResult },
        ))
    }

    pub(crate) fn once(self, driver: &mut Driver, from: usize) -> Result<Option<Match<'a>>, Error> {
        driver.steps = 0;
        let found = driver.run_text(self.settings, self.executable()?, self.buffer, from..self.length)?;
        found.map(|found| self.build_match(driver, found)).transpose()
    }

    #[inline(always)]
    fn build_match(&self, driver: &mut Driver, Found { executable, end }: Found<'a>) -> Result<Match<'a>, Error> {
        let start = if self.anchor == Anchor::Search { driver.machine.slots()[START_SLOT as usize] } else { 0 };
        let details = match executable.key.want {
            Want::Extent => OnceLock::new(),
            _ => OnceLock::from(self.details(driver, executable, start..end)?),
        };
        Ok(Match { search: *self, start, end, details })
    }

    fn details(
        &self,
        driver: &mut Driver,
        executable: &'a Executable,
        range: Range<usize>,
    ) -> Result<Box<Details<'a>>, Error> {
        let mut reader = driver.reader(self.settings, executable, &self.buffer[..self.length]);
        let named = executable.fields().iter().enumerate().map(|(index, field)| {
            Ok(Named { name: &field.name, span: reader.record.span(index), value: reader.field(index)?.to_value() })
        });
        let named = named.collect::<Result<_, Error>>()?;
        let value = if executable.key.want == Want::Fields {
            Value::bytes(&self.buffer[range])
        } else {
            driver.machine.take_result()
        };
        Ok(Box::new(Details { value, named, output: std::mem::take(&mut driver.output) }))
    }
}

impl<'a> Match<'a> {
    /// Where the match lies in the text.
    #[inline]
    pub fn range(&self) -> Range<usize> {
        self.start..self.end
    }

    /// The offset of its first byte.
    #[inline]
    pub fn start(&self) -> usize {
        self.start
    }

    /// The offset after its last byte.
    #[inline]
    pub fn end(&self) -> usize {
        self.end
    }

    /// The bytes that matched.
    #[inline]
    pub fn as_bytes(&self) -> &'a [u8] {
        &self.search.buffer[self.range()]
    }

    /// What the actions printed.
    pub fn output(&self) -> &[u8] {
        self.details.get().map_or(&[], |details| &details.output)
    }

    /// The rule's result. That of a regex is the text that it matched.
    pub fn value(&self) -> Result<Value, Error> {
        Ok(self.details()?.value.clone())
    }

    /// The value of a variable or a group: nil if it took no part in the match, `None` if there is no such name.
    pub fn get(&self, name: &str) -> Result<Option<Value>, Error> {
        Ok(self.named(name)?.map(|named| named.value.clone()))
    }

    /// The bytes of the text that a variable or a group was read from, as [`Row::span`](crate::Row::span) gives them.
    pub fn span(&self, name: &str) -> Result<Option<Range<usize>>, Error> {
        Ok(self.named(name)?.and_then(|named| named.span.clone()))
    }

    /// The variables or groups, as a map.
    pub(crate) fn variables(&self) -> Result<Value, Error> {
        Ok(Value::map(self.details()?.named.iter().map(|named| (named.name.into(), named.value.clone()))))
    }

    fn named(&self, name: &str) -> Result<Option<&Named<'a>>, Error> {
        Ok(self.details()?.named.iter().find(|named| named.name == name))
    }

    fn details(&self) -> Result<&Details<'a>, Error> {
        let Search { settings, asked, buffer, length, .. } = self.search;
        asked.store(true, Ordering::Relaxed);
        if let Some(details) = self.details.get() {
            return Ok(details);
        }
        // A search from this match's start finds this same match.
        let mut driver = Driver::new(settings);
        let found =
            driver.run(settings, self.search.executable_for_details()?, &Job::text(buffer, self.start, length))?;
        let details =
            found.map(|found| self.search.details(&mut driver, found.executable, self.range())).transpose()?;
        Ok(self.details.get_or_init(|| details.unwrap_or_default()))
    }
}

impl fmt::Debug for Match<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = String::from_utf8_lossy(self.as_bytes());
        formatter.debug_struct("Match").field("range", &self.range()).field("text", &text).finish()
    }
}

/// The matches in a text, from left to right. See [`Parser::find_iter`](crate::Parser::find_iter).
#[must_use = "an iterator does nothing until it is used"]
pub struct Matches<'a> {
    search: Search<'a>,
    driver: &'a mut Driver,
    /// The program of the last search, which the machine's memo belongs to.
    executable: Option<&'a Executable>,
    /// Where the next search starts. Past the end of the text when there is none.
    from: usize,
    last_end: Option<usize>,
}

impl<'a> Matches<'a> {
    pub(crate) fn new(search: Search<'a>, driver: &'a mut Driver) -> Self {
        driver.steps = 0;
        Self { search, driver, executable: None, from: 0, last_end: None }
    }

    #[inline(always)]
    fn advance(&mut self) -> Result<Option<Match<'a>>, Error> {
        let Search { settings, asked, buffer, length, .. } = self.search;
        while self.from <= length {
            let executable = match self.executable {
                Some(executable)
                    if !(executable.key.variant.memoised || self.is_wasteful() || asked.load(Ordering::Relaxed)) =>
                {
                    executable
                }
                _ => self.choose_executable()?,
            };
            let Some(found) = self.driver.run_text(settings, executable, buffer, self.from..length)? else { break };
            self.executable = Some(found.executable);
            if self.last_end != Some(found.end) {
                (self.from, self.last_end) = (found.end, Some(found.end));
                return self.search.build_match(self.driver, found).map(Some);
            }
            // An empty match where the last one ended does not count.
            let character = utf8::decode(&buffer[..length], self.from).filter(|_| !settings.grammar.0.is_bytewise);
            self.from += character.map_or(1, |(_, length)| length);
        }
        Ok(None)
    }

    #[inline]
    fn is_wasteful(&self) -> bool {
        self.driver.steps > WASTE + WASTE_PER_BYTE * self.search.length as u64
    }

    /// Chooses the program for the next search, and keeps the memo if it is the same program. A change only ever adds
    /// values or memoising, so the memo is lost a bounded number of times.
    #[inline(never)]
    fn choose_executable(&mut self) -> Result<&'a Executable, Error> {
        let Search { settings, asked, .. } = self.search;
        let Some(last) = self.executable else { return self.search.executable() };
        let mut key = last.key;
        if key.want == Want::Extent && asked.load(Ordering::Relaxed) {
            key.want = self.search.executable_for_details()?.key.want;
        }
        key.variant.memoised |= self.is_wasteful() && settings.memo != Some(false);
        if key != last.key {
            return settings.programs().get(key);
        }
        if key.variant.memoised {
            self.driver.machine.resume_search();
        }
        Ok(last)
    }
}

impl<'a> Iterator for Matches<'a> {
    type Item = Result<Match<'a>, Error>;

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        let last = match self.advance() {
            Ok(Some(found)) => return Some(Ok(found)),
            Ok(None) => None,
            Err(error) => Some(Err(error)),
        };
        self.from = usize::MAX;
        last
    }
}

impl FusedIterator for Matches<'_> {}

impl fmt::Debug for Matches<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Matches").field("last_end", &self.last_end).finish_non_exhaustive()
    }
}
