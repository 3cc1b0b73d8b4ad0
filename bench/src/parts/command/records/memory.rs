//! Peak memory on eight threads, for JSON that is far larger as columns or values than as text.
//!
//! A run that fails or gives wrong rows counts as a miss and does not end the comparison, since running out of memory
//! is one of the outcomes that this looks for.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::Path;
use std::process::Command;

use super::super::peak::peak_megabytes;
use super::Bench;
use crate::Result;
use crate::report::{Report, Target};
use crate::table::{Column, FAILED, Table};

const LIMIT_MEGABYTES: f64 = 300.0;

/// What each line of an input holds.
#[derive(Clone, Copy)]
enum Shape {
    /// One key that no other line has. It is written to Parquet, where each key could be a column.
    NewKey,
    /// An array of so many one-digit numbers, the most values that its bytes can hold. It is written to JSON Lines.
    Numbers(usize),
}

/// The size of an input, and the peak that it caused, in megabytes.
#[derive(Clone, Copy)]
struct Run {
    input: f64,
    peak: f64,
}

pub(super) fn run(bench: &Bench<'_>, report: &mut Report) -> Result<()> {
    if let Err(error) = peak_megabytes(&Command::new("true")) {
        eprintln!("warning: peak memory is not measured without GNU time: {error}");
        return Ok(());
    }
    let cases = [
        ("new keys to Parquet", Shape::NewKey, bench.scaled(420_000)),
        ("long arrays to JSON Lines", Shape::Numbers(bench.scaled(3_000_000)), 12),
    ];
    let (mut names, mut runs) = (Vec::new(), Vec::new());
    for (name, shape, lines) in cases {
        let (few, many) = (measure(bench, shape, lines)?, measure(bench, shape, 10 * lines)?);
        let worse = if few.peak.is_nan() || few.peak > many.peak { few.peak } else { many.peak };
        report.score(&format!("{name}, peak"), "300 MB", Target::Memory(1.0), Some(worse / LIMIT_MEGABYTES));
        let growth = Some(many.peak / flat_limit(few.peak));
        report.score(&format!("{name}, 10x the rows"), "our own at 1x, with slack", Target::Memory(1.0), growth);
        names.extend([lines, 10 * lines].map(|lines| format!("{name}, {lines} lines")));
        runs.extend([few, many]);
    }
    let line = measure(bench, Shape::Numbers(bench.scaled(30_000_000)), 1)?;
    report.score("one long line, peak memory", "the line's size", Target::None, Some(line.peak / line.input));
    names.push("one long line to JSON Lines".into());
    runs.push(line);

    let column = |figure: fn(&Run) -> f64| Column(runs.iter().map(|run| Some(figure(run))).collect());
    let table = Table::new("json on eight threads, MB", names).figures("input", 0, &column(|run| run.input));
    report.tables.push(table.figures("peak memory", 0, &column(|run| run.peak)));
    Ok(())
}

/// The most that counts as no growth. A small peak moves by more than a quarter with how the threads happen to meet.
pub(super) fn flat_limit(peak: f64) -> f64 {
    (peak * 1.25).max(peak + 32.0)
}

fn measure(bench: &Bench<'_>, shape: Shape, lines: usize) -> Result<Run> {
    let directory = tempfile::tempdir_in(bench.scratch.path())?;
    let input = directory.path().join("input.log");
    let output = directory.path().join(if matches!(shape, Shape::NewKey) { "rows.parquet" } else { "rows.jsonl" });
    let mut file = BufWriter::new(File::create(&input)?);
    shape.write(lines, &mut file)?;
    file.flush()?;

    let peak = peak_megabytes(bench.ame("json", &input, &["-j8"]).arg("-o").arg(&output)).and_then(|peak| {
        match shape {
            Shape::NewKey => bench.expect_rows(&output, lines)?,
            // The input is in our own spelling, so it must come out as it is.
            Shape::Numbers(_) => expect_copy(&input, &output)?,
        }
        Ok(peak)
    });
    let size = fs::metadata(&input)?.len() as f64 / 1e6;
    let peak =
        peak.inspect_err(|error| eprintln!("warning: ame failed on {lines} lines of {size:.0} MB in all: {error}"));
    Ok(Run { input: size, peak: peak.unwrap_or(FAILED) })
}

fn expect_copy(input: &Path, output: &Path) -> Result<()> {
    let same = Command::new("cmp").arg("-s").args([input, output]).status()?.success();
    if same { Ok(()) } else { Err("the rows differ from the input".into()) }
}

impl Shape {
    fn write(self, lines: usize, out: &mut impl Write) -> std::io::Result<()> {
        match self {
            Self::NewKey => (1..=lines).try_for_each(|line| writeln!(out, r#"{{"k{line}":1}}"#)),
            Self::Numbers(count) => {
                let digits = "0,1,2,3,4,5,6,7,8,9,".repeat(count.div_ceil(10));
                (0..lines).try_for_each(|_| writeln!(out, r#"{{"a":[{}]}}"#, &digits[..2 * count - 1]))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_inputs_are_json_lines() {
        let mut text = Vec::new();
        Shape::NewKey.write(2, &mut text).unwrap();
        Shape::Numbers(3).write(1, &mut text).unwrap();
        assert_eq!(text, b"{\"k1\":1}\n{\"k2\":1}\n{\"a\":[0,1,2]}\n");
    }

    #[test]
    fn flat_is_a_quarter_more_or_32_megabytes_more() {
        assert_eq!([20.0, 200.0].map(flat_limit), [52.0, 250.0]);
        assert!(flat_limit(FAILED).is_nan());
    }
}
