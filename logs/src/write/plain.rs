//! Copies an ASCII field as a JSON string. The same vector loads copy the bytes and find those that need escaping.
//!
//! A field that lies in a block has the block's padding after it, so whole vectors are loaded whatever its length, and
//! a short field takes one step. Checking the whole line once would not do, since it holds the quotes that delimit its
//! fields.

use amethyst::internals::simd::{PADDING, Vector};
use amethyst::internals::{FieldSpan, Form, short_escape};

use super::cursor::Cursor;

/// For each byte, the letter after the backslash of its escape, or 0 if it has no escape so short.
const LETTERS: [u8; 256] = {
    let (mut letters, mut byte) = ([0; 256], 0);
    while byte < letters.len() {
        if let Some(letter) = short_escape(byte as u8) {
            letters[byte] = letter;
        }
        byte += 1;
    }
    letters
};

/// Puts a text between quotes and then `after`, which is at most one byte. `padded` is the buffer that the span counts
/// in.
///
/// Gives `None` unless a whole vector can be read after the text, and each byte either needs no escape or has one of a
/// single letter. A backslash is accepted only in [`Form::Text`], as any other form has yet to be unescaped.
#[inline(always)]
pub(super) fn put_quoted<const WIDTH: usize>(
    vector: impl Vector<WIDTH>,
    FieldSpan { form, start, end }: FieldSpan,
    padded: &[u8],
    after: Option<u8>,
    out: &mut Cursor<'_>,
) -> Option<()> {
    const { assert!(WIDTH <= PADDING) };
    let (mut padded, mut len) = (padded.get(start..)?, end - start);
    let mut bytes = padded.first_chunk()?;
    let mut specials = vector.specials(bytes);
    // The branch that is hard to predict depends on the length alone, so it does not wait for the bytes.
    if len <= WIDTH && specials.trailing_zeros() as usize >= len {
        return out.put_in_quotes(bytes, len, after);
    }
    out.put(b"\"")?;
    loop {
        let (taken, mut from) = (len.min(WIDTH), 0);
        while let at = specials.trailing_zeros() as usize
            && at < taken
        {
            let letter = LETTERS[usize::from(bytes[at])];
            if letter == 0 || (letter == b'\\' && form != Form::Text) {
                return None;
            }
            out.put_first::<WIDTH>(padded[from..].first_chunk()?, at - from)?;
            out.put(&[b'\\', letter])?;
            (from, specials) = (at + 1, specials & (specials - 1));
        }
        out.put_first::<WIDTH>(padded[from..].first_chunk()?, taken - from)?;
        if len <= WIDTH {
            return out.put_first(&[b'"', after.unwrap_or(0)], 1 + usize::from(after.is_some()));
        }
        (padded, len) = (&padded[WIDTH..], len - WIDTH);
        bytes = padded.first_chunk()?;
        specials = vector.specials(bytes);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use amethyst::internals::simd::{Task, Vectors};

    /// A buffer and the length and form of the text at its start. Gives what was put, if the copy was made.
    struct Quote<'a>(&'a [u8], usize, Form);

    impl Task for Quote<'_> {
        type Output = Option<Vec<u8>>;

        #[inline(always)]
        fn run<const WIDTH: usize>(self, vector: impl Vector<WIDTH>) -> Option<Vec<u8>> {
            let mut out = Vec::with_capacity(512);
            let mut cursor = Cursor::new(&mut out);
            put_quoted(vector, FieldSpan { form: self.2, start: 0, end: self.1 }, self.0, None, &mut cursor)?;
            cursor.commit(usize::MAX);
            Some(out)
        }
    }

    #[test]
    fn every_kind_of_vector_copies_exactly_the_texts_that_it_should() {
        for vectors in Vectors::available() {
            for len in [0, 1, 7, 8, 9, 31, 32, 33, 63, 64, 65, 128, 130] {
                // The last place is just past the text, where no byte may matter.
                for (byte, at) in (0..=255).flat_map(|byte| (0..=len).map(move |at| (byte, at))) {
                    let mut padded = Vec::from_iter(b" !#[]~a\"".iter().copied().cycle().take(len + PADDING));
                    padded[at] = byte;
                    let text = &padded[..len];
                    let is_simple = text.iter().all(|byte| matches!(byte, 0x08..=0x0A | 0x0C | b'\r' | b' '..=b'~'));
                    let expected = is_simple.then(|| serde_json::to_vec(str::from_utf8(text).unwrap()).unwrap());
                    assert_eq!(vectors.run(Quote(&padded, len, Form::Text)), expected, "{byte} at {at} of {len}");
                    let unescaped = expected.filter(|_| !text.contains(&b'\\'));
                    assert_eq!(vectors.run(Quote(&padded, len, Form::Escaped)), unescaped, "{byte} at {at} of {len}");
                }
            }
        }
    }

    #[test]
    fn text_without_padding_or_room_is_left_to_the_caller() {
        for vectors in Vectors::available() {
            assert_eq!(vectors.run(Quote(&[b'a'; 70], 69, Form::Text)), None);
            assert_eq!(vectors.run(Quote(&[b'a'; 2000], 1000, Form::Text)), None);
        }
    }
}
