//! Groups, a second stage, merging and sorting: their speed against other tools, and their memory.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, BufWriter, Write};
use std::path::Path;
use std::process::Command;

use super::super::peak::peak_megabytes;
use super::super::script_times::{Times, lead, medians};
use super::super::{finish, seconds};
use super::memory::flat_limit;
use super::{Bench, Log};
use crate::Result;
use crate::measure::take_turns;
use crate::report::{Report, Target};
use crate::table::{Column, Table};

const FILES: usize = 200;

pub(super) fn run(bench: &Bench<'_>, [json, access, cri]: &[Log; 3], report: &mut Report) -> Result<()> {
    let mut ask = |task: &str, log: &Log, work: &str, peers: &[(&'static str, Target)]| -> Result<Times> {
        let mut job = bench.environment.job("question_job.py");
        job.arg(task).arg(&bench.setup.ame).arg(&log.path).arg(bench.setup.method.rounds.to_string());
        let times = medians(&String::from_utf8(finish(&mut job)?.stdout)?)?;
        peers.iter().for_each(|&(peer, target)| report.score(work, peer, target, lead(&times, peer).ok()));
        report.tables.push(Table::new(&log.title(work), times.keys()).figures("MB/s", 0, &log.speeds(times.values())));
        Ok(times)
    };
    let peers = [("DuckDB", Target::Speed(2.0)), ("angle-grinder", Target::None), ("Miller", Target::None)];
    ask("latency", json, "latency by service", &peers)?;
    let work = "failing paths";
    let times = ask("paths", access, work, &[("GoAccess", Target::Speed(10.0)), ("lnav", Target::Speed(10.0))])?;
    report.score(work, "our own plain count", Target::Time(1.5), Some(1.0 / lead(&times, "plain count")?));
    second_stage(bench, cri, report)?;
    memory(bench, access, report)
}

/// The second stage's own time is that of a log of the messages alone.
fn second_stage(bench: &Bench<'_>, cri: &Log, report: &mut Report) -> Result<()> {
    let (messages, mut lines) = (bench.scratch.path().join("messages.log"), String::new());
    for row in String::from_utf8(finish(&mut bench.ame("cri", &cri.path, &["--fields", "message"]))?.stdout)?.lines() {
        lines += serde_json::from_str::<serde_json::Value>(row)?["message"].as_str().ok_or("a row has no message")?;
        lines.push('\n');
    }
    fs::write(&messages, lines)?;
    File::open(&messages)?.sync_all()?;
    let mut commands = [
        bench.ame("cri", &cri.path, &["--in", "message", "-f", "json"]),
        bench.ame("cri", &cri.path, &[]),
        bench.ame("json", &messages, &[]),
    ];
    let mut levels = |index: usize| -> Result<usize> {
        Ok(String::from_utf8(finish(&mut commands[index])?.stdout)?.matches(r#""level":"error""#).count())
    };
    if levels(0)? != levels(2)? {
        return Err("the second stage finds other levels than the messages have".into());
    }
    let times = [take_turns(bench.setup.method.rounds, commands.map(|mut it| move || Ok(seconds(&mut it)? * 1e3)))?];
    let ratio = times[0][0] / (times[0][1] + times[0][2]);
    report.score("json inside cri", "our own two stages apart", Target::Time(1.3), Some(ratio));
    report.tables.push(Table::new("a second stage, ms", ["json inside cri"]).rows(&["both", "cri", "json"], 0, &times));
    Ok(())
}

fn memory(bench: &Bench<'_>, access: &Log, report: &mut Report) -> Result<()> {
    const WORKS: [&str; 3] = ["merging 200 files", "merging a tar of them", "sorting with a limit"];
    let mut peaks = [Vec::new(), Vec::new()];
    for (copies, peaks) in [1, 10].into_iter().zip(&mut peaks) {
        let place = tempfile::tempdir_in(bench.scratch.path())?;
        let (directory, archive) = (place.path().join("logs"), place.path().join("logs.tar"));
        deal(&access.path, copies, &directory)?;
        finish(Command::new("tar").arg("-cf").arg(&archive).arg("-C").arg(&directory).arg("."))?;
        for command in [
            bench.ame("access", &directory, &["--merge"]),
            bench.ame("access", &archive, &["--merge"]),
            bench.ame("access", &directory, &["--sort", "-bytes", "--limit", "100"]),
        ] {
            peaks.push(peak_megabytes(&command)?);
        }
    }
    for (work, (&few, many)) in WORKS.iter().zip(peaks[0].iter().zip(&peaks[1])) {
        let growth = Some(many / flat_limit(few));
        report.score(&format!("{work}, 10x the rows"), "our own at 1x, with slack", Target::Memory(1.0), growth);
    }
    let [few, many] = peaks.map(|peaks| Column(peaks.into_iter().map(Some).collect()));
    report
        .tables
        .push(Table::new("peak memory of questions, MB", WORKS).figures("1x", 0, &few).figures("10x", 0, &many));
    Ok(())
}

/// Deals the lines of a log out to files, each line so many times, so that every file spans all of its time.
fn deal(log: &Path, copies: usize, directory: &Path) -> Result<()> {
    fs::create_dir(directory)?;
    let create = |number| Ok(BufWriter::new(File::create(directory.join(format!("{number}.log")))?));
    let (mut files, mut next) = ((0..FILES).map(create).collect::<Result<Vec<_>>>()?, 0);
    for line in BufReader::new(File::open(log)?).lines() {
        let line = line?;
        for _ in 0..copies {
            writeln!(files[next % FILES], "{line}")?;
            next += 1;
        }
    }
    Ok(files.iter_mut().try_for_each(Write::flush)?)
}
