//! The rules that stand for a regex's assertions and its Unicode `\w`.

use std::collections::BTreeSet;

use amethyst_vm::bytecode::look::{Edge, Look};

/// An index into [`RULES`].
pub(super) type Helper = usize;

/// Each rule's name, description and body. A rule calls only those after it.
const RULES: [(&str, &str, &str); 20] = [
    ("line_start", "At the start of a line.", r"~after(| <^\n> |)"),
    ("line_end", "At the end of a line.", r"~<^\n>"),
    ("crlf_line_start", "At the start of a line, never inside CRLF.", r"~after(| <^\r\n> |) ~(after(| '\r' |) '\n')"),
    ("crlf_line_end", "At the end of a line, never inside CRLF.", r"~<^\r\n> ~(after(| '\r' |) '\n')"),
    ("no_boundary", "At neither end of a word.", "~boundary ~after(| not_utf8 |) ~not_utf8"),
    ("boundary", "At either end of a word.", "word_start | word_end"),
    ("word_start", "At the start of a word.", "~after(| word_char |) &word_char"),
    ("word_end", "At the end of a word.", "after(| word_char |) ~word_char"),
    ("no_word_before", "Not after a character of a word.", "~after(| word_char |) ~after(| not_utf8 |)"),
    ("no_word_after", "Not before a character of a word.", "~word_char ~not_utf8"),
    ("ascii_no_boundary", "At neither end of an ASCII word.", "~ascii_boundary"),
    ("ascii_boundary", "At either end of an ASCII word.", "ascii_word_start | ascii_word_end"),
    ("ascii_word_start", "At the start of an ASCII word.", r"~after(| <\w> |) &<\w>"),
    ("ascii_word_end", "At the end of an ASCII word.", r"after(| <\w> |) ~<\w>"),
    ("ascii_no_word_before", "Not after a character of an ASCII word.", r"~after(| <\w> |)"),
    ("ascii_no_word_after", "Not before a character of an ASCII word.", r"~<\w>"),
    ("non_word_char", "A character of no word.", "<^<word_char>>"),
    ("word_char", "A character of a word, in any script.", r"<\p{Alphabetic}\p{M}\p{Nd}\p{Pc}\p{Join_Control}>"),
    ("not_utf8", "A byte that is not valid UTF-8.", r"<\P{Any}>"),
    ("nothing", "Never matches.", "~''"),
];

pub(super) fn named(name: &str) -> Option<Helper> {
    RULES.iter().position(|rule| rule.0 == name)
}

/// The rule for an assertion that a regex can write.
pub(super) fn for_look(look: &Look) -> Option<String> {
    Some(match *look {
        Look::Start => "bof".to_owned(),
        Look::End => "eof".to_owned(),
        Look::LineStart { crlf } => format!("{}line_start", if crlf { "crlf_" } else { "" }),
        Look::LineEnd { crlf } => format!("{}line_end", if crlf { "crlf_" } else { "" }),
        Look::Word { edge, unicode } => {
            let name = match edge {
                Edge::Boundary => "boundary",
                Edge::NoBoundary => "no_boundary",
                Edge::Start => "word_start",
                Edge::End => "word_end",
                Edge::StartHalf => "no_word_before",
                Edge::EndHalf => "no_word_after",
            };
            format!("{}{name}", if unicode { "" } else { "ascii_" })
        }
        Look::Next { .. } | Look::Previous { .. } => return None,
    })
}

/// The text of the `used` rules and of those that they call.
pub(super) fn definitions(mut used: BTreeSet<Helper>) -> Vec<String> {
    let mut texts = Vec::new();
    while let Some(helper) = used.pop_first() {
        let (name, description, body) = RULES[helper];
        used.extend(body.split(|next: char| !next.is_alphanumeric() && next != '_').filter_map(named));
        texts.push(format!("# {description}\n{name} = {body}"));
    }
    texts
}
