//! Converts text to numbers, and removes backslash escapes. The fields of a row use these functions directly, without
//! making a value.

use memchr::memchr;

use crate::time::TimeLayout;
use crate::value::Value;
use crate::value::text::{characters, push_scalar};

/// An action that only converts matched text.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Conversion {
    /// The text itself.
    Join,
    Integer,
    Float,
    Time(TimeLayout),
    Unescape(Escapes),
}

/// Which backslash escapes `unescape` understands.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Escapes {
    Json,
    /// A backslash before one of these characters, which then stands for itself.
    Listed(Box<[u8]>),
}

impl From<&[u8]> for Escapes {
    fn from(characters: &[u8]) -> Self {
        Self::Listed(characters.into())
    }
}

/// So many decimal digits always fit in an `i64`.
const SAFE_DIGITS: usize = 18;

/// `to_i`: the integer that the text begins with, after white space, or 0. `0x`, `0b` and `0o` choose the base.
#[inline]
pub fn parse_integer(text: &[u8]) -> Result<i64, String> {
    if text.len() <= SAFE_DIGITS {
        let decimal = |number, byte: &u8| byte.is_ascii_digit().then(|| number * 10 + i64::from(byte - b'0'));
        if let Some(number) = text.iter().try_fold(0, decimal) {
            return Ok(number);
        }
    }
    leading_integer(text, None).map(|(number, _)| number)
}

/// The integer at the start of `text`, and the length through its last digit, which is 0 if there is none.
pub(super) fn leading_integer(text: &[u8], base: Option<u32>) -> Result<(i64, usize), String> {
    let (negative, rest) = sign(text.trim_ascii_start());
    let prefixed = [(b'x', 16), (b'b', 2), (b'o', 8)].into_iter().find(|&(letter, radix)| {
        matches!(rest, [b'0', mark, digit, ..] if mark | 0x20 == letter && char::from(*digit).is_digit(radix))
            && base.is_none_or(|base| base == radix)
    });
    let (radix, rest) = prefixed.map_or((base.unwrap_or(10), rest), |(_, radix)| (radix, &rest[2..]));
    let len = digits(rest, radix);
    let mut values = rest[..len].iter().filter_map(|&byte| char::from(byte).to_digit(radix));
    let magnitude = values.try_fold(0_u64, |number, digit| number.checked_mul(radix.into())?.checked_add(digit.into()));
    let number = magnitude.map(i128::from).and_then(|it| i64::try_from(if negative { -it } else { it }).ok());
    match number {
        Some(number) => Ok((number, if len == 0 { 0 } else { text.len() - rest.len() + len })),
        None => Err(format!("integer overflow: {} is too large for 64 bits", Value::bytes(text).excerpt())),
    }
}

/// `to_f`: the decimal number that the text begins with, after white space, or 0.
#[inline]
pub fn parse_float(text: &[u8]) -> f64 {
    // `fast_float2` also reads `inf`, `nan` and `1.e3`, which Ruby does not, so those take the slow path.
    if text.last().is_some_and(u8::is_ascii_digit)
        && !matches!(text.iter().position(|&byte| byte == b'.').map(|point| text[point + 1]), Some(b'e' | b'E'))
        && let Ok(number) = fast_float2::parse(text)
    {
        return number;
    }
    leading_float(text).0
}

/// The number at the start of `text`, and the length through its last digit, which is 0 if there is none.
pub(super) fn leading_float(text: &[u8]) -> (f64, usize) {
    let (negative, rest) = sign(text.trim_ascii_start());
    let mut len = digits(rest, 10);
    if let [b'.', fraction @ ..] = &rest[len..]
        && let more @ 1.. = digits(fraction, 10)
    {
        len += 1 + more;
    }
    if len == 0 {
        return (0.0, 0);
    }
    if let [b'e' | b'E', exponent @ ..] = &rest[len..]
        && let (_, unsigned) = sign(exponent)
        && let more @ 1.. = digits(unsigned, 10)
    {
        len = rest.len() - unsigned.len() + more;
    }
    let plain: String = rest[..len].iter().filter(|&&byte| byte != b'_').map(|&byte| char::from(byte)).collect();
    let magnitude = plain.parse().unwrap_or(0.0_f64);
    (if negative { -magnitude } else { magnitude }, text.len() - rest.len() + len)
}

fn sign(text: &[u8]) -> (bool, &[u8]) {
    match text {
        [sign @ (b'-' | b'+'), rest @ ..] => (*sign == b'-', rest),
        _ => (false, text),
    }
}

/// The length of a run of digits, with single underscores between them.
fn digits(text: &[u8], radix: u32) -> usize {
    let is_digit = |at: usize| text.get(at).is_some_and(|&byte| char::from(byte).is_digit(radix));
    let mut len = 0;
    while is_digit(len) || len > 0 && text.get(len) == Some(&b'_') && is_digit(len + 1) {
        len += 1;
    }
    len
}

/// Appends what `text` stands for.
pub fn unescape(text: &[u8], escapes: &Escapes, out: &mut Vec<u8>) {
    match escapes {
        Escapes::Json => unescape_json(text, out),
        Escapes::Listed(chars) => unescape_listed(text, chars, out),
    }
}

/// Appends `text` without the backslash before each of `chars`. Other escapes stay as written.
pub(super) fn unescape_listed(mut text: &[u8], chars: &[u8], out: &mut Vec<u8>) {
    while let Some(at) = memchr(b'\\', text) {
        let rest = &text[at + 1..];
        let escaped = &rest[characters(rest).next().unwrap_or(0..0)];
        let listed = characters(chars).any(|range| chars[range] == *escaped);
        out.extend_from_slice(&text[..at + usize::from(!listed)]);
        out.extend_from_slice(escaped);
        text = &rest[escaped.len()..];
    }
    out.extend_from_slice(text);
}

/// Appends what the inside of a JSON string stands for. A lone surrogate becomes U+FFFD, and an escape that
/// JSON lacks stays as written.
pub(super) fn unescape_json(mut text: &[u8], out: &mut Vec<u8>) {
    while let Some(at) = memchr(b'\\', text) {
        out.extend_from_slice(&text[..at]);
        text = &text[at..];
        let (scalar, len) = match (text.get(1), code_unit(text)) {
            (_, Some(first)) => {
                let units = [first].into_iter().chain(code_unit(&text[6..]));
                let scalar = char::decode_utf16(units).next().and_then(Result::ok);
                scalar.map_or((char::REPLACEMENT_CHARACTER, 6), |scalar| (scalar, 6 * scalar.len_utf16()))
            }
            (Some(&byte @ (b'"' | b'\\' | b'/')), _) => (byte.into(), 2),
            (Some(b'b'), _) => ('\x08', 2),
            (Some(b'f'), _) => ('\x0c', 2),
            (Some(b'n'), _) => ('\n', 2),
            (Some(b'r'), _) => ('\r', 2),
            (Some(b't'), _) => ('\t', 2),
            _ => ('\\', 1),
        };
        push_scalar(scalar, out);
        text = &text[len..];
    }
    out.extend_from_slice(text);
}

/// The value of the `\uXXXX` that `text` begins with.
fn code_unit(text: &[u8]) -> Option<u16> {
    let hex = text.strip_prefix(b"\\u")?.get(..4)?;
    hex.iter().try_fold(0, |unit, &byte| Some(unit << 4 | char::from(byte).to_digit(16)? as u16))
}
