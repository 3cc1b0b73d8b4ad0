//! Rows, notices and counts do not depend on threads, blocks or how reads happen to fall.

use std::io::{self, Cursor, Read};

use amethyst::Grammar;
use amethyst_logs::{Format, Input, Notice, Pipeline, Unmatched};
use fastrand::Rng;
use serde_json::{Value, json};

const LIMIT: usize = 200;

/// A generated log, with what must come of it.
#[derive(Default)]
struct Log {
    bytes: Vec<u8>,
    /// Each row with its line.
    rows: Vec<(u64, Value)>,
    long_lines: Vec<u64>,
}

fn generate(seed: u64) -> Log {
    let (mut rng, mut log) = (Rng::with_seed(seed), Log::default());
    let pieces: [&[u8]; 9] =
        [b"plain ", b"text", b"/0123456789", b"\"", b"\\", b"\x1b", b"\r.", "é".as_bytes(), b"\xff"];
    for line in 1..=300 {
        let lead = [&b""[..], b"", b"", b"\0", &[0; 500], b"\xef\xbb\xbf", b"\0\xef\xbb\xbf\0"][rng.usize(..7)];
        let kinds = rng.usize(1..=pieces.len());
        let text: Vec<u8> = (0..rng.usize(..15)).flat_map(|_| pieces[rng.usize(..kinds)]).copied().collect();
        let lossy = String::from_utf8_lossy(&text);
        let (record, row) = match rng.usize(..40) {
            0..3 => (Vec::new(), None),
            3 => ([b"?", &text[..]].concat(), Some(json!({"_unmatched": format!("?{lossy}")}))),
            4 => (b"9".repeat(30), Some(json!({"_unmatched": "9".repeat(30)}))),
            5 => (format!("={}", "x".repeat(LIMIT - 1)).into(), Some(json!({"text": "x".repeat(LIMIT - 1)}))),
            6 => (b"=".repeat(LIMIT + [1, 2, 3, 900][rng.usize(..4)]), None),
            7..20 => (line.to_string().into(), Some(json!({"n": line}))),
            _ => ([b"=", &text[..]].concat(), Some(json!({"text": lossy}))),
        };
        log.rows.extend(row.map(|row| (line, row)));
        log.long_lines.extend((record.len() > LIMIT).then_some(line));
        let end: &[u8] = if line == 300 && rng.bool() { b"" } else { [&b"\n"[..], b"\r\n"][rng.usize(..2)] };
        log.bytes.extend([lead, &record, end].concat());
    }
    log
}

/// Gives reads of any length, and is sometimes interrupted.
struct Ragged(Cursor<Vec<u8>>, Rng);

impl Read for Ragged {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.1.usize(..=buffer.len()) {
            0 => Err(io::ErrorKind::Interrupted.into()),
            len => self.0.read(&mut buffer[..len]),
        }
    }
}

#[derive(Debug, PartialEq)]
struct Outcome {
    rows: String,
    errors: Vec<(String, u64)>,
    first_unmatched: String,
    counts: Vec<u64>,
}

fn run(pipeline: &Pipeline, logs: &[Log]) -> Outcome {
    let inputs = logs.iter().zip(0..).map(|(log, index)| {
        Input::reader(index.to_string(), Ragged(Cursor::new(log.bytes.clone()), Rng::with_seed(index)))
    });
    let (mut rows, mut errors) = (Vec::new(), Vec::new());
    let notify = |notice: Notice<'_>| match notice {
        Notice::Error(error) => errors.extend(error.place().map(|(input, line)| (input.to_owned(), line))),
        other => panic!("{other:?}"),
    };
    let report = pipeline.write(inputs, Format::JsonLines, &mut rows, notify).unwrap();
    let mut counts = vec![report.bytes(), report.matched(), report.unmatched(), report.errors(), report.invalid_utf8()];
    counts.extend(report.patterns().iter().map(|pattern| pattern.matched()));
    let first_unmatched = report.first_unmatched().unwrap().to_string();
    Outcome { rows: String::from_utf8(rows).unwrap(), errors, first_unmatched, counts }
}

fn pipeline(unmatched: Unmatched) -> Pipeline {
    let patterns = [Grammar::expression("int:n").unwrap(), Grammar::regex("^=(?<text>.*)").unwrap()];
    Pipeline::new(patterns.iter().map(Grammar::parser)).unmatched(unmatched).max_record_bytes(LIMIT)
}

#[test]
fn every_line_is_accounted_for() {
    for seed in 0..10 {
        let logs = [generate(seed), generate(seed + 100)];
        let outcome = run(&pipeline(Unmatched::Keep), &logs);
        let expected = || logs.iter().flat_map(|log| &log.rows);
        let rows: Vec<Value> = outcome.rows.lines().map(|row| serde_json::from_str(row).unwrap()).collect();
        assert_eq!(rows, Vec::from_iter(expected().map(|(_, row)| row.clone())));

        let long =
            logs.iter().zip(["0", "1"]).flat_map(|(log, name)| log.long_lines.iter().map(|at| (name.into(), *at)));
        assert_eq!(outcome.errors, Vec::from_iter(long));
        let (line, _) = expected().find(|(_, row)| row.get("_unmatched").is_some()).unwrap();
        assert!(outcome.first_unmatched.starts_with(&format!("0:{line}:")), "{}", outcome.first_unmatched);

        let with = |key| expected().filter(|(_, row)| row.get(key).is_some()).count() as u64;
        let replaced = expected().filter(|(_, row)| row.to_string().contains('\u{FFFD}')).count() as u64;
        let (bytes, errors) = (logs.iter().map(|log| log.bytes.len() as u64).sum(), outcome.errors.len() as u64);
        let (numbers, texts) = (with("n"), with("text"));
        assert_eq!(outcome.counts, [bytes, numbers + texts, with("_unmatched"), errors, replaced, numbers, texts]);
    }
}

#[test]
fn any_threads_and_block_size_give_the_same() {
    for unmatched in [Unmatched::Keep, Unmatched::Skip, Unmatched::Fail] {
        let pipeline = pipeline(unmatched);
        let logs = [generate(unmatched as u64), Log::default(), generate(50)];
        let expected = run(&pipeline.clone().threads(1), &logs);
        for threads in [1, 2, 8] {
            for block in [1, 2, 3, 7, 64, LIMIT, LIMIT + 1, LIMIT + 2, 1000, 5000] {
                let outcome = run(&pipeline.clone().threads(threads).block_bytes(block), &logs);
                assert_eq!(outcome, expected, "{unmatched:?}, {threads} threads, blocks of {block}");
            }
        }
    }
}
