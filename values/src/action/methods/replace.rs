//! The methods of text that search it for a string or for a set of characters.

use std::ops::{Range, RangeInclusive};

use memchr::memmem;

use super::text::is_space;
use super::{Request, integer, text};
use crate::action::Method;
use crate::action::eval::{Fault, Outcome, Run};
use crate::value::limits::check_bytes;
use crate::value::text::{characters, first_scalar, push_scalar};
use crate::value::{Kind, Value};

impl Run<'_> {
    pub(super) fn search_text(&mut self, request: &Request, bytes: &[u8]) -> Outcome {
        let Request { receiver, args, method, .. } = *request;
        match method {
            Method::Split => self.split(receiver, bytes, args),
            Method::Sub | Method::Gsub => self.substitute(request, bytes),
            Method::Partition | Method::Rpartition => {
                let separator = text(request.required(0)?)?;
                let (found, otherwise) = match method {
                    Method::Partition => (memmem::find(bytes, separator), bytes.len()),
                    _ => (memmem::rfind(bytes, separator), 0),
                };
                let (start, end) = found.map_or((otherwise, otherwise), |at| (at, at + separator.len()));
                Ok(Value::array([0..start, start..end, end..bytes.len()].map(|part| receiver.subtext(part))))
            }
            Method::Tr => self.translate(bytes, text(request.required(0)?)?, text(request.required(1)?)?),
            Method::Count => {
                let set = self.character_set(text(request.required(0)?)?, bytes)?;
                Ok(Value::count(characters(bytes).filter(|at| set.rank(&bytes[at.clone()]).is_some()).count()))
            }
            Method::Squeeze => {
                let set = args.first().map(|set| self.character_set(text(set)?, bytes)).transpose()?;
                let (mut out, mut previous) = (Vec::new(), &[][..]);
                for character in characters(bytes).map(|at| &bytes[at]) {
                    let repeated = std::mem::replace(&mut previous, character) == character;
                    if !repeated || set.as_ref().is_some_and(|set| set.rank(character).is_none()) {
                        out.extend_from_slice(character);
                    }
                }
                Ok(Value::bytes(&out))
            }
            _ => Err(Fault::Undefined),
        }
    }

    fn split(&mut self, whole: &Value, bytes: &[u8], args: &[Value]) -> Outcome {
        let separator = args.first().filter(|it| !it.is_nil()).map_or(Ok(&b" "[..]), text)?;
        let limit = args.get(1).map_or(Ok(0), integer)?;
        let (finder, words) = (memmem::Finder::new(separator), separator == b" ");
        let spaces = |from: usize| if words { bytes[from..].iter().take_while(|it| is_space(it)).count() } else { 0 };
        let gap = |from: usize| -> Option<Range<usize>> {
            let rest = &bytes[from..];
            let at = from
                + match separator {
                    b" " => rest.iter().position(is_space)?,
                    b"" => characters(rest).next()?.end,
                    _ => finder.find(rest)?,
                };
            Some(at..at + if words { spaces(at) } else { separator.len() })
        };
        let (mut pieces, mut from) = (Vec::new(), spaces(0));
        while let Some(gap) = gap(from).filter(|_| pieces.len() as i64 + 1 != limit) {
            self.spend(1)?;
            pieces.push(whole.subtext(from..gap.start));
            from = gap.end;
        }
        pieces.extend((!bytes.is_empty()).then(|| whole.subtext(from..bytes.len())));
        while limit == 0 && pieces.pop_if(|last| last.len() == Some(0)).is_some() {}
        Ok(pieces.into())
    }

    fn substitute(&mut self, request: &Request, bytes: &[u8]) -> Outcome {
        let pattern = request.required(0)?;
        let sought = text(pattern)?;
        let places: &mut dyn Iterator<Item = usize> = match sought {
            [] => &mut characters(bytes).map(|character| character.start).chain([bytes.len()]),
            _ => &mut memmem::find_iter(bytes, sought),
        };
        let (mut out, mut from) = (Vec::new(), 0);
        for at in places.take(if request.method == Method::Sub { 1 } else { usize::MAX }) {
            let replacement = match (request.args.get(1), request.block()) {
                (Some(table), _) if table.kind() == Kind::Map => self.index(table, pattern)?,
                (Some(replacement), _) => text(replacement).map(|_| replacement.clone())?,
                (None, Some(block)) => self.yield_one(block, pattern.clone())?,
                (None, None) => return Err(request.lacks("a replacement or a block")),
            };
            let before = out.len();
            out.extend_from_slice(&bytes[from..at]);
            replacement.write_text(&mut out)?;
            self.spend(1 + (out.len() - before) / 32)?;
            from = at + sought.len();
        }
        check_bytes(out.len() + bytes.len() - from)?;
        out.extend_from_slice(&bytes[from..]);
        Ok(Value::bytes(&out))
    }

    /// `tr`. With nothing to translate to, it deletes.
    pub(super) fn translate(&mut self, bytes: &[u8], from: &[u8], to: &[u8]) -> Outcome {
        let from = self.character_set(from, bytes)?;
        let to = CharacterSet::listing(to)?;
        self.spend(bytes.len().saturating_mul(to.ranges.len()) / 8)?;
        let mut out = Vec::with_capacity(bytes.len());
        for character in characters(bytes).map(|at| &bytes[at]) {
            match from.rank(character) {
                Some(rank) => to.nth_or_last(rank).map_or((), |scalar| push_scalar(scalar, &mut out)),
                None => out.extend_from_slice(character),
            }
        }
        check_bytes(out.len())?;
        Ok(Value::bytes(&out))
    }

    /// Reads a set, and counts the work of looking up each character of `subject` in it.
    fn character_set(&mut self, written: &[u8], subject: &[u8]) -> Outcome<CharacterSet> {
        self.spend(written.len().saturating_mul(subject.len() + 8) / 8)?;
        match written {
            [b'^', listed @ ..] if !listed.is_empty() => {
                Ok(CharacterSet { negated: true, ..CharacterSet::listing(listed)? })
            }
            _ => CharacterSet::listing(written),
        }
    }
}

