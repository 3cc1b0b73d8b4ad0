//! The methods of text. They count in characters, and leave bytes that are not UTF-8 as they are.

use memchr::memmem;

use super::index::{extent, place};
use super::{Request, integer, text};
use crate::action::convert::{leading_integer, unescape_json, unescape_listed};
use crate::action::eval::{Fault, Outcome, Run};
use crate::action::function::radix;
use crate::action::{Method, parse_float, parse_integer};
use crate::time::TimeLayout;
use crate::value::Value;
use crate::value::text::{character_count, character_offset, characters, first_scalar};

impl Run<'_> {
    pub(super) fn text_method(&mut self, request: &Request) -> Outcome {
        let Request { receiver, args, .. } = *request;
        let bytes = receiver.as_bytes().unwrap_or_default();
        Ok(match (request.method, args) {
            (Method::Join | Method::ToS, []) => receiver.clone(),
            (Method::Empty, _) => bytes.is_empty().into(),
            (Method::Bytesize, _) => Value::count(bytes.len()),
            (Method::Size, _) => Value::count(self.count_characters(bytes)?),
            (Method::Slice, [key]) => self.index(receiver, key)?,
            (Method::Slice, [start, len]) => self.slice(receiver, start, Some(len))?,
            (Method::Byteslice, [start, len @ ..]) => {
                let part = extent(start, len.first(), bytes.len())?;
                self.spend_bytes(part.as_ref().map_or(0, |part| part.len()))?;
                part.map(|part| receiver.subtext(part)).into()
            }
            (Method::Chr, _) => receiver.subtext(characters(bytes).next().unwrap_or_default()),
            (Method::Ord, _) => code_point(bytes).ok_or("`ord` needs a character, and the string is empty")?,
            (Method::StartWith | Method::EndWith, affixes) => {
                let has = if request.method == Method::StartWith { <[u8]>::starts_with } else { <[u8]>::ends_with };
                let mut found = false;
                for affix in affixes {
                    self.spend_bytes(text(affix)?.len())?;
                    found |= has(bytes, text(affix)?);
                }
                found.into()
            }
            _ => {
                self.spend_bytes(bytes.len())?;
                return self.read_text(request, bytes);
            }
        })
    }

    /// The methods that turn a text into something else.
    fn read_text(&mut self, request: &Request, bytes: &[u8]) -> Outcome {
        let Request { receiver, args, .. } = *request;
        let in_base = |base| leading_integer(bytes, Some(base)).map(|(number, _)| Value::from(number));
        Ok(match (request.method, args) {
            (Method::ToI, []) => parse_integer(bytes)?.into(),
            (Method::ToI, [base]) => in_base(radix(base)?)?,
            (Method::Hex, _) => in_base(16)?,
            (Method::Oct, _) => in_base(8)?,
            (Method::ToF, _) => parse_float(bytes).into(),
            (Method::ToTime, _) => Value::time(match &request.call.layout {
                Some(layout) => layout.parse(bytes, self.env.clock())?,
                None => {
                    let layout = String::from_utf8_lossy(args.first().map(text).transpose()?.unwrap_or_default());
                    TimeLayout::new(&layout)?.parse(bytes, self.env.clock())?
                }
            }),
            (Method::Include, [part]) => memmem::find(bytes, text(part)?).is_some().into(),
            (Method::Index, _) => {
                let total = self.count_characters(bytes)?;
                let first = place(args.get(1).map_or(Ok(0), integer)?, total).filter(|first| *first <= total);
                let (part, from) = (text(request.required(0)?)?, first.map(|first| character_offset(bytes, first)));
                let found = from.and_then(|from| Some(from + memmem::find(&bytes[from..], part)?));
                found.map(|at| Value::count(character_count(&bytes[..at]))).into()
            }
            (Method::Rindex, _) => {
                let found = memmem::rfind(bytes, text(request.required(0)?)?);
                found.map(|at| Value::count(character_count(&bytes[..at]))).into()
            }
            (Method::Casecmp, [other]) => {
                self.spend(bytes.len().max(text(other)?.len()) / 4)?;
                (recase(bytes, str::to_lowercase) == recase(text(other)?, str::to_lowercase)).into()
            }
            (Method::Bytes, _) => self.collect(bytes.iter().map(|&byte| i64::from(byte).into()))?,
            (Method::Codepoints, _) => self.gather(characters(bytes).filter_map(|at| code_point(&bytes[at])))?,
            (Method::Chars, _) => {
                let all = self.gather(characters(bytes).map(|character| receiver.subtext(character)))?;
                self.each_if_block(request, all)?
            }
            (Method::Lines, _) => {
                let (ends, mut start) = (memchr::memchr_iter(b'\n', bytes).map(|at| at + 1), 0);
                let lines = ends.chain([bytes.len()]).map(|end| std::mem::replace(&mut start, end)..end);
                let all = self.gather(lines.filter(|line| !line.is_empty()).map(|line| receiver.subtext(line)))?;
                self.each_if_block(request, all)?
            }
            _ => return self.edit_text(request, bytes),
        })
    }

    /// The methods that make another text.
    fn edit_text(&mut self, request: &Request, bytes: &[u8]) -> Outcome {
        let Request { receiver, args, .. } = *request;
        let keep_start = |kept: Option<&[u8]>| receiver.subtext(0..kept.unwrap_or(bytes).len());
        let start = || bytes.iter().take_while(|byte| is_space(byte)).count();
        let end = || bytes.len() - bytes.iter().rev().take_while(|byte| is_space(byte)).count();
        let without_line_end = || [&b"\r\n"[..], b"\n", b"\r"].into_iter().find_map(|end| bytes.strip_suffix(end));
        Ok(match (request.method, args) {
            (Method::Unescape, _) if !bytes.contains(&b'\\') => receiver.clone(),
            (Method::Unescape, _) => {
                let mut plain = Vec::with_capacity(bytes.len());
                match args.first() {
                    Some(chars) => {
                        self.spend(bytes.len().saturating_mul(text(chars)?.len()) / 32)?;
                        unescape_listed(bytes, text(chars)?, &mut plain);
                    }
                    None => unescape_json(bytes, &mut plain),
                }
                Value::bytes(&plain)
            }
            (Method::PercentDecode, _) => Value::bytes(&percent_decoded(bytes)),
            (Method::Strip, _) => receiver.subtext(start().min(end())..end()),
            (Method::Lstrip, _) => receiver.subtext(start()..bytes.len()),
            (Method::Rstrip, _) => receiver.subtext(0..end()),
            (Method::Chomp, []) => keep_start(without_line_end()),
            (Method::Chomp | Method::DeleteSuffix, [suffix]) => keep_start(bytes.strip_suffix(text(suffix)?)),
            (Method::DeletePrefix, [prefix]) => {
                receiver.subtext(bytes.len() - bytes.strip_prefix(text(prefix)?).unwrap_or(bytes).len()..bytes.len())
            }
            (Method::Chop, _) => {
                let last = || characters(bytes).last().map(|last| &bytes[..last.start]);
                keep_start(without_line_end().or_else(last))
            }
            (Method::Upcase, _) => recase(bytes, str::to_uppercase),
            (Method::Downcase, _) => recase(bytes, str::to_lowercase),
            (Method::Swapcase, _) => recase(bytes, |text| text.chars().map(swap_case).collect()),
            (Method::Capitalize, _) => {
                let (first, rest) = bytes.split_at(character_offset(bytes, 1));
                self.join(
                    &Value::array([recase(first, str::to_uppercase), recase(rest, str::to_lowercase)]),
                    &Value::NIL,
                )?
            }
            (Method::Reverse, _) => {
                self.spend(bytes.len() / 4)?;
                let mut reversed = bytes.to_vec();
                characters(bytes).for_each(|character| reversed[character].reverse());
                reversed.reverse();
                Value::bytes(&reversed)
            }
            (Method::Ljust | Method::Rjust | Method::Center, _) => self.justify(request, bytes)?,
            _ => return self.search_text(request, bytes),
        })
    }

    fn justify(&mut self, request: &Request, bytes: &[u8]) -> Outcome {
        let width = usize::try_from(integer(request.required(0)?)?).unwrap_or(0);
        let fill = request.args.get(1).map_or(Ok(&b" "[..]), text)?;
        if fill.is_empty() {
            return Err(Fault::from("the padding cannot be empty"));
        }
        let missing = width.saturating_sub(character_count(bytes));
        let before = match request.method {
            Method::Rjust => missing,
            Method::Center => missing / 2,
            _ => 0,
        };
        let period = character_count(fill);
        self.spend_bytes(missing.div_ceil(period).saturating_mul(fill.len()).saturating_add(bytes.len()))?;
        let padding = |len: usize| [&fill.repeat(len / period), &fill[..character_offset(fill, len % period)]].concat();
        Ok(Value::bytes(&[&padding(before), bytes, &padding(missing - before)].concat()))
    }
}

