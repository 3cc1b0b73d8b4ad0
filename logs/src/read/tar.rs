//! Refuses a tar archive, whose headers would otherwise pass for parts of its files' lines.

use std::io::{self, Read};
use std::ops::Range;

use super::sniff::Stream;

/// Where two fields lie in a tar header.
const CHECKSUM: Range<usize> = 148..156;
const MAGIC: Range<usize> = 257..265;

/// Reads as `stream` until that shows a tar header. Nothing is held back, so a slow pipe is not delayed.
pub(super) fn refuse_tar(stream: Stream) -> Stream {
    Box::new(Watched { stream, head: Vec::new() })
}

/// The magic is that of POSIX or of GNU. Each holds a NUL, so the word in a log's text is not enough.
fn is_header(head: &[u8]) -> bool {
    matches!(head.get(MAGIC), Some(b"ustar\x0000" | b"ustar  \0"))
        && head[CHECKSUM].iter().all(|byte| matches!(byte, b'0'..=b'7' | b' ' | 0))
}

struct Watched {
    stream: Stream,
    head: Vec<u8>,
}

impl Read for Watched {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.stream.read(buffer)?;
        self.head.extend_from_slice(&buffer[..count.min(MAGIC.end - self.head.len())]);
        if is_header(&self.head) {
            let message = "it is a tar archive: extract it, or pipe its files in with `tar -xOf ARCHIVE`";
            return Err(io::Error::new(io::ErrorKind::InvalidData, message));
        }
        Ok(count)
    }
}
