//! The last version of a text that matched, whose colours stand in while the text does not match at all.
//!
//! It is a second [`Document`], which is parsed only when its colours are asked for. A saved list of colours would
//! instead cost a pass over the whole text after each edit.

use std::ops::Range;

use amethyst::{Document, Error, Parser};

pub(super) struct LastMatch {
    document: Document,
    /// The parts of it that no edit has removed since, in order.
    survivors: Vec<Survivor>,
}

#[derive(Clone, Copy)]
struct Survivor {
    then: usize,
    now: usize,
    length: usize,
}

impl LastMatch {
    pub(super) fn new(parser: &Parser, text: &str) -> Self {
        let survivors = vec![Survivor { then: 0, now: 0, length: text.len() }];
        Self { document: Document::new(parser, text), survivors }
    }

    /// Notes an edit of the current text.
    pub(super) fn note(&mut self, removed: &Range<usize>, inserted: usize) {
        let parts = self.survivors.iter().flat_map(|&Survivor { then, now, length }| {
            let [before, gone] = [removed.start, removed.end].map(|offset| offset.saturating_sub(now).min(length));
            let moved = (now + gone + inserted).saturating_sub(removed.len());
            [Survivor { then, now, length: before }, Survivor { then: then + gone, now: moved, length: length - gone }]
        });
        self.survivors = parts.filter(|part| part.length > 0).collect();
    }

    /// Brings this text up to date with `current`, by replacing what lies between the parts that have survived.
    pub(super) fn catch_up(&mut self, current: &Document) -> Result<(), Error> {
        let end = Survivor { then: self.document.len(), now: current.len(), length: 0 };
        let (mut then, mut now) = (0, 0);
        for next in self.survivors.iter().chain([&end]) {
            if then < next.then || now < next.now {
                self.document.replace(now..now + (next.then - then), &current.slice(now..next.now)?)?;
            }
            (then, now) = (next.then + next.length, next.now + next.length);
        }
        self.survivors = vec![Survivor { then: 0, now: 0, length: current.len() }];
        Ok(())
    }

    /// The colours that the surviving text within a range had, where it is now.
    pub(super) fn colors(&mut self, within: Range<usize>) -> Vec<amethyst::Color> {
        let mut colors = Vec::new();
        for &Survivor { then, now, length } in &self.survivors {
            let [start, end] = [within.start, within.end].map(|offset| then + offset.saturating_sub(now).min(length));
            if start < end {
                colors.extend(self.document.colors(start..end).into_iter().map(|mut color| {
                    color.range = color.range.start - then + now..color.range.end - then + now;
                    color
                }));
            }
        }
        colors
    }
}
