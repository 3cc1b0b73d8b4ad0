//! Escapes the characters with which a log could change what a terminal shows.

use std::borrow::Cow;

/// Whether it changes the order in which a line is shown, or breaks the line, without being a control character. These
/// are Unicode's `Bidi_Control` and its separators of lines and paragraphs.
pub fn is_reordering(character: char) -> bool {
    is_embedding(character) || matches!(character, '\u{61C}' | '\u{200E}' | '\u{200F}' | '\u{2028}' | '\u{2029}')
}

/// Whether it begins or ends a stretch with a direction of its own.
fn is_embedding(character: char) -> bool {
    matches!(character, '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
}

/// JSON with the same value, in which no character [`is_reordering`]. Those can stand only in its strings.
pub fn json_for_terminal(json: &str) -> Cow<'_, str> {
    if !json.contains(is_reordering) {
        return json.into();
    }
    let mut escaped = String::with_capacity(json.len());
    for character in json.chars() {
        if is_reordering(character) {
            escaped += &format!("\\u{:04x}", u32::from(character));
        } else {
            escaped.push(character);
        }
    }
    escaped.into()
}

/// Appends `text` with its control characters and embeddings escaped, and for a terminal all that [`is_reordering`].
pub(super) fn append_visible(text: &str, is_terminal: bool, out: &mut Vec<u8>) {
    for character in text.chars() {
        if character.is_control() || is_embedding(character) || (is_terminal && is_reordering(character)) {
            out.extend(character.escape_default().map(|ascii| ascii as u8));
        } else {
            out.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes());
        }
    }
}

/// As [`append_visible`] for a terminal, but line ends and tabs stay. Each line after the first gets `indent`.
pub(super) fn append_lines(text: &[u8], indent: &str, out: &mut Vec<u8>) {
    for (number, line) in String::from_utf8_lossy(text).lines().enumerate() {
        if number > 0 {
            out.push(b'\n');
            out.extend_from_slice(indent.as_bytes());
        }
        for (index, piece) in line.split('\t').enumerate() {
            out.extend((index > 0).then_some(b'\t'));
            append_visible(piece, true, out);
        }
    }
}
