//! A runner for rebar, the regex barometer.

#![forbid(unsafe_code)]

mod klv;
mod redux;

use std::io::{self, BufWriter, Read, Write};
use std::ops::Range;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use amethyst::internals::BuilderExt;
use amethyst::{Engine, Grammar, Match, Parser};
use amethyst_bench::Result;
use clap::Parser as _;

use crate::klv::{Benchmark, Limits};

/// Reads one of rebar's benchmarks from standard input, and prints the nanoseconds and the count of each iteration.
#[derive(clap::Parser)]
#[command(name = "amethyst-rebar", version)]
struct Options {
    /// What runs the patterns
    #[arg(long, default_value = "jit", value_parser = ["jit", "vm"])]
    engine: String,
}

type Sample = (Duration, usize);

fn main() -> ExitCode {
    match run(if Options::parse().engine == "vm" { Engine::Vm } else { Engine::Jit }) {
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
    let compile = move |pattern: &str| -> Result<Parser> {
        let builder = Grammar::builder().unicode(unicode).case_insensitive(case_insensitive).capture_all(true);
        let mut parser = builder.regex(pattern)?.parser();
        // Programs and native code are made at their first use.
        parser.set_engine(engine).find("")?;
        Ok(parser)
    };
    if model == "regex-redux" {
        return Ok(Box::new(move || timed(|| redux::run(haystack, compile))));
    }
    let &[pattern] = &benchmark.patterns[..] else {
        return Err(format!("expected one pattern, but there are {}", benchmark.patterns.len()).into());
    };
    let grammar = compile(pattern)?.grammar().clone();
    let groups: Vec<String> = grammar.fields().unwrap_or_default().iter().map(|field| field.name().into()).collect();
    let search: fn(&mut Parser, &[u8], &[String]) -> Result<usize> = match model {
        "compile" => {
            return Ok(Box::new(move || {
                let (time, mut parser) = timed(|| compile(pattern))?;
                Ok((time, count(&mut parser, haystack)?))
            }));
        }
        "count" => |parser, text, _| count(parser, text),
        "count-spans" => |parser, text, _| sum(parser, text, |found| Ok(found.range().len())),
        "count-captures" => count_captures,
        "grep" => |parser, text, _| lines(text).map(|line| Ok(usize::from(parser.find(&text[line])?.is_some()))).sum(),
        "grep-captures" => {
            |parser, text, groups| lines(text).map(|line| count_captures(parser, &text[line], groups)).sum()
        }
        _ => return Err(format!("there is no model `{model}`").into()),
    };
    let mut parser = compile(pattern)?;
    Ok(Box::new(move || timed(|| search(&mut parser, haystack, &groups))))
}

fn sum(parser: &mut Parser, text: &[u8], worth: impl Fn(Match<'_>) -> Result<usize>) -> Result<usize> {
    parser.find_iter(text).map(|found| worth(found?)).sum()
}

fn count(parser: &mut Parser, text: &[u8]) -> Result<usize> {
    sum(parser, text, |_| Ok(1))
}

/// The whole match counts as a group.
fn count_captures(parser: &mut Parser, text: &[u8], groups: &[String]) -> Result<usize> {
    sum(parser, text, |found| groups.iter().try_fold(1, |n, name| Ok(n + usize::from(found.span(name)?.is_some()))))
}

/// Without their line ends.
fn lines(text: &[u8]) -> impl Iterator<Item = Range<usize>> {
    let unended = (!text.is_empty() && !text.ends_with(b"\n")).then_some(text.len());
    memchr::memchr_iter(b'\n', text).chain(unended).scan(0, |next, end| {
        let start = std::mem::replace(next, end + 1);
        Some(start..end - usize::from(text[start..end].ends_with(b"\r")))
    })
}
