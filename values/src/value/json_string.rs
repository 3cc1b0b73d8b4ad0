//! Writes bytes as a JSON string, checking and copying them in one pass.
//!
//! A *plain* byte is printable ASCII other than `"` and `\`. Nearly every field of a log is plain
//! throughout and short, so the ends of a string are handled by overlapping loads, not by a loop.

#![allow(unsafe_code)]

use std::mem::MaybeUninit;

/// Appends `bytes` as a quoted JSON string, and says whether invalid UTF-8 was replaced by U+FFFD.
///
/// DEL and the C1 controls are escaped too, though JSON allows them, so the output is safe on a terminal.
#[inline]
pub fn write_json_string(bytes: &[u8], out: &mut Vec<u8>) -> bool {
    out.reserve(bytes.len() + 2);
    let spare = &mut out.spare_capacity_mut()[..bytes.len() + 2];
    spare[0].write(b'"');
    let copied = copy_plain(bytes, &mut spare[1..=bytes.len()]);
    spare[copied + 1].write(b'"');
    let finished = copied == bytes.len();
    // SAFETY: both quotes were written just above, and `copy_plain` initialised the bytes between them.
    unsafe { out.set_len(out.len() + 1 + copied + usize::from(finished)) };
    !finished && write_rest(&bytes[copied..], out)
}

/// Finishes a string from its first byte that is not plain.
#[inline(never)]
fn write_rest(mut rest: &[u8], out: &mut Vec<u8>) -> bool {
    let mut replaced = false;
    while let Some(&byte) = rest.first() {
        let taken = if is_plain(byte) {
            out.reserve(rest.len());
            let copied = copy_plain(rest, &mut out.spare_capacity_mut()[..rest.len()]);
            // SAFETY: `copy_plain` initialised that many bytes of the spare capacity.
            unsafe { out.set_len(out.len() + copied) };
            copied
        } else if byte.is_ascii() {
            write_escape(byte, out);
            1
        } else {
            let len = rest.iter().position(u8::is_ascii).unwrap_or(rest.len());
            replaced |= write_non_ascii(&rest[..len], out);
            len
        };
        rest = &rest[taken..];
    }
    out.push(b'"');
    replaced
}

fn write_non_ascii(run: &[u8], out: &mut Vec<u8>) -> bool {
    let mut replaced = false;
    for chunk in run.utf8_chunks() {
        let mut valid = chunk.valid().as_bytes();
        while let Some(at) = valid.windows(2).position(|pair| pair[0] == 0xC2 && pair[1] < 0xA0) {
            out.extend_from_slice(&valid[..at]);
            write_escape(valid[at + 1], out);
            valid = &valid[at + 2..];
        }
        out.extend_from_slice(valid);
        if !chunk.invalid().is_empty() {
            out.extend_from_slice("\u{FFFD}".as_bytes());
            replaced = true;
        }
    }
    replaced
}

/// The letter that stands for a byte after a backslash, if JSON has one.
#[inline]
pub const fn short_escape(byte: u8) -> Option<u8> {
    match byte {
        b'"' | b'\\' => Some(byte),
        b'\n' => Some(b'n'),
        b'\r' => Some(b'r'),
        b'\t' => Some(b't'),
        0x08 => Some(b'b'),
        0x0C => Some(b'f'),
        _ => None,
    }
}

/// Escapes the code point `code`.
fn write_escape(code: u8, out: &mut Vec<u8>) {
    let hex = |nibble: u8| b"0123456789abcdef"[usize::from(nibble)];
    match short_escape(code) {
        Some(letter) => out.extend_from_slice(&[b'\\', letter]),
        None => out.extend_from_slice(&[b'\\', b'u', b'0', b'0', hex(code >> 4), hex(code & 15)]),
    }
}

/// A bit for each of eight bytes that is not plain, the first byte's lowest.
#[inline(always)]
pub fn specials_in_word(bytes: [u8; 8]) -> u64 {
    // With the top bit of each byte cleared, no sum carries into the next byte, and its top bit is the answer.
    let each = |byte: u8| u64::from_le_bytes([byte; 8]);
    let word = u64::from_le_bytes(bytes);
    let low = word & each(0x7F);
    let differs = |byte| (low ^ each(byte)) + each(0x7F);
    let plain = !word & (low + each(0x80 - b' ')) & differs(0x7F) & differs(b'"') & differs(b'\\');
    // The product gathers the eight top bits in the highest byte.
    (!plain & each(0x80)).wrapping_mul(0x0002_0408_1020_4081) >> 56
}

#[inline]
fn is_plain(byte: u8) -> bool {
    matches!(byte, b' '..=b'~') && byte != b'"' && byte != b'\\'
}

