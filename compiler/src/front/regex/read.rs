//! Parses the syntax of the `regex` crate, extended with look-around and atomic groups.
//!
//! `regex-syntax` rejects those groups, so each opener is replaced by a plain one of the same length, which keeps every
//! span valid: `(?=` becomes `(?:`, and `(?<=` becomes `(?u:`. Text that looks like an opener may really be part of a
//! class or a comment. The parsed tree shows which replacements started a group, and parsing is repeated without the
//! others.

use std::collections::BTreeMap;

use amethyst_values::action::Span;
use regex_syntax::ast::{self, Ast, ErrorKind, GroupKind};

use crate::Diagnostic;
use crate::front::sources::Source;

/// A kind of group that `regex-syntax` does not support.
#[derive(Clone, Copy)]
pub(super) enum Extension {
    Around { behind: bool, negated: bool },
    Atomic,
}

const OPENERS: [(&str, Extension); 5] = [
    ("(?=", Extension::Around { behind: false, negated: false }),
    ("(?!", Extension::Around { behind: false, negated: true }),
    ("(?<=", Extension::Around { behind: true, negated: false }),
    ("(?<!", Extension::Around { behind: true, negated: true }),
    ("(?>", Extension::Atomic),
];

/// The extended groups, keyed by the offset of their `(`.
type Extensions = BTreeMap<usize, Extension>;

pub(super) struct Pattern<'s> {
    pub source: &'s Source,
    pub ast: Ast,
    /// The groups whose openers were replaced. Any flags that `ast` shows on them must be ignored.
    pub extensions: Extensions,
    pub has_names: bool,
}

pub(super) fn span_in(source: &Source, span: &ast::Span) -> Span {
    Span { start: source.base + span.start.offset as u32, end: source.base + span.end.offset as u32 }
}

pub(super) fn read(source: &Source) -> Result<Pattern<'_>, Diagnostic> {
    let text = &*source.text;
    let opener =
        |at: usize| OPENERS.iter().find(|(opener, _)| text[at..].starts_with(opener)).map(|found| (at, found.1));
    let mut extensions: Extensions = text.match_indices("(?").filter_map(|(at, _)| opener(at)).collect();
    loop {
        let ast = match ast::parse::Parser::new().parse(&patched(text, &extensions)) {
            Ok(ast) => ast,
            Err(error) => {
                // In `[(?!-#]` the patch spoils a range, which shows that no group starts there.
                let at = error.span().start.offset;
                let spoilt = extensions.range(at.saturating_sub(3)..at).next_back().map(|(&start, _)| start);
                match spoilt.filter(|_| *error.kind() == ErrorKind::ClassRangeInvalid) {
                    Some(start) => extensions.remove(&start),
                    None => return Err(explain(source, &error)),
                };
                continue;
            }
        };
        let groups = groups_of(&ast);
        let starts = groups.iter().map(|group| group.span.start.offset);
        let real: Extensions = starts.filter_map(|start| Some((start, *extensions.get(&start)?))).collect();
        if real.len() == extensions.len() {
            let has_names = groups.iter().any(|group| matches!(group.kind, GroupKind::CaptureName { .. }));
            return Ok(Pattern { source, ast, extensions, has_names });
        }
        extensions = real;
    }
}

fn patched(text: &str, extensions: &Extensions) -> String {
    let mut text = text.to_owned();
    for (&at, extension) in extensions {
        let plain = if matches!(extension, Extension::Around { behind: true, .. }) { "(?u:" } else { "(?:" };
        text.replace_range(at..at + plain.len(), plain);
    }
    text
}

fn groups_of(ast: &Ast) -> Vec<&ast::Group> {
    let (mut groups, mut pending) = (Vec::new(), vec![ast]);
    while let Some(ast) = pending.pop() {
        match ast {
            Ast::Group(group) => {
                groups.push(&**group);
                pending.push(&group.ast);
            }
            Ast::Repetition(repetition) => pending.push(&repetition.ast),
            Ast::Alternation(alternation) => pending.extend(&alternation.asts),
            Ast::Concat(concat) => pending.extend(&concat.asts),
            _ => {}
        }
    }
    groups
}

/// Hints for syntax that other engines accept, keyed by how the rejected text starts.
const HINTS: &[(&[&str], &str)] = &[
    (&[r"\Z"], r"the end of the text is `\z` or `$`"),
    (&[r"\h"], r"write `[ \t]` for a blank, or `[[:xdigit:]]` for a hexadecimal digit"),
    (&[r"\R"], r"a line end is `(?:\r\n|\r|\n)`"),
    (&[r"\e"], r"the escape character is `\x1B`"),
    (&[r"\Q", r"\E"], "put a backslash before each special character"),
    (&[r"\K"], "put the part that you want in a group"),
    (&["R)", "&", "P>"], "a regex cannot recurse, but a grammar can"),
    (&["#"], "with the flag `(?x)`, a comment runs from `#` to the end of the line"),
    (&["'"], "a named group is written `(?<name>...)`"),
];

pub(crate) fn back_reference(span: Span) -> Diagnostic {
    Diagnostic::new("a back-reference is not supported, since it cannot be matched in linear time", span)
        .with_help("an Amethyst expression can match a text again: `$alpha+:word ' ' seq(word)`")
}

fn explain(source: &Source, error: &ast::Error) -> Diagnostic {
    let (span, rest) = (span_in(source, error.span()), &source.text[error.span().start.offset..]);
    let is_unknown = matches!(error.kind(), ErrorKind::EscapeUnrecognized | ErrorKind::FlagUnrecognized);
    let sees = |starts: &[&str]| is_unknown && starts.iter().any(|start| rest.starts_with(start));
    let refusal = |message: &str| Diagnostic::new(format!("invalid regex: {message}"), span);
    match error.kind() {
        ErrorKind::UnsupportedBackreference if rest.starts_with(r"\0") => {
            refusal("octal escapes are not supported").with_help(r"write the character in hexadecimal, as in `\x1B`")
        }
        kind if *kind == ErrorKind::UnsupportedBackreference || sees(&[r"\k", r"\g", "P="]) => back_reference(span),
        ErrorKind::NestLimitExceeded(limit) => {
            Diagnostic::new(format!("this regex is nested too deeply: the limit is {limit} levels"), span)
        }
        ErrorKind::UnsupportedLookAround => refusal("a look-around must have no space after its `(`"),
        kind @ (ErrorKind::RepetitionCountUnclosed | ErrorKind::RepetitionCountDecimalEmpty) => {
            refusal(&kind.to_string()).with_help(r"a count is `{2}`, `{2,}` or `{0,2}`, and a brace itself is `\{`")
        }
        ErrorKind::RepetitionMissing => {
            refusal("this repeats nothing").with_help(r"the characters themselves are `\*`, `\+`, `\?` and `\{`")
        }
        kind => {
            let hint = HINTS.iter().find(|(starts, _)| sees(starts)).map(|(_, hint)| (*hint).into());
            refusal(&kind.to_string()).or_help(hint)
        }
    }
}
