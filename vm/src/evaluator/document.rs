//! The effects that only a document has, and how the others reach its text.

use std::borrow::Cow;

use amethyst_values::action::Span;
use amethyst_values::internals::ValueExt;
use amethyst_values::value::limits::check_items;

use super::Evaluator;
use crate::bytecode::effect::Var;
use crate::incremental::Annotation;
use crate::incremental::pages::PageCache;
use crate::incremental::table::Entry;

pub(crate) struct InDocument<'a> {
    pub(crate) pages: &'a PageCache,
    pub(crate) held: &'a [Entry],
    pub(crate) keeps_origins: bool,
}

/// What actions have asked for that a piece cannot take with it to another place, or to another text.
#[derive(Clone, Copy, Default)]
pub(crate) struct Asked(u8);

impl Asked {
    pub(crate) const POSITION: Self = Self(1);
    pub(crate) const SUBJECT: Self = Self(2);

    pub(crate) fn has(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }
}

impl std::ops::BitOr for Asked {
    type Output = Self;
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl std::ops::BitOrAssign for Asked {
    fn bitor_assign(&mut self, other: Self) {
        self.0 |= other.0;
    }
}

impl<'a> Evaluator<'a> {
    /// Some of the input, and the origin that a text made of it gets.
    pub(super) fn input_between(&self, start: usize, end: usize) -> (Cow<'a, [u8]>, Option<usize>) {
        match self.document {
            Some(document) => (document.pages.text(start..end), document.keeps_origins.then_some(start)),
            None => (self.input.get(start..end).unwrap_or_default().into(), Some(start)),
        }
    }

    pub(super) fn input_length(&self) -> usize {
        self.document.map_or(self.input.len(), |document| document.pages.length())
    }

    pub(super) fn ask(&self, asked: Asked) {
        self.store.asked.set(self.store.asked.get() | asked);
    }

    /// An entered text that was computed has no place. Its colours are lost, and its mistakes stand at the start.
    pub(super) fn annotate(&mut self, start: Var, colour: Option<Var>, site: Span) {
        let range = self.origin().map(|origin| origin + self.offset(start)..origin + self.here());
        let annotation = match (colour, range) {
            (Some(_), None) => return,
            (Some(_), Some(range)) if range.is_empty() => return,
            (Some(name), Some(range)) => Annotation::Colour { range, name: self.store.get(name).clone() },
            (None, range) => Annotation::Mistake { range: range.unwrap_or(0..0), site },
        };
        self.store.annotate(annotation);
    }

    pub(super) fn replay(&mut self) {
        let Some((start, piece)) = self.document.and_then(|document| document.held.get(self.at)) else { return };
        for (var, value) in &*piece.outputs {
            self.store.set(*var, value.clone());
        }
        for (var, items) in &piece.lists {
            let list = self.store.get(*var).followed_by(items);
            let list = match check_items(list.len().unwrap_or(0)) {
                Ok(()) => list,
                Err(message) => self.fail(message, Span::default()),
            };
            self.store.set(*var, list);
        }
        self.store.annotate(Annotation::Piece { start: *start, piece: piece.clone() });
    }
}
