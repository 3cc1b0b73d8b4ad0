//! The tree that pest and rust-peg build. Like ours it owns its texts, and its maps keep their order.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;
use serde::Serialize;

#[derive(Serialize)]
#[serde(untagged)]
pub(super) enum Tree {
    Null,
    Bool(bool),
    Integer(i64),
    Float(f64),
    Text(String),
    Array(Vec<Tree>),
    /// Boxed, so that every other node stays small.
    Map(Box<IndexMap<String, Tree, FxBuildHasher>>),
}

impl Tree {
    pub(super) fn map(pairs: impl IntoIterator<Item = (String, Tree)>) -> Self {
        Self::Map(Box::new(pairs.into_iter().collect()))
    }

    /// Reads a number that the grammar has checked.
    pub(super) fn number(text: &str) -> Self {
        match text.parse() {
            Ok(integer) if text != "-0" => Self::Integer(integer),
            _ => Self::Float(text.parse().unwrap_or(f64::NAN)),
        }
    }
}

/// Decodes the inside of a string that the grammar has checked.
pub(super) fn unescape(mut rest: &str) -> String {
    let mut text = String::with_capacity(rest.len());
    while let Some((plain, escape)) = rest.split_once('\\') {
        text += plain;
        let (character, length) = match escape.as_bytes()[0] {
            b'b' => ('\x08', 1),
            b'f' => ('\x0c', 1),
            b'n' => ('\n', 1),
            b'r' => ('\r', 1),
            b't' => ('\t', 1),
            b'u' => unicode_escape(escape),
            other => (other.into(), 1),
        };
        text.push(character);
        rest = &escape[length..];
    }
    text + rest
}

/// The character of `uXXXX` or of the surrogate pair `uXXXX\uXXXX`, and the length of that.
fn unicode_escape(escape: &str) -> (char, usize) {
    let unit = |text: &str| u16::from_str_radix(text.strip_prefix('u')?.get(..4)?, 16).ok();
    let units = unit(escape).into_iter().chain(escape[5..].strip_prefix('\\').and_then(unit));
    let character = char::decode_utf16(units).next().and_then(Result::ok).unwrap_or(char::REPLACEMENT_CHARACTER);
    (character, 6 * character.len_utf16() - 1)
}
