//! The Python package: `parse_file` against Polars, and `amethyst.spark.parse` against Spark's own regexes.
//!
//! Each script compares its engines' rows, has them take turns, and prints their times.

use std::path::PathBuf;

use super::environment::Environment;
use super::script_times::{Times, lead, medians};
use super::{Logs, Setup, finish, large_logs};
use crate::measure::megabytes_per_second;
use crate::report::{Report, Target};
use crate::table::{Column, Table};
use crate::{Result, project_path};

/// The logs are this many times as large as the other parts' texts.
const FRAME_SCALE: usize = 8;
const SPARK_SCALE: usize = 2;

pub(in crate::parts) fn run(setup: &Setup, report: &mut Report) -> Result<()> {
    let environment = Environment::new("requirements-python.txt")?;
    // Given the source tree, pip builds a release wheel.
    let package = setup.wheel.clone().unwrap_or_else(|| project_path("python"));
    environment.install(&["--force-reinstall", "--no-deps"], package)?;
    let logs = Logs::new(setup)?;
    let mut measure = |title: &str, script: &str, (log, size): (PathBuf, usize)| -> Result<Times> {
        let output = finish(environment.access_job(setup, script)?.arg(log).arg(setup.method.rounds.to_string()))?;
        let times = medians(&String::from_utf8(output.stdout)?)?;
        let speeds = Column(times.values().map(|&time| Some(megabytes_per_second(size, time))).collect());
        let table = Table::new(&format!("{title}, {} MB", size / 1_000_000), times.keys());
        report.tables.push(table.figures("MB/s", 1, &speeds));
        Ok(times)
    };
    let frame = measure("Python", "frame_job.py", large_logs::access(setup, setup.method.size * FRAME_SCALE)?)?;
    let spark = measure("Spark", "spark_job.py", logs.write(setup.method.size * SPARK_SCALE)?)?;

    let contests = [
        ("access log to a frame", "Polars", Target::Speed(4.0), &frame),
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
