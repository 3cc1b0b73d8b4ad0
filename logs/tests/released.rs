//! Uses every documented item of release 0.1.0, as a program written against it may. Add to this file, but do not
//! edit it to make a change compile: that change breaks such programs too.
//!
//! A function is pinned by its coercion to a pointer. Where it is generic, that happens in a function with the
//! released bounds, so a narrower bound fails as well. The engine's `released` test has the names of the features.

#![allow(clippy::type_complexity, reason = "the signatures are spelled out")]

use std::fmt::{Debug, Display};
use std::io::{self, Read, Write};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use amethyst::{Engine, Filter, Grammar, Parser};
use amethyst_logs::{
    Encoding, Error, ErrorKind, FirstUnmatched, Format, Input, Notice, Output, PatternReport, Pipeline, Report,
    Unmatched,
};

macro_rules! implements {
    ($($type:ty),+: $($bounds:tt)+) => {{
        fn check<T: $($bounds)+>() {}
        $(check::<$type>();)+
    }};
}

#[test]
fn types_keep_their_traits() {
    implements!(Encoding, ErrorKind, Format, Unmatched: Copy + Debug + Eq);
    implements!(Format, Output, PatternReport, Unmatched: Default);
    implements!(FirstUnmatched, Output, PatternReport, Pipeline, Report: Clone + Debug);
    implements!(FirstUnmatched: Eq + Display);
    implements!(Input, Notice: Debug);
    implements!(Error: std::error::Error);
    implements!(Output: From<Format>);
}

#[test]
fn types_keep_their_auto_traits() {
    implements!(Encoding, ErrorKind, FirstUnmatched, Format: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe);
    implements!(PatternReport, Report, Unmatched: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe);
    implements!(Error, Notice, Output: Send + Sync + Unpin);
    implements!(Input, Pipeline: Send + Unpin);
}

#[test]
fn pipeline_keeps_its_signatures() {
    let _: usize = const { Pipeline::DEFAULT_MAX_RECORD_BYTES };
    let _: fn(Pipeline, Parser) -> Pipeline = Pipeline::multiline;
    let _: fn(Pipeline, Encoding) -> Pipeline = Pipeline::encoding;
    let _: fn(Pipeline, bool) -> Pipeline = Pipeline::strip_ansi;
    let _: fn(Pipeline, bool) -> Pipeline = Pipeline::rejects;
    let _: fn(Pipeline, Arc<AtomicBool>) -> Pipeline = Pipeline::follow;
    let _: fn(Pipeline, Unmatched) -> Pipeline = Pipeline::unmatched;
    let _: fn(Pipeline, usize) -> Pipeline = Pipeline::threads;
    let _: fn(Pipeline, usize) -> Pipeline = Pipeline::block_bytes;
    let _: fn(Pipeline, usize) -> Pipeline = Pipeline::max_record_bytes;

    fn making<P: IntoIterator<Item = Parser>, F: Fn(&Grammar) -> Parser + Send + Sync + 'static>() {
        let _: fn(P) -> Pipeline = Pipeline::new;
        let _: fn(F) -> Pipeline = Pipeline::detecting;
    }
    making::<Vec<Parser>, fn(&Grammar) -> Parser>();

    fn running<I: IntoIterator<Item = Input>, O: Into<Output>, W: Write, N: FnMut(Notice<'_>)>() {
        let _: fn(&Pipeline, I, O, W, N) -> Result<Report, Error> = Pipeline::write;
        let _: fn(&Pipeline, I, N) -> Result<Report, Error> = Pipeline::count;
        let _: fn(&Pipeline, I, Output, N) -> Result<Report, Error> = Pipeline::count_with;
    }
    running::<Vec<Input>, Format, Vec<u8>, fn(Notice<'_>)>();
}

#[test]
fn input_keeps_its_signatures() {
    let _: fn() -> Input = Input::stdin;
    let _: fn(&Input) -> &str = Input::name;
    let _: fn(&Input) -> Option<&Path> = Input::path;
    let _: fn(&str) -> Option<Encoding> = Encoding::new;

    fn generic<F: Into<PathBuf>, D: AsRef<Path>, S: Into<String>, R: Read + Send + 'static>() {
        let _: fn(F) -> Input = Input::file;
        let _: fn(D) -> io::Result<Vec<Input>> = Input::directory;
        let _: fn(S, R) -> Input = Input::reader;
    }
    generic::<&str, &str, &str, io::Empty>();
}

#[test]
fn output_keeps_its_signatures() {
    let _: fn(Format) -> bool = Format::is_binary;
    let _: fn(Format) -> Output = Output::new;
    let _: fn(Output, Filter) -> Output = Output::filter;
    let _: fn(Output, bool) -> Output = Output::raw_cells;
    let _: fn(Output, usize) -> Output = Output::terminal;

    fn generic<I: IntoIterator<Item: Into<String>>>() {
        let _: fn(Output, I) -> Output = Output::fields;
    }
    generic::<Vec<&str>>();
}

