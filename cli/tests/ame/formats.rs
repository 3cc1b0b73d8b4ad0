//! `ame formats`, and that each bundled format does what its header says.

use amethyst::Grammar;
use amethyst::internals::FORMATS;

use crate::driver::{Sandbox, parse};

fn header(source: &str) -> impl Iterator<Item = &str> {
    source.lines().map_while(|line| line.strip_prefix('#'))
}

/// Checks that `log` gives the same rows with no pattern as with `format`, and counts them.
fn detected_rows(format: &str, log: &str) -> usize {
    let options = ["--now", "2024-06-01T00:00:00Z", "--unmatched", "fail", "-f", format];
    let (detected, named) = (parse(&options[..4], log), parse(&options, log));
    assert_eq!(named.status, 0, "{format}: {}", named.stderr);
    assert_eq!(detected.says(format).stdout, named.stdout, "{format}");
    named.stdout.lines().count()
}

#[test]
fn lists_every_format() {
    let listed = Sandbox::new().run(&["formats"]).stdout;
    let names: Vec<_> = listed.lines().skip(1).filter_map(|line| line.split(' ').next()).collect();
    assert_eq!(names.len(), FORMATS.len());
    assert!(FORMATS.iter().all(|format| names.contains(&format.name)), "{listed}");
}

#[test]
fn prints_a_grammar_that_runs() {
    let source = Sandbox::new().run(&["formats", "logfmt"]).stdout;
    Sandbox::new().with("mine.ame", source).parse(&["-g", "mine.ame"], "n=1\n").ends(0, &[r#"{"n":"1"}"#]);
}

#[test]
fn suggests_a_name() {
    Sandbox::new().run(&["formats", "sylog"]).ends(2, &[]).says("`syslog`");
}

#[test]
fn headers_list_the_fields_in_order() {
    for format in FORMATS {
        let names = header(format.source).filter_map(|line| Some(line.strip_prefix(' ')?.split_once("  ")?.0));
        let documented: Vec<_> = names.filter(|name| !name.is_empty()).collect();
        let grammar = Grammar::format(format.name).unwrap();
        let fields: Vec<_> = grammar.fields().unwrap_or_default().iter().map(|field| field.name()).collect();
        assert_eq!(documented, fields, "{}", format.name);
    }
}

#[test]
fn the_examples_in_headers_are_detected() {
    // A whole record of `alb` is too long for a header, and is among the samples.
    for format in FORMATS.iter().filter(|format| format.name != "alb") {
        let examples: Vec<_> = header(format.source).filter_map(|line| line.strip_prefix("   ")).collect();
        let records = examples.iter().filter(|line| !line.starts_with('#')).count();
        assert_eq!(detected_rows(format.name, &examples.join("\n")), records, "{}", format.name);
    }
}

#[test]
fn the_samples_are_detected() {
    for (format, rows) in [("alb", 2), ("cri", 3), ("java", 4), ("syslog", 5), ("w3c", 3)] {
        let log = std::fs::read_to_string(format!("{}/../examples/logs/{format}.log", env!("CARGO_MANIFEST_DIR")));
        assert_eq!(detected_rows(format, &log.unwrap()), rows, "{format}");
    }
}

#[test]
fn glog_skips_the_head_of_a_file() {
    let log =
        "Log file created at: 2023/12/31 10:00:00\nRunning on machine: h1\nW1231 10:00:01.5 7 a.go:8] two\n lines\n";
    let row = r#"{"level":"WARNING","time":"2023-12-31T10:00:01.5","thread":7,"file":"a.go","line":8,"message":"two\n lines"}"#;
    parse(&["-f", "glog", "--now", "2024-06-01T00:00:00Z"], log).ends(0, &[row]);
}
