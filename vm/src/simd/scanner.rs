//! Finds the end of a run of a set, with the widest vectors that the processor has.
//!
//! The fast loop passes over *certain* bytes, those that are sure to belong to a member whatever surrounds them. Only a
//! set with some, but not all, of the characters outside ASCII needs to decode UTF-8.

#![allow(unsafe_code)]

use super::Vectors;
use crate::bytecode::charset::{ByteSet, CharSet, Wide};

/// A set with the tables that scanning it needs.
#[derive(Clone)]
pub struct Scanner {
    pub set: CharSet,
    /// The bytes with which a member can start.
    pub(crate) first: ByteSet,
    /// For each byte, whether a member is sure to start with it.
    certain: [bool; 256],
    /// The bytes that end a run, if they are few enough for `memchr`.
    stops: Option<[u8; 3]>,
    #[cfg_attr(not(any(target_arch = "x86_64", target_arch = "aarch64")), allow(dead_code))]
    nibbles: [[u8; 16]; 2],
    vectors: Vectors,
}

impl Scanner {
    pub fn new(set: CharSet, vectors: Vectors) -> Self {
        let members = set.certain();
        let outside = ByteSet::BYTES - members;
        let stops = (1..=3).contains(&outside.count()).then(|| {
            let bytes: Vec<u8> = outside.bytes().collect();
            std::array::from_fn(|index| bytes[index % bytes.len()])
        });
        let certain = std::array::from_fn(|byte| members.contains(byte));
        Self {
            first: set.first(),
            set,
            certain,
            stops,
            nibbles: [members.nibbles(false), members.nibbles(true)],
            vectors,
        }
    }

    #[inline]
    pub fn is_certain(&self, byte: u8) -> bool {
        self.certain[usize::from(byte)]
    }

    /// The end of the run that starts at `at` in `buffer[..end]`. The rest of `buffer` may be read, and is ignored.
    #[inline]
    pub fn run(&self, buffer: &[u8], at: usize, end: usize) -> usize {
        self.run_until(buffer, at, end, end)
    }

    /// As [`Self::run`], but stops at the first character boundary at or after `limit`.
    #[inline]
    pub fn run_until(&self, buffer: &[u8], start: usize, limit: usize, end: usize) -> usize {
        let mut at = self.run_of_certain(buffer, start, limit);
        match self.set.wide() {
            Wide::Some { .. } if at < limit && !buffer[at].is_ascii() => self.run_of_wide(buffer, at, limit, end),
            Wide::All if at == limit && limit < end => {
                while !crate::utf8::is_boundary(&buffer[..end], start, at) {
                    at += 1;
                }
                at
            }
            _ => at,
        }
    }

    /// As [`Self::run`], for at most `most` members.
    #[inline]
    pub fn run_at_most(&self, buffer: &[u8], start: usize, most: usize, end: usize) -> usize {
        let stop = self.run_until(buffer, start, end.min(start.saturating_add(most)), end);
        if self.set.is_narrow() || buffer[start..stop].is_ascii() {
            return stop;
        }
        let ends = std::iter::successors(Some(start), |&at| Some(at + self.set.length_at(&buffer[..end], at)?));
        ends.take(most.saturating_add(1)).last().unwrap_or(start)
    }

    #[cold]
    fn run_of_wide(&self, buffer: &[u8], mut at: usize, limit: usize, end: usize) -> usize {
        while at < limit
            && let Some(length) = self.set.length_at(&buffer[..end], at)
        {
            at += length;
            if at < limit && buffer[at].is_ascii() {
                at = self.run_of_certain(buffer, at, limit);
            }
        }
        at
    }

