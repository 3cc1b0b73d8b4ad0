//! Sets of bytes and of characters.
//!
//! A [`ByteSet`] describes the next symbol of the input, as first sets, follow sets and dispatch tables need. A
//! [`CharSet`] is what an instruction matches, and its members may be several bytes long. "Narrow" means one byte long,
//! and "wide" means a character outside ASCII. Input need not be valid UTF-8, so a set also says whether it accepts an
//! invalid byte, which counts as one character.

use std::fmt;
use std::ops::{BitAnd, BitOr, Not, Sub};
use std::sync::{Arc, LazyLock};

use regex_syntax::hir::{Class, Hir, HirKind};

use super::ranges::Ranges;
use crate::utf8;

/// The symbol that stands for the end of the input in a [`ByteSet`].
pub const END: usize = 256;

/// A set of what can come next: any of the 256 bytes, and [`END`].
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct ByteSet([u64; 5]);

impl ByteSet {
    pub const EMPTY: Self = Self([0; 5]);
    pub const ALL: Self = Self([!0, !0, !0, !0, 1]);
    pub const BYTES: Self = Self([!0, !0, !0, !0, 0]);
    pub const ASCII: Self = Self([!0, !0, 0, 0, 0]);
    pub const HIGH: Self = Self([0, 0, !0, !0, 0]);
    pub const CONTINUATIONS: Self = Self([0, 0, !0, 0, 0]);
    pub const ONLY_END: Self = Self([0, 0, 0, 0, 1]);

    pub fn range(low: u8, high: u8) -> Self {
        let from = |bound: usize, word: usize| u64::MAX.unbounded_shl(bound.saturating_sub(64 * word) as u32);
        Self(std::array::from_fn(|word| from(low.into(), word) & !from(usize::from(high) + 1, word)))
    }

    #[inline]
    pub fn insert(&mut self, symbol: usize) {
        self.0[symbol / 64] |= 1 << (symbol % 64);
    }

    #[inline]
    pub fn contains(&self, symbol: usize) -> bool {
        self.0[symbol / 64] >> (symbol % 64) & 1 != 0
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.0.iter().fold(0, |all, word| all | word) == 0
    }

    #[inline]
    pub fn covers(&self, other: Self) -> bool {
        (other - *self).is_empty()
    }

    #[inline]
    pub fn meets(&self, other: Self) -> bool {
        !(*self & other).is_empty()
    }

    /// The number of bytes, [`END`] not counted.
    pub fn count(&self) -> usize {
        self.0[..4].iter().map(|word| word.count_ones() as usize).sum()
    }

    /// Roughly how many in a hundred bytes of a log or of prose are in the set.
    pub fn commonness(self) -> u32 {
        let weight = |byte| match byte {
            b' ' => 12,
            b'e' | b't' | b'a' | b'o' | b'i' | b'n' | b's' | b'r' | b'0' | b'1' => 5,
            b'a'..=b'z' | b'2'..=b'9' => 2,
            0x80.. => 0,
            _ => 1,
        };
        self.bytes().map(weight).sum::<u32>() + 3 * u32::from(self.meets(Self::HIGH))
    }

    /// The symbols in ascending order, [`END`] last.
    pub fn symbols(self) -> impl Iterator<Item = usize> {
        self.0.into_iter().enumerate().flat_map(|(index, mut word)| {
            std::iter::from_fn(move || {
                let bit = (word != 0).then(|| word.trailing_zeros() as usize)?;
                word &= word - 1;
                Some(index * 64 + bit)
            })
        })
    }

    pub fn bytes(self) -> impl Iterator<Item = u8> {
        (self & Self::BYTES).symbols().map(|symbol| symbol as u8)
    }

    /// The bytes as inclusive ranges.
    pub fn ranges(self) -> Vec<(u8, u8)> {
        let mut ranges: Vec<(u8, u8)> = Vec::new();
        for byte in self.bytes() {
            match ranges.last_mut() {
                Some(last) if last.1 + 1 == byte => last.1 = byte,
                _ => ranges.push((byte, byte)),
            }
        }
        ranges
    }

