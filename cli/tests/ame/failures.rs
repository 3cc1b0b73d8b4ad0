//! Mistakes, limits and failing files: each gives its status and names its cause.

use std::fs::{self, File};

use crate::driver::{Ran, Sandbox, parse};

#[test]
fn a_bad_pattern_is_shown_with_its_place() {
    parse(&["--regex", "x(a"], "a\n").ends(2, &[]).says("error").says("x(a");
    parse(&["--regex", r"(a)\1"], "aa\n").ends(2, &[]).says("reference");
    parse(&["-e", "digt+"], "1\n").ends(2, &[]).says("digt").says("digit");
    parse(&["-f", "acess"], "").ends(2, &[]).says("acess").says("access");
    parse(&["-g", "gone.ame"], "").ends(2, &[]).says("gone.ame");
    let sandbox = Sandbox::new().with("g.ame", "amethyst G {\n  a = missing\n}\n");
    sandbox.parse(&["-g", "g.ame"], "").ends(2, &[]).says("g.ame:2:7");
}

#[test]
fn a_mistake_in_usage_shows_the_way() {
    parse(&[], "a\n").ends(2, &[]).says("no pattern").says("-f access");
    parse(&["-e", "int", "-r", "x"], "").ends(2, &[]).says("-g FILE -r RULE");
    parse(&["-e", "int", "--unmatched", "drop"], "").ends(2, &[]).says("keep, skip, fail");
    parse(&["-e", "int", "-j", "0"], "").ends(2, &[]).says("--threads");
    Sandbox::new().run(&[]).ends(2, &[]).says("Usage");
}

#[test]
fn an_unreadable_input_is_reported_and_the_run_goes_on() {
    let sandbox = Sandbox::new().with("here.log", "1\n");
    fs::create_dir(sandbox.path("folder")).unwrap();
    let ran = sandbox.parse(&["-e", "int:n", "gone.log", "folder", "here.log"], "");
    ran.ends(2, &[r#"{"n":1}"#]).says("cannot read gone.log: ").says("cannot read folder: ");
}

#[test]
fn a_long_record_is_reported_and_the_run_goes_on() {
    let ran = parse(&["-e", "int:n", "--max-record-bytes", "3"], "123\r\n1234\n5\n");
    ran.ends(2, &[r#"{"n":123}"#, r#"{"n":5}"#]).says("<stdin>:2:1: the record is longer than 3 bytes");
    ran.says("--max-record-bytes");
}

#[test]
fn a_record_that_nests_too_deep_is_reported_and_the_run_goes_on() {
    let sandbox = Sandbox::new().with("g.ame", "amethyst G {\n  e = '(' e:n ')' {n + 1} | 'x' {0}\n}\n");
    let log = format!("(x)\n{}x{}\n((x))\n", "(".repeat(100), ")".repeat(100));
    let (one, two) = (r#"{"value":1}"#, r#"{"value":2}"#);
    sandbox.parse(&["-g", "g.ame"], &log).ends(0, &[one, r#"{"value":100}"#, two]);
    sandbox.parse(&["-g", "g.ame", "--max-depth", "20"], &log).ends(2, &[one, two]).says("<stdin>:2:").says("depth");
}

#[test]
fn an_input_is_never_the_output() {
    let sandbox = Sandbox::new().with("a.log", "1\n");
    for file in ["a.log", "-"] {
        let appended = File::options().append(true).open(sandbox.path("a.log")).unwrap();
        let mut command = sandbox.command(&["parse", "-e", "int", "--unmatched", "skip", file]);
        command.stdin(File::open(sandbox.path("a.log")).unwrap()).stdout(appended);
        Ran::from(command.output().unwrap()).ends(2, &[]).says("is one of the inputs");
    }
    assert_eq!(fs::read(sandbox.path("a.log")).unwrap(), b"1\n");
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error() {
    let sandbox = Sandbox::new().with("a.log", "1\nx\n");
    let full = || File::options().write(true).open("/dev/full").unwrap();
    let rows: &[&str] = &["parse", "-e", "int", "a.log"];
    for arguments in [rows, &["parse", "-e", "int", "--count", "a.log"], &["dump", "ir", "-e", "int"], &["--help"]] {
        let ran = Ran::from(sandbox.command(arguments).stdout(full()).output().unwrap());
        ran.ends(2, &[]).says("cannot write the output: No space left on device");
    }
    let ran = Ran::from(sandbox.command(rows).stderr(full()).output().unwrap());
    ran.ends(0, &[r#"{"value":1}"#, r#"{"_unmatched":"x"}"#]);
}
