//! Where bytes come from.

use std::fmt;
use std::fs::File;
use std::io::{self, Read};
use std::path::PathBuf;

/// A stream of log text, already decoded.
pub(super) type Stream = Box<dyn Read + Send>;

/// A log to read: a file, standard input or any reader.
pub struct Input {
    name: String,
    origin: Origin,
}

enum Origin {
    File(PathBuf),
    Reader(Stream),
}

impl Input {
    /// The file at `path`. It is opened when its turn comes.
    pub fn file(path: impl Into<PathBuf>) -> Input {
        let path = path.into();
        Input { name: path.display().to_string(), origin: Origin::File(path) }
    }

    /// Standard input, named `<stdin>`.
    pub fn stdin() -> Input {
        Input::reader("<stdin>", io::stdin())
    }

    /// What `reader` gives, called `name` in positions and errors.
    ///
    /// The reader is owned so that a run can end while another thread still waits for it.
    pub fn reader(name: impl Into<String>, reader: impl Read + Send + 'static) -> Input {
        Input { name: name.into(), origin: Origin::Reader(Box::new(reader)) }
    }

    /// The name used in positions and errors.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The number of bytes to expect, where that is known beforehand.
    pub(crate) fn size(&self) -> Option<u64> {
        match &self.origin {
            Origin::File(path) => path.metadata().ok().map(|metadata| metadata.len()),
            Origin::Reader(_) => None,
        }
    }

    pub(super) fn open(self) -> io::Result<Stream> {
        match self.origin {
            Origin::File(path) => Ok(Box::new(File::open(path)?)),
            Origin::Reader(reader) => Ok(reader),
        }
    }
}

impl fmt::Debug for Input {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("Input").field(&self.name).finish()
    }
}
