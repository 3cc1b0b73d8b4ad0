//! A followed file that is held open, with what is known of its contents.
//!
//! The watcher and the reader both look at it. So a truncation is noticed even while the reader is held up, and the size
//! that the file had before tells how much was never read.

use std::io::{self, Read, Seek, SeekFrom};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::SystemTime;

use same_file::Handle;

use super::Loss;
use crate::read::mark::Mark;
use crate::read::sniff::Stream;
use crate::read::tail;
use crate::read::unpack::{MAGIC_BYTES, is_archive};

pub(super) struct Held {
    pub(super) handle: Handle,
    /// Its lock also guards the file's position.
    contents: Mutex<Contents>,
}

#[derive(Default)]
struct Contents {
    /// The end of the file, and its time, at the last look.
    mark: Mark,
    modified: Option<SystemTime>,
    /// How far it has been read, which is never past the mark.
    offset: u64,
    /// Set if it has been truncated and the reader has not been told: the bytes that were seen and never read.
    truncation: Option<u64>,
}

impl Held {
    pub(super) fn new(handle: Handle) -> Held {
        Held { handle, contents: Mutex::default() }
    }

    fn lock(&self) -> MutexGuard<'_, Contents> {
        self.contents.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Notes how far the file has grown, or that it has been truncated. An error is left for the reader to meet.
    pub(super) fn look(&self) {
        let _ = self.refresh(&mut self.lock());
    }

    /// Whether anything has ever been seen in it.
    pub(super) fn has_been_written(&self) -> bool {
        let contents = self.lock();
        contents.mark.end > 0 || contents.truncation.is_some()
    }

    fn refresh(&self, contents: &mut Contents) -> io::Result<()> {
        let file = self.handle.as_file();
        let metadata = file.metadata()?;
        let (size, modified) = (metadata.len(), metadata.modified().ok());
        // The old mark is tested last, which shows that the new one is of the same text.
        let grown = if size > contents.mark.end { Mark::read(file, size)? } else { None };
        // An empty file has no mark, and only its time shows that something has come and gone.
        let was_refilled = size == 0 && contents.modified.is_some_and(|before| Some(before) != modified);
        if contents.mark.holds(file)? && !was_refilled {
            contents.mark = grown.unwrap_or_else(|| std::mem::take(&mut contents.mark));
            contents.modified = modified;
        } else {
            let unread = contents.truncation.unwrap_or(0) + contents.mark.end - contents.offset;
            *contents = Contents { truncation: Some(unread), ..Contents::default() };
        }
        Ok(())
    }

    /// The whole file if it is an archive, which does not grow by lines and is read once.
    pub(super) fn archive(self: &Arc<Held>) -> Option<Stream> {
        let (mut file, mut head, _lock) = (self.handle.as_file(), Vec::new(), self.lock());
        file.rewind().and_then(|()| file.take(MAGIC_BYTES as u64).read_to_end(&mut head)).ok()?;
        is_archive(&head).then(|| Box::new(Tail { file: self.clone(), is_live: false }) as Stream)
    }

    /// Has the first stream start at the file's last lines, if those can be found without reading the rest.
    pub(super) fn skip_to(&self, last: tail::Tail) -> Option<tail::Passed> {
        let mut contents = self.lock();
        self.refresh(&mut contents).ok()?;
        let (start, passed) = last.find(self.handle.as_file(), contents.mark.end).ok()??;
        contents.offset = start;
        Some(passed)
    }

    /// The text from where the last stream stopped. It ends when the file is truncated, and fails if that has cost any.
    pub(super) fn tail(self: &Arc<Held>) -> Stream {
        Box::new(Tail { file: self.clone(), is_live: true })
    }
}

struct Tail {
    file: Arc<Held>,
    /// Whether more is awaited at its end.
    is_live: bool,
}

impl Read for Tail {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let (held, mut file, mut count) = (&self.file, self.file.handle.as_file(), 0);
        let mut contents = held.lock();
        held.refresh(&mut contents)?;
        if contents.truncation.is_none() && contents.offset < contents.mark.end {
            file.seek(SeekFrom::Start(contents.offset))?;
            count = file.take(contents.mark.end - contents.offset).read(buffer)?;
            // What has been read counts only if the file was not truncated just before.
            held.refresh(&mut contents)?;
        }
        match contents.truncation.take() {
            Some(0) => Ok(0),
            Some(bytes) => Err(Loss::Truncated { bytes }.into()),
            None if count == 0 && self.is_live => Err(io::ErrorKind::WouldBlock.into()),
            None => {
                contents.offset += count as u64;
                Ok(count)
            }
        }
    }
}
