//! The vector routines for AVX2 and AVX-512.
//!
//! In both `specials`, adding one wraps DEL into the negative numbers, where the bytes past ASCII already are.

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

/// Proof that the processor has AVX-512BW, and all that [`Avx2`] proves.
#[derive(Clone, Copy, Debug)]
pub struct Avx512(());

impl Avx512 {
    pub fn detect() -> Option<Avx512> {
        (is_x86_feature_detected!("avx512bw") && Avx2::detect().is_some()).then_some(Avx512(()))
    }

    #[target_feature(enable = "avx512bw,bmi1,popcnt")]
    pub fn run<T: Task>(self, task: T) -> T::Output {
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
    fn specials(self, bytes: &[u8; 64]) -> u64 {
        // SAFETY: `self` proves the feature, and the load reads exactly the 64 bytes of `bytes`.
        unsafe {
            let bytes = _mm512_loadu_si512(bytes.as_ptr().cast());
            _mm512_cmplt_epi8_mask(_mm512_add_epi8(bytes, _mm512_set1_epi8(1)), _mm512_set1_epi8(0x21))
                | _mm512_cmpeq_epi8_mask(bytes, _mm512_set1_epi8(b'"' as i8))
                | _mm512_cmpeq_epi8_mask(bytes, _mm512_set1_epi8(b'\\' as i8))
        }
    }
}

/// Proof that the processor has AVX2, BMI1 and POPCNT.
#[derive(Clone, Copy, Debug)]
pub struct Avx2(());

impl Avx2 {
    pub fn detect() -> Option<Avx2> {
        (is_x86_feature_detected!("avx2") && has_bit_counts()).then_some(Avx2(()))
    }

    #[target_feature(enable = "avx2,bmi1,popcnt")]
    pub fn run<T: Task>(self, task: T) -> T::Output {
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
    fn specials(self, bytes: &[u8; 32]) -> u64 {
        // SAFETY: `self` proves the feature, and the load reads exactly the 32 bytes of `bytes`.
        let mask = unsafe {
            let bytes = _mm256_loadu_si256(bytes.as_ptr().cast());
            let unprintable = _mm256_cmpgt_epi8(_mm256_set1_epi8(0x21), _mm256_add_epi8(bytes, _mm256_set1_epi8(1)));
            let quote = _mm256_cmpeq_epi8(bytes, _mm256_set1_epi8(b'"' as i8));
            let backslash = _mm256_cmpeq_epi8(bytes, _mm256_set1_epi8(b'\\' as i8));
            _mm256_movemask_epi8(_mm256_or_si256(unprintable, _mm256_or_si256(quote, backslash)))
        };
        u64::from(mask as u32)
    }
}
