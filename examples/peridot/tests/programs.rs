//! Runs programs through the `peridot` binary.

use std::collections::BTreeMap;
use std::io::{Read, Write};
use std::process::{Child, Command, Stdio};

use tempfile::TempDir;

/// A table of `cases.toml`.
#[derive(serde::Deserialize, Default)]
#[serde(default, deny_unknown_fields)]
struct Case {
    program: String,
    input: String,
    output: String,
    /// Standard error, after the file's name.
    error: String,
    status: i32,
}

/// The output, the error after the file's name, and the status.
type Outcome = (String, String, i32);

fn peridot() -> Command {
    Command::new(env!("CARGO_BIN_EXE_peridot"))
}

fn spawn(program: &[u8]) -> (Child, TempDir) {
    let directory = TempDir::new().unwrap();
    std::fs::write(directory.path().join("a.pd"), program).unwrap();
    let mut command = peridot();
    command.arg("a.pd").current_dir(&directory).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    (command.spawn().unwrap(), directory)
}

fn run(program: impl AsRef<[u8]>, input: &str) -> Outcome {
    let (mut child, _directory) = spawn(program.as_ref());
    child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
    let done = child.wait_with_output().unwrap();
    let [output, error] = [done.stdout, done.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    let error = if error.is_empty() { "" } else { error.trim_end().strip_prefix("a.pd:").expect(&error) };
    (output, error.into(), done.status.code().expect("no signal ends it"))
}

fn prints(output: &str) -> Outcome {
    (output.into(), String::new(), 0)
}

#[test]
fn cases_give_their_output() {
    let cases: BTreeMap<String, Case> = toml::from_str(include_str!("cases.toml")).unwrap();
    let mut failures = Vec::new();
    for (name, Case { program, input, output, error, status }) in cases {
        let (found, expected) = (run(program, &input), (output, error, status));
        if found != expected {
            failures.push(format!("{name}:\n   found {found:?}\nexpected {expected:?}"));
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn the_number_is_guessed_however_the_files_were_saved() {
    let questions = ["VIII", "XII", "X", "XI"].map(|guess| format!("Is {guess} more, less or equal to your number?\n"));
    let expected = prints(&(questions.concat() + "It is 11.\n"));
    let (program, answers) = (include_str!("../programs/guess.pd"), "less\nmore\nless\nequal\n");
    let windows = |text: &str| format!("\u{FEFF}{}", text.trim_end().replace('\n', "\r\n"));
    assert_eq!(run(program, answers), expected);
    assert_eq!(run(windows(program), &windows(answers)), expected);
    assert_eq!(run(Vec::from_iter(windows(program).encode_utf16().flat_map(u16::to_le_bytes)), answers), expected);
}

#[test]
fn the_manual_is_right() {
    let examples = Vec::from_iter(include_str!("../../../docs/peridot.md").split("```ruby\n").skip(1));
    assert!(!examples.is_empty());
    for program in examples.iter().map(|rest| rest.split("```").next().unwrap()) {
        let expected = program.lines().filter_map(|line| line.split_once("# prints ")).map(|(_, printed)| printed);
        let (output, error, _) = run(program, "");
        assert_eq!(Vec::from_iter(output.lines()).join(" "), Vec::from_iter(expected).join(" "), "{error}");
    }
}

#[test]
fn long_chains_and_deep_nesting_leave_the_native_stack_alone() {
    assert_eq!(run(format!("puts(0{})", " + 1".repeat(50_000)), ""), prints("50000\n"));
    assert_eq!(run(format!("x = 1; puts(x{})", " + x".repeat(50_000)), ""), prints("50001\n"));
    let nested = |depth| format!("puts({}{}.size)", "[".repeat(depth), "]".repeat(depth));
    assert_eq!(run(nested(1000), ""), prints("1\n"));
    let (_, error, status) = run(nested(200_000), "");
    assert!(error.starts_with("1:") && error.ends_with("nested too deeply") && status == 2, "{error}");
}

#[test]
fn what_is_no_program_is_refused() {
    let error = "2:7: error: this is not UTF-8 text: save the file as UTF-8";
    assert_eq!(run(b"puts(1)\nputs(\"\xE9\")", ""), (String::new(), error.into(), 2));
    for (arguments, start) in [(&[][..], "usage: "), (&["absent.pd"], "absent.pd: error: cannot read the file")] {
        let done = peridot().args(arguments).output().unwrap();
        assert!(done.stderr.starts_with(start.as_bytes()) && done.status.code() == Some(2), "{done:?}");
    }
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    let (mut child, _directory) = spawn(b"while true; puts(1) end");
    child.stdout.take().unwrap().read_exact(&mut [0; 2]).unwrap();
    let done = child.wait_with_output().unwrap();
    assert!(done.status.success() && done.stderr.is_empty(), "{done:?}");
}
