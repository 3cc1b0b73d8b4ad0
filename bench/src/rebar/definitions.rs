//! Reads benchmarks from a file of `[GROUP.NAME]` tables with rebar's keys.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use indexmap::IndexMap;
use serde::Deserialize;

use super::Flags;
use crate::Result;
use crate::workload::read;

/// How much source code stands in for a haystack that is given only by its kind.
const SOURCE_BYTES: usize = 8_000_000;

pub struct Definition {
    pub name: String,
    pub model: String,
    pub patterns: Vec<String>,
    pub flags: Flags,
    pub haystack: Vec<u8>,
    pub count: Option<usize>,
}

#[derive(Deserialize)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
struct Table {
    model: String,
    regex: Given,
    haystack: Given,
    #[serde(default)]
    case_insensitive: bool,
    #[serde(default)]
    unicode: bool,
    count: Option<usize>,
}

#[derive(Deserialize)]
#[serde(untagged)]
enum Given {
    Text(String),
    Described(Description),
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "kebab-case", deny_unknown_fields, default)]
struct Description {
    contents: Option<String>,
    path: Option<PathBuf>,
    /// A kind of text, such as `Rust source`.
    any: Option<String>,
    repeat: Option<usize>,
    line_start: usize,
    line_end: Option<usize>,
    utf8_lossy: bool,
    literal: bool,
    per_line: Option<String>,
}

impl Given {
    fn read(self, directory: &Path) -> Result<(Vec<u8>, Description)> {
        let description = match self {
            Self::Text(text) => Description { contents: Some(text), ..Description::default() },
            Self::Described(description) => description,
        };
        let text = match &description {
            Description { contents: Some(text), .. } => text.clone().into_bytes(),
            Description { path: Some(path), .. } => read(&directory.join(path))?,
            Description { any, .. } => source(any.as_deref().unwrap_or_default())?,
        };
        let lines = text.split_inclusive(|&byte| byte == b'\n').take(description.line_end.unwrap_or(usize::MAX));
        let text = Vec::from_iter(lines.skip(description.line_start)).concat().repeat(description.repeat.unwrap_or(1));
        Ok((
            if description.utf8_lossy { String::from_utf8_lossy(&text).into_owned().into() } else { text },
            description,
        ))
    }

    fn patterns(self, directory: &Path) -> Result<Vec<String>> {
        let (text, Description { path, literal, per_line, .. }) = self.read(directory)?;
        let text = String::from_utf8(text)?;
        let spelt = |text: &str| if literal { regex::escape(text) } else { text.into() };
        Ok(match per_line.as_deref() {
            None => vec![spelt(if path.is_some() { text.trim() } else { &text })],
            Some("pattern") => text.lines().map(spelt).collect(),
            Some(_) => vec![Vec::from_iter(text.lines().map(|line| format!("(?:{})", spelt(line)))).join("|")],
        })
    }
}

/// The first source files by name: of the crates that Cargo has fetched, or of Python's standard library.
fn source(kind: &str) -> Result<Vec<u8>> {
    let (root, extension) = if kind.starts_with("Rust") {
        let home = env::var_os("CARGO_HOME").map(PathBuf::from).or_else(|| Some(env::home_dir()?.join(".cargo")));
        (home.unwrap_or_default().join("registry/src"), "rs")
    } else {
        let printed =
            Command::new("python3").args(["-c", "import sysconfig; print(sysconfig.get_path('stdlib'))"]).output()?;
        (String::from_utf8(printed.stdout)?.trim().into(), "py")
    };
    let (mut text, mut waiting) = (Vec::new(), vec![root.clone()]);
    while text.len() < SOURCE_BYTES {
        let path = waiting.pop().ok_or_else(|| format!("{} has too little {kind}", root.display()))?;
        if path.is_dir() {
            let mut entries = fs::read_dir(&path)?.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
            entries.sort_by(|a, b| b.cmp(a));
            waiting.extend(entries);
        } else if path.extension().is_some_and(|it| it == extension) {
            text.extend(read(&path)?);
        }
    }
    Ok(text)
}

/// The benchmarks of a file whose names `is_chosen` accepts. Its paths are relative to the file.
pub fn load(path: &Path, is_chosen: impl Fn(&str) -> bool) -> Result<Vec<Definition>> {
    let groups: IndexMap<String, IndexMap<String, Table>> =
        toml::from_slice(&read(path)?).map_err(|error| format!("{}: {error}", path.display()))?;
    let tables = groups
        .into_iter()
        .flat_map(|(group, all)| all.into_iter().map(move |(name, it)| (format!("{group}/{name}"), it)));
    let directory = path.parent().unwrap_or(Path::new("."));
    let chosen = tables.filter(|(name, _)| is_chosen(name));
    chosen
        .map(|(name, Table { model, regex, haystack, case_insensitive, unicode, count })| {
            let (patterns, (haystack, _)) = (regex.patterns(directory)?, haystack.read(directory)?);
            Ok(Definition { name, model, patterns, flags: Flags { case_insensitive, unicode }, haystack, count })
        })
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn patterns_and_haystacks_are_read_as_rebar_reads_them() {
        let directory = tempfile::tempdir().unwrap();
        fs::write(directory.path().join("words"), "a.\nb\nc\n").unwrap();
        let tables = "[g.one]\nmodel='count'\nregex={path='words',literal=true,per-line='alternate'}\n\
            haystack={path='words',line-start=1,line-end=2}\n\
            [g.many]\nmodel='grep'\nregex={path='words',per-line='pattern'}\nhaystack={contents='A',repeat=3}\n\
            [g.compile]\nmodel='compile'\nregex='a'\nhaystack='a'";
        fs::write(directory.path().join("all.toml"), tables).unwrap();
        let found = load(&directory.path().join("all.toml"), |_| true).unwrap().into_iter();
        let found =
            Vec::from_iter(found.map(|it| (it.name, it.patterns.join(" "), String::from_utf8(it.haystack).unwrap())));
        let expected = [("g/one", r"(?:a\.)|(?:b)|(?:c)", "b\n"), ("g/many", "a. b c", "AAA"), ("g/compile", "a", "a")];
        assert_eq!(found, expected.map(|(name, patterns, text)| (name.into(), patterns.into(), text.into())));
    }
}
