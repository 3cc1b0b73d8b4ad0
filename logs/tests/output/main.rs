//! The formats of the output, with selected fields and filters.

#[cfg(feature = "parquet")]
mod columnar;
mod copying;
mod lists;
mod nested;
mod selection;
mod text;

use std::io::Cursor;

use amethyst::Grammar;
use amethyst_logs::{Input, Output, Pipeline, Report};

fn pipeline(expressions: &[&str]) -> Pipeline {
    Pipeline::new(expressions.iter().map(|source| Grammar::expression(source).unwrap().parser()))
}

fn format(name: &str) -> Pipeline {
    Pipeline::new([Grammar::format(name).unwrap().parser()])
}

fn regex(source: &str) -> Pipeline {
    Pipeline::new([Grammar::regex(source).unwrap().parser()])
}

fn input(log: impl AsRef<[u8]>) -> [Input; 1] {
    [Input::reader("log", Cursor::new(log.as_ref().to_vec()))]
}

/// Checks that the bytes and the counts do not depend on the threads or the blocks.
#[track_caller]
fn write(pipeline: &Pipeline, output: impl Into<Output>, log: impl AsRef<[u8]>) -> (Vec<u8>, Report) {
    let output = output.into();
    let [first, others @ ..] = [(1, 1 << 20), (1, 100), (4, 23), (8, 4000)].map(|(threads, block)| {
        let (pipeline, mut bytes) = (pipeline.clone().threads(threads).block_bytes(block), Vec::new());
        let report = pipeline.write(input(&log), output.clone(), &mut bytes, |_| {}).unwrap();
        (bytes, report)
    });
    let counts = |it: &Report| (it.matched(), it.unmatched(), it.filtered(), it.extra(), it.invalid_utf8());
    for (bytes, report) in &others {
        assert!(*bytes == first.0, "the output depends on the threads or the blocks");
        assert_eq!(counts(report), counts(&first.1));
    }
    first
}

#[track_caller]
fn text(pipeline: &Pipeline, output: impl Into<Output>, log: impl AsRef<[u8]>) -> String {
    String::from_utf8(write(pipeline, output, log).0).unwrap()
}
