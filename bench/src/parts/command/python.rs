//! The Python package: `parse_file` against Polars, and `amethyst.spark.parse` against Spark's own regexes.
//!
//! Each script compares its engines' rows, has them take turns, and prints their times.

use indexmap::IndexMap;

use super::environment::Environment;
use super::{Logs, Setup, finish};
use crate::measure::{median, megabytes_per_second};
use crate::report::{Report, Target};
use crate::table::{Column, Table};
use crate::{Result, project_path};

/// The logs are this many times as large as the other parts' texts.
const FRAME_SCALE: usize = 8;
const SPARK_SCALE: usize = 2;

/// The median seconds of each engine, ours first.
type Times = IndexMap<String, f64>;

pub(in crate::parts) fn run(setup: &Setup, report: &mut Report) -> Result<()> {
    let environment = Environment::new(setup, "requirements-python.txt")?;
    // Given the source tree, pip builds a release wheel.
    let package = setup.wheel.clone().unwrap_or_else(|| project_path("python"));
    environment.install(&["--force-reinstall", "--no-deps"], package)?;
    let logs = Logs::new(setup)?;
    let mut measure = |title: &str, script: &str, scale: usize| -> Result<Times> {
        let (log, size) = logs.write(setup.method.size * scale)?;
        let output = finish(environment.job(script).arg(log).arg(setup.method.rounds.to_string()))?;
        let times = medians(&String::from_utf8(output.stdout)?)?;
        let speeds = Column(times.values().map(|&time| Some(megabytes_per_second(size, time))).collect());
        let table = Table::new(&format!("{title}, {} MB", size / 1_000_000), times.keys());
        report.tables.push(table.figures("MB/s", 1, &speeds));
        Ok(times)
    };
    let frame = measure("Python", "frame_job.py", FRAME_SCALE)?;
    let spark = measure("Spark", "spark_job.py", SPARK_SCALE)?;

    let contests = [
        ("access log to a frame", "Polars", Target::Speed(6.0), &frame),
        ("access log on Spark", "regexp_extract", Target::Speed(2.0), &spark),
        ("access log on Spark", "regexp_replace and split", Target::None, &spark),
    ];
    for (work, peer, target, times) in contests {
        let ratio = Some(lead(times, peer)?);
        report.score(work, peer, target, ratio);
        report.note_losses("python", &[work.into()], peer, &Column(vec![ratio]));
    }
    Ok(())
}

/// Reads the last line that a script printed.
fn medians(output: &str) -> Result<Times> {
    let turns: IndexMap<String, Vec<f64>> = serde_json::from_str(output.lines().last().unwrap_or_default())?;
    Ok(turns.into_iter().map(|(engine, mut seconds)| (engine, median(&mut seconds))).collect())
}

/// Our speed over that of the fastest engine whose name starts with `peer`.
fn lead(times: &Times, peer: &str) -> Result<f64> {
    let theirs = times.iter().filter(|(engine, _)| engine.starts_with(peer)).map(|(_, &time)| time);
    Ok(theirs.reduce(f64::min).ok_or_else(|| format!("{peer} was not timed"))? / times[0])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_peer_counts_with_the_median_of_its_fastest_way() {
        let times =
            medians("a warning\n{\"we\": [9, 2, 1], \"peer, a\": [8, 8, 1], \"peer, b\": [6, 6, 7]}\n").unwrap();
        assert_eq!(lead(&times, "peer").unwrap(), 3.0);
        assert_eq!(lead(&times, "other").unwrap_err().to_string(), "other was not timed");
    }
}
