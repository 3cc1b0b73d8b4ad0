//! Reads grammars and grok patterns from the disk, in UTF-8 or in UTF-16 with a byte order mark.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use amethyst_compiler::front::resolve::MAX_BYTES;
use amethyst_compiler::{Diagnostic, GrokPatterns, Loader, Package, Published};
use encoding_rs::{Encoding, UTF_8};

use crate::Store;

/// Gives the compiler files, and the versions that the first file's lock file pins.
#[derive(Default)]
pub struct FileLoader {
    /// The name and the directory of the first text.
    root: Option<(String, PathBuf)>,
    /// The store of versions. The first `pull` opens it, so a grammar that pulls nothing reads no lock file.
    store: Option<Store>,
}

impl Loader for FileLoader {
    fn canonical(&self, path: &Path) -> Option<PathBuf> {
        path.canonicalize().ok()
    }

    fn read(&mut self, path: &Path) -> io::Result<String> {
        read(path)
    }

    fn set_root(&mut self, name: &str, directory: &Path) {
        self.root = Some((name.into(), directory.into()));
    }

    fn pull(&mut self, package: &Package) -> Result<Option<Published>, Diagnostic> {
        let store = match &mut self.store {
            Some(store) => store,
            none => {
                let store = none.insert(Store::open(self.root.as_ref().map(|(_, directory)| &**directory))?);
                self.root.iter().for_each(|(name, _)| store.recommend(name));
                store
            }
        };
        Loader::pull(store, package)
    }
}

/// Adds a file of grok patterns, or the files of a directory that are not hidden, in the order of their names.
pub fn read_grok_patterns(path: &Path, patterns: &mut GrokPatterns) -> Result<(), String> {
    let unreadable = |path: &Path, error: io::Error| format!("cannot read {}: {error}", path.display());
    let mut files = vec![path.to_owned()];
    if path.is_dir() {
        let entries = fs::read_dir(path).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
        files = entries.map_err(|error| unreadable(path, error))?;
        let is_hidden = |file: &Path| file.file_name().is_some_and(|name| name.as_encoded_bytes()[0] == b'.');
        files.retain(|file| !file.is_dir() && !is_hidden(file));
        files.sort();
    }
    for file in files {
        patterns.add(&file.display().to_string(), &read(&file).map_err(|error| unreadable(&file, error))?);
    }
    Ok(())
}

pub(crate) fn read(path: &Path) -> io::Result<String> {
    decode(&read_bytes(path)?)
}

pub(crate) fn read_bytes(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)?.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    if bytes.len() > MAX_BYTES {
        return Err(io::Error::other(format!("the limit for a grammar is {} MiB", MAX_BYTES >> 20)));
    }
    Ok(bytes)
}

/// Decodes UTF-8, or UTF-16 that has a byte order mark. The mark stays in the text, as a character.
pub(crate) fn decode(bytes: &[u8]) -> io::Result<String> {
    match from_marked_utf16(bytes) {
        Some(text) => text.ok_or_else(|| io::Error::other("it starts as UTF-16, but is not valid UTF-16")),
        None => str::from_utf8(bytes).map(String::from).map_err(|error| {
            let valid = &bytes[..error.valid_up_to()];
            io::Error::other(format!("line {} is not UTF-8", valid.split(|&byte| byte == b'\n').count()))
        }),
    }
}

/// Decodes UTF-16, and keeps its byte order mark. `None` if the bytes do not start with such a mark, and `Some(None)`
/// if they do but are not valid.
pub fn from_marked_utf16(bytes: &[u8]) -> Option<Option<String>> {
    let (encoding, _) = Encoding::for_bom(bytes).filter(|&(encoding, _)| encoding != UTF_8)?;
    Some(encoding.decode_without_bom_handling_and_without_replacement(bytes).map(String::from))
}
