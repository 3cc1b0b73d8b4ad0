//! Reads an input line by line, or as one text, and keeps every byte of it.

use std::io::{BufRead, BufReader, Read};

use amethyst::{Error, ErrorKind};

use crate::console;
use crate::input::{BOM, FileOrStdin};
use crate::output::Output;
use crate::status::{Failure, Status};

/// An input that never ends its line must not take all of the memory.
const MAX_BYTES: usize = 1 << 30;

pub(crate) struct Lines<'a> {
    source: FileOrStdin<'a>,
    reader: BufReader<Box<dyn Read + Send>>,
    whole: bool,
    buffer: Vec<u8>,
    number: usize,
}

/// A line, or with `whole` all of the input. Its three parts together are the bytes that were read.
pub(crate) struct Line<'a> {
    pub(crate) source: FileOrStdin<'a>,
    pub(crate) number: usize,
    pub(crate) bom: &'a [u8],
    pub(crate) text: &'a [u8],
    pub(crate) end: &'a [u8],
}

impl<'a> Lines<'a> {
    pub(crate) fn open(source: FileOrStdin<'a>, whole: bool) -> Result<Lines<'a>, Failure> {
        let reader = BufReader::with_capacity(64 << 10, amethyst_logs::internals::decompressed(source.open()?));
        Ok(Lines { source, reader, whole, buffer: Vec::new(), number: 0 })
    }

    /// Flushes `output` before it would wait for input, so that a slow pipe gets its answers as they come.
    pub(crate) fn next(&mut self, output: &mut Output) -> Result<Option<Line<'_>>, Failure> {
        if !self.reader.buffer().contains(&b'\n') {
            output.flush()?;
        }
        if self.whole && self.number > 0 {
            return Ok(None);
        }
        let (source, buffer) = (self.source, &mut self.buffer);
        buffer.clear();
        self.number += 1;
        let mut reader = self.reader.by_ref().take(MAX_BYTES as u64 + 1);
        let read = if self.whole { reader.read_to_end(buffer) } else { reader.read_until(b'\n', buffer) };
        match read.map_err(|error| source.unreadable(&error))? {
            0 if !self.whole => return Ok(None),
            0..=MAX_BYTES => {}
            _ => {
                let what = if self.whole { "input" } else { "line" };
                return Err(Failure::new(format_args!("{source}:{}:1: this {what} is over 1 GiB long", self.number)));
            }
        }
        let (bom, rest) = buffer.split_at(if self.number == 1 && buffer.starts_with(BOM) { BOM.len() } else { 0 });
        let ended = rest.strip_suffix(b"\r\n").or(rest.strip_suffix(b"\n"));
        let text = ended.filter(|_| !self.whole).unwrap_or(rest);
        Ok(Some(Line { source, number: self.number, bom, text, end: &rest[text.len()..] }))
    }
}

impl Line<'_> {
    /// Tells of an error in matching this line. One that would come again on every line ends the run instead.
    pub(crate) fn report(&self, error: Error) -> Result<Status, Failure> {
        if !matches!(error.kind(), ErrorKind::Action | ErrorKind::Limit) {
            return Err(error.into());
        }
        let (line, column) = error.position().map_or((1, 1), |position| (position.line, position.column));
        console::error(format_args!("{}:{}:{column}: {}", self.source, self.number + line - 1, error.message()));
        Ok(Status::Error)
    }
}

/// Runs `search` on each input, and goes on past one that cannot be read. A match in any of them is a success.
pub(crate) fn each_input<'a>(
    sources: &[FileOrStdin<'a>],
    mut search: impl FnMut(FileOrStdin<'a>, &mut Output) -> Result<Status, Failure>,
) -> Result<Status, Failure> {
    let (mut output, mut status) = (Output::new(), Status::NoMatch);
    for &source in sources {
        status = status.merged(match search(source, &mut output) {
            Err(failure @ Failure::Message { .. }) => failure.report(),
            outcome => outcome?,
        });
    }
    output.flush().map(|()| status)
}