#[test]
fn reports_keep_their_signatures() {
    let _: fn(&Report) -> u64 = Report::matched;
    let _: fn(&Report) -> u64 = Report::unmatched;
    let _: fn(&Report) -> u64 = Report::filtered;
    let _: fn(&Report) -> u64 = Report::extra;
    let _: fn(&Report) -> u64 = Report::errors;
    let _: fn(&Report) -> u64 = Report::invalid_utf8;
    let _: fn(&Report) -> u64 = Report::bytes;
    let _: fn(&Report) -> usize = Report::threads;
    let _: fn(&Report) -> &[PatternReport] = Report::patterns;
    let _: fn(&Report) -> Option<&FirstUnmatched> = Report::first_unmatched;

    let _: fn(&PatternReport) -> Option<&str> = PatternReport::format;
    let _: fn(&PatternReport) -> u64 = PatternReport::matched;
    let _: fn(&PatternReport) -> Option<Engine> = PatternReport::engine;

    let _: fn(&FirstUnmatched) -> &str = FirstUnmatched::input;
    let _: fn(&FirstUnmatched) -> u64 = FirstUnmatched::line;
    let _: fn(&FirstUnmatched) -> usize = FirstUnmatched::column;
    let _: fn(&FirstUnmatched) -> &str = FirstUnmatched::reason;

    let _: fn(&Error) -> ErrorKind = Error::kind;
    let _: fn(&Error) -> Option<(&str, u64)> = Error::place;
    let _: fn(&Error) -> Option<&io::Error> = Error::io_error;
}

#[test]
fn notices_keep_their_fields() {
    fn generic<'a>(notice: Notice<'a>) {
        let _: fn(Error) -> Notice<'a> = Notice::Error;
        let _: fn(&'a [u8]) -> Notice<'a> = Notice::Printed;
        let _: fn(&'a [u8]) -> Notice<'a> = Notice::Rejected;
        if let Notice::Detected { input, format, .. } = notice {
            let _: [&'a str; 2] = [input, format];
        }
        if let Notice::Progress { done, total, .. } = notice {
            let _: [u64; 2] = [done, total];
        }
    }
    generic(Notice::Printed(b""));
}

#[test]
fn variants_keep_their_numbers_and_defaults() {
    let formats = [Format::JsonLines, Format::Csv, Format::Tsv, Format::Logfmt, Format::Table];
    assert_eq!(formats.map(|format| format as u8), [0, 1, 2, 3, 4]);
    assert_eq!([Unmatched::Keep, Unmatched::Skip, Unmatched::Fail].map(|action| action as u8), [0, 1, 2]);
    assert_eq!((Format::default(), Unmatched::default()), (Format::JsonLines, Unmatched::Keep));

    let kinds = [
        ErrorKind::Read,
        ErrorKind::UnknownFormat,
        ErrorKind::LongRecord,
        ErrorKind::Limit,
        ErrorKind::Parser,
        ErrorKind::Selection,
        ErrorKind::Write,
    ];
    assert_eq!(kinds.map(|kind| kind as u8), [0, 1, 2, 3, 4, 5, 6]);
}

fn sizes() -> (Pipeline, [Input; 1]) {
    let parser = Grammar::expression("$alpha+:name ' ' int:size").unwrap().parser();
    (Pipeline::new([parser]).unmatched(Unmatched::Skip), [Input::reader("sizes", &b"a 1\n?\nb 20\n"[..])])
}

#[test]
fn a_log_becomes_rows_and_a_report() -> Result<(), Box<dyn std::error::Error>> {
    let (pipeline, inputs) = sizes();
    let output = Output::new(Format::Csv).fields(["size", "name"]).filter(Filter::new("size > 9")?);
    let mut rows = Vec::new();
    let report = pipeline.write(inputs, output, &mut rows, |_| {})?;
    assert_eq!(String::from_utf8(rows)?, "size,name\n20,b\n");
    assert_eq!((report.filtered(), report.unmatched()), (1, 1));
    assert_eq!(report.first_unmatched().map(|first| (first.input(), first.line())), Some(("sizes", 2)));
    Ok(())
}

#[cfg(feature = "arrow")]
#[test]
fn a_log_becomes_record_batches() -> Result<(), Error> {
    use amethyst_logs::RecordBatches;
    use arrow_array::RecordBatch;

    fn generic<I: IntoIterator<Item = Input>, N: FnMut(Notice<'_>)>() {
        let _: fn(&Pipeline, I, Output, N) -> Result<RecordBatches<N>, Error> = Pipeline::record_batches::<N>;
        let _: fn(&RecordBatches<N>) -> Report = RecordBatches::report;
        let _: fn(&mut RecordBatches<N>) -> Option<Result<RecordBatch, Error>> = Iterator::next;
        implements!(RecordBatches<N>: Debug);
    }
    generic::<Vec<Input>, fn(Notice<'_>)>();
    implements!(RecordBatches<fn(Notice<'_>)>: Send + Unpin);

    let (pipeline, inputs) = sizes();
    let batch = pipeline.record_batches(inputs, Format::Arrow.into(), |_| {})?.next().unwrap()?;
    assert_eq!((batch.num_rows(), Format::Arrow as u8), (2, 5));
    Ok(())
}

#[cfg(feature = "parquet")]
#[test]
fn a_log_becomes_parquet() -> Result<(), Error> {
    let (pipeline, inputs) = sizes();
    let mut file = Vec::new();
    pipeline.write(inputs, Format::Parquet, &mut file, |_| {})?;
    assert_eq!((&file[..4], Format::Parquet as u8), (&b"PAR1"[..], 6));
    Ok(())
}
