//! Readers and writers that fail, are long, or never end.

use std::io::{self, Cursor, Read, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use amethyst::Grammar;
use amethyst_logs::{ErrorKind, Format, Input, Notice, Pipeline};

fn pipeline() -> Pipeline {
    Pipeline::new([Grammar::regex("(?<m>.+)").unwrap().parser()])
}

struct ReadWith<F>(F);

impl<F: FnMut(&mut [u8]) -> io::Result<usize>> Read for ReadWith<F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0(buffer)
    }
}

/// Takes so many writes, and then fails.
struct Filling(usize);

impl Write for Filling {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0 = self.0.checked_sub(1).ok_or(io::ErrorKind::StorageFull)?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[test]
fn a_read_error_keeps_the_whole_lines_before_it_and_the_next_input() {
    let broken = b"a\nb\nhal".chain(ReadWith(|_: &mut [u8]| Err(io::Error::other("bad sector"))));
    let inputs = [Input::reader("broken", broken), Input::reader("sound", &b"c\n"[..])];
    let (mut rows, mut errors) = (Vec::new(), Vec::new());
    let notify = |notice: Notice<'_>| match notice {
        Notice::Error(error) => errors.push((error.kind(), error.to_string())),
        other => panic!("{other:?}"),
    };
    let report = pipeline().write(inputs, Format::JsonLines, &mut rows, notify).unwrap();
    assert_eq!(rows, b"{\"m\":\"a\"}\n{\"m\":\"b\"}\n{\"m\":\"c\"}\n");
    assert_eq!(errors, [(ErrorKind::Read, "cannot read broken from line 3 on: bad sector".to_owned())]);
    assert_eq!(report.errors(), 1);
}

#[test]
fn a_write_error_ends_an_endless_run_that_has_read_little_ahead() {
    let reads = Arc::new(AtomicUsize::new(0));
    let counter = reads.clone();
    let endless = ReadWith(move |buffer: &mut [u8]| {
        counter.fetch_add(1, Relaxed);
        b"line\n".as_slice().read(buffer)
    });
    let pipeline = pipeline().threads(4).block_bytes(5);
    let error =
        pipeline.write([Input::reader("endless", endless)], Format::JsonLines, Filling(1000), |_| {}).unwrap_err();
    assert_eq!((error.kind(), error.io_error().unwrap().kind()), (ErrorKind::Write, io::ErrorKind::StorageFull));
    assert!((1001..=1020).contains(&reads.load(Relaxed)), "{reads:?}");
}

#[test]
fn only_a_large_input_starts_threads() {
    let threads = |lines| {
        let log = Input::reader("log", Cursor::new("a line of some length\n".repeat(lines)));
        let report = pipeline().threads(3).count([log], |_| {}).unwrap();
        assert_eq!(report.matched(), lines as u64);
        report.threads()
    };
    assert_eq!((threads(10_000), threads(100_000)), (1, 3));
}

#[test]
fn a_record_may_be_many_blocks_long() {
    let long = "x".repeat(3 << 20);
    let (log, mut rows) = (Input::reader("log", Cursor::new(format!("a\n{long}\nb\n{long}"))), Vec::new());
    pipeline().threads(2).write([log], Format::JsonLines, &mut rows, |_| {}).unwrap();
    assert!(rows == ["a", &long, "b", &long].map(|text| format!("{{\"m\":\"{text}\"}}\n")).concat().as_bytes());
}

#[test]
#[should_panic(expected = "the reader's own fault")]
fn a_panic_on_another_thread_reaches_the_caller() {
    let faulty = Cursor::new("line\n".repeat(100)).chain(ReadWith(|_: &mut [u8]| panic!("the reader's own fault")));
    let _ = pipeline().threads(4).block_bytes(16).count([Input::reader("faulty", faulty)], |_| {});
}
