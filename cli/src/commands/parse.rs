//! `ame parse`: records in, one row each out.

use std::io;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use amethyst_logs::{ErrorKind, Format, Input, Notice, Pipeline, Report, Unmatched};
use clap::{Args, ValueEnum};

use crate::console;
use crate::input::Source;
use crate::options::{MatchOptions, Pattern, PatternOptions};
use crate::status::{Failure, Status};

const AFTER_HELP: &str = r#"Examples:
  An Apache or nginx access log, with typed times and numbers:
    ame parse -f access access.log

  Your own lines, by a regex or by an Amethyst expression:
    ame parse --regex '(?<level>[A-Z]+): (?<message>.*)' app.log
    ame parse -e "int:status ' in ' float:seconds ' s'" timings.log

  Two kinds of line in one file, and how many there are of each:
    ame parse -f access -g errors.ame -r entry --count --stats mixed.log

  A log as it grows, stopping at the first line that does not fit:
    tail -f access.log | ame parse -f access --unmatched fail

Exit status:
  0  done
  1  there were records and none matched, or --unmatched fail met one
  2  an error; after an unreadable file or a record past a limit, the rest is still parsed"#;

#[derive(Args)]
#[command(after_help = AFTER_HELP)]
pub(crate) struct Parse {
    /// The logs to read, in order; standard input if there is none, and for `-`
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,

    #[command(flatten)]
    patterns: PatternOptions,

    /// What to do with a record that matches nothing
    #[arg(long, value_enum, value_name = "ACTION", default_value = "keep", help_heading = "Output")]
    unmatched: UnmatchedName,

    /// Print only the number of matching records
    #[arg(long, help_heading = "Output")]
    count: bool,

    /// Show on standard error each pattern's count and engine, and the speed
    #[arg(long, help_heading = "Output")]
    stats: bool,

    #[command(flatten)]
    matching: MatchOptions,

    /// The number of threads; rows keep their order [default: one for each core]
    #[arg(short = 'j', long, value_name = "N")]
    threads: Option<NonZeroUsize>,

    /// The longest record, in bytes; a longer one is reported and left out [default: 64 MiB]
    #[arg(long, value_name = "N")]
    max_record_bytes: Option<NonZeroUsize>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum UnmatchedName {
    /// Write it in its place, as {"_unmatched":"the text"}
    Keep,
    /// Leave it out, and count it
    Skip,
    /// Stop there, with status 1
    Fail,
}

impl Parse {
    pub(crate) fn run(self) -> Result<Status, Failure> {
        let started = Instant::now();
        let patterns = self.patterns.compile()?;
        let (pipeline, inputs) = (self.pipeline(&patterns), self.inputs()?);
        let mut status = Status::Done;
        let notify = |notice: Notice<'_>| show(notice, &mut status);
        let outcome = if self.count {
            pipeline.count(inputs, notify)
        } else {
            // Standard output passes whole lines straight to the system, so a block is one write and no copy.
            pipeline.write(inputs, Format::JsonLines, io::stdout().lock(), notify)
        };
        let report = match outcome {
            Ok(report) => report,
            Err(error) if error.io_error().is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe) => {
                return Ok(status);
            }
            Err(error) => return Err(Failure::new(error)),
        };
        let stopped = self.unmatched == UnmatchedName::Fail && report.unmatched() > 0;
        if self.count && !stopped {
            console::result(&format!("{}\n", report.matched()))?;
        }
        if self.stats {
            console::remark(&statistics(&report, &patterns, started.elapsed()));
        }
        summarise(&report, stopped);
        let no_match = stopped || (report.matched() == 0 && report.unmatched() > 0);
        Ok(if status == Status::Done && no_match { Status::NoMatch } else { status })
    }

    fn pipeline(&self, patterns: &[Pattern]) -> Pipeline {
        Pipeline::new(patterns.iter().map(|pattern| self.matching.parser(&pattern.grammar)))
            .threads(self.threads.map_or(0, NonZeroUsize::get))
            .max_record_bytes(self.max_record_bytes.map_or(Pipeline::DEFAULT_MAX_RECORD_BYTES, NonZeroUsize::get))
            .unmatched(match self.unmatched {
                UnmatchedName::Keep => Unmatched::Keep,
                UnmatchedName::Skip => Unmatched::Skip,
                UnmatchedName::Fail => Unmatched::Fail,
            })
    }

    fn inputs(&self) -> Result<Vec<Input>, Failure> {
        let input = |source| match source {
            Source::Stdin => Input::stdin(),
            Source::File(path) => Input::file(path),
        };
        Ok(Source::all(&self.files)?.into_iter().map(input).collect())
    }
}

fn show(notice: Notice<'_>, status: &mut Status) {
    match notice {
        Notice::Error(error) => {
            *status = Status::Error;
            match error.kind() {
                ErrorKind::LongRecord => console::error(format_args!("{error} (--max-record-bytes raises the limit)")),
                _ => console::error(error),
            }
        }
        Notice::Printed(text) => console::printed(text),
        _ => {}
    }
}

/// Says what did not come out as it went in. The unmatched records come last.
fn summarise(report: &Report, stopped: bool) {
    if report.invalid_utf8() > 0 {
        let rows = counted(report.invalid_utf8(), "row");
        console::warning(format_args!("invalid UTF-8 was written as U+FFFD in {rows}"));
    }
    let Some(first) = report.first_unmatched() else { return };
    let unmatched = report.unmatched();
    let summary = format!(
        "{unmatched} of {} did not match{} {first}",
        counted(report.matched() + unmatched, "record"),
        if unmatched == 1 { ", at" } else { ", the first at" },
    );
    if stopped {
        console::error(format_args!("stopped by an unmatched record at {first}"));
    } else if report.matched() == 0 {
        console::error(summary);
    } else {
        console::warning(summary);
    }
}

fn statistics(report: &Report, patterns: &[Pattern], elapsed: Duration) -> String {
    let mut text = format!("{:>12}  {:<6}  pattern\n", "records", "engine");
    for (share, pattern) in report.patterns().iter().zip(patterns) {
        let engine = share.engine().map_or("-".to_owned(), |engine| engine.to_string());
        text += &format!("{:>12}  {engine:<6}  {}\n", share.matched(), console::one_line(&pattern.label));
    }
    text += &format!("{:>12}  {:<6}  (unmatched)\n", report.unmatched(), "-");
    let (bytes, threads) = (counted(report.bytes(), "byte"), counted(report.threads() as u64, "thread"));
    let seconds = elapsed.as_secs_f64();
    let speed = report.bytes() as f64 / 1e6 / seconds.max(1e-9);
    text + &format!("{bytes} in {seconds:.3} s, {speed:.1} MB/s on {threads}\n")
}

fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
