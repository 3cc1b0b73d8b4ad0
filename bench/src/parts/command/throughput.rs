//! A large log to JSON Lines, against Polars, with `wc -l` as the floor.

use std::process::Command;

use serde_json::Value;

use super::environment::Environment;
use super::peak::peak_megabytes;
use super::{Logs, Setup, ame, finish, seconds};
use crate::Result;
use crate::measure::{Turn, megabytes_per_second, take_turns};
use crate::report::{Report, Target};
use crate::table::{Column, Table};

/// The log is this many times as large as the other parts' texts.
const SCALE: usize = 8;

/// Our fields that are the text of a group of the regex. The others are converted, or null for `-`.
const SHARED_FIELDS: [(&str, &str); 5] =
    [("client", "1"), ("method", "5"), ("path", "6"), ("protocol", "7"), ("status", "8")];

pub(in crate::parts) fn run(setup: &Setup, report: &mut Report) -> Result<()> {
    let environment = Environment::new("requirements.txt")?;
    // It prints the seconds that it took, without those of its imports.
    let polars = || environment.access_job(setup, "polars_job.py");
    let logs = Logs::new(setup)?;

    let ((sample, _), rows) = (logs.write(logs.sample.len())?, logs.directory.path().join("rows.jsonl"));
    finish(polars()?.args([&sample, &rows]))?;
    compare(&String::from_utf8(finish(ame(setup).arg(&sample))?.stdout)?, &std::fs::read_to_string(rows)?)?;

    let (log, size) = logs.write(setup.method.size * SCALE)?;
    let (mut ours, mut theirs, mut floor) = (ame(setup), polars()?, Command::new("wc"));
    ours.arg(&log);
    theirs.arg(&log).arg("/dev/null");
    floor.arg("-l").arg(&log);
    let memory = Column([&ours, &theirs, &floor].map(|command| peak_megabytes(command).ok()).into());
    let turns: [Turn<'_>; 3] = [
        Box::new(|| seconds(&mut ours)),
        Box::new(|| Ok(String::from_utf8(finish(&mut theirs)?.stdout)?.trim().parse()?)),
        Box::new(|| seconds(&mut floor)),
    ];
    let times = take_turns(setup.method.rounds, turns)?;

    let work = "access log to JSON Lines";
    report.score(work, "Polars", Target::Speed(6.0), Some(times[1] / times[0]));
    report.score(work, "wc -l, the floor", Target::None, Some(times[2] / times[0]));
    report.note_losses("command", &[work.into()], "Polars", &Column(vec![Some(times[1] / times[0])]));
    let speeds = Column(times.iter().map(|&time| Some(megabytes_per_second(size, time))).collect());
    let table = Table::new(&format!("command, {} MB", size / 1_000_000), ["ame parse -f access", "Polars", "wc -l"]);
    report.tables.push(table.figures("MB/s", 0, &speeds).figures("peak memory, MB", 0, &memory));
    Ok(())
}

/// Both must have a row for each line, with the same fields or with none.
fn compare(ours: &str, theirs: &str) -> Result<()> {
    let counts = [ours, theirs].map(|rows| rows.lines().count());
    if counts[0] != counts[1] {
        return Err(format!("ame gives {} rows, but Polars gives {}", counts[0], counts[1]).into());
    }
    let text = |value: &Value| value.as_str().map_or_else(|| value.to_string(), String::from);
    for (number, (ours, theirs)) in (1..).zip(ours.lines().zip(theirs.lines())) {
        let (ours, theirs): (Value, Value) = (serde_json::from_str(ours)?, serde_json::from_str(theirs)?);
        for (field, group) in SHARED_FIELDS {
            let (ours, theirs) = (text(&ours[field]), text(&theirs[group]));
            if ours != theirs {
                return Err(format!("at line {number}, ame gives the {field} {ours}, but Polars gives {theirs}").into());
            }
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_that_differ_or_are_missing_are_refused() {
        let ours = "{\"client\":\"a\",\"status\":200}\n{\"_unmatched\":\"x\"}\n";
        let check = |theirs| compare(ours, theirs).map_err(|error| error.to_string());
        assert_eq!(check("{\"1\":\"a\",\"8\":\"200\"}\n{\"1\":null}\n"), Ok(()));
        assert_eq!(check("{}\n"), Err("ame gives 2 rows, but Polars gives 1".into()));
        let refusal = "at line 1, ame gives the status 200, but Polars gives 404";
        assert_eq!(check("{\"1\":\"a\",\"8\":\"404\"}\n{}\n"), Err(refusal.into()));
    }
}