/// A `+` is a space, as in a URL's query. A `%` without two hex digits stays.
fn percent_decoded(mut rest: &[u8]) -> Vec<u8> {
    let (mut plain, digit) = (Vec::with_capacity(rest.len()), |byte: &u8| char::from(*byte).to_digit(16));
    loop {
        let (byte, length) = match rest {
            [] => return plain,
            [b'%', high, low, ..] if let Some((high, low)) = digit(high).zip(digit(low)) => {
                ((high * 16 + low) as u8, 3)
            }
            [b'+', ..] => (b' ', 1),
            [byte, ..] => (*byte, 1),
        };
        plain.push(byte);
        rest = &rest[length..];
    }
}

pub(super) fn is_space(byte: &u8) -> bool {
    matches!(byte, b' ' | b'\t'..=b'\r' | 0)
}

/// The number of the first character. A byte that is not UTF-8 stands for itself.
fn code_point(bytes: &[u8]) -> Option<Value> {
    let point = first_scalar(bytes).map(u32::from).or(bytes.first().map(|&byte| byte.into()))?;
    Some(i64::from(point).into())
}

fn recase(bytes: &[u8], change: fn(&str) -> String) -> Value {
    let mut out = Vec::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        out.extend_from_slice(change(chunk.valid()).as_bytes());
        out.extend_from_slice(chunk.invalid());
    }
    Value::bytes(&out)
}

fn swap_case(scalar: char) -> String {
    if scalar.is_uppercase() { scalar.to_lowercase().collect() } else { scalar.to_uppercase().collect() }
}
