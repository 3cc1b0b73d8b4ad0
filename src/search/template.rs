//! What a match is replaced by.

use amethyst_compiler::{RegexOptions, Unit};
use amethyst_values::internals::ValueExt;

use crate::engine::executable::with_stack;
use crate::{Error, ErrorKind, Grammar, Match, Value};

/// A replacement that has been checked against a grammar. See [`Parser::replace`](crate::Parser::replace).
///
/// | written | stands for |
/// |---|---|
/// | `$0` | the text that matched |
/// | `$name`, `${name}` | a variable or a named group |
/// | `$1`, `${1}` | a regex's first group, or a rule's first variable |
/// | `$$` | a dollar sign |
///
/// A number ends at its last digit, so `$1st` is `${1}st`. A value is written as `join` would: nil as nothing, an
/// array as its elements, anything else as `to_s` gives it.
#[derive(Clone, Debug)]
pub struct Template(Vec<Piece>);

#[derive(Clone, Debug)]
enum Piece {
    Text(String),
    Matched,
    Named(String),
    Result,
}

impl Template {
    /// Reads a template. A name that `grammar` lacks, or a lone `$`, is an error of kind [`ErrorKind::Template`].
    pub fn new(grammar: &Grammar, template: &str) -> Result<Self, Error> {
        let (mut pieces, mut rest) = (Vec::new(), template);
        while let Some((text, after)) = rest.split_once('$') {
            pieces.push(Piece::Text(text.into()));
            let (piece, after) = reference(grammar, after).map_err(|cause| {
                let column = template[..template.len() - after.len()].chars().count();
                Error::new(ErrorKind::Template, format!("column {column} of the replacement: {cause}"))
            })?;
            pieces.push(piece);
            rest = after;
        }
        pieces.push(Piece::Text(rest.into()));
        Ok(Self(pieces))
    }

    /// The template that stands for the pattern's own result.
    pub fn result() -> Self {
        Self(vec![Piece::Result])
    }

    /// Appends the replacement for one match. On an error, `out` is left as it was.
    pub fn expand(&self, found: &Match<'_>, out: &mut Vec<u8>) -> Result<(), Error> {
        let start = out.len();
        self.0.iter().try_for_each(|piece| piece.write(found, out)).inspect_err(|_| out.truncate(start))
    }

    pub(crate) fn needs_values(&self) -> bool {
        self.0.iter().any(|piece| matches!(piece, Piece::Named(_) | Piece::Result))
    }
}

impl Piece {
    fn write(&self, found: &Match<'_>, out: &mut Vec<u8>) -> Result<(), Error> {
        let foreign = |name| format!("the replacement was made for another grammar: this one has no `{name}`");
        match self {
            Self::Text(text) => out.extend_from_slice(text.as_bytes()),
            Self::Matched => out.extend_from_slice(found.as_bytes()),
            Self::Result => join(&found.value()?, out)?,
            Self::Named(name) => {
                join(&found.get(name)?.ok_or_else(|| Error::new(ErrorKind::Template, foreign(name)))?, out)?;
            }
        }
        Ok(())
    }
}

fn join(value: &Value, out: &mut Vec<u8>) -> Result<(), Error> {
    match value.as_bytes() {
        Some(text) => out.extend_from_slice(text),
        None => out.append(&mut value.joined().map_err(|message| Error::new(ErrorKind::Limit, message))?),
    }
    Ok(())
}

/// Reads what follows a `$`, and gives the rest.
fn reference<'t>(grammar: &Grammar, text: &'t str) -> Result<(Piece, &'t str), String> {
    let split = |belongs: fn(char) -> bool| text.split_at(text.find(|next| !belongs(next)).unwrap_or(text.len()));
    let (name, rest) = match text.chars().next() {
        Some('$') => return Ok((Piece::Text("$".into()), &text[1..])),
        Some('{') => text[1..].split_once('}').ok_or("this `${` is never closed")?,
        Some('0'..='9') => split(|next| next.is_ascii_digit()),
        _ => split(|next| next.is_alphanumeric() || next == '_'),
    };
    let names = &grammar.0.variables;
    let is_known = |name: &str| names.iter().any(|known| known == name);
    let piece = match name.parse::<usize>() {
        _ if name.is_empty() => return Err("`$` needs a name or a number after it; a dollar sign is `$$`".into()),
        Ok(0) => Piece::Matched,
        _ if is_known(name) => Piece::Named(name.into()),
        Ok(number) => match numbered(grammar).get(number - 1) {
            Some(name) if is_known(name) => Piece::Named(name.clone()),
            Some(_) => return Err(format!("group {number} needs a name, because other groups have one")),
            None => return Err(unknown(name, names)),
        },
        Err(_) => return Err(unknown(name, names)),
    };
    Ok((piece, rest))
}

/// What `$1`, `$2` and so on count. A regex's unnamed groups count even where they are not fields.
fn numbered(grammar: &Grammar) -> Vec<String> {
    let Some((source, options)) = &grammar.0.regex else { return grammar.0.variables.clone() };
    let options = RegexOptions { capture_all: true, ..*options };
    let all = with_stack(|| Unit::regex(source, options).ok()?.describe(None).ok());
    all.map(|entry| entry.fields).unwrap_or_default()
}

fn unknown(name: &str, names: &[String]) -> String {
    let known: String = names.iter().map(|known| format!(", ${{{known}}}")).collect();
    format!("the pattern has no group or variable `{name}`; it has $0{known}")
}
