//! The name of a published grammar: `name:version`.

use std::fmt;
use std::str::FromStr;

const MAX_LENGTH: usize = 64;

/// The version of every bundled grammar. A change that would break grammars that inherit one needs a new version.
const BUNDLED_VERSION: &str = "1";

/// A validated name and version. Each is safe as one segment of a path or a URL, and has no capitals, since some file
/// systems ignore case.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Package {
    name: String,
    version: String,
}

impl Package {
    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn version(&self) -> &str {
        &self.version
    }

    pub fn is_bundled(&self) -> bool {
        self.version == BUNDLED_VERSION && amethyst_prologue::bundled().any(|bundled| bundled.name == self.name)
    }

    /// The path of the package's file within a repository.
    pub fn path(&self) -> String {
        format!("{}/{}.ame", self.name, self.version)
    }
}

impl FromStr for Package {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (name, version) = text.split_once(':').ok_or("expected `name:version`, as in `access:1`")?;
        let is_plain = |character: char| character.is_ascii_lowercase() || character.is_ascii_digit();
        for (what, part) in [("name", name), ("version", version)] {
            if part.len() > MAX_LENGTH
                || !part.split('.').all(|piece| piece.starts_with(is_plain))
                || !part.chars().all(|character| is_plain(character) || "-_.".contains(character))
            {
                return Err(format!(
                    "a {what} has 1 to {MAX_LENGTH} of `a-z`, `0-9`, `-`, `_` and `.`, \
                     with a letter or a digit first and after each `.`"
                ));
            }
        }
        Ok(Self { name: name.into(), version: version.into() })
    }
}

impl fmt::Display for Package {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}:{}", self.name, self.version)
    }
}
