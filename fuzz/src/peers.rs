//! What other regex engines find, as a check on the regex front end and on the reference matcher.

use std::ops::Range;

use amethyst::Value;

use crate::answer::{Answer, Seen};
use crate::generate::Dialect;

pub enum Peer {
    Rust(regex::bytes::Regex),
    Perl(pcre2::bytes::Regex),
}

/// The span of a match, and its numbered groups.
type Found = Option<(Range<usize>, Value)>;

impl Peer {
    pub fn new(dialect: Dialect, source: &str) -> Option<Self> {
        match dialect {
            Dialect::Rust => regex::bytes::Regex::new(source).ok().map(Self::Rust),
            Dialect::Perl => {
                // These two optimisations change what some patterns with atomic groups and look-around match.
                let source = format!("(*NO_AUTO_POSSESS)(*NO_START_OPT){source}");
                pcre2::bytes::RegexBuilder::new().utf(true).ucp(true).build(&source).ok().map(Self::Perl)
            }
        }
    }

    fn find(&self, text: &[u8]) -> Result<Found, pcre2::Error> {
        let groups: Option<Vec<_>> = match self {
            Self::Rust(regex) => {
                regex.captures(text).map(|groups| groups.iter().map(|group| Some(group?.range())).collect())
            }
            Self::Perl(regex) => regex.captures(text)?.map(|groups| {
                (0..groups.len()).map(|index| groups.get(index).map(|group| group.start()..group.end())).collect()
            }),
        };
        let entry = |(number, span): (usize, &Option<Range<usize>>)| {
            (number.to_string().into(), span.clone().map(|span| Value::bytes(&text[span])).into())
        };
        Ok(groups
            .and_then(|groups| Some((groups[0].clone()?, Value::map(groups.iter().enumerate().skip(1).map(entry))))))
    }

    /// Describes how the reference matcher's answer to a search of `text` from its start differs from this engine's.
    pub fn disagreement(&self, text: &[u8], reference: &Answer) -> Option<String> {
        let ours = match reference {
            Answer::Match(Seen { spans, variables, .. }) => Some((spans.first()?.clone(), variables.clone())),
            Answer::NoMatch => None,
            _ => return None,
        };
        let theirs = self.find(text).ok()?;
        // The `regex` crate's search of bytes also tries the positions inside a character.
        if theirs.as_ref().is_some_and(|(span, _)| !amethyst_vm::utf8::is_boundary(text, 0, span.start)) {
            return None;
        }
        let name = if matches!(self, Self::Rust(_)) { "regex" } else { "PCRE2" };
        (ours != theirs).then(|| format!("  reference: {ours:?}\n  {name}: {theirs:?}"))
    }
}
