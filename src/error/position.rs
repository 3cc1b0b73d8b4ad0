//! Places in the input, and the piece of a line that a message shows.

use std::fmt;
use std::ops::Range;

use amethyst_vm::utf8;

/// How many characters of a line are shown on each side of a place.
pub(crate) const CONTEXT: usize = 48;

/// A place in the input. `Display` writes `line:column`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Position {
    /// In bytes, from 0.
    pub offset: usize,
    /// From 1.
    pub line: usize,
    /// In characters, from 1.
    pub column: usize,
}

impl Position {
    /// The place of a byte offset in `text`, such as one that an action kept from `pos`.
    ///
    /// An offset inside a character counts as that character's start, and one past the text as its end.
    ///
    /// ```
    /// let position = amethyst::Position::new("one\né = 2".as_bytes(), 7);
    /// assert_eq!(position.to_string(), "2:3");
    /// ```
    pub fn new(text: &[u8], offset: usize) -> Self {
        let offset = (0..=offset.min(text.len())).rfind(|&at| utf8::is_boundary(text, 0, at)).unwrap_or(0);
        let before = &text[..offset];
        let line_start = memchr::memrchr(b'\n', before).map_or(0, |newline| newline + 1);
        let chunks = before[line_start..].utf8_chunks();
        let characters: usize = chunks.map(|chunk| chunk.valid().chars().count() + chunk.invalid().len()).sum();
        Self { offset, line: memchr::memchr_iter(b'\n', before).count() + 1, column: characters + 1 }
    }
}

impl fmt::Display for Position {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}:{}", self.line, self.column)
    }
}

/// The line around a position, cut short and with control characters escaped.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Excerpt {
    pub(crate) line: String,
    /// The character at the position, in `line`. Empty at the end of the line.
    pub(crate) mark: Range<usize>,
}

impl Excerpt {
    pub(crate) fn new(text: &[u8], position: Position) -> Self {
        let shown_before = CONTEXT.min(position.column - 1);
        let step_back = |at: usize, _| at - utf8::decode_before(text, at).map_or(0, |(_, length)| length);
        let mut at = (0..shown_before).fold(position.offset, step_back);
        let mut line = String::from(if shown_before < position.column - 1 { "..." } else { "" });
        let mut mark = None;
        for count in 0.. {
            let ends_line = at >= position.offset && matches!(text[at..], [b'\n', ..] | [b'\r', b'\n', ..]);
            let Some((character, length)) = utf8::decode(text, at).filter(|_| !ends_line) else { break };
            if count > shown_before + CONTEXT {
                line.push_str("...");
                break;
            }
            let start = line.len();
            line.push_str(&printable(character, text[at]));
            if at == position.offset {
                mark = Some(start..line.len());
            }
            at += length;
        }
        Self { mark: mark.unwrap_or(line.len()..line.len()), line }
    }
}

/// A character as a message shows it. `None` stands for the invalid byte `lead`.
pub(crate) fn printable(character: Option<char>, lead: u8) -> String {
    match character {
        Some(plain @ ('\\' | '\'' | '"')) => plain.into(),
        Some(character) => character.escape_debug().to_string(),
        None => format!("\\x{lead:02X}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn show(text: &[u8], offset: usize) -> (String, String) {
        let position = Position::new(text, offset);
        let Excerpt { line, mark } = Excerpt::new(text, position);
        (position.to_string(), format!("{}[{}]{}", &line[..mark.start], &line[mark.clone()], &line[mark.end..]))
    }

    #[test]
    fn columns_count_characters_and_invalid_bytes() {
        let text = b"one\r\n\xC3\xA9\xFF\x1B[0m\r\nthree";
        assert_eq!(show(text, 8), ("2:3".into(), r"é\xFF[\u{1b}][0m".into()));
        assert_eq!(show(text, 6), ("2:1".into(), r"[é]\xFF\u{1b}[0m".into()));
        assert_eq!(show(text, 3), ("1:4".into(), "one[]".into()));
        assert_eq!(show(text, 99), ("3:6".into(), "three[]".into()));
        assert_eq!(show(b"", 0), ("1:1".into(), "[]".into()));
    }

    #[test]
    fn a_long_line_is_cut_on_both_sides() {
        let side = "a".repeat(CONTEXT);
        assert_eq!(show(&[b'a'; 1000], 500), ("1:501".into(), format!("...{side}[a]{side}...")));
    }
}
