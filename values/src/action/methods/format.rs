//! `format` and `text % values`.

use super::number::{digits, truncate};
use super::{expected, integer};
use crate::action::eval::{Outcome, Run};
use crate::value::Value;
use crate::value::limits::check_bytes;
use crate::value::text::{character_count, character_offset};

/// The most digits after the point. A float has no more that are not zero.
const MAX_PRECISION: usize = 1100;

/// What lies between a `%` and the end of its letter.
struct Directive<'l> {
    flags: &'l [u8],
    width: usize,
    precision: Option<usize>,
    letter: u8,
}

impl Run<'_> {
    pub(in crate::action) fn format(&mut self, mut layout: &[u8], values: &[Value]) -> Outcome {
        self.spend_bytes(layout.len())?;
        let (mut out, mut values) = (Vec::new(), values.iter());
        while let Some(at) = memchr::memchr(b'%', layout) {
            out.extend_from_slice(&layout[..at]);
            layout = &layout[at + 1..];
            let directive = Directive::read(&mut layout)?;
            if directive.letter == b'%' {
                out.push(b'%');
                continue;
            }
            let (sign, body) = directive.render(values.next().ok_or("too few arguments for the format")?)?;
            let len = directive.width.saturating_add(body.len());
            check_bytes(len.saturating_add(out.len()))?;
            self.spend(1 + len / 8)?;
            directive.pad(sign, &body, &mut out);
        }
        out.extend_from_slice(layout);
        Ok(Value::bytes(&out))
    }
}

impl<'l> Directive<'l> {
    fn read(layout: &mut &'l [u8]) -> Outcome<Directive<'l>> {
        let mut take = |set: &[u8], most: usize| {
            let len = layout.iter().take(most).take_while(|byte| set.contains(byte)).count();
            layout.split_off(..len).unwrap_or_default()
        };
        let number = |digits: &[u8]| {
            digits.iter().fold(0_usize, |number, digit| number.saturating_mul(10).saturating_add((digit - b'0').into()))
        };
        let flags = take(b"-+0 ", usize::MAX);
        let width = number(take(b"0123456789", usize::MAX));
        let precision = (!take(b".", 1).is_empty()).then(|| number(take(b"0123456789", usize::MAX)));
        let letter = *layout.split_off_first().ok_or("a format cannot end in `%`; write `%%` for a percent sign")?;
        Ok(Directive { flags, width, precision, letter })
    }

    /// Formats a value without padding. The sign is returned apart, since zeros go between it and the digits.
    fn render(&self, value: &Value) -> Outcome<(&'static str, Vec<u8>)> {
        let precision = self.precision.map(|precision| precision.min(MAX_PRECISION));
        let number = || value.as_f64().ok_or_else(|| expected("a number", value));
        let (negative, body) = match self.letter {
            b's' | b'p' => {
                let mut text = Vec::new();
                if self.letter == b's' { value.write_text(&mut text) } else { value.write_inspected(&mut text) }?;
                text.truncate(character_offset(&text, self.precision.unwrap_or(usize::MAX)));
                return Ok(("", text));
            }
            b'd' | b'i' | b'x' | b'X' | b'o' | b'b' => {
                let whole = value.as_i64().map_or_else(|| integer(&truncate(number()?)?), Ok)?;
                let radix = match self.letter {
                    b'x' | b'X' => 16,
                    b'o' => 8,
                    b'b' => 2,
                    _ => 10,
                };
                let digits = format!("{:0>1$}", digits(whole.unsigned_abs(), radix), precision.unwrap_or(0));
                (whole < 0, if self.letter == b'X' { digits.to_uppercase() } else { digits })
            }
            b'f' => (number()? < 0.0, format!("{:.*}", precision.unwrap_or(6), number()?.abs())),
            b'e' => (number()? < 0.0, scientific(number()?.abs(), precision.unwrap_or(6))),
            other => return Err(format!("unknown directive `%{}` in a format", other.escape_ascii()).into()),
        };
        let plus = ["+", " "].into_iter().find(|sign| self.flags.contains(&sign.as_bytes()[0]));
        Ok((if negative { "-" } else { plus.unwrap_or("") }, body.into_bytes()))
    }

    fn pad(&self, sign: &str, body: &[u8], out: &mut Vec<u8>) {
        let (sign, missing) = (sign.as_bytes(), self.width.saturating_sub(sign.len() + character_count(body)));
        let parts = if self.flags.contains(&b'-') {
            [sign, body, &b" ".repeat(missing)]
        } else if self.flags.contains(&b'0') && !b"sp".contains(&self.letter) {
            [sign, &b"0".repeat(missing), body]
        } else {
            [&b" ".repeat(missing), sign, body]
        };
        parts.iter().for_each(|part| out.extend_from_slice(part));
    }
}

/// A number as C's `%e` writes it, with a signed exponent of at least two digits.
fn scientific(magnitude: f64, precision: usize) -> String {
    let plain = format!("{magnitude:.precision$e}");
    let split = plain.split_once('e').and_then(|(digits, exponent)| Some((digits, exponent.parse::<i32>().ok()?)));
    split.map_or_else(|| plain.clone(), |(digits, exponent)| format!("{digits}e{exponent:+03}"))
}
