//! The vector routines of the pipeline, and the choice among them at run time.

#![allow(unsafe_code)]

/// The line ends that one search finds at the least, unless the bytes end first.
const BATCH: usize = 64;

/// Room for a batch, and for all that the 64 bytes that complete it can add.
pub(crate) type Ends = [usize; BATCH + 64];

/// What one kind of vector can do.
pub(crate) trait Vector<const WIDTH: usize>: Copy {
    /// The index of the first byte that is not plain, or at least `WIDTH` if there is none. Plain is printable ASCII
    /// without `"` and `\`.
    fn first_special(self, bytes: &[u8; WIDTH]) -> usize;

    /// Puts the offsets after the next line feeds from `start` on in `ends`, and gives their number.
    #[inline(always)]
    fn line_ends(self, bytes: &[u8], start: usize, ends: &mut Ends) -> usize {
        let found = memchr::memchr_iter(b'\n', &bytes[start..]);
        ends.iter_mut().zip(found).map(|(end, at)| *end = start + at + 1).count()
    }
}

/// The widest vectors that the processor has.
#[derive(Clone, Copy)]
pub(crate) enum Vectors {
    #[cfg(target_arch = "x86_64")]
    Avx512(x86::Avx512),
    #[cfg(target_arch = "x86_64")]
    Avx2(x86::Avx2),
    Portable,
}

/// Work that is compiled once for each kind of vector. Its `run` must be `#[inline(always)]` to gain by that.
pub(crate) trait Task {
    type Output;

    fn run<const WIDTH: usize>(self, vector: impl Vector<WIDTH>) -> Self::Output;
}

impl Vectors {
    pub(crate) fn best() -> Vectors {
        Vectors::available().next().unwrap_or(Vectors::Portable)
    }

    /// Those that can run here, the best first.
    pub(crate) fn available() -> impl Iterator<Item = Vectors> {
        let all = [
            #[cfg(target_arch = "x86_64")]
            x86::Avx512::detect().map(Vectors::Avx512),
            #[cfg(target_arch = "x86_64")]
            x86::Avx2::detect().map(Vectors::Avx2),
            Some(Vectors::Portable),
        ];
        all.into_iter().flatten()
    }

