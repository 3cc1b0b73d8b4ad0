//! A stretch of a file that can be read any number of times, and by several readers at once.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

/// The file of an archive is opened by each reader for itself, so that a run can have any number of archives.
#[derive(Clone)]
pub(super) enum Store {
    Path(Arc<Path>),
    Open(Arc<Mutex<File>>),
}

#[derive(Clone)]
pub(super) struct Slice {
    store: Store,
    start: u64,
    pub(super) length: u64,
    position: u64,
}

impl Slice {
    pub(super) fn new(store: Store, start: u64, length: u64) -> Slice {
        Slice { store, start, length, position: 0 }
    }

    /// A part of it, as far as that lies within it, and whether all does.
    pub(super) fn part(&self, start: u64, length: u64) -> (Slice, bool) {
        let kept = length.min(self.length.saturating_sub(start));
        (Slice::new(self.store.clone(), self.start.saturating_add(start), kept), kept == length)
    }
}

impl Read for Slice {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let wanted = self.length.saturating_sub(self.position).min(buffer.len() as u64) as usize;
        let file = match &self.store {
            _ if wanted == 0 => return Ok(0),
            Store::Open(file) => file.clone(),
            Store::Path(path) => Arc::new(Mutex::new(File::open(path)?)),
        };
        self.store = Store::Open(file.clone());
        let mut file = file.lock().unwrap_or_else(PoisonError::into_inner);
        file.seek(SeekFrom::Start(self.start + self.position))?;
        match file.read(&mut buffer[..wanted])? {
            0 => Err(io::Error::other("the archive was truncated while it was being read")),
            count => {
                self.position += count as u64;
                Ok(count)
            }
        }
    }
}

impl Seek for Slice {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(step) => self.length.checked_add_signed(step),
            SeekFrom::Current(step) => self.position.checked_add_signed(step),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}