/// Characters as `tr` lists them: `a-z_`, or `^0-9` for all others.
struct CharacterSet {
    ranges: Vec<RangeInclusive<u32>>,
    negated: bool,
}

impl CharacterSet {
    fn listing(written: &[u8]) -> Outcome<CharacterSet> {
        let scalars: Vec<char> = String::from_utf8_lossy(written).chars().collect();
        let (mut ranges, mut rest) = (Vec::new(), &scalars[..]);
        loop {
            let (first, last, len) = match *rest {
                [] => return Ok(CharacterSet { ranges, negated: false }),
                ['\\', escaped @ ('-' | '^' | '\\'), ..] => (escaped, escaped, 2),
                [first, '-', last, ..] if first > last => return Err(format!("`{first}-{last}` is backwards").into()),
                [first, '-', last, ..] => (first, last, 3),
                [single, ..] => (single, single, 1),
            };
            ranges.push(first.into()..=last.into());
            rest = &rest[len..];
        }
    }

    /// Where a member stands in the list. The members of a negated set all stand past the end.
    fn rank(&self, character: &[u8]) -> Option<u64> {
        let mut before = 0;
        let listed = first_scalar(character).map(u32::from).and_then(|scalar| {
            self.ranges.iter().find_map(|range| {
                let rank = range.contains(&scalar).then(|| before + u64::from(scalar - range.start()));
                before += u64::from(range.end() - range.start()) + 1;
                rank
            })
        });
        if self.negated { listed.is_none().then_some(u64::MAX) } else { listed }
    }

    fn nth_or_last(&self, mut rank: u64) -> Option<char> {
        for range in &self.ranges {
            match rank.checked_sub(u64::from(range.end() - range.start()) + 1) {
                Some(beyond) => rank = beyond,
                None => return char::from_u32(range.start() + rank as u32),
            }
        }
        char::from_u32(*self.ranges.last()?.end())
    }
}
