//! How `ame parse` finds, follows and dates its inputs.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, SystemTime};

use crate::driver::{ACCESS_LINE, Sandbox};

const ANY: [&str; 2] = ["--regex", "(?s)(?<m>.+)"];

/// A run whose rows are awaited one by one.
struct Live(Child, Receiver<String>);

impl Live {
    fn start(sandbox: &Sandbox, arguments: &[&str]) -> Live {
        let mut command = sandbox.command(&["parse"]);
        command.args(arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
        let (mut child, (sender, rows)) = (command.spawn().unwrap(), channel());
        let stdout = BufReader::new(child.stdout.take().unwrap());
        std::thread::spawn(move || stdout.lines().try_for_each(|row| sender.send(row.unwrap())));
        Live(child, rows)
    }

    fn row(&self) -> String {
        self.1.recv_timeout(Duration::from_secs(60)).expect("a row comes")
    }

    #[track_caller]
    fn gives(&self, texts: &[&str]) {
        for text in texts {
            assert_eq!(self.row(), format!("{{\"m\":\"{text}\"}}"));
        }
    }

    fn send(&mut self, text: &str) {
        self.0.stdin.as_mut().unwrap().write_all(text.as_bytes()).unwrap();
    }
}

impl Drop for Live {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

fn append(sandbox: &Sandbox, name: &str, text: &str) {
    File::options().append(true).create(true).open(sandbox.path(name)).unwrap().write_all(text.as_bytes()).unwrap();
}

#[cfg(unix)]
#[test]
fn following_loses_and_repeats_nothing() {
    let sandbox = Sandbox::new().with("a", "1\nhal").with("a.1", "0\n");
    let mut live = Live::start(&sandbox, &[&ANY[..], &["-F", "a.1", "a", "late"]].concat());
    live.gives(&["0", "1"]);
    append(&sandbox, "late", "2\n");
    live.gives(&["2"]);
    append(&sandbox, "a", "f\n");
    live.gives(&["half"]);

    fs::rename(sandbox.path("a"), sandbox.path("a.1")).unwrap();
    append(&sandbox, "a.1", "3\n");
    append(&sandbox, "a", "4\n");
    live.gives(&["3", "4"]);
    append(&sandbox, "a.1", "straggler\n");
    live.gives(&["straggler"]);
    fs::write(sandbox.path("a"), "truncated and longer\nunfinished").unwrap();
    live.gives(&["truncated and longer"]);

    let interrupt = format!("kill -INT {}", live.0.id());
    assert!(std::process::Command::new("sh").args(["-c", &interrupt]).status().unwrap().success());
    live.gives(&["unfinished"]);
    assert_eq!((live.0.wait().unwrap().code(), live.1.recv().ok()), (Some(0), None));
}

#[test]
fn a_followed_file_is_detected_once_it_has_lines() {
    let sandbox = Sandbox::new().with("empty", "").with("access", ACCESS_LINE);
    let (both, alone) = (Live::start(&sandbox, &["-F", "empty", "access"]), Live::start(&sandbox, &["-F", "empty"]));
    assert!(both.row().contains("\"status\":200"));
    append(&sandbox, "empty", "a=1 b=2\n");
    assert_eq!([both.row(), alone.row()], [r#"{"a":"1","b":"2"}"#; 2]);
}

#[test]
fn a_slow_pipe_is_detected_and_its_waiting_record_sent() {
    let sandbox = Sandbox::new();
    let mut live = Live::start(&sandbox, &[]);
    live.send("2024-03-03 10:00:29,120 ERROR [main] x.Db: failed\n\tat x.Db.run(Db.java:4)\n");
    assert!(live.row().contains(r#""message":"failed\n\tat x.Db.run(Db.java:4)""#));
}

#[test]
fn a_directory_is_read_oldest_rotation_first() {
    let names = ["a.log-20240301", "a.log-20240302.gz", "a.log.10", "a.log.2.gz", "a.log", "b2.log", "b10.log"];
    let sandbox = names.iter().fold(Sandbox::new().with(".hidden", "x"), |sandbox, name| sandbox.with(name, name));
    let rows = names.map(|name| format!("{{\"m\":\"{name}\"}}"));
    sandbox.run(&["parse", ANY[0], ANY[1], "."]).ends(0, &rows.each_ref().map(String::as_str));
    sandbox.run(&["parse", ANY[0], ANY[1], ".", "--rejects", "a.log"]).ends(2, &[]).says("one of the inputs");
}

#[test]
fn a_missing_year_comes_from_the_file_unless_it_is_given() {
    let sandbox = Sandbox::new().with("log", "May  3 10:00:16 h1 a: x\n");
    let september_2001 = SystemTime::UNIX_EPOCH + Duration::from_secs(1_000_000_000);
    File::options().write(true).open(sandbox.path("log")).unwrap().set_modified(september_2001).unwrap();
    let time = |options: &[&str]| sandbox.run(&[&["parse", "log", "--fields", "time"], options].concat());
    time(&[]).ends(0, &[r#"{"time":"2001-05-03T10:00:16"}"#]).says("log: detected the format syslog");
    time(&["--now", "2024-01-01", "--tz", "-08:00"]).ends(0, &[r#"{"time":"2023-05-03T10:00:16-08:00"}"#]);
    time(&["--now", "soon"]).ends(2, &[]).says("2024-06-01");
}

#[test]
fn rejects_are_the_bytes_that_were_read() {
    let sandbox = Sandbox::new().with("log", b"1\nx\xff\r\n2\ny").with("empty", "");
    sandbox.run(&["parse", "-e", "int", "log", "--rejects", "bad", "--count"]).ends(0, &["2"]);
    assert_eq!(fs::read(sandbox.path("bad")).unwrap(), b"x\xff\r\ny\n");
    sandbox
        .run(&["parse", "-e", "int", "log", "--rejects", "both", "-o", "both"])
        .ends(2, &[])
        .says("cannot take both");
    sandbox.run(&["parse", "empty"]).ends(0, &[]).is_quiet();
}

#[test]
fn a_tail_is_followed_and_new_files_are_taken_up() {
    let sandbox = Sandbox::new();
    fs::create_dir(sandbox.path("logs")).unwrap();
    append(&sandbox, "logs/a.log", "1\n2\n3\n");
    let live = Live::start(&sandbox, &[&ANY[..], &["-F", "--tail", "1", "logs"]].concat());
    live.gives(&["3"]);
    fs::copy(sandbox.path("logs/a.log"), sandbox.path("logs/a.log.1")).unwrap();
    append(&sandbox, "logs/b.log", "4\n5\n");
    live.gives(&["4", "5"]);
    append(&sandbox, "logs/a.log", "6\n");
    live.gives(&["6"]);
    sandbox.run(&["parse", "-F", "logs", "-o", "logs/rows.csv"]).ends(2, &[]).says("would be read back");
}

#[test]
fn a_log_with_the_magic_of_tar_is_read() {
    for (filler, magic) in [("0", "ustar  x"), ("x", "ustar  \0")] {
        let log = format!("{}{magic}\n", filler.repeat(257));
        Sandbox::new().parse(&[ANY[0], ANY[1], "--count"], log).ends(0, &["1"]);
    }
}

#[test]
fn a_directory_with_no_files_is_reported_as_that() {
    let sandbox = Sandbox::new().with("a.log", ACCESS_LINE);
    fs::create_dir_all(sandbox.path("outer/empty")).unwrap();
    for directory in ["outer", "outer/empty"] {
        let ran = sandbox.run(&["parse", "--count", directory, "a.log"]);
        ran.ends(2, &["1"]).says(&format!("cannot read {directory}: the directory has no files"));
    }
}
