//! Appends short texts and numbers by storing a fixed number of bytes, and keeping only those that belong.
//!
//! A copy of varying length is a call and a branch on that length, which costs more than the surplus bytes do.

use super::cursor::Cursor;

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

    pub(super) fn text(&self) -> &[u8] {
        &self.text
    }

    #[inline(always)]
    pub(super) fn put(&self, out: &mut Cursor<'_>) -> Option<()> {
        out.put_first(&self.head, self.text.len())
    }
}

/// The high bit of each byte that is no digit. A carry can flag a byte wrongly, but only after one that is not ASCII.
#[inline(always)]
fn non_digits(bytes: &[u8; 16]) -> u128 {
    let each = |byte: u8| u128::from_le_bytes([byte; 16]);
    let values = u128::from_le_bytes(*bytes) ^ each(b'0');
    (values | values.wrapping_add(each(127 - 9))) & each(0x80)
}

/// Copies the first `len` bytes of `padded`, if they are a number just as [`append_integer`] would write it.
#[inline(always)]
pub(super) fn put_digits(padded: &[u8], len: usize, out: &mut Cursor<'_>) -> Option<()> {
    let bytes = padded.first_chunk()?;
    let most = if bytes[0] == b'0' { 1 } else { non_digits(bytes).trailing_zeros() as usize / 8 };
    if (1..=most).contains(&len) { out.put_first(bytes, len) } else { None }
}

/// Copies the first `len` bytes of `padded`, if they are a decimal just as its float would be written.
///
/// A float is written as the shortest decimal that reads back as it. No two decimals of at most 15 digits are the same
/// float, so one without needless zeros is already that shortest form. The exception is a number so small that it is
/// written with an exponent.
#[inline(always)]
pub(super) fn put_decimal(padded: &[u8], len: usize, out: &mut Cursor<'_>) -> Option<()> {
    let bytes = padded.first_chunk()?;
    let (others, last) = (non_digits(bytes), *bytes.get(len.checked_sub(1)?)?);
    let point = others.trailing_zeros() as usize / 8;
    let is_decimal = point > 0
        && point + 1 < len
        && bytes[point] == b'.'
        && (others & (others - 1)).trailing_zeros() as usize / 8 >= len;
    let is_shortest =
        (last != b'0' || point + 2 == len) && (bytes[0] != b'0' || (point == 1 && !bytes.starts_with(b"0.00000")));
    if is_decimal && is_shortest { out.put_first(bytes, len) } else { None }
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
    out.extend_from_slice(&text.to_le_bytes());
    out.truncate(out.len() - zeros as usize);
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
    fn a_decimal_is_copied_only_if_it_would_be_written_so() {
        let (mut rng, mut copied) = (fastrand::Rng::with_seed(1), 0);
        for _ in 0..200_000 {
            let alphabet = rng.choice([&b"0123456789"[..], b"000000019", b"0159.e-\xFF"]).unwrap();
            let mut padded: [u8; 20] = std::array::from_fn(|_| *rng.choice(alphabet).unwrap());
            let (len, mut out) = (rng.usize(..20), Vec::with_capacity(16));
            padded[rng.usize(..=len)] = b'.';
            let mut cursor = Cursor::new(&mut out);
            if put_decimal(&padded, len, &mut cursor).is_some() {
                cursor.commit(usize::MAX);
                let number: f64 = str::from_utf8(&padded[..len]).unwrap().parse().unwrap();
                assert_eq!(str::from_utf8(&out).unwrap(), ryu::Buffer::new().format(number));
                copied += 1;
            }
        }
        assert!(copied > 20_000, "{copied}");
    }

    #[test]
    fn digits_are_copied_only_if_they_would_be_written_so() {
        for (len, at, byte) in
            (0..19).flat_map(|len| (0..=len).flat_map(move |at| (0..=255).map(move |byte| (len, at, byte))))
        {
            let (mut padded, mut out) = (*b"19283746509182736450", Vec::with_capacity(16));
            padded[at] = byte;
            let text = String::from_utf8_lossy(&padded[..len]);
            let is_plain = len <= 16 && text.parse::<u64>().is_ok_and(|number| number.to_string() == text);
            let mut cursor = Cursor::new(&mut out);
            assert_eq!(put_digits(&padded, len, &mut cursor).is_some(), is_plain, "{text}");
            cursor.commit(usize::MAX);
            assert_eq!(out, if is_plain { text.as_bytes() } else { b"" });
        }
    }
}
