//! Vector routines, and the choice at run time among the kinds of vector that the processor has.
//!
//! [`scanner`] finds the end of a run of a set, for the engines. [`Vector`] finds line ends and bytes that need
//! escaping, and with `lookup` any bytes: `x86` implements it for AVX2 and AVX-512, `neon` for AArch64, and this file for
//! any processor. A caller writes its loop once, as a [`Task`], and [`Vectors::run`]
//! runs the copy that was compiled for this processor.

#![allow(unsafe_code)]

pub(crate) mod lookup;
#[cfg(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"))]
mod neon;
pub mod scanner;
#[cfg(target_arch = "x86_64")]
mod x86;

use self::lookup::{ByteTable, Lookup};
pub use self::scanner::Scanner;

/// How far past the end of a text an engine reads, where the buffer has that many bytes to spare.
pub const PADDING: usize = 64;

/// Prefetches the bytes that lie a few records after this one. A failed match often reads only the start of a record,
/// and the processor's own prefetcher does not see a pattern in such reads.
#[inline(always)]
pub fn prefetch_after(record: &[u8]) {
    #[cfg(target_arch = "x86_64")]
    for line in 0..4 {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        // SAFETY: every x86-64 processor has the instruction, and it ignores an address that is not mapped.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(record.as_ptr_range().end.wrapping_add(2048 + 64 * line).cast()) };
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = record;
}

/// The line ends that one search finds at the least, unless the bytes end first.
const BATCH: usize = 64;

/// Room for a batch, and for all that the 64 bytes that complete it can add.
pub type Ends = [usize; BATCH + 64];

/// What one kind of vector can do.
pub trait Vector<const WIDTH: usize>: Lookup {
    /// A bit for each byte that is not plain, the first byte's lowest. Plain is printable ASCII without `"` and `\`.
    fn specials(self, bytes: &[u8; WIDTH]) -> u64;

    /// Puts the offsets after the next line feeds from `start` on in `ends`, and gives their number.
    #[inline(always)]
    fn line_ends(self, bytes: &[u8], start: usize, ends: &mut Ends) -> usize {
        let found = memchr::memchr_iter(b'\n', &bytes[start..]);
        ends.iter_mut().zip(found).map(|(end, at)| *end = start + at + 1).count()
    }
}

/// The widest vectors that the processor has.
#[derive(Clone, Copy, Debug)]
pub enum Vectors {
    #[cfg(target_arch = "x86_64")]
    Avx512(x86::Avx512),
    #[cfg(target_arch = "x86_64")]
    Avx2(x86::Avx2),
    #[cfg(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"))]
    Neon(neon::Neon),
    Portable,
}

/// Work that is compiled once for each kind of vector. Its `run` must be `#[inline(always)]` to gain by that.
pub trait Task {
    type Output;

    fn run<const WIDTH: usize>(self, vector: impl Vector<WIDTH>) -> Self::Output;
}

impl Vectors {
    pub fn best() -> Vectors {
        Vectors::available().next().unwrap_or(Vectors::Portable)
    }

    /// Those that can run here, the best first.
    pub fn available() -> impl Iterator<Item = Vectors> {
        let all = [
            #[cfg(target_arch = "x86_64")]
            x86::Avx512::detect().map(Vectors::Avx512),
            #[cfg(target_arch = "x86_64")]
            x86::Avx2::detect().map(Vectors::Avx2),
            #[cfg(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"))]
            Some(Vectors::Neon(neon::Neon)),
            Some(Vectors::Portable),
        ];
        all.into_iter().flatten()
    }

    /// Whether a vector is looked up in a whole table, and at once.
    pub(crate) fn has_exact_lookup(self) -> bool {
        #[cfg(target_arch = "x86_64")]
        return matches!(self, Vectors::Avx512(_));
        #[cfg(not(target_arch = "x86_64"))]
        false
    }

    #[inline]
    pub fn run<T: Task>(self, task: T) -> T::Output {
        match self {
            // SAFETY: only `detect` makes an `Avx512`, and only where the processor has the feature.
            #[cfg(target_arch = "x86_64")]
            Vectors::Avx512(vector) => unsafe { vector.run(task) },
            // SAFETY: likewise for an `Avx2`.
            #[cfg(target_arch = "x86_64")]
            Vectors::Avx2(vector) => unsafe { vector.run(task) },
            #[cfg(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"))]
            Vectors::Neon(vector) => task.run(vector),
            Vectors::Portable => Words.run(task),
        }
    }
}

/// Arithmetic on 64-bit words, for any processor.
#[derive(Clone, Copy)]
struct Words;

impl Words {
    #[inline(never)]
    fn run<T: Task>(self, task: T) -> T::Output {
        task.run(self)
    }
}

impl Vector<8> for Words {
    #[inline(always)]
    fn specials(self, bytes: &[u8; 8]) -> u64 {
        amethyst_values::value::specials_in_word(*bytes)
    }
}

impl Lookup for Words {
    const LANES: usize = 16;
    type Lanes = [u8; 16];
    type Table<'a> = &'a ByteTable;

    #[inline(always)]
    fn load(self, table: &ByteTable) -> &ByteTable {
        table
    }

    #[inline(always)]
    fn look_up(self, table: &ByteTable, text: &[u8], at: usize) -> [u8; 16] {
        std::array::from_fn(|lane| table.exact[text.get(at + lane).map_or(0, |&byte| byte.into())])
    }

    #[inline(always)]
    fn and(self, one: [u8; 16], other: [u8; 16]) -> [u8; 16] {
        (u128::from_ne_bytes(one) & u128::from_ne_bytes(other)).to_ne_bytes()
    }

    #[inline(always)]
    fn nonzero(self, lanes: [u8; 16]) -> u64 {
        if lanes == [0; 16] { 0 } else { lanes.iter().rfold(0, |mask, &lane| mask << 1 | u64::from(lane != 0)) }
    }
}
