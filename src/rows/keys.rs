//! Tells whether a map on the tape may repeat a key, without building the map.
//!
//! A repeated key keeps its first place and takes its last value, which only a built map can do. Repeats are rare, so
//! readers go by the tape, compare the hashes of the keys on the way, and build the map if two are equal.

use std::hash::Hasher;

use rustc_hash::FxHasher;

/// More hashes than this are sorted, and not compared in pairs.
const FEW: usize = 48;

/// The hashes of the keys of all the maps that are open, the innermost last.
#[derive(Clone, Default)]
pub struct KeyHashes(Vec<u64>);

impl KeyHashes {
    pub fn clear(&mut self) {
        self.0.clear();
    }

    /// Begins a map. [`Self::close`] takes the result.
    #[inline]
    pub fn open(&self) -> usize {
        self.0.len()
    }

    /// Adds the key `padded[..len]`. It is quicker if a word can be read whatever the key's length.
    #[inline(always)]
    pub fn add(&mut self, padded: &[u8], len: usize) {
        let word = |at: usize| padded.get(at..)?.first_chunk().map(|bytes| u64::from_le_bytes(*bytes));
        let mut hasher = FxHasher::with_seed(len);
        if (1..=16).contains(&len) {
            // Two words, which may overlap, cover the key. The shift drops the bytes that follow a short one.
            let short = || padded[..len].iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte));
            for at in [0, len.saturating_sub(8)] {
                hasher.write_u64(word(at).unwrap_or_else(short) << (8 * 8_usize.saturating_sub(len)));
                hasher = FxHasher::with_seed(hasher.finish() as usize);
            }
        } else {
            hasher.write(&padded[..len]);
        }
        self.0.push(hasher.finish());
    }

    /// Ends a map, and says whether its keys are sure to be distinct.
    #[inline]
    pub fn close(&mut self, opened: usize) -> bool {
        let hashes = &mut self.0[opened..];
        let are_distinct = if hashes.len() <= FEW {
            // Only a hash whose bit is already set can be a repeat.
            let mut seen = [0_u64; 8];
            hashes.iter().enumerate().all(|(index, hash)| {
                let (word, bit) = (&mut seen[(hash >> 6) as usize % 8], 1 << (hash % 64));
                std::mem::replace(word, *word | bit) & bit == 0 || !hashes[..index].contains(hash)
            })
        } else {
            hashes.sort_unstable();
            hashes.is_sorted_by(|one, next| one < next)
        };
        self.0.truncate(opened);
        are_distinct
    }
}

#[test]
fn a_repeat_is_seen_in_its_own_map_alone() {
    for count in [1, 2, FEW - 1, FEW, 1000] {
        for repeats in [false, true] {
            let mut hashes = KeyHashes::default();
            let outer = hashes.open();
            hashes.add(b"key 0", 5);
            let inner = hashes.open();
            for (index, number) in (0..count).chain(repeats.then_some(count / 2)).enumerate() {
                // Keys of every length, of which some have other bytes after them.
                let key = format!("{number:0width$}", width = number % 20);
                hashes.add(format!("{key}{}", "=".repeat(index % 9)).as_bytes(), key.len());
            }
            assert_eq!((hashes.close(inner), hashes.close(outer)), (!repeats, true), "{count}");
        }
    }
}
