//! Matches of a part of a text, and the iteration over them.
//!
//! A search first runs a program that only finds where the match is. If the caller asks the match for more, it is run
//! again with a program that gives that. A caller that asks once will probably ask again, so later searches use such a
//! program from the start.
//!
//! This file runs one search. `found` has its [`Match`], `matches` iterates, and `list` does so for many patterns.
//! `replace` rewrites the matches in a text, and `template` parses and expands replacements such as `${name}`.

pub(crate) mod found;
pub(crate) mod list;
pub(crate) mod literal;
pub(crate) mod matches;
pub(crate) mod replace;
pub(crate) mod template;

use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

use amethyst_compiler::{Anchor, Want};
use amethyst_vm::bytecode::record::START_SLOT;

use self::found::{Match, Slots};
use crate::Error;
use crate::engine::driver::{Driver, Found};
use crate::engine::executable::{Executable, Key};
use crate::parser::settings::Settings;

/// What a parser's matches have been asked for. Spans cost next to nothing, so that is never forgotten.
#[derive(Default)]
pub(crate) struct Asked(AtomicU8);

impl Asked {
    const SPANS: u8 = 1;
    const VALUES: u8 = 2;

    #[inline]
    fn get(&self) -> u8 {
        self.0.load(Relaxed)
    }

    /// Two threads that race here lose a hint at the worst.
    #[inline]
    fn set(&self, what: u8, is_asked: bool) {
        self.0.store(if is_asked { self.get() | what } else { self.get() & !what }, Relaxed);
    }

    pub(crate) fn expect_values(&self, is_expected: bool) {
        self.set(Self::VALUES, is_expected);
    }
}

/// A text and the way it is being searched.
#[derive(Clone, Copy)]
pub(crate) struct Search<'a> {
    pub(crate) settings: &'a Settings,
    pub(crate) asked: &'a Asked,
    pub(crate) anchor: Anchor,
    pub(crate) text: &'a [u8],
}

impl<'a> Search<'a> {
    fn program(&self, want: Want) -> Result<&'a Executable, Error> {
        self.settings.programs().get(Key::text(self.anchor, want))
    }

    /// The program that gives what has been `asked` for. One that runs actions builds its values at once, so that they
    /// run only once.
    #[inline]
    fn executable(&self, asked: u8) -> Result<&'a Executable, Error> {
        if asked & Asked::VALUES == 0 {
            let executable = self.program(if asked == 0 { Want::Extent } else { Want::Fields })?;
            if executable.program().draft().globals == 0 && (asked == 0 || !executable.program().has_tape()) {
                return Ok(executable);
            }
        }
        self.executable_for_details()
    }

    fn executable_for_details(&self) -> Result<&'a Executable, Error> {
        self.program(if self.settings.grammar.0.is_regex { Want::Fields } else { Want::FieldsAndResult })
    }

    #[inline]
    pub(crate) fn once(self, driver: &'a mut Driver, from: usize) -> Result<Option<Match<'a>>, Error> {
        let asked = self.asked.get();
        driver.steps = 0;
        let Some(found) = driver.run_text(self.settings, self.executable(asked)?, self.text, from..self.text.len())?
        else {
            return Ok(None);
        };
        self.asked.set(Asked::VALUES, false);
        self.build_match(driver, found, asked, |driver, width| Slots::Borrowed(&driver.machine.slots()[..width]))
            .map(Some)
    }

    #[inline]
    pub(crate) fn is_match(self, driver: &mut Driver) -> Result<bool, Error> {
        driver.steps = 0;
        Ok(driver.run_text(self.settings, self.program(Want::Extent)?, self.text, 0..self.text.len())?.is_some())
    }

    /// Where the match that the machine holds starts.
    #[inline(always)]
    fn start(&self, driver: &Driver) -> usize {
        if self.anchor == Anchor::Search { driver.machine.slots()[START_SLOT as usize] } else { 0 }
    }

    /// The match that the machine holds. `slots` gives the first so many of the machine's.
    ///
    /// Each branch makes its own: a match that is moved is loaded wider than it was stored, which stalls.
    #[inline(always)]
    fn build_match<'d>(
        &self,
        driver: &'d mut Driver,
        Found { executable, end }: Found<'a>,
        asked: u8,
        slots: impl FnOnce(&'d mut Driver, usize) -> Slots<'a>,
    ) -> Result<Match<'a>, Error> {
        let start = self.start(driver);
        match executable.key.want {
            Want::Extent => Ok(Match::new(*self, start..end, None)),
            Want::Fields if asked & Asked::VALUES == 0 && !executable.program().has_tape() => {
                if !executable.layout.fallible.is_empty() {
                    driver.reader(self.settings, executable, self.text).check()?;
                }
                let slots = slots(driver, executable.layout.width);
                Ok(Match::new(*self, start..end, Some((executable, slots))))
            }
            // A guided or memoised program may build a field that the plain one keeps in slots. It has no result.
            Want::Fields if !self.settings.grammar.0.is_regex => {
                driver.reader(self.settings, executable, self.text).check()?;
                Ok(Match::new(*self, start..end, None))
            }
            _ => Match::with_details(*self, start..end, driver, executable),
        }
    }
}
