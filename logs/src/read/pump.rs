//! Reads a pipe on a thread of its own, so that its reader can notice when it has gone quiet.

use std::io::{self, Cursor, Read};
use std::panic;
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::thread::{self, JoinHandle};

use super::POLL;
use super::sniff::{Stream, failing};

const CHUNK_BYTES: usize = 128 << 10;
const CHUNKS_AHEAD: usize = 4;

/// As `stream`, but a read that has waited for [`POLL`] gives `WouldBlock`.
pub(super) fn pump(mut stream: Stream) -> Stream {
    let (sender, chunks) = sync_channel(CHUNKS_AHEAD);
    let body = move || {
        let mut buffer = vec![0; CHUNK_BYTES];
        loop {
            let chunk = match stream.read(&mut buffer) {
                Ok(0) => return,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                    thread::sleep(POLL);
                    continue;
                }
                result => result.map(|count| buffer[..count].to_vec()),
            };
            let is_last = chunk.is_err();
            if sender.send(chunk).is_err() || is_last {
                return;
            }
        }
    };
    match thread::Builder::new().name("amethyst-pipe".into()).spawn(body) {
        Ok(thread) => Box::new(Pump { chunks, chunk: Cursor::default(), thread: Some(thread) }),
        Err(error) => failing(error),
    }
}

struct Pump {
    chunks: Receiver<io::Result<Vec<u8>>>,
    chunk: Cursor<Vec<u8>>,
    thread: Option<JoinHandle<()>>,
}

impl Read for Pump {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.chunk.position() == self.chunk.get_ref().len() as u64 {
            match self.chunks.recv_timeout(POLL) {
                Ok(chunk) => self.chunk = Cursor::new(chunk?),
                Err(RecvTimeoutError::Timeout) => return Err(io::ErrorKind::WouldBlock.into()),
                Err(RecvTimeoutError::Disconnected) => {
                    if let Some(Err(payload)) = self.thread.take().map(JoinHandle::join) {
                        panic::resume_unwind(payload);
                    }
                }
            }
        }
        self.chunk.read(buffer)
    }
}