    /// A lookup table for vector shuffles, of the members below 128 or, with `high`, the others. It is indexed by a
    /// byte's low nibble, and an entry has one bit for each of the eight high nibbles.
    pub fn nibbles(self, high: bool) -> [u8; 16] {
        let mut table = [0; 16];
        for byte in (self & if high { Self::HIGH } else { Self::ASCII }).bytes() {
            table[usize::from(byte & 15)] |= 1 << (byte >> 4 & 7);
        }
        table
    }

    #[inline]
    fn zip(self, other: Self, combine: impl Fn(u64, u64) -> u64) -> Self {
        Self(std::array::from_fn(|index| combine(self.0[index], other.0[index])))
    }
}

impl FromIterator<u8> for ByteSet {
    fn from_iter<I: IntoIterator<Item = u8>>(bytes: I) -> Self {
        let mut set = Self::EMPTY;
        bytes.into_iter().for_each(|byte| set.insert(byte.into()));
        set
    }
}

impl BitOr for ByteSet {
    type Output = Self;
    #[inline]
    fn bitor(self, other: Self) -> Self {
        self.zip(other, |a, b| a | b)
    }
}

impl BitAnd for ByteSet {
    type Output = Self;
    #[inline]
    fn bitand(self, other: Self) -> Self {
        self.zip(other, |a, b| a & b)
    }
}

impl Sub for ByteSet {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        self.zip(other, |a, b| a & !b)
    }
}

impl Not for ByteSet {
    type Output = Self;
    #[inline]
    fn not(self) -> Self {
        Self::ALL - self
    }
}

impl fmt::Debug for ByteSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let negated = self.count() > 128;
        f.write_str(if negated { "<^" } else { "<" })?;
        for (low, high) in if negated { !*self } else { *self }.ranges() {
            write_member(f, low)?;
            if high > low {
                f.write_str(if high - low > 1 { "-" } else { "" })?;
                write_member(f, high)?;
            }
        }
        f.write_str(if self.contains(END) { "> end" } else { ">" })
    }
}

/// Writes a byte as it stands inside `< >`.
pub fn write_member(out: &mut impl fmt::Write, byte: u8) -> fmt::Result {
    match byte {
        b'<' | b'>' | b'^' | b'-' => write!(out, "\\{}", byte as char),
        b'\'' | b'"' => out.write_char(byte as char),
        _ => write!(out, "{}", byte.escape_ascii()),
    }
}

/// The characters of a [`CharSet`] that are not ASCII.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Wide {
    None,
    /// Every character outside ASCII, and every invalid byte.
    All,
    Some {
        ranges: Arc<Ranges>,
        invalid: bool,
    },
}

/// What one step of a match accepts: either single bytes, or ASCII bytes and whole characters.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct CharSet {
    /// Only ASCII, unless `wide` is `None`.
    bytes: ByteSet,
    wide: Wide,
}

impl CharSet {
    pub const ANY: Self = Self { bytes: ByteSet::ASCII, wide: Wide::All };

    pub fn of_bytes(bytes: ByteSet) -> Self {
        Self { bytes: bytes & ByteSet::BYTES, wide: Wide::None }
    }

    pub fn of_char(only: char) -> Self {
        match u8::try_from(only) {
            Ok(byte @ 0..128) => Self::of_bytes(ByteSet::range(byte, byte)),
            _ => Self::of_chars([(only, only)], false),
        }
    }

