//! Copies a field that needs no escaping in JSON, checking it with the same vector loads.
//!
//! A field that lies in a block has the block's padding after it, so whole vectors are loaded whatever its
//! length, and a short field takes one step. A check of the whole line would not do: a line has the quotes
//! that delimit its fields.

#![allow(unsafe_code)]

use crate::read::PADDING;

/// A way to find the bytes that are not plain: all but printable ASCII, and `"` and `\`.
pub(super) trait Vector<const WIDTH: usize>: Copy {
    /// The index of the first such byte, or at least `WIDTH` if there is none.
    fn first_special(self, bytes: &[u8; WIDTH]) -> usize;

    /// Appends `text` in quotes and returns true, if it is plain and lies in `padded` with a vector to spare.
    #[inline(always)]
    fn append_quoted(self, text: &[u8], padded: &[u8], out: &mut Vec<u8>) -> bool {
        const { assert!(WIDTH <= PADDING) };
        let offset = text.as_ptr().addr().wrapping_sub(padded.as_ptr().addr());
        let Some(mut rest) = padded.get(offset..) else { return false };
        let (start, mut left) = (out.len(), text.len());
        out.push(b'"');
        while let Some((bytes, after)) = rest.split_first_chunk() {
            out.extend_from_slice(bytes);
            let plain = self.first_special(bytes).min(WIDTH);
            if left <= plain {
                out.truncate(start + 1 + text.len());
                out.push(b'"');
                return true;
            } else if plain < WIDTH {
                break;
            }
            (rest, left) = (after, left - WIDTH);
        }
        out.truncate(start);
        false
    }
}

/// The widest vectors that the processor has.
#[derive(Clone, Copy)]
pub(super) enum Vectors {
    #[cfg(target_arch = "x86_64")]
    Avx512(x86::Avx512),
    #[cfg(target_arch = "x86_64")]
    Avx2(x86::Avx2),
    Portable,
}

/// Work that is compiled once for each kind of vector. Its `run` must be `#[inline(always)]` to gain by that.
pub(super) trait Task {
    type Output;

    fn run<const WIDTH: usize>(self, vector: impl Vector<WIDTH>) -> Self::Output;
}

impl Vectors {
    pub(super) fn best() -> Vectors {
        Vectors::available().next().unwrap_or(Vectors::Portable)
    }

    /// Those that can run here, the best first.
    fn available() -> impl Iterator<Item = Vectors> {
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
    pub(super) fn run<T: Task>(self, task: T) -> T::Output {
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

/// In both, adding one wraps DEL into the negative numbers, where the bytes past ASCII already are.
#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use super::{Task, Vector};

    /// Proof that the processor has AVX-512BW.
    #[derive(Clone, Copy)]
    pub(in crate::output) struct Avx512(());

    impl Avx512 {
        pub(super) fn detect() -> Option<Avx512> {
            is_x86_feature_detected!("avx512bw").then_some(Avx512(()))
        }

        #[target_feature(enable = "avx512bw")]
        pub(super) fn run<T: Task>(self, task: T) -> T::Output {
            task.run(self)
        }
    }

    impl Vector<64> for Avx512 {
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

    /// Proof that the processor has AVX2.
    #[derive(Clone, Copy)]
    pub(in crate::output) struct Avx2(());

    impl Avx2 {
        pub(super) fn detect() -> Option<Avx2> {
            is_x86_feature_detected!("avx2").then_some(Avx2(()))
        }

        #[target_feature(enable = "avx2")]
        pub(super) fn run<T: Task>(self, task: T) -> T::Output {
            task.run(self)
        }
    }

    impl Vector<32> for Avx2 {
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

#[cfg(test)]
mod tests {
    use super::*;

    /// The text and the buffer that it may lie in. Gives what was appended, if the copy was made.
    struct Quote<'a>(&'a [u8], &'a [u8]);

    impl Task for Quote<'_> {
        type Output = Option<Vec<u8>>;

        #[inline(always)]
        fn run<const WIDTH: usize>(self, vector: impl Vector<WIDTH>) -> Option<Vec<u8>> {
            let mut out = Vec::new();
            let copied = vector.append_quoted(self.0, self.1, &mut out);
            assert_eq!(copied, !out.is_empty());
            copied.then_some(out)
        }
    }

    #[test]
    fn every_kind_of_vector_copies_exactly_the_plain_texts() {
        for vectors in Vectors::available() {
            for len in [0, 1, 7, 8, 9, 31, 32, 33, 63, 64, 65, 128, 130] {
                // The last place is just past the text, where no byte may matter.
                for (byte, at) in (0..=255).flat_map(|byte| (0..=len).map(move |at| (byte, at))) {
                    let mut padded = Vec::from_iter(b" !#[]~a".iter().copied().cycle().take(len + PADDING));
                    padded[at] = byte;
                    let text = &padded[..len];
                    let is_plain = text.iter().all(|byte| matches!(byte, b' '..=b'~') && !b"\"\\".contains(byte));
                    let expected = is_plain.then(|| [b"\"", text, b"\""].concat());
                    assert_eq!(vectors.run(Quote(text, &padded)), expected, "{byte} at {at} of {len}");
                }
            }
        }
    }

    #[test]
    fn text_from_elsewhere_is_left_to_the_caller() {
        let memory = [b'a'; 300];
        for vectors in Vectors::available() {
            for outside in [0..10, 95..105, 198..210, 200..210, 250..260] {
                assert_eq!(vectors.run(Quote(&memory[outside], &memory[100..200])), None);
            }
        }
    }
}
