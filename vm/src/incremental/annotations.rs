//! What a match leaves beside its result: colours, mistakes, printed text, and the pieces that it was made of.
//!
//! A piece keeps the annotations of its own stretch of text, and is itself an annotation of the piece or the match
//! around it. So annotations form a tree, whose unchanged parts are shared from one parse to the next.

use std::ops::Range;
use std::sync::Arc;

use amethyst_values::action::Span;
use amethyst_values::value::Value;

use super::piece::{Parts, Piece};

/// One thing that a match has noted. Offsets count from the start of the piece that holds it, or else of the text.
#[derive(Clone)]
pub enum Annotation {
    Colour {
        range: Range<usize>,
        name: Value,
    },
    /// The text that the `recover` at `site` skipped.
    Mistake {
        range: Range<usize>,
        site: Span,
    },
    Printed(Box<[u8]>),
    Piece {
        start: usize,
        piece: Arc<Piece>,
    },
}

/// The kinds of annotation in a piece, at any depth.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct AnnotationKinds(u8);

impl AnnotationKinds {
    const COLOURS: Self = Self(1);
    const MISTAKES: Self = Self(2);
    const PRINTED: Self = Self(4);
}

impl std::ops::BitOr for AnnotationKinds {
    type Output = Self;
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl Annotation {
    pub(crate) fn holds(&self) -> AnnotationKinds {
        match self {
            Self::Colour { .. } => AnnotationKinds::COLOURS,
            Self::Mistake { .. } => AnnotationKinds::MISTAKES,
            Self::Printed(_) => AnnotationKinds::PRINTED,
            Self::Piece { piece, .. } => piece.holds,
        }
    }

    pub(crate) fn range(&self) -> Option<Range<usize>> {
        match self {
            Self::Colour { range, .. } | Self::Mistake { range, .. } => Some(range.clone()),
            Self::Piece { start, piece } => Some(*start..start + piece.length),
            Self::Printed(_) => None,
        }
    }

    /// This annotation moved `by` bytes later. The sum wraps, so a negated `by` moves it earlier.
    pub(crate) fn moved(mut self, by: usize) -> Self {
        match &mut self {
            Self::Colour { range, .. } | Self::Mistake { range, .. } => {
                *range = range.start.wrapping_add(by)..range.end.wrapping_add(by);
            }
            Self::Piece { start, .. } => *start = start.wrapping_add(by),
            Self::Printed(_) => {}
        }
        self
    }
}

impl Piece {
    /// The two halves of a pair, or the annotations of a leaf, with the offsets that they have if this piece is at
    /// `start`.
    pub(super) fn contents(&self, start: usize) -> Vec<Annotation> {
        match &self.parts {
            Parts::Leaf(annotations) => annotations.iter().map(|each| each.clone().moved(start)).collect(),
            Parts::Pair { halves: [left, right], .. } => vec![
                Annotation::Piece { start, piece: left.clone() },
                Annotation::Piece { start: start + left.length, piece: right.clone() },
            ],
        }
    }
}

/// The annotations of one match, in the order of their ends.
#[derive(Clone, Default)]
pub struct Annotations(pub(crate) Vec<Annotation>);

impl Annotations {
    /// The annotations of one kind that overlap or touch a range. Pieces that hold none are not looked into.
    fn select(&self, kind: AnnotationKinds, within: Range<usize>) -> impl Iterator<Item = Annotation> + use<> {
        let is_wanted = move |each: &Annotation| {
            each.holds().0 & kind.0 != 0
                && each.range().is_none_or(|range| range.start <= within.end && within.start <= range.end)
        };
        let mut pending: Vec<_> = self.0.iter().rev().filter(|each| is_wanted(each)).cloned().collect();
        std::iter::from_fn(move || {
            loop {
                match pending.pop()? {
                    Annotation::Piece { start, piece } => {
                        pending.extend(piece.contents(start).into_iter().rev().filter(&is_wanted));
                    }
                    found => return Some(found),
                }
            }
        })
    }

    pub fn colours(&self, within: Range<usize>) -> impl Iterator<Item = (Range<usize>, Value)> {
        self.select(AnnotationKinds::COLOURS, within).filter_map(|each| match each {
            Annotation::Colour { range, name } => Some((range, name)),
            _ => None,
        })
    }

    pub fn mistakes(&self) -> impl Iterator<Item = (Range<usize>, Span)> + use<> {
        self.select(AnnotationKinds::MISTAKES, 0..usize::MAX).filter_map(|each| match each {
            Annotation::Mistake { range, site } => Some((range, site)),
            _ => None,
        })
    }

    pub fn printed(&self) -> Vec<u8> {
        let mut printed = Vec::new();
        for each in self.select(AnnotationKinds::PRINTED, 0..usize::MAX) {
            if let Annotation::Printed(text) = each {
                printed.extend_from_slice(&text);
            }
        }
        printed
    }
}
