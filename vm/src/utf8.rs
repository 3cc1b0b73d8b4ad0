//! Characters in bytes that need not be valid UTF-8. A byte that is not part of a valid sequence is one character.

/// The character at `at` and its length. The character is `None` for an invalid byte, the whole is `None` at the end.
#[inline]
pub fn decode(text: &[u8], at: usize) -> Option<(Option<char>, usize)> {
    let lead = *text.get(at)?;
    let length = match lead {
        0..=0x7F => return Some((Some(lead as char), 1)),
        0xC2..=0xDF => 2,
        0xE0..=0xEF => 3,
        0xF0..=0xF4 => 4,
        _ => return Some((None, 1)),
    };
    let valid = text.get(at..at + length).and_then(|bytes| std::str::from_utf8(bytes).ok());
    Some(valid.map_or((None, 1), |character| (character.chars().next(), length)))
}

/// The character that ends at `at`, as [`decode`] gives it.
pub fn decode_before(text: &[u8], at: usize) -> Option<(Option<char>, usize)> {
    let last = *text.get(at.checked_sub(1)?)?;
    if last.is_ascii() {
        return Some((Some(last as char), 1));
    }
    let whole = (2..=at.min(4)).find_map(|length| decode(text, at - length).filter(|found| found.1 == length));
    Some(whole.unwrap_or((None, 1)))
}

/// Whether reading characters from `floor` on arrives at `at`.
#[inline]
pub fn is_boundary(text: &[u8], floor: usize, at: usize) -> bool {
    if text.get(at).is_none_or(|byte| byte & 0xC0 != 0x80) {
        return true;
    }
    !(at.saturating_sub(3).max(floor)..at).any(|start| decode(text, start).is_some_and(|(_, n)| start + n > at))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cut_off_sequence_is_single_bytes() {
        let text = b"a\xC3\xA9\xE6\xBC";
        assert_eq!(decode(text, 1), Some((Some('é'), 2)));
        assert_eq!(decode(text, 3), Some((None, 1)));
        assert_eq!(decode_before(text, 3), Some((Some('é'), 2)));
        assert_eq!(decode_before(text, 5), Some((None, 1)));
        let boundaries: Vec<_> = (0..=5).filter(|&at| is_boundary(text, 0, at)).collect();
        assert_eq!(boundaries, [0, 1, 3, 4, 5]);
    }
}
