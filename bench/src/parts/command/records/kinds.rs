//! Each kind of log to JSON Lines on one thread, against our own speed on the access log.

use super::super::{finish, seconds};
use super::{Bench, Log};
use crate::Result;
use crate::measure::{megabytes_per_second, take_turns};
use crate::report::{Report, Target};
use crate::table::{Column, Table};

/// The others are compared with the first.
pub(super) const KINDS: [&str; 7] = ["access", "syslog", "java", "cri", "json", "logfmt", "cef"];

pub(super) fn run(bench: &Bench<'_>, logs: &[Log], report: &mut Report) -> Result<()> {
    let ame = |log: &Log| bench.ame(log.kind, &log.path, &["-j1"]);
    for log in logs {
        let rows = String::from_utf8(finish(&mut ame(log))?.stdout)?;
        check(&rows, log.records()?).map_err(|error| format!("{}: {error}", log.kind))?;
    }
    let turns = logs.iter().map(|log| move || Ok(megabytes_per_second(log.size, seconds(&mut ame(log))?)));
    let speeds = take_turns(bench.setup.method.rounds, turns)?;

    for (log, speed) in logs.iter().zip(&speeds).skip(1) {
        let work = format!("{} to JSON Lines, one thread", log.kind);
        report.score(&work, "our own on access", Target::Speed(0.5), Some(speed / speeds[0]));
    }
    let table = Table::new(&logs[0].title("to JSON Lines on one thread"), logs.iter().map(|log| log.kind));
    report.tables.push(table.figures("MB/s", 0, &Column(speeds.into_iter().map(Some).collect())));
    Ok(())
}

/// Every record must match, and give one row.
fn check(rows: &str, records: usize) -> Result<()> {
    if let Some(row) = rows.lines().find(|row| row.starts_with(r#"{"_unmatched":"#)) {
        return Err(format!("ame gives {row}").into());
    }
    match rows.lines().count() {
        rows if rows == records => Ok(()),
        rows => Err(format!("ame gives {rows} rows for {records} records").into()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unmatched_and_missing_rows_are_refused() {
        let check = |rows| check(rows, 2).map_err(|error| error.to_string());
        assert_eq!(check("{}\n{}\n"), Ok(()));
        assert_eq!(check("{}\n"), Err("ame gives 1 rows for 2 records".into()));
        assert_eq!(check("{}\n{\"_unmatched\":\"x\"}\n"), Err("ame gives {\"_unmatched\":\"x\"}".into()));
    }
}
