//! What is measured: a pattern, a text, and the right answer.

use std::ops::Range;
use std::path::{Path, PathBuf};

use indexmap::IndexMap;
use serde::Deserialize;

use crate::Result;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Task {
    /// Search each line once and read every group.
    Fields,
    /// Count the matches in the whole text.
    Search,
}

impl Task {
    pub fn name(self) -> &'static str {
        match self {
            Self::Fields => "fields",
            Self::Search => "search",
        }
    }
}

pub struct Workload {
    pub task: Task,
    pub name: String,
    pub regex: String,
    pub text: Vec<u8>,
    /// How many lines match, or how many matches there are, if that is stated.
    pub matches: Option<u64>,
    /// The summed length of the groups, if that is stated.
    pub bytes: Option<u64>,
}

impl Workload {
    pub fn id(&self) -> String {
        format!("{}.{}", self.task.name(), self.name)
    }
}

#[derive(Deserialize)]
struct File {
    #[serde(default)]
    fields: IndexMap<String, Table>,
    #[serde(default)]
    search: IndexMap<String, Table>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Table {
    file: PathBuf,
    regex: String,
    #[serde(alias = "lines")]
    matches: Option<u64>,
    bytes: Option<u64>,
}

pub fn read(path: &Path) -> Result<Vec<u8>> {
    Ok(std::fs::read(path).map_err(|error| format!("cannot read {}: {error}", path.display()))?)
}

/// Reads the `[fields.NAME]` and `[search.NAME]` tables of a file. Their texts are under `corpus/` beside it.
pub fn load(path: &Path) -> Result<Vec<Workload>> {
    let file: File = toml::from_slice(&read(path)?).map_err(|error| format!("{}: {error}", path.display()))?;
    let corpus = path.with_file_name("corpus");
    let mut workloads = Vec::new();
    for (task, tables) in [(Task::Fields, file.fields), (Task::Search, file.search)] {
        for (name, Table { file, regex, matches, bytes }) in tables {
            let text = read(&corpus.join(&file))?;
            if text.is_empty() {
                return Err(format!("{}.{name}: {} is empty", task.name(), file.display()).into());
            }
            workloads.push(Workload { task, name, regex, text, matches, bytes });
        }
    }
    Ok(workloads)
}

/// A text with its lines found beforehand, so that no engine is charged for that.
pub struct Haystack {
    pub text: Vec<u8>,
    /// Without their line ends.
    pub lines: Vec<Range<usize>>,
}

impl Haystack {
    /// Whole copies of `text`: as many as make `size` bytes, and at least one.
    pub fn repeat(text: &[u8], size: usize) -> Self {
        let copies = size.div_ceil(text.len().max(1)).max(1);
        let mut lines = Vec::new();
        let mut start = 0;
        for line in (0..copies).flat_map(|_| text.split_inclusive(|&byte| byte == b'\n')) {
            let content = line.strip_suffix(b"\r\n").or_else(|| line.strip_suffix(b"\n")).unwrap_or(line);
            lines.push(start..start + content.len());
            start += line.len();
        }
        Self { text: text.repeat(copies), lines }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn copies_of_a_text_without_a_last_newline_keep_their_lines_apart() {
        assert_eq!(Haystack::repeat(b"ab\r\n\nc", 7).lines, [0..2, 4..4, 5..6, 6..8, 10..10, 11..12]);
    }

    #[test]
    fn a_file_gives_its_workloads_in_order() {
        let directory = tempfile::tempdir().unwrap();
        let path = directory.path().join("workloads.toml");
        let tables = "[fields.z]\nfile='a'\nregex='(x)'\nlines=1\nbytes=2\n[fields.a]\nfile='a'\nregex='y'\n\
            [search.s]\nfile='a'\nregex='x'\nmatches=3";
        std::fs::write(&path, tables).unwrap();
        assert!(load(&path).err().unwrap().to_string().starts_with("cannot read"));
        std::fs::create_dir(directory.path().join("corpus")).unwrap();
        std::fs::write(directory.path().join("corpus/a"), "x").unwrap();
        let found: Vec<_> = load(&path).unwrap().iter().map(|load| (load.id(), load.matches, load.bytes)).collect();
        let stated = [("fields.z", Some(1), Some(2)), ("fields.a", None, None), ("search.s", Some(3), None)];
        assert_eq!(found, stated.map(|(id, matches, bytes)| (id.to_owned(), matches, bytes)));
    }
}
