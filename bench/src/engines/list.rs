//! Lists of regexes in which the first that matches a line wins.
//!
//! The winner's index is given before its groups as an empty span, so that it is checked with them.

use std::ops::Range;

use amethyst::{Engine, ParserList};

use super::pcre2::Pcre2;
use super::{Matcher, Runner, Span};
use crate::Result;
use crate::workload::Task;

pub fn on_amethyst(patterns: &[String]) -> Result<Box<dyn Runner>> {
    let parsers = patterns.iter().map(|pattern| super::amethyst::compile(pattern, Task::Fields, Engine::Jit, false));
    Ok(Box::new(ParserList::new(parsers.collect::<Result<Vec<_>>>()?)))
}

pub fn on_pcre2(patterns: &[String]) -> Result<Box<dyn Runner>> {
    Ok(Box::new(patterns.iter().map(|pattern| Pcre2::new(pattern, true)).collect::<Result<Vec<_>>>()?))
}

impl Matcher for ParserList {
    #[inline]
    fn groups(&mut self, text: &[u8], line: Range<usize>, mut visit: impl FnMut(Span)) -> Result<bool> {
        let Some((winner, row)) = self.row_in(text, line)? else { return Ok(false) };
        visit(Some(winner..winner));
        row.spans().for_each(visit);
        Ok(true)
    }
}

impl Matcher for Vec<Pcre2> {
    #[inline]
    fn groups(&mut self, text: &[u8], line: Range<usize>, mut visit: impl FnMut(Span)) -> Result<bool> {
        let line = &text[line];
        for (index, pattern) in self.iter_mut().enumerate() {
            if pattern.search(line, 0)? {
                visit(Some(index..index));
                pattern.captures().for_each(visit);
                return Ok(true);
            }
        }
        Ok(false)
    }
}
