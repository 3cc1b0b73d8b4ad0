//! Reads a column of texts, each of which is one record whatever it holds.

use super::{Block, Encoding, Portion, lines};
use crate::frame::ansi;

/// Texts that are already apart, such as those of an Arrow array.
pub trait Texts: Send {
    /// The next text, which is empty for a null.
    fn next(&mut self) -> Option<&[u8]>;

    /// The size of them all.
    fn bytes(&self) -> u64;
}

/// What is done to a text on its own, so that it reads as it would on a line of a file.
#[derive(Clone, Copy)]
pub struct Cleaning {
    pub(crate) encoding: Option<Encoding>,
    pub(crate) strips_ansi: bool,
}

impl Cleaning {
    /// The record that `text` is.
    pub fn record(self, text: &[u8]) -> Vec<u8> {
        let mut block = Block::new();
        self.append(text, &mut block);
        block.data().to_vec()
    }

    fn append(self, text: &[u8], block: &mut Block) {
        let decoded = self.encoding.map(|encoding| encoding.decode(text));
        let line = decoded.as_deref().map_or(text, str::as_bytes);
        let record = &line[lines::text_of(line, 0..line.len())];
        if self.strips_ansi {
            ansi::strip(record, block);
        } else {
            block.append(record);
        }
    }
}

pub(crate) struct Column {
    pub(crate) texts: Box<dyn Texts>,
    pub(crate) cleaning: Cleaning,
}

impl Column {
    /// Puts about `size` bytes of texts in `block`, and says whether more may follow.
    pub(super) fn next(&mut self, block: &mut Block, size: usize, input: usize, stream: usize) -> (Portion, bool) {
        block.restart(&[], size);
        let mut ends = Vec::new();
        let has_more = loop {
            let Some(text) = self.texts.next() else { break false };
            self.cleaning.append(text, block);
            ends.push(block.data().len());
            // An empty text takes room too, in its row.
            if block.data().len() + 16 * ends.len() >= size {
                break true;
            }
        };
        let portion = Portion { input, stream, layout: Some(0), text_ends: Some(ends), ..Portion::default() };
        (portion, has_more)
    }
}
