//! `--engine auto` against the better of `vm` and `jit`, from one line to 1 GB.

use std::path::Path;
use std::process::{Command, Stdio};

use super::{Logs, Setup, ame, finish, seconds};
use crate::Result;
use crate::measure::{Method, take_turns};
use crate::report::{Report, Target};
use crate::table::{Column, Table};

const ENGINES: [&str; 3] = ["auto", "vm", "jit"];

/// Closest together where compiling starts to pay.
const SIZES: [(&str, usize); 9] = [
    ("one line", 1),
    ("100 kB", 100_000),
    ("1 MB", 1_000_000),
    ("3 MB", 3_000_000),
    ("6 MB", 6_000_000),
    ("12 MB", 12_000_000),
    ("25 MB", 25_000_000),
    ("100 MB", 100_000_000),
    ("1 GB", 1_000_000_000),
];

/// The largest file and the largest pipe, as multiples of the other parts' texts.
const FILE_SCALE: usize = 32;
const PIPE_SCALE: usize = 4;

pub(in crate::parts) fn run(setup: &Setup, report: &mut Report) -> Result<()> {
    let logs = Logs::new(setup)?;
    let (sample, _) = logs.write(logs.sample.len())?;
    let rows = |engine| -> Result<_> { Ok(finish(ame(setup).args(["--engine", engine]).arg(&sample))?.stdout) };
    let right = rows("vm")?;
    if rows("auto")? != right || rows("jit")? != right {
        return Err("the engines of ame give different rows".into());
    }
    let (mut files, mut pipes) = (Vec::new(), Vec::new());
    for (_, size) in SIZES.into_iter().filter(|&(_, size)| size <= setup.method.size * FILE_SCALE) {
        let ((log, _), rounds) = (logs.write(size)?, rounds(size, setup.method));
        let log = &log;
        let from_file = |engine| move || Ok(seconds(ame(setup).args(["--engine", engine]).arg(log))? * 1e3);
        files.push(take_turns(rounds, ENGINES.map(from_file))?);
        if size <= setup.method.size * PIPE_SCALE {
            pipes.push(take_turns(rounds, ENGINES.map(|engine| move || from_pipe(setup, engine, log)))?);
        }
    }
    for (source, times) in [("a file", files), ("a pipe", pipes)] {
        let ratios = Column::of(&times, 0).over(&Column::of(&times, 1).combine(&Column::of(&times, 2), f64::min));
        let work = format!("auto on {source}, worst size");
        report.score(&work, "the better of vm and jit", Target::Time(1.15), ratios.greatest());
        let table = Table::new(&format!("tiering on {source}, ms"), SIZES[..times.len()].iter().map(|size| size.0));
        report.tables.push(table.rows(&ENGINES, 1, &times).figures("auto/better", 2, &ratios));
    }
    Ok(())
}

/// Short runs vary more, and cost less to repeat.
fn rounds(size: usize, method: Method) -> usize {
    method.rounds * (method.size / size).clamp(1, 5)
}

/// The milliseconds that it takes when the size of the input is not known beforehand.
fn from_pipe(setup: &Setup, engine: &str, log: &Path) -> Result<f64> {
    let mut cat = Command::new("cat").arg(log).stdout(Stdio::piped()).spawn()?;
    let time = seconds(ame(setup).args(["--engine", engine]).stdin(cat.stdout.take().ok_or("cat has no pipe")?));
    cat.wait()?;
    Ok(time? * 1e3)
}
