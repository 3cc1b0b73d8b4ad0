//! A JSON log filtered and counted, and turned into Parquet, against Polars and DuckDB on all cores.
//!
//! `json_job.py` compares the answers and has the engines take turns, so that the peers run in a warm process.

use super::super::finish;
use super::super::script_times::{lead, medians};
use super::{Bench, Log};
use crate::Result;
use crate::report::{Report, Target};
use crate::table::{Column, Table};

const PEERS: [&str; 2] = ["Polars", "DuckDB"];

pub(super) fn run(bench: &Bench<'_>, log: &Log, report: &mut Report) -> Result<()> {
    for (task, work) in [("count", "json filtered and counted"), ("parquet", "json to Parquet")] {
        let mut job = bench.environment.job("json_job.py");
        job.arg(task).arg(&bench.setup.ame).arg(&log.path).arg(bench.setup.method.rounds.to_string());
        let times = medians(&String::from_utf8(finish(&mut job)?.stdout)?)?;

        let mut least = f64::INFINITY;
        for peer in PEERS {
            let ratio = lead(&times, peer)?;
            report.note_losses("records", &[work.into()], peer, &Column(vec![Some(ratio)]));
            least = least.min(ratio);
        }
        report.score(work, "Polars or DuckDB, the faster", Target::Speed(2.0), Some(least));
        report.tables.push(Table::new(&log.title(work), times.keys()).figures("MB/s", 0, &log.speeds(times.values())));
    }
    Ok(())
}
