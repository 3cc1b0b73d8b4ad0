//! Copies a field of ASCII as a JSON string, checking it with the same vector loads.
//!
//! A field that lies in a block has the block's padding after it, so whole vectors are loaded whatever its
//! length, and a short field takes one step. A check of the whole line would not do: a line has the quotes
//! that delimit its fields.

use amethyst::internals::simd::{PADDING, Vector};

use super::cursor::Cursor;

/// Puts the first `len` bytes of `padded` in quotes, if they have a vector to spare after them, and are plain but
/// for quotes, tabs and line feeds. A backslash will not do, as the field may be one to unescape.
#[inline(always)]
pub(super) fn put_quoted<const WIDTH: usize>(
    vector: impl Vector<WIDTH>,
    mut padded: &[u8],
    mut len: usize,
    out: &mut Cursor<'_>,
) -> Option<()> {
    const { assert!(WIDTH <= PADDING) };
    out.put(b"\"")?;
    loop {
        let bytes = padded.first_chunk()?;
        let plain = vector.first_special(bytes);
        // The branch that is hard to predict depends on the length alone, so it does not wait for the bytes.
        if len > WIDTH {
            if plain >= WIDTH {
                out.put(bytes)?;
                (padded, len) = (&padded[WIDTH..], len - WIDTH);
                continue;
            }
        } else if plain >= len {
            out.put_first(bytes, len)?;
            return out.put(b"\"");
        }
        out.put_first(bytes, plain)?;
        out.put(match bytes[plain] {
            b'"' => b"\\\"",
            b'\n' => b"\\n",
            b'\t' => b"\\t",
            _ => return None,
        })?;
        (padded, len) = (&padded[plain + 1..], len - plain - 1);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use amethyst::internals::simd::{Task, Vectors};

    /// A buffer and the length of the text at its start. Gives what was put, if the copy was made.
    struct Quote<'a>(&'a [u8], usize);

    impl Task for Quote<'_> {
        type Output = Option<Vec<u8>>;

        #[inline(always)]
        fn run<const WIDTH: usize>(self, vector: impl Vector<WIDTH>) -> Option<Vec<u8>> {
            let mut out = Vec::with_capacity(256);
            let mut cursor = Cursor::new(&mut out);
            put_quoted(vector, self.0, self.1, &mut cursor)?;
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
                    let mut padded = Vec::from_iter(b" !#[]~a".iter().copied().cycle().take(len + PADDING));
                    padded[at] = byte;
                    let text = &padded[..len];
                    let is_simple = text.iter().all(|byte| matches!(byte, b'\t' | b'\n' | b' '..=b'[' | b']'..=b'~'));
                    let expected = is_simple.then(|| serde_json::to_vec(str::from_utf8(text).unwrap()).unwrap());
                    assert_eq!(vectors.run(Quote(&padded, len)), expected, "{byte} at {at} of {len}");
                }
            }
        }
    }

    #[test]
    fn text_without_padding_or_room_is_left_to_the_caller() {
        for vectors in Vectors::available() {
            assert_eq!(vectors.run(Quote(&[b'a'; 70], 69)), None);
            assert_eq!(vectors.run(Quote(&[b'a'; 2000], 1000)), None);
        }
    }
}
