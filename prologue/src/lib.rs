//! The grammars that are built into Amethyst: the standard rules, `Dataflow`, and the bundled log formats.
//!
//! This crate is internal and its interface changes without notice. Use `amethyst-parser`.

#![forbid(unsafe_code)]

/// The source of the grammar `Amethyst`, which every other grammar inherits.
pub const STANDARD: &str = include_str!("../standard.ame");

/// A bundled log format. Its rule `start` matches one record.
#[derive(Clone, Copy, Debug)]
pub struct Format {
    /// As `--format` takes it.
    pub name: &'static str,
    /// The grammar that the source defines, which any grammar may inherit without an import.
    pub grammar: &'static str,
    pub summary: &'static str,
    pub source: &'static str,
}

pub const FORMATS: &[Format] = &[Format {
    name: "access",
    grammar: "Access",
    summary: "Apache and nginx access logs, common and combined",
    source: include_str!("../formats/access.ame"),
}];

pub fn format(name: &str) -> Option<&'static Format> {
    FORMATS.iter().find(|format| format.name == name)
}

/// A grammar that any other may name without an import. It is loaded only if one does.
#[derive(Clone, Copy, Debug)]
pub struct Bundled {
    /// What messages call its source.
    pub name: &'static str,
    pub grammar: &'static str,
    pub source: &'static str,
}

/// The bundled grammars that are not formats.
const PARENTS: &[Bundled] =
    &[Bundled { name: "dataflow", grammar: "Dataflow", source: include_str!("../dataflow.ame") }];

pub fn bundled() -> impl Iterator<Item = Bundled> {
    let formats = FORMATS.iter().map(|&Format { name, grammar, source, .. }| Bundled { name, grammar, source });
    formats.chain(PARENTS.iter().copied())
}
