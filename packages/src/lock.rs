//! The lock file, which holds the SHA-256 of each version that a project has pulled.
//!
//! ```text
//! format 1
//! name:version sha256:<64 hexadecimal digits>
//! ```

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};

use amethyst_compiler::front::resolve;
use amethyst_compiler::{Diagnostic, Package};

use crate::files;

pub const LOCK_FILE: &str = "ame.lock";
const FORMAT: u64 = 1;

#[derive(Debug, Default)]
pub struct Lock {
    path: PathBuf,
    digests: BTreeMap<Package, String>,
    has_crlf: bool,
}

impl Lock {
    /// The nearest lock file in `directory` or above it, or else an empty one that belongs in `directory`.
    pub(super) fn find(directory: &Path) -> Result<Self, Diagnostic> {
        let directory = if directory.as_os_str().is_empty() { Path::new(".") } else { directory };
        let directory = directory.canonicalize().unwrap_or_else(|_| directory.into());
        let nearest = directory.ancestors().map(|above| above.join(LOCK_FILE)).find(|path| path.is_file());
        Self::read(&nearest.unwrap_or_else(|| directory.join(LOCK_FILE)))
    }

    /// Reads a lock file. A missing file gives an empty lock.
    pub fn read(path: &Path) -> Result<Self, Diagnostic> {
        let mut lock = Self { path: path.into(), ..Self::default() };
        let text = match files::read(path) {
            Ok(text) => text,
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(lock),
            Err(error) => return Err(Diagnostic::unplaced(format!("cannot read {}: {error}", path.display()))),
        };
        lock.has_crlf = text.contains("\r\n");
        let text = resolve::normalise(&text);
        let mut lines = (1..).zip(text.lines().map(str::trim)).filter(|(_, it)| !it.is_empty() && !it.starts_with('#'));
        let at = |number: usize| move |problem| Diagnostic::unplaced(format!("{}:{number}: {problem}", path.display()));
        if let Some((number, line)) = lines.next() {
            check_format(line).map_err(at(number))?;
        }
        lines.try_for_each(|(number, line)| lock.add_line(line).map_err(at(number)))?;
        Ok(lock)
    }

    fn add_line(&mut self, line: &str) -> Result<(), String> {
        let is_digest = |text: &str| text.len() == 64 && text.bytes().all(|digit| digit.is_ascii_hexdigit());
        match line.split_once("sha256:") {
            Some((package, digest)) if is_digest(digest) => {
                self.add(&package.trim_end().parse()?, &digest.to_ascii_lowercase()).map(drop)
            }
            _ => Err("expected `name:version sha256:` and 64 hexadecimal digits".into()),
        }
    }

    /// Locks a version to a digest, and returns whether the entry is new. It fails if the version has another digest.
    pub fn add(&mut self, package: &Package, digest: &str) -> Result<bool, String> {
        match self.digest(package) {
            Some(known) if known != digest => Err(format!("`{package}` is already locked with other content")),
            _ => Ok(self.digests.insert(package.clone(), digest.into()).is_none()),
        }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn packages(&self) -> impl Iterator<Item = &Package> {
        self.digests.keys()
    }

    pub(super) fn digest(&self, package: &Package) -> Option<&str> {
        self.digests.get(package).map(String::as_str)
    }

    /// The file's text, with the line ends that it had.
    pub fn text(&self) -> String {
        let head = ["# Written by `ame pull`. Keep it in version control.".to_owned(), format!("format {FORMAT}")];
        let entries = self.digests.iter().map(|(package, digest)| format!("{package} sha256:{digest}"));
        head.into_iter().chain(entries).map(|line| line + if self.has_crlf { "\r\n" } else { "\n" }).collect()
    }
}

fn check_format(line: &str) -> Result<(), String> {
    match line.strip_prefix("format").and_then(|number| number.trim().parse::<u64>().ok()) {
        Some(FORMAT) => Ok(()),
        Some(newer) if newer > FORMAT => {
            Err(format!("this lock file has format {newer}, and needs a newer Amethyst: this one reads {FORMAT}"))
        }
        _ => Err(format!("expected `format {FORMAT}`")),
    }
}
