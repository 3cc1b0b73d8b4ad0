//! A runner for rebar, the regex barometer.

#![forbid(unsafe_code)]

mod klv;
mod redux;

use std::io::{self, BufWriter, Read, Write};
use std::process::ExitCode;
use std::time::{Duration, Instant};

use amethyst::Engine;
use amethyst_bench::Result;
use amethyst_bench::rebar::Flags;
use amethyst_bench::rebar::amethyst::{compile, compile_one};
use clap::Parser as _;

use crate::klv::{Benchmark, Limits};

/// Reads one of rebar's benchmarks from standard input, and prints the nanoseconds and the count of each iteration.
#[derive(clap::Parser)]
#[command(name = "amethyst-rebar", version)]
struct Options {
    /// What runs the patterns
    #[arg(long, default_value = "auto", value_parser = ["auto", "jit", "vm"])]
    engine: String,
}

type Sample = (Duration, usize);

fn main() -> ExitCode {
    let named = Options::parse().engine;
    let engine = [Engine::Jit, Engine::Vm].into_iter().find(|engine| engine.to_string() == named);
    match run(engine.unwrap_or_default()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::from(2)
        }
    }
}

fn run(engine: Engine) -> Result<()> {
    let mut input = Vec::new();
    io::stdin().read_to_end(&mut input)?;
    let benchmark = Benchmark::read(&input)?;
    let mut iteration = model(&benchmark, engine)?;
    repeat(benchmark.warm_up, &mut iteration)?;
    let mut out = BufWriter::new(io::stdout());
    for (time, count) in repeat(benchmark.measurement, &mut iteration)? {
        writeln!(out, "{},{count}", time.as_nanos())?;
    }
    Ok(out.flush()?)
}

fn repeat(limits: Limits, mut iteration: impl FnMut() -> Result<Sample>) -> Result<Vec<Sample>> {
    let (start, mut samples) = (Instant::now(), Vec::new());
    while (samples.len() as u64) < limits.iterations && (samples.is_empty() || start.elapsed() < limits.time) {
        samples.push(iteration()?);
    }
    Ok(samples)
}

fn timed<T>(work: impl FnOnce() -> Result<T>) -> Result<(Duration, T)> {
    let start = Instant::now();
    work().map(|result| (start.elapsed(), result))
}

/// One iteration of the benchmark's model.
fn model<'a>(benchmark: &Benchmark<'a>, engine: Engine) -> Result<Box<dyn FnMut() -> Result<Sample> + 'a>> {
    let &Benchmark { model, case_insensitive, unicode, haystack, .. } = benchmark;
    let (patterns, flags) = (benchmark.patterns.clone(), Flags { case_insensitive, unicode });
    if model == "regex-redux" {
        return Ok(Box::new(move || timed(|| redux::run(haystack, |pattern| compile_one(pattern, flags, engine)))));
    }
    if patterns.is_empty() {
        return Err("there is no pattern".into());
    }
    if model == "compile" {
        return Ok(Box::new(move || {
            let (time, mut searcher) = timed(|| compile(&patterns, flags, engine))?;
            Ok((time, searcher.count(haystack)?))
        }));
    }
    let mut searcher = compile(&patterns, flags, engine)?;
    Ok(Box::new(move || timed(|| searcher.run(model, haystack))))
}
