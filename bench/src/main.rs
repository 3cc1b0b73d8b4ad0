//! The command that prints the comparison.

#![forbid(unsafe_code)]

use std::io::{self, IsTerminal, Write};
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::process::ExitCode;

use amethyst_bench::engines::{Contender, pcre2_version};
use amethyst_bench::measure::{Method, measure};
use amethyst_bench::verify::verify;
use amethyst_bench::workload::{self, Task};
use amethyst_bench::{Result, generate, table};
use clap::Parser;

/// Compares Amethyst with PCRE2 and the regex crate, after checking that all give the same answers.
#[derive(Parser)]
struct Options {
    /// A file of [fields.NAME] and [search.NAME] tables, each with a `regex` and a `file` under corpus/ beside it.
    /// `lines`, `bytes` and `matches` state the right totals. Without it, logs are generated
    workloads: Option<PathBuf>,
    /// Run only the workloads whose name, such as fields.access, contains this
    #[arg(long, value_name = "TEXT")]
    filter: Vec<String>,
    /// Time only these engines
    #[arg(long, value_name = "NAMES", value_delimiter = ',', value_parser = Contender::TIMED.map(Contender::name))]
    engines: Vec<String>,
    /// Repeat each text to 4 MB instead of 32 MB
    #[arg(long)]
    quick: bool,
    /// The number of timed passes, of which the median is shown
    #[arg(long, value_name = "N", default_value = "5")]
    rounds: NonZeroUsize,
    /// The seed of the generated logs
    #[arg(long, value_name = "N", default_value_t = 1, conflicts_with = "workloads")]
    seed: u64,
}

fn main() -> ExitCode {
    match run(&Options::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) if error.downcast_ref().map(io::Error::kind) == Some(io::ErrorKind::BrokenPipe) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::from(2)
        }
    }
}

fn run(options: &Options) -> Result<()> {
    if cfg!(debug_assertions) {
        eprintln!("warning: this is a debug build; use --release for figures that mean something");
    }
    let mut workloads =
        options.workloads.as_deref().map_or_else(|| Ok(generate::workloads(options.seed)), workload::load)?;
    workloads.retain(|load| options.filter.is_empty() || options.filter.iter().any(|text| load.id().contains(text)));
    if workloads.is_empty() {
        return Err("there is no workload to run".into());
    }
    let mut contenders = Contender::TIMED.to_vec();
    contenders.retain(|engine| options.engines.is_empty() || options.engines.iter().any(|name| name == engine.name()));
    for workload in &workloads {
        verify(workload, &contenders).map_err(|error| format!("{}: {error}", workload.id()))?;
    }

    let megabytes = if options.quick { 4 } else { 32 };
    let method = Method { size: megabytes * 1_000_000, rounds: options.rounds.get() };
    let mut out = io::stdout();
    let (rounds, pcre2) = (method.rounds, pcre2_version());
    writeln!(
        out,
        "Medians of {rounds} rounds over at least {megabytes} MB, in CPU time on one thread. PCRE2 {pcre2}."
    )?;
    let mut all = Vec::new();
    for task in [Task::Fields, Task::Search] {
        let mut rows = Vec::new();
        for workload in workloads.iter().filter(|workload| workload.task == task) {
            show_progress(&workload.id());
            let figures = measure(workload, &contenders, method);
            show_progress("");
            rows.push((workload.name.clone(), figures.map_err(|error| format!("{}: {error}", workload.id()))?));
        }
        if !rows.is_empty() {
            writeln!(out, "\n{}", table::speeds(task.name(), &rows))?;
        }
        all.extend(rows);
    }
    Ok(writeln!(out, "\n{}", table::compile_times(&all))?)
}

fn show_progress(text: &str) {
    if io::stderr().is_terminal() {
        eprint!("\r\x1b[K{text}");
    }
}
