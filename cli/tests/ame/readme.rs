//! What the README and the help show is true.

use crate::driver::{Sandbox, parse};

const README: &str = include_str!("../../../README.md");
const SAMPLE: &str = include_str!("../../../examples/logs/access.log");

#[test]
fn the_sample_parses_whole_and_begins_with_the_row_in_the_readme() {
    let ran = parse(&["-f", "access", "--unmatched", "fail"], SAMPLE);
    assert_eq!((ran.status, ran.stdout.lines().count()), (0, SAMPLE.lines().count()));
    let shown = |text: &str| README.lines().any(|line| Some(line) == text.lines().next());
    assert!(shown(SAMPLE) && shown(&ran.stdout), "{}", ran.stdout);
}

#[test]
fn the_examples_in_the_help_work() {
    let examples = [
        ("--regex", "(?<level>[A-Z]+): (?<message>.*)", "9:00 WARN: low", r#"{"level":"WARN","message":"low"}"#),
        ("-e", "int:status ' in ' float:seconds ' s'", "200 in 0.25 s", r#"{"status":200,"seconds":0.25}"#),
    ];
    let help = Sandbox::new().run(&["parse", "--help"]);
    assert!(help.status == 0 && help.stdout.starts_with("Parse logs into rows"), "{help:?}");
    for (option, pattern, line, row) in examples {
        assert!(help.stdout.contains(pattern) && README.contains(pattern), "{pattern}");
        parse(&[option, pattern], line).ends(0, &[row]);
    }
}
