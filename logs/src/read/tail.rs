//! Finds the last lines of an input: from the end of a plain file, and by reading through anything else.

use std::fs::File;
use std::io::{self, Cursor, Read, Seek, SeekFrom};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use super::Settings;
use super::sniff::{Stream, failing};
use super::unpack::is_archive;

const PIECE_BYTES: usize = 64 << 10;
/// The last lines of a stream are held in memory, and may take this much.
const MOST_BYTES: usize = 1 << 30;

/// The number of lines before a tail, which a stream knows by the time that it gives the first. `None` if they were not
/// counted.
pub(super) type Passed = Option<Arc<AtomicU64>>;

#[derive(Clone, Copy)]
pub(super) struct Tail {
    lines: u64,
    /// Whether the lines before it must be counted, even if that means reading them.
    counts_lines: bool,
    /// Whether a file may be taken as UTF-8, or any other encoding in which a line ends in the byte 10.
    may_seek: bool,
}

impl Tail {
    pub(super) fn new(settings: &Settings) -> Option<Tail> {
        Some(Tail { lines: settings.tail?, counts_lines: settings.counts_lines, may_seek: settings.encoding.is_none() })
    }

    /// Where it starts in a file of this size. `None` unless the file is plain text. It moves the file's position.
    pub(super) fn find(self, mut file: &File, size: u64) -> io::Result<Option<(u64, Passed)>> {
        let mut piece = Vec::new();
        let mut read = |start: u64, end: u64, piece: &mut Vec<u8>| {
            piece.clear();
            file.seek(SeekFrom::Start(start))?;
            file.take(end - start).read_to_end(piece)
        };
        read(0, size.min(PIECE_BYTES as u64), &mut piece)?;
        let is_utf16 = piece.iter().take(64).any(|&byte| byte == 0) || matches!(piece[..], [0xFE | 0xFF, ..]);
        if !self.may_seek || is_archive(&piece) || is_utf16 || !(piece.contains(&b'\n') || piece.is_empty()) {
            return Ok(None);
        }
        // The last byte ends a line or lies in one, and starts none.
        let (mut end, mut wanted, mut start) =
            (size.saturating_sub(1), self.lines, if self.lines == 0 { size } else { 0 });
        while end > 0 && wanted > 0 {
            let from = end.saturating_sub(PIECE_BYTES as u64);
            read(from, end, &mut piece)?;
            for at in memchr::memrchr_iter(b'\n', &piece).take(wanted.try_into().unwrap_or(usize::MAX)) {
                wanted -= 1;
                start = if wanted == 0 { from + at as u64 + 1 } else { 0 };
            }
            end = from;
        }
        if start > 0 && !self.counts_lines {
            return Ok(Some((start, None)));
        }
        let mut passed = 0;
        for from in (0..start).step_by(PIECE_BYTES) {
            read(from, start.min(from + PIECE_BYTES as u64), &mut piece)?;
            passed += memchr::memchr_iter(b'\n', &piece).count() as u64;
        }
        Ok(Some((start, Some(Arc::new(passed.into())))))
    }

    /// The tail of a text. If that `is_followed`, its end is where it first has no more, and the rest comes as it is.
    pub(super) fn of(self, text: Stream, is_followed: bool) -> (Stream, Passed) {
        let passed = Arc::<AtomicU64>::default();
        let last =
            Last { text, lines: self.lines, is_followed, held: Some(Vec::new()), next_trim: 0, passed: passed.clone() };
        (Box::new(last), Some(passed))
    }
}

struct Last {
    text: Stream,
    lines: u64,
    is_followed: bool,
    /// The last lines so far, and perhaps some before them. `None` once the end has been reached.
    held: Option<Vec<u8>>,
    next_trim: usize,
    passed: Arc<AtomicU64>,
}

impl Last {
    fn trim(&mut self, held: &mut Vec<u8>, is_end: bool) {
        let before_last = &held[..held.len().saturating_sub(1)];
        let start = match self.lines.checked_sub(1).map(|skipped| usize::try_from(skipped).unwrap_or(usize::MAX)) {
            Some(skipped) => memchr::memrchr_iter(b'\n', before_last).nth(skipped).map_or(0, |at| at + 1),
            None if is_end => held.len(),
            None => memchr::memrchr(b'\n', held).map_or(0, |at| at + 1),
        };
        self.passed.fetch_add(memchr::memchr_iter(b'\n', &held[..start]).count() as u64, Relaxed);
        held.drain(..start);
        self.next_trim = 2 * held.len() + PIECE_BYTES;
    }
}

impl Read for Last {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Some(mut held) = self.held.take() else { return self.text.read(buffer) };
        let rest = loop {
            let outcome = (&mut self.text).take(PIECE_BYTES as u64).read_to_end(&mut held);
            if held.len() > self.next_trim {
                self.trim(&mut held, false);
            }
            match outcome {
                _ if self.next_trim / 2 > MOST_BYTES => return Err(io::Error::other("its last lines take over 1 GiB")),
                Ok(PIECE_BYTES) => {}
                Ok(_) => break Box::new(io::empty()) as Stream,
                Err(error) if error.kind() != io::ErrorKind::WouldBlock => break failing(error),
                Err(_) if self.is_followed => break std::mem::replace(&mut self.text, Box::new(io::empty())),
                Err(error) => {
                    self.held = Some(held);
                    return Err(error);
                }
            }
        };
        self.trim(&mut held, true);
        self.text = Box::new(Cursor::new(held).chain(rest));
        self.text.read(buffer)
    }
}
