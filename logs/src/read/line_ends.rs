//! Reads a text whose lines end in a lone CR as if they ended in LF.
//!
//! In any other text a lone CR is part of its line, as a progress bar writes it.

use std::io::{self, Read};

use super::sniff::{Stream, sniff};

/// How far to look for the first LF. Waiting for it delays nothing, as no row could come out before it.
const HEAD_BYTES: usize = 64 << 10;

pub(super) fn unify(stream: Stream) -> Stream {
    let has_line_feed = |head: &[u8]| head.contains(&b'\n');
    sniff(stream, HEAD_BYTES, has_line_feed, move |head, stream| {
        let has_returns = head.ends_with(b"\r") || memchr::memchr_iter(b'\r', head).nth(1).is_some();
        Ok(if has_returns && !has_line_feed(head) { Box::new(Returns(stream)) } else { stream })
    })
}

struct Returns(Stream);

impl Read for Returns {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(buffer)?;
        buffer[..count].iter_mut().filter(|byte| **byte == b'\r').for_each(|byte| *byte = b'\n');
        Ok(count)
    }
}

#[test]
fn a_lone_cr_ends_lines_only_where_no_lf_does() {
    let read = |text: &'static str| io::read_to_string(unify(Box::new(text.as_bytes()))).unwrap();
    assert_eq!(read("a\rb\r"), "a\nb\n");
    assert_eq!(read("one\rline"), "one\rline");
    assert_eq!(read("10%\r20%\ndone\r\n"), "10%\r20%\ndone\r\n");
}
