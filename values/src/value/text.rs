//! Text: bytes that remember where in the input they came from.
//!
//! A character is a UTF-8 sequence, or one byte that does not begin a valid sequence.

use std::ops::Range;

use super::{INLINE_TEXT, Repr, Value};

/// An offset in the input, or none. Four bytes, where `Option<u32>` would not fit in a value.
#[derive(Clone, Copy)]
pub(crate) struct Origin(u32);

impl Origin {
    const NONE: u32 = u32::MAX;

    #[inline]
    fn new(offset: Option<usize>) -> Origin {
        Origin(offset.and_then(|offset| u32::try_from(offset).ok()).unwrap_or(Origin::NONE))
    }
}

impl Value {
    /// Text that stands at `origin` in the input. An origin past 4 GiB is forgotten.
    #[inline]
    pub(crate) fn captured(bytes: &[u8], origin: Option<usize>) -> Value {
        let origin = Origin::new(origin);
        Value(if bytes.len() <= INLINE_TEXT {
            Repr::ShortText { len: bytes.len() as u8, origin, bytes: padded(bytes).to_le_bytes() }
        } else {
            Repr::LongText { origin, bytes: bytes.into() }
        })
    }

    /// The offset in the input at which this text stands.
    #[inline]
    pub(crate) fn origin(&self) -> Option<usize> {
        let (Repr::ShortText { origin, .. } | Repr::LongText { origin, .. }) = self.0 else { return None };
        (origin.0 != Origin::NONE).then_some(origin.0 as usize)
    }

    /// Some bytes of this text, with their own origin.
    pub(crate) fn subtext(&self, range: Range<usize>) -> Value {
        let bytes = self.as_bytes().unwrap_or_default();
        if range == (0..bytes.len()) {
            return self.clone();
        }
        let origin = self.origin().map(|origin| origin + range.start);
        Value::captured(bytes.get(range).unwrap_or_default(), origin)
    }
}

/// Up to 16 bytes as a little-endian number. Two overlapping loads beat a call to `memcpy`.
#[inline]
fn padded(bytes: &[u8]) -> u128 {
    let len = bytes.len();
    if let (Some(head), Some(tail)) = (bytes.first_chunk(), bytes.last_chunk()) {
        u128::from(u64::from_le_bytes(*head)) | u128::from(u64::from_le_bytes(*tail)) << (8 * (len - 8))
    } else if let (Some(head), Some(tail)) = (bytes.first_chunk(), bytes.last_chunk()) {
        u128::from(u64::from(u32::from_le_bytes(*head)) | u64::from(u32::from_le_bytes(*tail)) << (8 * (len - 4)))
    } else {
        u128::from(bytes.iter().rev().fold(0, |word, &byte| word << 8 | u32::from(byte)))
    }
}

/// Concatenates texts. The whole has an origin if its parts stood side by side in the input.
#[derive(Default)]
pub(crate) struct TextBuilder {
    bytes: Vec<u8>,
    origin: Option<usize>,
}

impl TextBuilder {
    pub(crate) fn len(&self) -> usize {
        self.bytes.len()
    }

    /// Appends what `to_s` gives for `part`.
    #[inline]
    pub(crate) fn push(&mut self, part: &Value) -> Result<(), String> {
        let start = self.bytes.len();
        part.write_text(&mut self.bytes)?;
        if self.bytes.len() == start {
            if start == 0 {
                self.origin = self.origin.or(part.origin());
            }
        } else if start == 0 {
            self.origin = part.origin();
        } else if self.origin.map(|origin| origin + start) != part.origin() {
            self.origin = None;
        }
        Ok(())
    }

    pub(crate) fn finish(self) -> Value {
        Value::captured(&self.bytes, self.origin)
    }
}

/// The scalar that `bytes` begins with, if they begin with valid UTF-8.
pub(crate) fn first_scalar(bytes: &[u8]) -> Option<char> {
    let width = match *bytes.first()? {
        byte @ ..0x80 => return Some(byte.into()),
        byte => byte.leading_ones() as usize,
    };
    str::from_utf8(bytes.get(..width)?).ok()?.chars().next()
}

/// Where each character lies.
pub(crate) fn characters(bytes: &[u8]) -> impl Iterator<Item = Range<usize>> {
    let mut at = 0;
    std::iter::from_fn(move || {
        let start = at;
        (start < bytes.len()).then(|| {
            at += first_scalar(&bytes[start..]).map_or(1, char::len_utf8);
            start..at
        })
    })
}

pub(crate) fn character_count(bytes: &[u8]) -> usize {
    if bytes.is_ascii() {
        return bytes.len();
    }
    bytes.utf8_chunks().map(|chunk| chunk.valid().chars().count() + chunk.invalid().len()).sum()
}

/// The offset of the character at `index`, or the length if there are not that many.
pub(crate) fn character_offset(bytes: &[u8], index: usize) -> usize {
    if bytes.get(..index).is_some_and(<[u8]>::is_ascii) {
        return index;
    }
    characters(bytes).nth(index).map_or(bytes.len(), |character| character.start)
}

pub(crate) fn push_scalar(scalar: char, out: &mut Vec<u8>) {
    out.extend_from_slice(scalar.encode_utf8(&mut [0; 4]).as_bytes());
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_length_round_trips() {
        let bytes: Vec<u8> = (200..240).collect();
        for len in 0..bytes.len() {
            let text = Value::captured(&bytes[..len], Some(len));
            assert_eq!((text.as_bytes(), text.origin()), (Some(&bytes[..len]), Some(len)));
        }
    }

    #[test]
    fn an_invalid_byte_is_one_character() {
        for (bytes, count) in [(&b"abc"[..], 3), ("é漢".as_bytes(), 2), (b"\xe6\xbc", 2), (b"a\xff\x80b", 4)] {
            assert_eq!((character_count(bytes), characters(bytes).count()), (count, count));
        }
    }

    #[test]
    fn only_contiguous_parts_keep_their_origin() {
        for (second, expected) in [(Some(5), Some(3)), (Some(6), None), (None, None)] {
            let mut builder = TextBuilder::default();
            for part in [Value::from(""), Value::captured(b"ab", Some(3)), Value::NIL, Value::captured(b"c", second)] {
                builder.push(&part).unwrap();
            }
            assert_eq!(builder.finish().origin(), expected);
        }
    }
}
