//! Two keys of each JSON record on one thread, beside simdjson's On-Demand parser in `two_keys.cpp`.

use std::path::Path;
use std::process::Command;

use super::super::{finish, seconds};
use super::{Bench, Log};
use crate::measure::take_turns;
use crate::report::Report;
use crate::table::{Column, Table};
use crate::{Result, project_path};

const WORK: &str = "two keys of json on one thread";

pub(super) fn run(bench: &Bench<'_>, log: &Log, report: &mut Report) -> Result<()> {
    let ame = || bench.ame(log.kind, &log.path, &["-j1", "--fields", "level,duration_ms"]);
    let rows = String::from_utf8(finish(&mut ame())?.stdout)?;
    let (program, mut commands) = (bench.scratch.path().join("two_keys"), vec![ame()]);
    let peer = match build(&program) {
        Ok(version) => {
            compare(&rows, &String::from_utf8(finish(Command::new(&program).arg(&log.path))?.stdout)?)?;
            let mut command = Command::new(&program);
            command.arg(&log.path);
            commands.push(command);
            format!("simdjson {version}, On-Demand")
        }
        Err(error) => {
            eprintln!("warning: cannot build bench/two_keys.cpp: {error}");
            "simdjson could not be built".into()
        }
    };
    let times = take_turns(bench.setup.method.rounds, commands.iter_mut().map(|command| || seconds(command)))?;

    let (mut speeds, ratio) = (log.speeds(&times), times.get(1).map(|theirs| theirs / times[0]));
    speeds.0.resize(2, None);
    report.note_losses("records", &[WORK.into()], "simdjson", &Column(vec![ratio]));
    let table = Table::new(&log.title(WORK), ["ame", &peer]).figures("MB/s", 0, &speeds);
    report.tables.push(table.figures("our speed over its", 2, &Column(vec![None, ratio])));
    Ok(())
}

/// Builds the peer with the simdjson that `pkg-config` finds, or else the compiler. Returns simdjson's version.
fn build(program: &Path) -> Result<String> {
    let mut compiler = Command::new(std::env::var_os("CXX").unwrap_or("c++".into()));
    // On-Demand chooses its vector instructions when it is compiled, and checks its own use unless NDEBUG is set.
    compiler.args(["-std=c++17", "-O3", "-march=native", "-DNDEBUG", "-pthread", "-o"]).arg(program);
    compiler.arg(project_path("bench/two_keys.cpp"));
    let ask = |options: &[&str]| printed(Command::new("pkg-config").args(options).arg("simdjson"));
    match (ask(&["--cflags", "--libs"]), ask(&["--variable=libdir"])) {
        (Ok(flags), Ok(directory)) => compiler.args(flags.split_whitespace()).arg(format!("-Wl,-rpath,{directory}")),
        _ => compiler.arg("-lsimdjson"),
    };
    finish(&mut compiler)?;
    printed(Command::new(program).arg("--version"))
}

fn printed(command: &mut Command) -> Result<String> {
    Ok(String::from_utf8(finish(command)?.stdout)?.trim().into())
}

/// The outputs must be the same bytes.
fn compare(ours: &str, theirs: &str) -> Result<()> {
    match (1..).zip(ours.lines().zip(theirs.lines())).find(|(_, (ours, theirs))| ours != theirs) {
        Some((line, (ours, theirs))) => Err(format!("at line {line}, ame gives {ours}, but simdjson {theirs}").into()),
        None if ours != theirs => Err(format!("ame writes {} bytes, but simdjson {}", ours.len(), theirs.len()).into()),
        None => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn outputs_that_differ_or_end_early_are_refused() {
        let check = |theirs| compare("a\nb\n", theirs).map_err(|error| error.to_string());
        assert_eq!(check("a\nb\n"), Ok(()));
        assert_eq!(check("a\nc\n"), Err("at line 2, ame gives b, but simdjson c".into()));
        assert_eq!(check("a\n"), Err("ame writes 4 bytes, but simdjson 2".into()));
    }
}
