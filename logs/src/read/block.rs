//! A reusable buffer of input.

use std::io::{self, Read};

use amethyst::internals::simd::PADDING;

/// An empty block keeps this much room at most.
const KEPT_BYTES: usize = 4 << 20;

/// Input bytes, followed by at least [`PADDING`] bytes of no meaning.
#[derive(Clone)]
pub(crate) struct Block {
    buffer: Vec<u8>,
    len: usize,
}

impl Default for Block {
    fn default() -> Block {
        Block::new()
    }
}

impl Block {
    pub(crate) fn new() -> Block {
        Block { buffer: vec![0; PADDING], len: 0 }
    }

    pub(crate) fn data(&self) -> &[u8] {
        &self.buffer[..self.len]
    }

    /// The data with its padding.
    #[inline]
    pub(crate) fn padded(&self) -> &[u8] {
        &self.buffer[..self.len + PADDING]
    }

    /// Starts again from `start`, with room for reads of `read_size`. Room that a long record took is given back.
    pub(crate) fn restart(&mut self, start: &[u8], read_size: usize) {
        let usual = start.len().max(read_size) + read_size + PADDING;
        if !(start.len() + read_size + PADDING..=4 * usual).contains(&self.buffer.len()) {
            // A new zeroed allocation costs nothing until its pages are touched, whereas `resize` would touch them all.
            self.buffer = vec![0; usual];
        }
        self.buffer[..start.len()].copy_from_slice(start);
        self.len = start.len();
    }

    /// Empties it, and gives back the room that a long record has taken.
    pub(crate) fn release(&mut self) {
        self.len = 0;
        if self.buffer.len() > KEPT_BYTES {
            *self = Block::new();
        }
    }

    /// Appends the result of one read of at most `size` bytes, and returns its length.
    pub(crate) fn read_from(&mut self, reader: &mut dyn Read, size: usize) -> io::Result<usize> {
        let needed = self.len + size + PADDING;
        if self.buffer.len() < needed {
            self.buffer.resize(needed, 0);
        }
        let count = loop {
            match reader.read(&mut self.buffer[self.len..self.len + size]) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                result => break result?,
            }
        };
        self.len += count;
        Ok(count)
    }

    pub(crate) fn append(&mut self, bytes: &[u8]) {
        let end = self.len + bytes.len();
        if self.buffer.len() < end + PADDING {
            self.buffer.resize(end + PADDING, 0);
        }
        self.buffer[self.len..end].copy_from_slice(bytes);
        self.len = end;
    }

    pub(crate) fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
    }

    pub(crate) fn drop_front(&mut self, count: usize) {
        if count > 0 {
            self.buffer.copy_within(count..self.len, 0);
            self.len -= count;
        }
    }
}
