//! Skips a search ahead to where a match can start, by looking for a text that every match holds, or rules a
//! text out that lacks its shapes.
//!
//! It runs once for a search, and reads no farther than the end of the match that follows, so it keeps time linear.

use aho_corasick::packed;
use amethyst_vm::bytecode::charset::ByteSet;
use amethyst_vm::utf8;
use memchr::memmem;

use crate::{Needle, Shapes};

/// With more texts than this the searcher reads half as many bytes at a time. It tests this many bytes of each.
const FEW_TEXTS: usize = 32;
const TESTED_BYTES: usize = 4;

enum Finder {
    One(Box<memmem::Finder<'static>>),
    Several(packed::Searcher),
    Shapes(Box<ShiftOr>),
}

/// Shift-or over all shapes at once. Byte `n` of a state has a clear bit for each shape whose first `n + 1` sets hold.
struct ShiftOr {
    misses: [u64; 256],
    start: u64,
}

impl ShiftOr {
    fn new(Shapes(shapes): &Shapes) -> Self {
        let (mut misses, mut start) = ([u64::MAX; 256], u64::MAX);
        for (bit, shape) in shapes.iter().enumerate() {
            for (index, set) in shape.iter().enumerate() {
                set.bytes().for_each(|byte| misses[usize::from(byte)] &= !(1 << (8 * index + bit)));
                start &= !(u64::from(*set == ByteSet::ALL) << (8 * index + bit));
            }
        }
        Self { misses, start }
    }

    /// The end of a block of `text` in which a shape ends.
    fn find(&self, text: &[u8]) -> Option<usize> {
        let (mut state, mut seen, mut end) = (self.start, self.start, 0);
        for block in text.chunks(16) {
            for &byte in block {
                state = state << 8 | self.misses[usize::from(byte)];
                seen &= state;
            }
            end += block.len();
            if seen >> 56 != 0xFF {
                return Some(end);
            }
        }
        None
    }
}

/// Many sorted texts without their last byte, if that halves them, as it does the spellings of a word in any case.
fn thinned(texts: &[Vec<u8>]) -> Vec<&[u8]> {
    if texts.len() > FEW_TEXTS {
        let mut cut: Vec<_> =
            texts.iter().map(|text| &text[..text.len() - usize::from(text.len() > TESTED_BYTES)]).collect();
        cut.dedup();
        if 2 * cut.len() <= texts.len() {
            return cut;
        }
    }
    texts.iter().map(Vec::as_slice).collect()
}

pub struct Prefilter {
    finder: Finder,
    lead: ByteSet,
    max_lead: usize,
}

impl Prefilter {
    /// For the rarest needle, though one at the very start is worth a good deal, as it leaves nothing to read again.
    pub fn new(needles: &[Needle]) -> Option<Self> {
        let cost = |needle: &Needle| match needle.max_lead {
            0 => needle.frequency().max(1e-6) / 100.0,
            _ => needle.frequency().max(1e-6),
        };
        let needle = needles.iter().min_by(|a, b| cost(a).total_cmp(&cost(b)))?;
        let finder = match &needle.texts[..] {
            [text] => Finder::One(Box::new(memmem::Finder::new(text).into_owned())),
            texts => {
                let mut builder = packed::Config::new().heuristic_pattern_limits(false).builder();
                Finder::Several(builder.extend(thinned(texts)).build()?)
            }
        };
        Some(Self { finder, lead: needle.lead, max_lead: needle.max_lead })
    }

    pub fn of_shapes(shapes: &Shapes) -> Self {
        Self { finder: Finder::Shapes(Box::new(ShiftOr::new(shapes))), lead: ByteSet::BYTES, max_lead: usize::MAX }
    }

    /// Whether the needle is where a match starts.
    pub fn is_prefix(&self) -> bool {
        self.max_lead == 0
    }

    /// The first position from `start` on at which a match may start. `None` if there is no match.
    pub fn skip(&self, text: &[u8], start: usize) -> Option<usize> {
        let rest = &text[start..];
        let found = match &self.finder {
            Finder::One(finder) => finder.find(rest)?,
            Finder::Several(searcher) => searcher.find(rest)?.start(),
            Finder::Shapes(shift_or) => shift_or.find(rest)?,
        };
        let lead = &rest[found.saturating_sub(self.max_lead)..found];
        let length = match self.lead {
            ByteSet::BYTES => lead.len(),
            set => lead.iter().rev().take_while(|&&byte| set.contains(byte.into())).count(),
        };
        (start..=start + found - length).rev().find(|&at| utf8::is_boundary(text, start, at))
    }
}
