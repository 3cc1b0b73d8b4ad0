//! The options that say how logs are read, and what is assumed of their times.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::SystemTime;

use amethyst::{Grammar, Parser, TimeZone};
use amethyst_logs::{Encoding, Input, Pipeline};
use clap::Args;
use jiff::Timestamp;
use jiff::civil::DateTime;
use signal_hook::consts::{SIGINT, SIGTERM};

use super::MatchOptions;
use crate::console;
use crate::status::Failure;

#[derive(Args)]
#[command(next_help_heading = "Input")]
pub(crate) struct InputOptions {
    /// Start a record at each line that matches this regex; the lines after it belong to it
    #[arg(long, value_name = "REGEX", allow_hyphen_values = true)]
    multiline: Option<String>,

    /// Keep reading the files as they grow, from their start, across rotation and truncation
    #[arg(short = 'F', long)]
    pub(crate) follow: bool,

    /// The encoding, such as windows-1252 or shift_jis [default: UTF-8, or UTF-16 if that shows]
    #[arg(long, value_name = "NAME", value_parser = encoding)]
    encoding: Option<Encoding>,

    /// Remove colours and other escape sequences before matching
    #[arg(long)]
    strip_ansi: bool,

    /// The zone of times that name none: Europe/Prague, -08:00, UTC or local
    #[arg(long, value_name = "ZONE", allow_hyphen_values = true, value_parser = zone)]
    tz: Option<TimeZone>,

    /// The time that gives a year to times without one [default: each file's modification time]
    #[arg(long, value_name = "TIME", value_parser = time)]
    now: Option<SystemTime>,

    /// The longest record, in bytes; a longer one is reported and left out [default: 64 MiB]
    #[arg(long, value_name = "N")]
    max_record_bytes: Option<NonZeroUsize>,
}

impl InputOptions {
    /// What makes the parser of each pattern.
    pub(crate) fn parser(&self, matching: MatchOptions) -> impl Fn(&Grammar) -> Parser + Send + Sync + use<> {
        let (zone, now) = (self.tz.clone(), self.now);
        move |grammar| {
            let mut parser = matching.parser(grammar);
            if let Some(zone) = &zone {
                parser.set_time_zone(zone.clone());
            }
            if let Some(now) = now {
                parser.set_reference_time(now);
            }
            parser
        }
    }

    pub(crate) fn apply(&self, mut pipeline: Pipeline, matching: MatchOptions) -> Result<Pipeline, Failure> {
        if let Some(start) = &self.multiline {
            pipeline = pipeline.multiline(matching.parser(&Grammar::regex(start)?));
        }
        if let Some(encoding) = self.encoding {
            pipeline = pipeline.encoding(encoding);
        }
        if let Some(bytes) = self.max_record_bytes {
            pipeline = pipeline.max_record_bytes(bytes.get());
        }
        if self.follow {
            pipeline = pipeline.follow(stop_on_signal()?);
        }
        Ok(pipeline.strip_ansi(self.strip_ansi))
    }

    /// The files, with those of a directory in its place, or standard input if there is none.
    pub(crate) fn inputs(&self, files: &[PathBuf]) -> Vec<Input> {
        let mut inputs = Vec::from_iter(files.is_empty().then(Input::stdin));
        for path in files {
            if path == "-" {
                inputs.push(Input::stdin());
            } else if path.is_dir() {
                match Input::directory(path) {
                    Ok(files) if !files.is_empty() => inputs.extend(files),
                    // Reading it is reported in its turn, and the run goes on.
                    _ => inputs.push(Input::file(path)),
                }
            } else {
                if self.follow && !path.exists() {
                    console::warning(format_args!("waiting for {} to appear", path.display()));
                }
                inputs.push(Input::file(path));
            }
        }
        inputs
    }
}

/// The first signal sets the flag. A second ends the process, which may be stuck on a full pipe.
fn stop_on_signal() -> Result<Arc<AtomicBool>, Failure> {
    let stop = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM] {
        signal_hook::flag::register_conditional_shutdown(signal, 128 + signal, stop.clone())
            .and_then(|_| signal_hook::flag::register(signal, stop.clone()))
            .map_err(|error| Failure::new(format!("cannot wait for an interrupt: {error}")))?;
    }
    Ok(stop)
}

fn encoding(label: &str) -> Result<Encoding, &'static str> {
    Encoding::new(label).ok_or("give an encoding such as utf-8, utf-16le, latin1, windows-1251, gbk or shift_jis")
}

fn zone(name: &str) -> Result<TimeZone, String> {
    TimeZone::new(name).map_err(|error| error.message().to_owned())
}

fn time(text: &str) -> Result<SystemTime, &'static str> {
    let in_utc = || jiff::tz::Offset::UTC.to_timestamp(text.parse::<DateTime>().ok()?).ok();
    let time = text.parse::<Timestamp>().ok().or_else(in_utc);
    time.map(SystemTime::from).ok_or("give a time such as 2024-06-01T12:00:00Z, or a date such as 2024-06-01")
}