    #[inline]
    fn run_of_certain(&self, buffer: &[u8], at: usize, end: usize) -> usize {
        match self.vectors {
            Vectors::Portable => self.portable(buffer, at, end),
            // SAFETY: both variants hold a proof that the processor has AVX2.
            #[cfg(target_arch = "x86_64")]
            Vectors::Avx2(_) | Vectors::Avx512(_) => unsafe { self.avx2(buffer, at, end) },
            #[cfg(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"))]
            Vectors::Neon(neon) => {
                let mut at = at;
                while at < end {
                    let Some(chunk) = buffer[at..].first_chunk() else { return self.portable(buffer, at, end) };
                    let length = neon.run_length(&self.nibbles, chunk);
                    at += length;
                    if length < chunk.len() {
                        break;
                    }
                }
                at.min(end)
            }
        }
    }

    fn portable(&self, buffer: &[u8], at: usize, end: usize) -> usize {
        let rest = buffer.get(at..end).unwrap_or_default();
        let length = match self.stops {
            Some([a, b, c]) => memchr::memchr3(a, b, c, rest),
            None => rest.iter().position(|&byte| !self.is_certain(byte)),
        };
        at + length.unwrap_or(rest.len())
    }

    /// Looks each byte up by its low nibble, in one table for ASCII and one for the rest, and picks the bit of its
    /// high nibble. A shuffle gives zero for an index with its top bit set, which selects between the tables.
    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2")]
    fn avx2(&self, buffer: &[u8], mut at: usize, end: usize) -> usize {
        use std::arch::x86_64::*;
        // SAFETY: each table is 16 bytes, and the load is unaligned.
        let load = |table: &[u8; 16]| _mm256_broadcastsi128_si256(unsafe { _mm_loadu_si128(table.as_ptr().cast()) });
        let (ascii, high) = (load(&self.nibbles[0]), load(&self.nibbles[1]));
        let bits = _mm256_set1_epi64x(i64::from_le_bytes([1, 2, 4, 8, 16, 32, 64, 128]));
        while at < end {
            let Some(chunk) = buffer.get(at..at + 32) else { return self.portable(buffer, at, end) };
            // SAFETY: `chunk` is 32 bytes, and the load is unaligned.
            let bytes = unsafe { _mm256_loadu_si256(chunk.as_ptr().cast()) };
            let flipped = _mm256_xor_si256(bytes, _mm256_set1_epi8(i8::MIN));
            let rows = _mm256_or_si256(_mm256_shuffle_epi8(ascii, bytes), _mm256_shuffle_epi8(high, flipped));
            let columns =
                _mm256_shuffle_epi8(bits, _mm256_and_si256(_mm256_srli_epi16(bytes, 4), _mm256_set1_epi8(15)));
            let outside = _mm256_cmpeq_epi8(_mm256_and_si256(rows, columns), _mm256_setzero_si256());
            let stops = _mm256_movemask_epi8(outside) as u32;
            if stops != 0 {
                return end.min(at + stops.trailing_zeros() as usize);
            }
            at += 32;
        }
        end
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_variant_stops_where_a_plain_loop_does() {
        let sets = [
            CharSet::of_bytes(ByteSet::range(b'a', b'z')),
            CharSet::of_bytes(ByteSet::range(b'a', 0xC3)),
            CharSet::of_chars([('"', '"')], false).negated(),
            CharSet::of_chars([('a', 'z'), ('é', 'é')], false),
        ];
        for (vectors, set) in Vectors::available().flat_map(|vectors| sets.iter().map(move |set| (vectors, set))) {
            let scanner = Scanner::new(set.clone(), vectors);
            for length in 0..80 {
                for last in 0..=255 {
                    let buffer = [&b"z".repeat(length)[..], "é".as_bytes(), &[last], &b"q".repeat(40)].concat();
                    let end = length + 5;
                    let mut expected = 0;
                    while let Some(step) = set.length_at(&buffer[..end], expected) {
                        expected += step;
                    }
                    assert_eq!(scanner.run(&buffer, 0, end), expected, "{vectors:?} {set:?} {length} {last}");
                    assert_eq!(scanner.run(&buffer[..end], 0, end), expected);
                }
            }
        }
    }
}
