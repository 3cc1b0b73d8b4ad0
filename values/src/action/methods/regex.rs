//! The methods whose first argument is a regex literal.

use super::{Request, integer, text};
use crate::action::Method;
use crate::action::eval::{Fault, Outcome, Run};
use crate::action::regex::{Matcher, Spans};
use crate::value::limits::check_bytes;
use crate::value::{Kind, Value};

/// A search gives up past this many matches, before they fill the memory.
const MOST_MATCHES: usize = 4_000_000;

fn find(matcher: &dyn Matcher, bytes: &[u8], most: usize, wants_groups: bool) -> Outcome<Vec<Spans>> {
    let matches = matcher.find(bytes, most.min(MOST_MATCHES + 1), wants_groups)?;
    if matches.len() > MOST_MATCHES {
        return Err(format!("the regex has more than {MOST_MATCHES} matches").into());
    }
    Ok(matches)
}

impl Run<'_> {
    pub(super) fn regex_method(&mut self, request: &Request, matcher: &dyn Matcher) -> Outcome {
        let Request { receiver, method, .. } = *request;
        let subject = match (receiver.kind(), method) {
            (Kind::Text, _) => receiver.clone(),
            (Kind::Integer | Kind::Float | Kind::Bool | Kind::Time, Method::Match) => receiver.to_string().into(),
            (_, Method::Match) => return Ok(false.into()),
            _ => return Err(Fault::Undefined),
        };
        let bytes = text(&subject)?;
        self.spend_bytes(bytes.len())?;
        match method {
            Method::Match => Ok(matcher.is_match(bytes)?.into()),
            Method::Split => self.split_at_matches(&subject, request.args.get(1).map_or(Ok(0), integer)?, matcher),
            _ => self.replace_matches(request, matcher),
        }
    }

    /// As in Ruby, the groups of each separator are pieces too.
    fn split_at_matches(&mut self, whole: &Value, limit: i64, matcher: &dyn Matcher) -> Outcome {
        let (bytes, mut pieces, mut from, mut cuts) = (text(whole)?, Vec::new(), 0, 0);
        for spans in find(matcher, bytes, usize::MAX, true)? {
            self.spend(spans.len())?;
            let gap = spans[0].clone().unwrap_or_default();
            if gap.end == from || gap.start == bytes.len() || cuts + 1 == limit {
                continue;
            }
            pieces.push(whole.subtext(from..gap.start));
            pieces.extend(spans.into_iter().skip(1).flatten().map(|group| whole.subtext(group)));
            (from, cuts) = (gap.end, cuts + 1);
        }
        pieces.extend((!bytes.is_empty()).then(|| whole.subtext(from..bytes.len())));
        while limit == 0 && pieces.pop_if(|last| last.len() == Some(0)).is_some() {}
        Ok(pieces.into())
    }

    fn replace_matches(&mut self, request: &Request, matcher: &dyn Matcher) -> Outcome {
        let (whole, given) = (request.receiver, request.args.get(1));
        let (bytes, most) = (text(whole)?, if request.method == Method::Sub { 1 } else { usize::MAX });
        let wants_groups = given.and_then(Value::as_bytes).is_some_and(|template| template.contains(&b'\\'));
        let (mut out, mut from) = (Vec::new(), 0);
        for spans in find(matcher, bytes, most, wants_groups)? {
            let (found, before) = (spans[0].clone().unwrap_or_default(), out.len());
            out.extend_from_slice(&bytes[from..found.start]);
            from = found.end;
            match (given, request.block()) {
                (Some(table), _) if table.kind() == Kind::Map => {
                    self.index(table, &whole.subtext(found))?.write_text(&mut out)?;
                }
                (Some(template), _) => expand(text(template)?, bytes, &spans, matcher, &mut out)?,
                (None, Some(block)) => self.yield_one(block, whole.subtext(found))?.write_text(&mut out)?,
                (None, None) => return Err(request.lacks("a replacement or a block")),
            }
            self.spend(1 + (out.len() - before) / 32)?;
        }
        check_bytes(out.len() + bytes.len() - from)?;
        out.extend_from_slice(&bytes[from..]);
        Ok(Value::bytes(&out))
    }
}

/// Appends a replacement, in which `\0` is the match, `\1` and `\k<name>` are groups, and `\\` is a backslash.
fn expand(mut template: &[u8], text: &[u8], spans: &Spans, matcher: &dyn Matcher, out: &mut Vec<u8>) -> Outcome<()> {
    loop {
        let (group, rest) = match template {
            [] => return Ok(()),
            [b'\\', digit @ b'0'..=b'9', rest @ ..] => (usize::from(digit - b'0'), rest),
            [b'\\', b'k', b'<', rest @ ..] if let Some(end) = memchr::memchr(b'>', rest) => {
                let name = String::from_utf8_lossy(&rest[..end]);
                (matcher.group(&name).ok_or_else(|| format!("the regex has no group `{name}`"))?, &rest[end + 1..])
            }
            [b'\\', byte @ b'\\', rest @ ..] | [byte, rest @ ..] => {
                out.push(*byte);
                template = rest;
                continue;
            }
        };
        let span = spans.get(group).ok_or_else(|| format!("the regex has no group {group}"))?;
        out.extend_from_slice(&text[span.clone().unwrap_or_default()]);
        check_bytes(out.len())?;
        template = rest;
    }
}
