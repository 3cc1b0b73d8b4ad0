//! Appends short texts by stores of a fixed size, taking the surplus back.
//!
//! A copy of varying length is a call and a branch on that length, which costs more than the bytes do.

const LABEL_STORE: usize = 32;

/// A text that is written in every row, such as a field's escaped name.
#[derive(Clone)]
pub(super) struct Label {
    head: [u8; LABEL_STORE],
    text: Box<[u8]>,
}

impl Label {
    pub(super) fn new(text: &[u8]) -> Label {
        Label { head: std::array::from_fn(|at| text.get(at).copied().unwrap_or(0)), text: text.into() }
    }

    #[inline(always)]
    pub(super) fn append_to(&self, out: &mut Vec<u8>) {
        if self.text.len() <= LABEL_STORE {
            append_first(&self.head, self.text.len(), out);
        } else {
            out.extend_from_slice(&self.text);
        }
    }
}

#[inline(always)]
fn append_first<const N: usize>(bytes: &[u8; N], len: usize, out: &mut Vec<u8>) {
    let end = out.len() + len;
    out.extend_from_slice(bytes);
    out.truncate(end);
}

/// Appends `number` in decimal.
#[inline(always)]
pub(super) fn append_integer(number: i64, out: &mut Vec<u8>) {
    let Ok(number @ ..100_000_000) = u64::try_from(number) else {
        return out.extend_from_slice(itoa::Buffer::new().format(number).as_bytes());
    };
    // Each step halves every lane, dividing by a multiplication that is exact over the lane's range.
    let fours = (number / 10_000) | ((number % 10_000) << 32);
    let high = ((fours * 10_486) >> 20) & 0x0000_007F_0000_007F;
    let twos = high | ((fours - high * 100) << 16);
    let high = ((twos * 103) >> 10) & 0x000F_000F_000F_000F;
    let digits = high | ((twos - high * 10) << 8);
    let zeros = (digits | (1 << 56)).trailing_zeros() / 8;
    let text = (digits | u64::from_le_bytes([b'0'; 8])) >> (8 * zeros);
    append_first(&text.to_le_bytes(), 8 - zeros as usize, out);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn integers_are_written_as_fmt_writes_them() {
        let every_lane = (0..10_000).flat_map(|lane| [lane, lane * 10_000, lane * 10_001]);
        for number in every_lane.chain([-1, 99_999_999, 100_000_000, i64::MIN, i64::MAX]) {
            let mut out = b"=".to_vec();
            append_integer(number, &mut out);
            assert_eq!(out, format!("={number}").as_bytes());
        }
    }

    #[test]
    fn labels_of_any_length_are_written_whole() {
        for len in 0..80 {
            let (text, mut out) = (Vec::from_iter(1..=len), Vec::new());
            Label::new(&text).append_to(&mut out);
            assert_eq!(out, text);
        }
    }
}
