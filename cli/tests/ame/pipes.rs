//! Pipes that are slow, stay open or close early. A fault here shows as a test that waits for ever, so each
//! has a watchdog.

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, Stdio};
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use crate::driver::{ACCESS_LINE, Ran, Sandbox};

/// Enough records for threads to have started.
const MANY: usize = 20_000;

fn without_hanging(test: impl FnOnce() + Send + 'static) {
    let (finished, outcome) = mpsc::channel();
    thread::spawn(move || {
        test();
        finished.send(())
    });
    outcome.recv_timeout(Duration::from_secs(120)).expect("the test passes and ends");
}

fn spawn(sandbox: &Sandbox, arguments: &[&str]) -> Child {
    sandbox.command(arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

#[test]
fn a_slow_pipe_gives_its_rows_as_they_arrive() {
    without_hanging(|| {
        let sandbox = Sandbox::new();
        let mut child = spawn(&sandbox, &["parse", "-f", "access", "-j", "4"]);
        let mut stdin = child.stdin.take().unwrap();
        let mut rows = BufReader::new(child.stdout.take().unwrap()).lines();
        for burst in [1, 1, MANY, 1, 1] {
            thread::scope(|scope| {
                scope.spawn(|| stdin.write_all(ACCESS_LINE.repeat(burst).as_bytes()).unwrap());
                let arrived = rows.by_ref().take(burst).filter(|row| row.as_ref().unwrap().contains("curl/8"));
                assert_eq!(arrived.count(), burst);
            });
        }
        drop(stdin);
        assert!(rows.next().is_none());
        Ran::from(child.wait_with_output().unwrap()).ends(0, &[]).is_quiet();
    });
}

#[test]
fn a_fatal_record_ends_the_run_while_the_pipe_stays_open() {
    without_hanging(|| {
        let sandbox = Sandbox::new();
        let mut child = spawn(&sandbox, &["parse", "-f", "access", "-j", "4", "--count", "--unmatched", "fail"]);
        let mut stdin = child.stdin.take().unwrap();
        stdin.write_all((ACCESS_LINE.repeat(MANY) + "?\n").as_bytes()).unwrap();
        Ran::from(child.wait_with_output().unwrap()).ends(1, &[]).says(&format!("<stdin>:{}:", MANY + 1));
    });
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    without_hanging(|| {
        let sandbox = Sandbox::new().with("a.log", format!("?\n{}", ACCESS_LINE.repeat(2 * MANY)));
        for wanted in [0, 100, 3 << 20] {
            let mut child = spawn(&sandbox, &["parse", "-f", "access", "-j", "4", "a.log"]);
            child.stdout.take().unwrap().read_exact(&mut vec![0; wanted]).unwrap();
            Ran::from(child.wait_with_output().unwrap()).ends(0, &[]).is_quiet();
        }
        for arguments in [&["dump", "bytecode", "-f", "access"][..], &["--help"]] {
            let (reader, writer) = std::io::pipe().unwrap();
            drop(reader);
            Ran::from(sandbox.command(arguments).stdout(writer).output().unwrap()).ends(0, &[]).is_quiet();
        }
    });
}
