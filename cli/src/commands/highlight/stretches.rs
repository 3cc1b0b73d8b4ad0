//! Splits a file's bytes into stretches of one colour. The colours are those of the decoded text, whose offsets differ
//! from the file's where a byte is not UTF-8.

use amethyst::Color;

pub(super) struct Stretch<'a> {
    pub(super) bytes: &'a [u8],
    pub(super) color: Option<&'a str>,
}

/// All of `bytes`, in order. `text` is their decoded form, in which `colors` lie. No cut parts a CRLF.
pub(super) fn stretches<'a>(bytes: &'a [u8], text: &str, colors: &'a [Color]) -> Vec<Stretch<'a>> {
    let ends = colors.iter().flat_map(|color| [(color.range.start, None), (color.range.end, Some(&*color.name))]);
    let (mut stretches, mut in_text, mut in_bytes) = (Vec::new(), 0, 0);
    for (end, color) in ends.chain([(text.len(), None)]) {
        let end = end - usize::from(text[..end].ends_with('\r') && text[end..].starts_with('\n'));
        let start = in_bytes;
        for character in text[in_text..end].chars() {
            let is_stray = character == char::REPLACEMENT_CHARACTER && !bytes[in_bytes..].starts_with(b"\xEF\xBF\xBD");
            in_bytes += if is_stray { 1 } else { character.len_utf8() };
        }
        in_text = end;
        stretches.extend((start < in_bytes).then(|| Stretch { bytes: &bytes[start..in_bytes], color }));
    }
    stretches
}
