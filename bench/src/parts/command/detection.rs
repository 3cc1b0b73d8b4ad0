//! Detecting and parsing a short log of each bundled format, against a command that does nothing.

use std::fs;
use std::process::Command;

use amethyst::internals::FORMATS;
use tempfile::TempDir;

use super::{Setup, finish, seconds};
use crate::Result;
use crate::measure::take_turns;
use crate::report::{Report, Target};
use crate::table::{Column, Table};

const LINES: usize = 30;
/// So short a run varies more, and gets this many times the rounds.
const REPEATS: usize = 8;

pub(in crate::parts) fn run(setup: &Setup, report: &mut Report) -> Result<()> {
    let (directory, mut times) = (TempDir::new()?, Vec::new());
    let formats = Vec::from_iter(FORMATS.iter().filter(|format| format.is_detected() && setup.is_chosen(format.name)));
    for format in &formats {
        let path = directory.path().join(format.name);
        fs::write(&path, String::from_iter(format.examples().cycle().take(LINES).flat_map(|line| [line, "\n"])))?;
        let [mut parse, mut version] = [(); 2].map(|()| Command::new(&setup.ame));
        let said = String::from_utf8(finish(parse.args(["parse", "--stats"]).arg(&path))?.stderr)?;
        if !said.contains(&format!("-f {}\n", format.name)) {
            return Err(format!("the examples of {} are not detected as that:\n{said}", format.name).into());
        }
        version.arg("--version");
        let turns = [parse, version].map(|mut command| move || Ok(seconds(&mut command)? * 1e3));
        times.push(take_turns(setup.method.rounds * REPEATS, turns)?);
    }
    let ratios = Column::of(&times, 0).over(&Column::of(&times, 1));
    report.score("detecting 30 lines, worst format", "ame --version", Target::Time(3.0), ratios.greatest());
    let table = Table::new("detecting 30 lines, ms", formats.iter().map(|format| format.name));
    report.tables.push(table.rows(&["ame parse", "ame --version"], 2, &times).figures("parse/version", 2, &ratios));
    Ok(())
}
