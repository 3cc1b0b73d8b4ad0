//! Skips a search ahead to the first position at which a match can start.
//!
//! With a needle, it finds the first occurrence and backs up over the bytes that may lead up to it. With shapes, it
//! only rejects a text that contains none of them.
//!
//! It runs once for a search, and reads no farther than the end of the match that follows, so it keeps time linear.

use aho_corasick::packed;
use amethyst_vm::bytecode::charset::ByteSet;
use amethyst_vm::utf8;
use memchr::memmem;

use crate::{Needle, Shapes};

/// With more texts than `FEW_TEXTS`, the packed searcher reads half as many bytes at a time. Its vector test covers the
/// first `TESTED_BYTES` of each text.
const FEW_TEXTS: usize = 32;
const TESTED_BYTES: usize = 4;

enum Finder {
    One(Box<memmem::Finder<'static>>),
    Several(packed::Searcher),
    Shapes(Box<ShiftOr>),
}

/// The shift-or algorithm, for up to eight shapes at once. In byte `n` of the state, a shape's bit is clear if its
/// first `n + 1` sets match the last `n + 1` bytes read.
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

    /// The end of the first 16-byte block of `text` in which a shape ends.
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

/// Drops the last byte of each of many sorted texts if that halves their number, as it does for the spellings of a
/// case-insensitive word. A shorter text matches wherever the longer one did.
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
    /// A prefilter for the rarest of `needles`. A needle at the start of the match is strongly preferred, as no lead
    /// has to be read again.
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