    /// Unicode's `\w`.
    pub fn word() -> &'static Self {
        static WORD: LazyLock<CharSet> = LazyLock::new(|| match regex_syntax::parse(r"\w").map(Hir::into_kind) {
            Ok(HirKind::Class(Class::Unicode(class))) => {
                CharSet::of_chars(class.iter().map(|it| (it.start(), it.end())), false)
            }
            _ => unreachable!("it is a class"),
        });
        &WORD
    }

    /// The characters in `ranges`, in any order, and the invalid bytes if `invalid`.
    pub fn of_chars(ranges: impl IntoIterator<Item = (char, char)>, invalid: bool) -> Self {
        let class = unicode_class(ranges);
        let mut bytes = ByteSet::EMPTY;
        let mut wide = Vec::new();
        for range in class.ranges() {
            if range.start().is_ascii() {
                bytes = bytes | ByteSet::range(range.start() as u8, range.end().min('\x7F') as u8);
            }
            if !range.end().is_ascii() {
                wide.push((range.start().max('\u{80}'), range.end()));
            }
        }
        let wide = match (&wide[..], invalid) {
            ([], false) => Wide::None,
            ([('\u{80}', char::MAX)] | [('\u{80}', '\u{D7FF}'), ('\u{E000}', char::MAX)], true) => Wide::All,
            _ => Wide::Some { ranges: Arc::new(Ranges::new(wide)), invalid },
        };
        Self { bytes, wide }
    }

    /// The members that are one byte long whatever follows them.
    pub fn narrow(&self) -> ByteSet {
        self.bytes
    }

    pub fn wide(&self) -> &Wide {
        &self.wide
    }

    /// Whether every member is one byte long.
    pub fn is_narrow(&self) -> bool {
        self.wide == Wide::None
    }

    /// Whether the set has bytes above ASCII that stand for themselves.
    pub fn is_binary(&self) -> bool {
        self.bytes.meets(ByteSet::HIGH)
    }

    /// The characters as ranges, and whether invalid bytes belong. Not for a binary set.
    pub fn chars(&self) -> (Vec<(char, char)>, bool) {
        let mut all: Vec<_> = self.bytes.ranges().iter().map(|&(low, high)| (low as char, high as char)).collect();
        match &self.wide {
            Wide::None => {}
            Wide::All => all.push(('\u{80}', char::MAX)),
            Wide::Some { ranges, .. } => all.extend(ranges.iter()),
        }
        (all, matches!(self.wide, Wide::All | Wide::Some { invalid: true, .. }))
    }

    pub fn negated(&self) -> Self {
        if self.is_binary() {
            return Self::of_bytes(!self.bytes);
        }
        if let Wide::None | Wide::All = self.wide {
            return Self {
                bytes: ByteSet::ASCII - self.bytes,
                wide: if self.is_narrow() { Wide::All } else { Wide::None },
            };
        }
        let (ranges, invalid) = self.chars();
        let mut class = unicode_class(ranges);
        class.negate();
        Self::of_chars(class.ranges().iter().map(|range| (range.start(), range.end())), !invalid)
    }

    /// `None` where one set holds raw bytes and the other whole characters.
    pub fn union(&self, other: &Self) -> Option<Self> {
        if self.is_narrow() && other.is_narrow() {
            return Some(Self::of_bytes(self.bytes | other.bytes));
        }
        if self.is_binary() || other.is_binary() {
            return None;
        }
        let ((mine, a), (theirs, b)) = (self.chars(), other.chars());
        Some(Self::of_chars(mine.into_iter().chain(theirs), a || b))
    }

    /// Whether the two share a member. `None` where one holds raw bytes, which cannot be compared with characters.
    pub fn meets(&self, other: &Self) -> Option<bool> {
        if self.is_binary() || other.is_binary() {
            return None;
        }
        Some(match (&self.wide, &other.wide) {
            _ if self.bytes.meets(other.bytes) => true,
            (Wide::None, _) | (_, Wide::None) => false,
            (Wide::All, _) | (_, Wide::All) => true,
            (Wide::Some { ranges: mine, invalid: a }, Wide::Some { ranges: theirs, invalid: b }) => {
                let (few, many) = if mine.len() < theirs.len() { (mine, theirs) } else { (theirs, mine) };
                let meets = |&(low, high): &(char, char)| {
                    many.get(many.partition_point(|range| range.1 < low)).is_some_and(|range| range.0 <= high)
                };
                (*a && *b) || few.iter().any(meets)
            }
        })
    }

    /// Adds the other cases of every letter, by Unicode's simple case folding.
    pub fn case_folded(&self) -> Self {
        if self.is_binary() {
            let letters = self.bytes.bytes().filter(u8::is_ascii_alphabetic);
            return Self::of_bytes(self.bytes | letters.map(|letter| letter ^ 32).collect());
        }
        let (ranges, invalid) = self.chars();
        let mut class = unicode_class(ranges);
        class.case_fold_simple();
        Self::of_chars(class.ranges().iter().map(|range| (range.start(), range.end())), invalid)
    }

    /// For each character of a text, the set of its cases.
    pub fn any_case_of(text: &[u8]) -> impl Iterator<Item = Self> {
        text.utf8_chunks().flat_map(|chunk| {
            let valid = chunk.valid().chars().map(|only| Self::of_chars([(only, only)], false).case_folded());
            valid.chain(chunk.invalid().iter().map(|&byte| Self::of_bytes(ByteSet::range(byte, byte))))
        })
    }

    /// Keeps the members that start with a byte of `allowed`. Wide members stay only if `allowed` has all of their lead
    /// bytes.
    pub fn restricted(&self, allowed: ByteSet) -> Self {
        let keeps_wide = allowed.covers(self.first() - self.bytes);
        Self { bytes: self.bytes & allowed, wide: if keeps_wide { self.wide.clone() } else { Wide::None } }
    }

    /// The bytes with which a member can start.
    pub fn first(&self) -> ByteSet {
        let lead = |character: char| character.encode_utf8(&mut [0; 4]).as_bytes()[0];
        match &self.wide {
            Wide::None => self.bytes,
            Wide::All | Wide::Some { invalid: true, .. } => self.bytes | ByteSet::HIGH,
            Wide::Some { ranges, .. } => match (ranges.first(), ranges.last()) {
                (Some(first), Some(last)) => self.bytes | ByteSet::range(lead(first.0), lead(last.1)),
                _ => self.bytes,
            },
        }
    }

    /// The bytes at which a member is sure to start. A run of them is a run of members.
    pub fn certain(&self) -> ByteSet {
        if self.wide == Wide::All { self.bytes | ByteSet::HIGH } else { self.bytes }
    }

    /// Whether a character outside ASCII is a member. `None` stands for an invalid byte.
    #[inline]
    pub(super) fn has_wide(&self, character: Option<char>) -> bool {
        match (&self.wide, character) {
            (Wide::None, _) => false,
            (Wide::All, _) => true,
            (Wide::Some { invalid, .. }, None) => *invalid,
            (Wide::Some { ranges, .. }, Some(character)) => ranges.contains(character),
        }
    }

    /// The length of the member at `at`, if there is one.
    #[inline]
    pub fn length_at(&self, text: &[u8], at: usize) -> Option<usize> {
        let byte = *text.get(at)?;
        if byte.is_ascii() || self.is_narrow() {
            return self.bytes.contains(byte.into()).then_some(1);
        }
        let (character, length) = utf8::decode(text, at)?;
        self.has_wide(character).then_some(length)
    }

    /// Whether a member ends at `at`.
    pub fn ends_at(&self, text: &[u8], at: usize) -> bool {
        match at.checked_sub(1).and_then(|last| text.get(last)) {
            None => false,
            Some(&byte) if byte.is_ascii() || self.is_narrow() => self.bytes.contains(byte.into()),
            Some(_) => utf8::decode_before(text, at).is_some_and(|(character, _)| self.has_wide(character)),
        }
    }
}

fn unicode_class(ranges: impl IntoIterator<Item = (char, char)>) -> regex_syntax::hir::ClassUnicode {
    use regex_syntax::hir::{ClassUnicode, ClassUnicodeRange};
    ClassUnicode::new(ranges.into_iter().map(|(low, high)| ClassUnicodeRange::new(low, high)))
}

impl fmt::Debug for CharSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.wide {
            Wide::None | Wide::All => write!(f, "{:?}", self.certain()),
            Wide::Some { ranges, .. } => write!(f, "{:?} and {} Unicode ranges", self.bytes, ranges.len()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_range_has_the_bytes_between_its_bounds() {
        for (low, high) in (0..=255).flat_map(|low| (0..=255).map(move |high| (low, high))) {
            assert_eq!(ByteSet::range(low, high), (low..=high).collect());
        }
    }
}