    #[inline]
    pub(crate) fn run<T: Task>(self, task: T) -> T::Output {
        match self {
            // SAFETY: only `detect` makes an `Avx512`, and only where the processor has the feature.
            #[cfg(target_arch = "x86_64")]
            Vectors::Avx512(vector) => unsafe { vector.run(task) },
            // SAFETY: likewise for an `Avx2`.
            #[cfg(target_arch = "x86_64")]
            Vectors::Avx2(vector) => unsafe { vector.run(task) },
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
    fn first_special(self, bytes: &[u8; 8]) -> usize {
        let each = |byte: u8| u64::from_le_bytes([byte; 8]);
        let word = u64::from_le_bytes(*bytes);
        // A borrow or a carry can flag a byte wrongly, but only after one that is flagged rightly.
        let equal = |byte: u8| (word ^ each(byte)).wrapping_sub(each(1));
        let flags = word | word.wrapping_add(each(1)) | word.wrapping_sub(each(b' ')) | equal(b'"') | equal(b'\\');
        (flags & each(0x80)).trailing_zeros() as usize / 8
    }
}

/// In both `first_special`s, adding one wraps DEL into the negative numbers, where the bytes past ASCII already are.
#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use super::{BATCH, Ends, Task, Vector};

    /// [`Vector::line_ends`], given a bit for each line feed among 64 bytes.
    ///
    /// Two ends are stored whether they are there or not, so that no branch depends on the length of a usual line.
    #[inline(always)]
    fn line_ends(bytes: &[u8], mut start: usize, ends: &mut Ends, feeds: impl Fn(&[u8; 64]) -> u64) -> usize {
        let mut count = 0;
        while count < BATCH && start < bytes.len() {
            let mut mask = match bytes[start..].first_chunk() {
                Some(chunk) => feeds(chunk),
                None => bytes[start..].iter().rfold(0, |mask, &byte| mask << 1 | u64::from(byte == b'\n')),
            };
            let found = mask.count_ones() as usize;
            let mut store = |index: usize| {
                ends[count + index] = start + mask.trailing_zeros() as usize + 1;
                mask &= mask.wrapping_sub(1);
            };
            store(0);
            store(1);
            for index in 2..found {
                store(index);
            }
            (count, start) = (count + found, start + 64);
        }
        count
    }

    fn has_bit_counts() -> bool {
        is_x86_feature_detected!("bmi1") && is_x86_feature_detected!("popcnt")
    }

    /// Proof that the processor has AVX-512BW, BMI1 and POPCNT.
    #[derive(Clone, Copy)]
    pub(crate) struct Avx512(());

    impl Avx512 {
        pub(super) fn detect() -> Option<Avx512> {
            (is_x86_feature_detected!("avx512bw") && has_bit_counts()).then_some(Avx512(()))
        }

        #[target_feature(enable = "avx512bw,bmi1,popcnt")]
        pub(super) fn run<T: Task>(self, task: T) -> T::Output {
            task.run(self)
        }
    }

    impl Vector<64> for Avx512 {
        #[inline(always)]
        fn line_ends(self, bytes: &[u8], start: usize, ends: &mut Ends) -> usize {
            // SAFETY: `self` proves the feature, and the load reads exactly the 64 bytes of `chunk`.
            line_ends(
                bytes,
                start,
                ends,
                #[inline(always)]
                |chunk| unsafe {
                    _mm512_cmpeq_epi8_mask(_mm512_loadu_si512(chunk.as_ptr().cast()), _mm512_set1_epi8(b'\n' as i8))
                },
            )
        }

        #[inline(always)]
        fn first_special(self, bytes: &[u8; 64]) -> usize {
            // SAFETY: `self` proves the feature, and the load reads exactly the 64 bytes of `bytes`.
            let mask = unsafe {
                let bytes = _mm512_loadu_si512(bytes.as_ptr().cast());
                _mm512_cmplt_epi8_mask(_mm512_add_epi8(bytes, _mm512_set1_epi8(1)), _mm512_set1_epi8(0x21))
                    | _mm512_cmpeq_epi8_mask(bytes, _mm512_set1_epi8(b'"' as i8))
                    | _mm512_cmpeq_epi8_mask(bytes, _mm512_set1_epi8(b'\\' as i8))
            };
            mask.trailing_zeros() as usize
        }
    }

    /// Proof that the processor has AVX2, BMI1 and POPCNT.
    #[derive(Clone, Copy)]
    pub(crate) struct Avx2(());

    impl Avx2 {
        pub(super) fn detect() -> Option<Avx2> {
            (is_x86_feature_detected!("avx2") && has_bit_counts()).then_some(Avx2(()))
        }

        #[target_feature(enable = "avx2,bmi1,popcnt")]
        pub(super) fn run<T: Task>(self, task: T) -> T::Output {
            task.run(self)
        }
    }

    impl Vector<32> for Avx2 {
        #[inline(always)]
        fn line_ends(self, bytes: &[u8], start: usize, ends: &mut Ends) -> usize {
            // SAFETY: `self` proves the feature, and the loads read exactly the 64 bytes of `chunk`.
            line_ends(
                bytes,
                start,
                ends,
                #[inline(always)]
                |chunk| unsafe {
                    let (halves, feed) = (chunk.as_ptr().cast::<__m256i>(), _mm256_set1_epi8(b'\n' as i8));
                    let low = _mm256_movemask_epi8(_mm256_cmpeq_epi8(_mm256_loadu_si256(halves), feed));
                    let high = _mm256_movemask_epi8(_mm256_cmpeq_epi8(_mm256_loadu_si256(halves.add(1)), feed));
                    u64::from(low.cast_unsigned()) | u64::from(high.cast_unsigned()) << 32
                },
            )
        }

        #[inline(always)]
        fn first_special(self, bytes: &[u8; 32]) -> usize {
            // SAFETY: `self` proves the feature, and the load reads exactly the 32 bytes of `bytes`.
            let mask = unsafe {
                let bytes = _mm256_loadu_si256(bytes.as_ptr().cast());
                let unprintable =
                    _mm256_cmpgt_epi8(_mm256_set1_epi8(0x21), _mm256_add_epi8(bytes, _mm256_set1_epi8(1)));
                let quote = _mm256_cmpeq_epi8(bytes, _mm256_set1_epi8(b'"' as i8));
                let backslash = _mm256_cmpeq_epi8(bytes, _mm256_set1_epi8(b'\\' as i8));
                _mm256_movemask_epi8(_mm256_or_si256(unprintable, _mm256_or_si256(quote, backslash)))
            };
            mask.trailing_zeros() as usize
        }
    }
}
