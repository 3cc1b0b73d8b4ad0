//! Says how to balance the brackets of a text that did not match (thesis 1.16).
//!
//! `syntax` guesses the language's brackets and quotes from the grammar, and `repair` finds the fewest changes. This
//! file finds the brackets in the text and words the advice. It uses indentation to guess where a missing bracket
//! belongs.

mod repair;
mod syntax;

use self::repair::{Bracket, Change, Repair};
pub(crate) use self::syntax::Syntax;
use crate::Position;

/// How many changes a message spells out before it only counts them.
const LISTED: usize = 3;
const TAB_WIDTH: u32 = 8;

/// The parts of a text that the advice depends on. Brackets inside quoted strings are skipped.
enum Token {
    Bracket(Bracket),
    /// The first character of a line that is not blank.
    Line {
        offset: usize,
        indent: u32,
    },
    UnclosedQuote,
}

/// The advice, or `None` if the brackets balance or an open quote leaves in doubt which of them count.
pub(crate) fn advise(syntax: &Syntax, text: &[u8]) -> Option<String> {
    if syntax.brackets.is_empty() {
        return None;
    }
    let mut residue = Vec::new();
    for token in tokens(syntax, text) {
        match token {
            Token::Bracket(bracket) => repair::push_or_cancel(&mut residue, bracket, true),
            Token::Line { .. } => {}
            Token::UnclosedQuote => return None,
        }
    }
    let Repair { changes, is_fewest } = repair::repair(residue);
    let count = match changes.len() {
        0 => return None,
        1 => "1 change".into(),
        many => format!("{}{many} changes", if is_fewest { "" } else { "at most " }),
    };
    let mut parts: Vec<_> = changes.iter().take(LISTED).map(|change| describe(syntax, text, change)).collect();
    if changes.len() > LISTED {
        parts.push(format!("and {} more", changes.len() - LISTED));
    }
    Some(format!("{count} would balance the brackets: {}", parts.join("; ")))
}

fn describe(syntax: &Syntax, text: &[u8], change: &Change) -> String {
    let name = |bracket: &Bracket| format!("the `{}` at {}", bracket.byte as char, Position::new(text, bracket.offset));
    match change {
        Change::Remove(closer) => format!("remove or open {}", name(closer)),
        Change::Replace { opener, closer } => {
            format!("change {} to `{}`, to close {}", name(closer), opener.closer() as char, name(opener))
        }
        Change::Close(opener) => match likely_end(syntax, text, opener) {
            Some(offset) => format!("close {}, probably before {}", name(opener), Position::new(text, offset)),
            None => format!("close {}, probably at the end", name(opener)),
        },
    }
}

/// Where the missing partner of `opener` probably belongs: where the enclosing bracket closes, or where the indentation
/// comes back to that of the opener's line.
fn likely_end(syntax: &Syntax, text: &[u8], opener: &Bracket) -> Option<usize> {
    let mut depth = 0_usize;
    for token in tokens(syntax, text) {
        match token {
            Token::Line { offset, indent } if offset > opener.offset && depth == 0 && indent <= opener.indent => {
                return Some(offset);
            }
            Token::Bracket(bracket) if bracket.offset > opener.offset => match depth {
                _ if bracket.opens() => depth += 1,
                0 => return Some(bracket.offset),
                _ => depth -= 1,
            },
            _ => {}
        }
    }
    None
}

fn tokens(syntax: &Syntax, text: &[u8]) -> impl Iterator<Item = Token> {
    let (mut at, mut indent, mut in_margin) = (0, 0_u32, true);
    std::iter::from_fn(move || {
        loop {
            let (offset, byte) = (at, *text.get(at)?);
            if in_margin && !byte.is_ascii_whitespace() {
                in_margin = false;
                return Some(Token::Line { offset, indent });
            }
            at += 1;
            match byte {
                b'\n' => (indent, in_margin) = (0, true),
                _ if in_margin => indent = indent.saturating_add(if byte == b'\t' { TAB_WIDTH } else { 1 }),
                _ if syntax.brackets.contains(&byte) => return Some(Token::Bracket(Bracket { offset, indent, byte })),
                _ if syntax.quotes.contains(&byte) => {
                    while text.get(at).is_some_and(|&inner| inner != byte) {
                        at += if syntax.has_escapes && text[at] == b'\\' { 2 } else { 1 };
                    }
                    at += 1;
                    if at > text.len() {
                        return Some(Token::UnclosedQuote);
                    }
                }
                _ => {}
            }
        }
    })
}
