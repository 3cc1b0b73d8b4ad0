//! Reads a file once, and fails if it is truncated or rewritten meanwhile.
//!
//! Reading on would give part of its lines, or half a line of the old text joined to half of the new. A file may grow,
//! and be renamed or removed.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::SystemTime;

use super::mark::Mark;
use super::tail::{Passed, Tail};

pub(super) struct CheckedFile {
    file: File,
    /// Its size and time at the last look. `None` unless it is a regular file.
    seen: Option<(u64, Option<SystemTime>)>,
    /// The first and the last bytes that have been read.
    head: Mark,
    tail: Mark,
}

impl CheckedFile {
    pub(super) fn open(path: &Path) -> io::Result<CheckedFile> {
        let file = File::open(path).map_err(|error| match path.read_link() {
            Ok(target) if error.kind() == io::ErrorKind::NotFound => {
                io::Error::new(error.kind(), format!("it is a link to {}, which does not exist", target.display()))
            }
            _ => error,
        })?;
        let metadata = file.metadata()?;
        let seen = metadata.is_file().then(|| (metadata.len(), metadata.modified().ok()));
        Ok(CheckedFile { file, seen, head: Mark::default(), tail: Mark::default() })
    }

    /// Moves to the start of the tail, if that can be found without reading all that comes before.
    pub(super) fn skip_to(&mut self, tail: Tail) -> io::Result<Option<Passed>> {
        let Some((size, _)) = self.seen else { return Ok(None) };
        let found = tail.find(&self.file, size)?;
        let start = found.as_ref().map_or(0, |(start, _)| *start);
        self.tail = Mark::read(&self.file, start)?.unwrap_or_default();
        self.file.seek(SeekFrom::Start(start))?;
        Ok(found.map(|(_, passed)| passed))
    }

    pub(super) fn modified(&self) -> Option<SystemTime> {
        self.seen?.1
    }
}

impl Read for CheckedFile {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.file.read(buffer)?;
        let Some(before) = self.seen else { return Ok(count) };
        // The check comes second, so that it also covers a change just before the read.
        let now = self.file.metadata().map(|metadata| (metadata.len(), metadata.modified().ok()))?;
        if now != before {
            if now.0 < before.0 || !self.head.holds(&self.file)? || !self.tail.holds(&self.file)? {
                return Err(io::Error::other("it was truncated or rewritten while it was being read"));
            }
            self.file.seek(SeekFrom::Start(self.tail.end + count as u64))?;
            self.seen = Some(now);
        }
        self.tail.pass(&buffer[..count]);
        if self.head.is_short() {
            self.head = self.tail.clone();
        }
        Ok(count)
    }
}

/// Adds the bytes that are read to a count.
pub(super) struct Counted<R>(pub(super) R, pub(super) Arc<AtomicU64>);

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|&count| _ = self.1.fetch_add(count as u64, Relaxed))
    }
}
