//! The access log to each output format, on all cores.

use std::fs::{self, File};

use super::super::{finish, seconds};
use super::{Bench, Log};
use crate::Result;
use crate::measure::take_turns;
use crate::report::Report;
use crate::table::Table;

/// Each with its name for `--to`.
const FORMATS: [(&str, &str); 4] =
    [("JSON Lines", "jsonl"), ("Arrow", "arrow"), ("CSV", "csv"), ("Parquet", "parquet")];

pub(super) fn run(bench: &Bench<'_>, log: &Log, report: &mut Report) -> Result<()> {
    let ame = |format| bench.ame(log.kind, &log.path, &["--to", format]);
    let records = log.records()?;
    for (_, format) in FORMATS {
        let output = bench.scratch.path().join("rows").with_extension(format);
        finish(ame(format).stdout(File::create(&output)?))?;
        bench.expect_rows(&output, records)?;
        fs::remove_file(output)?;
    }
    let times = take_turns(bench.setup.method.rounds, FORMATS.map(|(_, format)| move || seconds(&mut ame(format))))?;
    let table = Table::new(&log.title("access on all cores"), FORMATS.map(|(name, _)| format!("to {name}")));
    report.tables.push(table.figures("MB/s", 0, &log.speeds(&times)));
    Ok(())
}
