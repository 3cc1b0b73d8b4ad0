//! The grammars that are built into Amethyst: the standard rules, and the bundled log formats.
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
