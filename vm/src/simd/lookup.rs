//! Looks a vector of bytes up in a table of 256, and finds the first or the last byte of a set with that.
//!
//! Only AVX-512 can index so large a table. AVX2 and NEON look each nibble up and AND the two results, which may set more bits
//! than the table has, and never fewer. So what a look-up finds is only a candidate.

use super::{Task, Vector};
use crate::bytecode::charset::ByteSet;

/// Eight bits for each byte.
#[derive(Clone)]
pub struct ByteTable {
    pub(crate) exact: [u8; 256],
    /// The bits of all the bytes with each low nibble, and with each high one.
    #[cfg_attr(not(any(target_arch = "x86_64", target_arch = "aarch64")), allow(dead_code))]
    pub(super) nibbles: [[u8; 16]; 2],
}

impl ByteTable {
    pub(crate) fn new(exact: [u8; 256]) -> Self {
        let mut nibbles = [[0; 16]; 2];
        for (byte, bits) in exact.into_iter().enumerate() {
            nibbles[0][byte & 15] |= bits;
            nibbles[1][byte >> 4] |= bits;
        }
        Self { exact, nibbles }
    }

    /// Some bit for each member. Each row of printable ASCII has its own, so the nibbles are exact there. They find a
    /// byte outside ASCII only if some such byte is a member.
    pub(crate) fn of_set(set: ByteSet) -> Self {
        let bit = |byte: usize| 1 << ((byte >> 4).clamp(1, 8) - 1);
        Self::new(std::array::from_fn(|byte| if set.contains(byte) { bit(byte) } else { 0 }))
    }
}

/// What one kind of vector can do with a [`ByteTable`].
pub trait Lookup: Copy {
    const LANES: usize;
    type Lanes: Copy;
    /// A table as this kind of vector reads it. One that is loaded before a loop stays in registers.
    type Table<'a>: Copy;

    fn load(self, table: &ByteTable) -> Self::Table<'_>;

    /// The entries for the bytes from `at` on. Bytes past the end of the text are not read, and count as zero.
    fn look_up(self, table: Self::Table<'_>, text: &[u8], at: usize) -> Self::Lanes;

    fn and(self, one: Self::Lanes, other: Self::Lanes) -> Self::Lanes;

    /// A bit for each lane that is not zero, the first lane's lowest.
    fn nonzero(self, lanes: Self::Lanes) -> u64;

    /// A bit for each byte from `at` on that may be in the table's set.
    #[inline(always)]
    fn members(self, table: Self::Table<'_>, text: &[u8], at: usize) -> u64 {
        self.nonzero(self.look_up(table, text, at))
    }
}

/// The length of the run at the start of `text`, or at its end, in which no byte is in the set. It may fall short.
pub(crate) struct RunWithout<'a> {
    pub(crate) set: &'a ByteTable,
    pub(crate) text: &'a [u8],
    pub(crate) is_backward: bool,
}

impl Task for RunWithout<'_> {
    type Output = usize;

    #[inline(always)]
    fn run<const WIDTH: usize>(self, vector: impl Vector<WIDTH>) -> usize {
        self.length(vector)
    }
}

impl RunWithout<'_> {
    #[inline(always)]
    fn length<V: Lookup>(self, vector: V) -> usize {
        let (Self { set, text, is_backward }, mut passed) = (self, 0);
        let set = vector.load(set);
        while passed < text.len() {
            if is_backward {
                let width = V::LANES.min(text.len() - passed);
                let found = vector.members(set, text, text.len() - passed - width) << (64 - width);
                if found != 0 {
                    return passed + found.leading_zeros() as usize;
                }
            } else if let found @ 1.. = vector.members(set, text, passed) {
                return text.len().min(passed + found.trailing_zeros() as usize);
            }
            passed += V::LANES;
        }
        text.len()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::Vectors;

    #[test]
    fn every_kind_of_vector_finds_the_first_and_the_last_member() {
        let set = &ByteTable::of_set(b"=\0".iter().copied().collect());
        for (vectors, length) in Vectors::available().flat_map(|vectors| (0..150).map(move |length| (vectors, length)))
        {
            for at in 0..=length {
                let text =
                    Vec::from_iter((0..length).map(|index| if index == at { b'=' } else { b"-M\xBD"[index % 3] }));
                let found = [false, true].map(|is_backward| vectors.run(RunWithout { set, text: &text, is_backward }));
                assert_eq!(found, [at, if at == length { length } else { length - 1 - at }], "{vectors:?}");
            }
        }
    }
}
