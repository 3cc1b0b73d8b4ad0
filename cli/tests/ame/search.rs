//! `ame find` and `ame replace`.

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use crate::driver::{Ran, Sandbox};

fn find(arguments: &[&str], input: &str) -> Ran {
    Sandbox::new().matching("find", arguments, input)
}

fn replace(arguments: &[&str], input: &str) -> Ran {
    Sandbox::new().matching("replace", arguments, input)
}

#[test]
fn find_prints_each_match_that_is_not_empty() {
    find(&["-n", "--regex", r"\d*"], "a1 22\n\nb 333").ends(0, &["1:1", "1:22", "3:333"]).is_quiet();
    find(&["--regex", "^a.*$"], "\u{FEFF}ab\r\nac\r\n").ends(0, &["ab", "ac"]);
    find(&["-e", "int"], "none\n").ends(1, &[]).is_quiet();
    find(&["-c", "-e", "int"], "1 2\n3\n").ends(0, &["3"]);
    find(&["-i", "--regex", "é+"], "Éé\n").ends(0, &["Éé"]);
    find(&["-i", "-e", "'get' # a verb"], "GET\n").ends(0, &["GET"]);
    find(&["--whole", "-n", "-e", "'(' .*? ')'"], "\n(a\nb) (c)").ends(0, &["2:(a", "b)", "3:(c)"]);
}

#[test]
fn find_names_its_files_and_goes_on_past_a_missing_one() {
    let files = Sandbox::new().with("a", "1\n").with("b", "x\n").with("g.ame", "amethyst G { x = 'x'\n n = int }");
    files.run(&["find", "-e", "int", "a", "missing", "b"]).ends(2, &["a:1"]).says("cannot read missing");
    files.run(&["find", "-cI", "-e", "int", "a", "b"]).ends(0, &["1", "0"]);
    files.run(&["find", "-H", "-g", "g.ame", "-r", "n", "a"]).ends(0, &["a:1"]);
    files.run(&["find", "a"]).ends(2, &[]).says("--regex");
}

#[test]
fn json_has_the_place_and_the_fields_or_the_value() {
    let place = r#"{"file":"<stdin>","line":2,"column":3,"text":"2x3","#;
    let fields = format!(r#"{place}"fields":{{"w":2,"h":3}}}}"#);
    find(&["--json", "-e", "int:w 'x' int:h"], "\né 2x3\n").ends(0, &[&fields]);
    find(&["--json", "-U", "-e", "int:w 'x' int:h -> w * h"], "\né 2x3\n")
        .ends(0, &[&format!(r#"{place}"value":6}}"#)]);
}

#[test]
fn replace_fills_a_template_or_takes_the_result() {
    replace(&["--regex", r"(?<user>\w+)@(\w+)", "--with", "${user}:$2:$0:$$"], "a@b c\n").ends(0, &["a:b:a@b:$ c"]);
    replace(&["-e", "int:n ' kB' -> n * 1000"], "2 kB, 3 kB\n").ends(0, &["2000, 3000"]);
    replace(&["-i", "-e", "int:n ' kB' -> n * 1000"], "2 KB\n").ends(0, &["2000"]);
    replace(&["--first", "-e", "int", "-t", "N"], "1 2\n3 4\n").ends(0, &["N 2", "N 4"]);
    replace(&["-U", "--regex", r"\n\s+", "-t", " "], "a\n  b\n").ends(0, &["a b"]);
    replace(&["-e", "int", "-t", "N"], "none\n").ends(1, &["none"]).is_quiet();
    replace(&["--regex", "(?<user>a)", "-t", "$usr"], "a\n").ends(2, &[]).says("usr");
    replace(&["--regex", "a"], "a\n").ends(2, &[]).says("--with");
}

#[test]
fn every_other_byte_passes_through() {
    let files = Sandbox::new().with("in", b"\xEF\xBB\xBFa\xFF1\r\n\n\0\x1B\r2\n\xC33");
    let output = files.command(&["replace", "--regex", r"\d$", "-t", "<$0>", "in"]).output().unwrap();
    assert_eq!(output.stdout, b"\xEF\xBB\xBFa\xFF<1>\r\n\n\0\x1B\r<2>\n\xC3<3>");
}

#[test]
fn a_line_on_which_an_action_fails_is_reported_and_kept() {
    replace(&["-e", "int:n -> 6 / n"], "2\n0\n3\n").ends(2, &["3", "0", "2"]).says("<stdin>:2:");
    find(&["-e", "int:n -> 6 / n"], "2\n0\n3\n").ends(2, &["2", "3"]).says("<stdin>:2:");
}

#[test]
fn a_line_is_answered_before_the_input_ends() {
    let sandbox = Sandbox::new();
    let mut command = sandbox.command(&["replace", "-e", "int:n -> n + 1"]);
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let (mut stdout, mut answer) = (BufReader::new(child.stdout.take().unwrap()), String::new());
    child.stdin.as_mut().unwrap().write_all(b"41\nhalf a li").unwrap();
    stdout.read_line(&mut answer).unwrap();
    assert_eq!(answer, "42\n");
    assert!(child.wait().unwrap().success());
}
