//! The inputs that a command line names.

use std::borrow::Cow;
use std::fmt;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use same_file::Handle;

use crate::status::Failure;

pub(crate) const BOM: &[u8] = b"\xEF\xBB\xBF";

#[derive(Clone, Copy)]
pub(crate) enum FileOrStdin<'a> {
    Stdin,
    File(&'a Path),
}

impl<'a> FileOrStdin<'a> {
    pub(crate) fn new(path: &'a Path) -> FileOrStdin<'a> {
        if path == Path::new("-") { FileOrStdin::Stdin } else { FileOrStdin::File(path) }
    }

    /// The files, or standard input if there is none.
    ///
    /// Refuses an input that is also the output: the run would read what it wrote until the disk was full.
    pub(crate) fn all(files: &'a [PathBuf]) -> Result<Vec<FileOrStdin<'a>>, Failure> {
        let is_file = |handle: &Handle| handle.as_file().metadata().is_ok_and(|metadata| metadata.is_file());
        let output = Handle::stdout().ok().filter(is_file);
        let stdin = files.is_empty().then_some(FileOrStdin::Stdin);
        let sources: Vec<_> = files.iter().map(|path| FileOrStdin::new(path)).chain(stdin).collect();
        match sources.iter().find(|source| output.is_some() && source.handle() == output) {
            Some(source) => Err(Failure::new(format_args!("{source} is both an input and the output"))),
            None => Ok(sources),
        }
    }

    fn handle(self) -> Option<Handle> {
        match self {
            FileOrStdin::Stdin => Handle::stdin().ok(),
            // Opening a named pipe would disturb its writer.
            FileOrStdin::File(path) => path.is_file().then(|| Handle::from_path(path).ok())?,
        }
    }

    pub(crate) fn open(self) -> Result<Box<dyn Read + Send>, Failure> {
        Ok(match self {
            FileOrStdin::Stdin => Box::new(io::stdin()),
            FileOrStdin::File(path) => Box::new(File::open(path).map_err(|error| self.unreadable(&error))?),
        })
    }

    pub(crate) fn read(self) -> Result<Vec<u8>, Failure> {
        let mut bytes = Vec::new();
        self.open()?.read_to_end(&mut bytes).map_err(|error| self.unreadable(&error))?;
        Ok(bytes)
    }

    pub(crate) fn unreadable(self, error: &io::Error) -> Failure {
        Failure::new(format_args!("cannot read {self}: {error}"))
    }
}

impl fmt::Display for FileOrStdin<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            FileOrStdin::Stdin => formatter.write_str("<stdin>"),
            FileOrStdin::File(path) => path.display().fmt(formatter),
        }
    }
}

/// A whole text without its byte order mark, and in UTF-8 if the mark says that it is UTF-16.
pub(crate) fn without_mark(bytes: &[u8]) -> Cow<'_, [u8]> {
    match amethyst::internals::packages::from_marked_utf16(bytes).flatten() {
        Some(text) => text.into_bytes().split_off(BOM.len()).into(),
        None => bytes.strip_prefix(BOM).unwrap_or(bytes).into(),
    }
}

/// Each byte that is not UTF-8 becomes one U+FFFD, so that it is one character, as it is to any other match.
pub(crate) fn decode(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text += chunk.valid();
        text.extend(std::iter::repeat_n(char::REPLACEMENT_CHARACTER, chunk.invalid().len()));
    }
    text
}

#[test]
fn marked_texts_read_as_plain_ones() {
    for marked in [&b"\xEF\xBB\xBF\xC3\xA9"[..], b"\xFF\xFE\xE9\0", b"\xFE\xFF\0\xE9"] {
        assert_eq!(without_mark(marked), "é".as_bytes());
    }
    assert_eq!(without_mark(b"\xFF\xFEx"), &b"\xFF\xFEx"[..]);
}
