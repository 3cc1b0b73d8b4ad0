//! Command lines and files that were written for release 0.1.0. Add to its fixtures, but do not edit them to make a
//! change pass: that change breaks users' scripts and grammars too.

use std::fs;
use std::path::Path;

use serde_json::{Map, Value};

use crate::driver::{Ran, Sandbox};

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/release-0.1");

fn fixture(name: &str) -> String {
    fs::read_to_string(Path::new(FIXTURES).join(name)).unwrap()
}

/// The arguments before `--help` are checked and nothing is run, so this also finds what the help does not list.
#[track_caller]
fn accepts(sandbox: &Sandbox, subcommand: &str, arguments: &[&str]) {
    let ran = sandbox.run(&[&[subcommand], arguments, &["--help"]].concat());
    let line = arguments.join(" ");
    assert!(ran.status == 0 && ran.stdout.contains("Usage:"), "`ame {subcommand} {line}` is refused: {}", ran.stderr);
}

fn keeps_option(sandbox: &Sandbox, subcommand: &str, words: &[&str]) {
    let (words, repeats) = words.strip_suffix(&["..."]).map_or((words, false), |words| (words, true));
    let (names, values) = words.split_at(if words[0].starts_with("--") { 1 } else { 2 });
    let long = names[names.len() - 1];

    if let [short, _] = names {
        let help = sandbox.run(&[subcommand, "-h"]).stdout;
        assert!(help.contains(&format!("{short}, {long}")), "`ame {subcommand} {short}` is no longer {long}");
        accepts(sandbox, subcommand, &[&[*short], &values[..values.len().min(1)]].concat());
    }
    for value in values {
        accepts(sandbox, subcommand, &[long, value]);
    }
    let once = match values.first() {
        Some(value) => format!("{long}={value}"),
        None => long.to_owned(),
    };
    accepts(sandbox, subcommand, &vec![once.as_str(); if repeats { 2 } else { 1 }]);

    // An option that took one more value would swallow the operand after it.
    let probe = if values.is_empty() { format!("{long}=true") } else { long.to_owned() };
    let ran = sandbox.run(&[subcommand, &probe]);
    let complaint = if values.is_empty() { "unexpected value" } else { "a value is required" };
    let is_open = ran.stderr.contains(">...'");
    assert!(ran.stderr.contains(complaint) && !is_open, "`ame {subcommand} {long}` has another arity: {}", ran.stderr);
}

#[test]
fn subcommands_keep_their_operands_and_options() {
    let sandbox = Sandbox::new();
    for line in fixture("options.txt").lines().filter(|line| !line.is_empty() && !line.starts_with('#')) {
        let words = Vec::from_iter(line.split(' '));
        if words[1].starts_with('-') {
            keeps_option(&sandbox, words[0], &words[1..]);
        } else {
            accepts(&sandbox, words[0], &words[1..]);
        }
    }
}

#[test]
fn help_and_version_keep_their_spellings() {
    for line in ["-h", "--help", "help", "help parse", "parse -h", "-V", "--version"] {
        let ran = Sandbox::new().run(&Vec::from_iter(line.split(' ')));
        assert!(ran.status == 0 && ran.stdout.contains("ame "), "`ame {line}`: {}", ran.stderr);
    }
}

/// A copy of the stored grammars and their lock file.
fn checkout() -> Sandbox {
    let names = ["ame.lock", "main.ame", "trees.ame", "heirs.ame", "main.log", "heirs.log"];
    names.into_iter().fold(Sandbox::new(), |sandbox, name| sandbox.with(name, fixture(name)))
}

#[track_caller]
fn succeeds(sandbox: &Sandbox, arguments: &[&str]) -> String {
    let mut command = sandbox.command(arguments);
    let ran = Ran::from(command.env("AME_CACHE", sandbox.path("cache")).env_remove("AME_REPOSITORY").output().unwrap());
    assert_eq!(ran.status, 0, "{}", ran.stderr);
    ran.stdout
}

#[test]
fn a_stored_grammar_with_its_lock_file_gives_the_same_rows() {
    let sandbox = checkout();
    succeeds(&sandbox, &["pull", "--repository", &format!("{FIXTURES}/repository")]);
    assert_eq!(fs::read_to_string(sandbox.path("ame.lock")).unwrap(), fixture("ame.lock"));
    for engine in ["vm", "jit"] {
        let rows = succeeds(&sandbox, &["parse", "--engine", engine, "-g", "main.ame", "main.log"]);
        assert_eq!(Vec::from_iter(rows.lines()), Vec::from_iter(fixture("main.jsonl").lines()), "on {engine}");
    }
}

#[test]
fn heirs_of_bundled_formats_give_the_same_rows() {
    let (sandbox, expected) = (checkout(), fixture("heirs.jsonl"));
    let rules =
        "-r MyJson.start -r JsonParts.start -r MyCef.start -r MySyslog.start -r MyAccess.start -r MyLogfmt.start";
    for engine in ["vm", "jit"] {
        let line = format!("parse --engine {engine} --tz UTC --now 2024-06-01 -g heirs.ame {rules} heirs.log");
        let rows = succeeds(&sandbox, &Vec::from_iter(line.split(' ')));
        assert_eq!(rows.lines().count(), expected.lines().count(), "{rows}");
        for (row, expected) in rows.lines().zip(expected.lines()) {
            let [mut fields, released] = [row, expected].map(|it| serde_json::from_str::<Map<_, _>>(it).unwrap());
            // A bundled format may gain fields.
            fields.retain(|name, _| released.contains_key(name));
            assert_eq!(Value::from(fields).to_string(), Value::from(released).to_string(), "{row} on {engine}");
        }
    }
}
