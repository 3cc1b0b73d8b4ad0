//! Chooses how to read a stream by its first bytes, without taking them from it.

use std::io::{self, Cursor, Read};
use std::mem;

/// Bytes on their way to being log text. `WouldBlock` means that there are none just now.
pub(super) type Stream = Box<dyn Read + Send>;

/// How many bytes at the start of a stream are enough to tell its compression or its encoding.
pub(super) const HEAD_BYTES: usize = 64;

/// A stream that reads as whatever `choose` makes of `stream`, given its first bytes. The choice is put off until the
/// first read, since a pipe or a followed file may have no bytes yet. It then waits until `is_enough` accepts the
/// bytes, or there are `most` of them.
pub(super) fn sniff(
    stream: Stream,
    most: usize,
    is_enough: fn(&[u8]) -> bool,
    choose: impl FnOnce(&[u8], Stream) -> io::Result<Stream> + Send + 'static,
) -> Stream {
    Box::new(Sniffer { stream, head: Vec::new(), most, is_enough, choose: Some(choose) })
}

struct Sniffer<F> {
    stream: Stream,
    head: Vec<u8>,
    most: usize,
    is_enough: fn(&[u8]) -> bool,
    choose: Option<F>,
}

impl<F> Sniffer<F> {
    /// Fills the head, and returns what comes after it.
    fn read_head(&mut self) -> io::Result<Stream> {
        while self.head.len() < self.most && !(self.is_enough)(&self.head) {
            let mut bytes = [0; 1024];
            let room = bytes.len().min(self.most - self.head.len());
            match self.stream.read(&mut bytes[..room]) {
                Ok(0) => return Ok(Box::new(io::empty())),
                Ok(count) => self.head.extend_from_slice(&bytes[..count]),
                Err(error) if matches!(error.kind(), io::ErrorKind::Interrupted | io::ErrorKind::WouldBlock) => {
                    return Err(error);
                }
                Err(error) => return Ok(failing(error)),
            }
        }
        Ok(mem::replace(&mut self.stream, Box::new(io::empty())))
    }
}

impl<F: FnOnce(&[u8], Stream) -> io::Result<Stream>> Read for Sniffer<F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.choose.is_some() {
            let rest = self.read_head()?;
            if let Some(choose) = self.choose.take() {
                self.stream = choose(&self.head, Box::new(Cursor::new(self.head.clone()).chain(rest)))?;
            }
        }
        self.stream.read(buffer)
    }
}

/// A stream whose next read gives `error`.
pub(super) fn failing(error: io::Error) -> Stream {
    struct Failing(Option<io::Error>);

    impl Read for Failing {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            self.0.take().map_or(Ok(0), Err)
        }
    }

    Box::new(Failing(Some(error)))
}
