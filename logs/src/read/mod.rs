//! Reads the inputs in turn, as blocks of whole records.
//!
//! Reads are plain: a mapped log that is truncated would kill the process. A block ends with the first
//! read that completes a record, so a slow pipe gives its records as they arrive.

mod block;
mod input;
mod lines;

use std::io;
use std::vec;

pub(crate) use self::block::{Block, PADDING};
pub use self::input::Input;
use self::input::Stream;
pub(crate) use self::lines::{Record, Records};

/// What one turn at the [`Source`] gave, beside the records that it left in the block.
#[derive(Default)]
pub(crate) struct Portion {
    /// The index of the input.
    pub(crate) input: usize,
    /// Bytes that were read and are in no block.
    pub(crate) skipped: u64,
    /// What stands in place of records.
    pub(crate) gap: Option<Gap>,
}

pub(crate) enum Gap {
    /// One line, too long to hold.
    LongRecord,
    /// The rest of the input.
    Unreadable(io::Error),
}

pub(crate) struct Source {
    waiting: std::iter::Enumerate<vec::IntoIter<Input>>,
    current: Option<(usize, Stream)>,
    /// What was read after the last block's last record.
    carry: Vec<u8>,
    read_size: usize,
    max_record_bytes: usize,
}

/// How filling a block ended.
enum Filled {
    Records,
    LongRecord,
}

impl Source {
    pub(crate) fn new(inputs: Vec<Input>, read_size: usize, max_record_bytes: usize) -> Source {
        let waiting = inputs.into_iter().enumerate();
        Source { waiting, current: None, carry: Vec::new(), read_size, max_record_bytes }
    }

    /// Puts the next records in `block`. Returns `None` after the last input.
    pub(crate) fn next(&mut self, block: &mut Block) -> Option<Portion> {
        let (input, opened) = match self.current.take() {
            Some((index, stream)) => (index, Ok(stream)),
            None => self.waiting.next().map(|(index, input)| (index, input.open()))?,
        };
        block.restart(&self.carry, self.read_size);
        self.carry.clear();
        let mut portion = Portion { input, skipped: 0, gap: None };
        match opened.and_then(|stream| self.fill(stream, block, &mut portion)) {
            Ok(Filled::Records) => return Some(portion),
            Ok(Filled::LongRecord) => portion.gap = Some(Gap::LongRecord),
            Err(error) => portion.gap = Some(Gap::Unreadable(error)),
        }
        block.truncate(0);
        Some(portion)
    }

    /// Reads until `block` holds a whole record or the stream ends. A stream that goes on is kept.
    fn fill(&mut self, mut stream: Stream, block: &mut Block, portion: &mut Portion) -> io::Result<Filled> {
        let mut searched = 0;
        loop {
            if let Some(end) = lines::last_boundary(&block.data()[searched..]) {
                self.cut(block, searched + end);
                self.current = Some((portion.input, stream));
                return Ok(Filled::Records);
            }
            let lead = lines::lead_len(block.data());
            block.drop_front(lead);
            portion.skipped += lead as u64;
            if lines::is_surely_past(block.data(), self.max_record_bytes) {
                return self.skip_line(stream, block, portion).map(|()| Filled::LongRecord);
            }
            searched = block.data().len();
            if block.read_from(&mut stream, self.read_size)? == 0 {
                return Ok(Filled::Records);
            }
        }
    }

    /// Reads to the end of the line that `block` begins, holding none of it.
    fn skip_line(&mut self, mut stream: Stream, block: &mut Block, portion: &mut Portion) -> io::Result<()> {
        loop {
            portion.skipped += block.data().len() as u64;
            block.truncate(0);
            if block.read_from(&mut stream, self.read_size)? == 0 {
                return Ok(());
            }
            if let Some(end) = lines::first_boundary(block.data()) {
                portion.skipped += end as u64;
                self.cut(block, end);
                self.current = Some((portion.input, stream));
                return Ok(());
            }
        }
    }

    fn cut(&mut self, block: &mut Block, end: usize) {
        self.carry.extend_from_slice(&block.data()[end..]);
        block.truncate(end);
    }
}