/// Returns the number of plain bytes that `source` begins with, having copied at least those to
/// `target`, which is as long as `source`.
#[inline(always)]
fn copy_plain(source: &[u8], target: &mut [MaybeUninit<u8>]) -> usize {
    let len = source.len();
    if len >= 16 {
        let mut at = 0;
        while at + 16 < len {
            if let Some(index) = first_special(copy_block(source, target, at)) {
                return at + index;
            }
            at += 16;
        }
        first_special(copy_block(source, target, len - 16)).map_or(len, |index| len - 16 + index)
    } else if len >= 8 {
        let (head, tail) = (copy_block(source, target, 0), copy_block(source, target, len - 8));
        let both = u128::from(u64::from_le_bytes(head)) | u128::from(u64::from_le_bytes(tail)) << 64;
        first_special(both.to_le_bytes()).map_or(len, |index| if index < 8 { index } else { len + index - 16 })
    } else if len >= 4 {
        let (head, tail) = (copy_block(source, target, 0), copy_block(source, target, len - 4));
        let both = u64::from(u32::from_le_bytes(head)) | u64::from(u32::from_le_bytes(tail)) << 32;
        let twice = u128::from(both) | u128::from(both) << 64;
        first_special(twice.to_le_bytes()).map_or(len, |index| if index < 4 { index } else { len + index - 8 })
    } else {
        source.iter().zip(target).take_while(|(byte, _)| is_plain(**byte)).map(|(byte, slot)| slot.write(*byte)).count()
    }
}

#[inline(always)]
fn copy_block<const N: usize>(source: &[u8], target: &mut [MaybeUninit<u8>], at: usize) -> [u8; N] {
    let mut block = [0; N];
    block.copy_from_slice(&source[at..at + N]);
    target[at..at + N].write_copy_of_slice(&block);
    block
}

/// The index of the first byte that is not plain.
#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
#[inline(always)]
fn first_special(block: [u8; 16]) -> Option<usize> {
    use std::arch::x86_64::*;
    // SAFETY: the `cfg` above establishes SSE2, and the load reads exactly the 16 bytes of `block`.
    let mask = unsafe {
        let bytes = _mm_loadu_si128(block.as_ptr().cast());
        // Adding one wraps DEL into the negative numbers, where the bytes past ASCII already are.
        let unprintable = _mm_cmplt_epi8(_mm_add_epi8(bytes, _mm_set1_epi8(1)), _mm_set1_epi8(0x21));
        let quote = _mm_cmpeq_epi8(bytes, _mm_set1_epi8(b'"' as i8));
        let backslash = _mm_cmpeq_epi8(bytes, _mm_set1_epi8(b'\\' as i8));
        _mm_movemask_epi8(_mm_or_si128(unprintable, _mm_or_si128(quote, backslash)))
    };
    (mask != 0).then(|| mask.trailing_zeros() as usize)
}

#[cfg(not(all(target_arch = "x86_64", target_feature = "sse2")))]
use first_special_in_words as first_special;

/// [`first_special`] by word arithmetic.
#[cfg(any(test, not(all(target_arch = "x86_64", target_feature = "sse2"))))]
#[inline(always)]
fn first_special_in_words(block: [u8; 16]) -> Option<usize> {
    let words = block.as_chunks().0.iter().map(|word| specials_in_word(*word).trailing_zeros().min(8) as usize);
    words.zip([0, 8]).find_map(|(index, start)| (index < 8).then_some(start + index))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn escapes_at_every_position_of_every_length() {
        let cases: [(&[u8], &str); 10] = [
            (b"", ""),
            (b"\"", "\\\""),
            (b"\\\n", "\\\\\\n"),
            (b"\x1b", "\\u001b"),
            (b"\x7f", "\\u007f"),
            (b"\xc2\x9b\xc2\xa0", "\\u009b\u{a0}"),
            ("é漢".as_bytes(), "é漢"),
            (b"\xff", "\u{FFFD}"),
            (b"\xe6\xbc", "\u{FFFD}"),
            (b" ~", " ~"),
        ];
        for (special, escaped) in cases {
            for (before, after) in (0..40).flat_map(|before| (0..40).map(move |after| (before, after))) {
                let (before, after) = ("a".repeat(before), "z".repeat(after));
                let mut out = b"x".to_vec();
                let replaced = write_json_string(&[before.as_bytes(), special, after.as_bytes()].concat(), &mut out);
                assert_eq!(String::from_utf8(out).unwrap(), format!("x\"{before}{escaped}{after}\""));
                assert_eq!(replaced, escaped == "\u{FFFD}");
            }
        }
    }

    #[test]
    fn block_tests_agree_with_the_byte_test() {
        for (byte, index) in (0..=255).flat_map(|byte| (0..16).map(move |index| (byte, index))) {
            let mut block = *b" !#[]~ !#[]~ !#[";
            block[index] = byte;
            let expected = (!is_plain(byte)).then_some(index);
            assert_eq!((first_special(block), first_special_in_words(block)), (expected, expected));
        }
    }
}
