//! The project's own files, and its example grammars ready to run.

use std::path::{Path, PathBuf};

use amethyst_fuzz::{Answer, Comparison, Configuration, Language, Pattern, Task, Trial};

const BUDGET: u64 = 50_000_000;

pub fn path(relative: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(relative)
}

pub fn read(relative: &str) -> String {
    std::fs::read_to_string(path(relative)).unwrap_or_else(|error| panic!("{relative}: {error}"))
}

/// The files under a directory that have an extension, but for hidden ones and those that are built.
pub fn files(directory: &Path, extension: &str) -> Vec<PathBuf> {
    let mut found = Vec::new();
    for entry in std::fs::read_dir(directory).unwrap().map(Result::unwrap) {
        let (path, name) = (entry.path(), entry.file_name());
        if name == "target" || name.to_string_lossy().starts_with('.') {
            continue;
        } else if entry.file_type().unwrap().is_dir() {
            found.extend(files(&path, extension));
        } else if path.extension().is_some_and(|own| own == extension) {
            found.push(path);
        }
    }
    found.sort();
    found
}

/// A grammar's source with each file that it imports in the place of the import, since a [`Pattern`] is one text.
fn with_imports(file: &Path) -> String {
    let line = |line: &str| match line.strip_prefix("import ") {
        Some(quoted) => with_imports(&file.with_file_name(quoted.trim_matches('\''))),
        None => format!("{line}\n"),
    };
    std::fs::read_to_string(file).unwrap().lines().map(line).collect()
}

/// A grammar of the project, on the reference matcher and in every configuration.
pub struct Example(Comparison);

impl Example {
    pub fn new(name: &str) -> Self {
        Self::at_rule(name, None)
    }

    pub fn at_rule(name: &str, rule: Option<&str>) -> Self {
        Self::from_file(&format!("examples/{name}.ame"), rule)
    }

    pub fn from_file(relative: &str, rule: Option<&str>) -> Self {
        let source = with_imports(&path(relative));
        let pattern = Pattern { language: Language::Grammar, source, rule: rule.map(String::from) };
        Self(Comparison::new(&pattern, &Configuration::ALL).unwrap_or_else(|message| panic!("{message}")))
    }

    /// The answer that all of them give.
    pub fn answer(&mut self, input: impl AsRef<[u8]>) -> Answer {
        let trial = Trial::text(Task::Parse, input.as_ref());
        let verdict = self.0.judge(&trial, self.0.define(&trial, BUDGET));
        assert!(!verdict.is_refusal(), "{}", verdict.engines[0].1);
        if let Some(disagreement) = verdict.disagreement() {
            panic!("{trial}\n{disagreement}");
        }
        verdict.reference
    }

    /// The result as JSON, or `None` if the input does not match.
    pub fn json(&mut self, input: impl AsRef<[u8]>) -> Option<String> {
        match self.answer(&input) {
            Answer::Match(seen) => Some(seen.value.to_json().unwrap()),
            Answer::NoMatch => None,
            other => panic!("{}\n{other}", String::from_utf8_lossy(input.as_ref())),
        }
    }

    /// Whether no engine accepts an input that may be past a limit, or past the reference matcher's budget.
    pub fn engines_refuse(&mut self, input: &[u8]) -> bool {
        let verdict = self.0.judge(&Trial::text(Task::Parse, input), Answer::NoMatch);
        verdict.engines.iter().all(|(_, answer)| matches!(answer, Answer::NoMatch | Answer::GaveUp(_)))
    }
}
