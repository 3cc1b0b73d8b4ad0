//! Follows a file as it grows, and its name from one file to the next as the log is rotated.

use std::collections::VecDeque;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::PathBuf;
use std::sync::{Arc, Weak};

use same_file::Handle;

use super::sniff::{Stream, failing};
use super::unpack::{MAGIC_BYTES, is_archive};

/// How much of what was read last is compared with the file, to see whether it has been written anew.
const MARK_BYTES: usize = 4096;

/// The files that followed names have led to. One that is renamed to another followed name is not read again.
///
/// A file is remembered only while it is open, since afterwards the system can give its number to a new one.
#[derive(Default)]
pub(super) struct Claims(Vec<Weak<Handle>>);

impl Claims {
    /// The shared handle of the file, and whether nobody had it.
    fn claim(&mut self, file: Handle) -> (Arc<Handle>, bool) {
        self.0.retain(|known| known.strong_count() > 0);
        if let Some(known) = self.0.iter().filter_map(Weak::upgrade).find(|known| **known == file) {
            return (known, false);
        }
        let file = Arc::new(file);
        self.0.push(Arc::downgrade(&file));
        (file, true)
    }
}

/// A followed name.
pub(super) struct Watch {
    path: PathBuf,
    /// The file that had the name at the last look.
    named: Option<Arc<Handle>>,
    /// The file that is being read.
    current: Option<Arc<Handle>>,
    /// The files that have had the name since.
    successors: VecDeque<Arc<Handle>>,
}

impl Watch {
    pub(super) fn new(path: PathBuf) -> Watch {
        Watch { path, named: None, current: None, successors: VecDeque::new() }
    }

    /// Notes a new file under the name. Between a rename and the next file there is none, which is no error.
    pub(super) fn look(&mut self, claims: &mut Claims) -> io::Result<()> {
        // Opening a named pipe would wait for its writer.
        let file = match self.path.is_file().then(|| Handle::from_path(&self.path)) {
            None => return Ok(()),
            Some(Err(error)) if error.kind() == io::ErrorKind::NotFound => return Ok(()),
            Some(file) => file?,
        };
        if self.named.as_deref() != Some(&file) {
            let (file, is_new) = claims.claim(file);
            self.successors.extend(is_new.then(|| file.clone()));
            self.named = Some(file);
        }
        Ok(())
    }

    /// Whether the writer has moved on. Until a later file has something in it, it may still write to this one.
    pub(super) fn has_moved_on(&self) -> bool {
        self.successors.iter().any(|file| file.as_file().metadata().is_ok_and(|metadata| metadata.len() > 0))
    }

    /// The next file, from its start.
    pub(super) fn advance(&mut self) -> Stream {
        self.current = self.successors.pop_front();
        self.rewind()
    }

    /// The present file, from its start. The stream ends when the file is truncated.
    pub(super) fn rewind(&self) -> Stream {
        Box::new(Tail { file: self.current.clone(), offset: 0, mark: Vec::new() })
    }

    /// The present file if it is an archive, which does not grow by lines and is read once.
    pub(super) fn archive(&self) -> Option<Stream> {
        let mut file = self.current.as_ref()?.as_file();
        let mut head = Vec::new();
        file.take(MAGIC_BYTES as u64).read_to_end(&mut head).ok()?;
        let reopened = is_archive(&head).then(|| file.rewind().and_then(|()| file.try_clone()))?;
        Some(reopened.map_or_else(failing, |file| Box::new(file)))
    }
}

struct Tail {
    /// `None` if the name has no file yet.
    file: Option<Arc<Handle>>,
    offset: u64,
    /// The last bytes before `offset`, to compare with the file. Its size alone would miss a file that was truncated
    /// and has grown back.
    mark: Vec<u8>,
}

impl Read for Tail {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut file = self.file.as_ref().ok_or(io::ErrorKind::WouldBlock)?.as_file();
        file.seek(SeekFrom::Start(self.offset))?;
        let count = file.read(buffer)?;
        // The check comes second, so that it also covers a truncation just before the read.
        let found = &mut [0; MARK_BYTES][..self.mark.len()];
        file.seek(SeekFrom::Start(self.offset - self.mark.len() as u64))?;
        match file.read_exact(found) {
            Ok(()) if *found == *self.mark => {}
            Err(error) if error.kind() != io::ErrorKind::UnexpectedEof => return Err(error),
            _ => return Ok(0),
        }
        self.offset += count as u64;
        self.mark.extend_from_slice(&buffer[count.saturating_sub(MARK_BYTES)..count]);
        self.mark.drain(..self.mark.len().saturating_sub(MARK_BYTES));
        if count == 0 { Err(io::ErrorKind::WouldBlock.into()) } else { Ok(count) }
    }
}
