//! A long list of patterns, of which most are never tried on a record.

use amethyst::Grammar;
use amethyst::internals::ValueExt;
use amethyst_logs::{Format, Pipeline};
use fastrand::Rng;

use crate::write;

const WORDS: [&str; 9] = ["accepted", "refused", "session opened", "session", "up", "é", "timeout", "disk full", "x"];

fn phrase(rng: &mut Rng) -> String {
    format!("{} {}", WORDS[rng.usize(..WORDS.len())], WORDS[rng.usize(..WORDS.len())])
}

fn pattern(index: usize, rng: &mut Rng) -> Grammar {
    let (first, second) = (phrase(rng), phrase(rng));
    let grammar = match rng.usize(..6) {
        0 => Grammar::regex(&format!(r"^{first} (?<f{index}>\d+)")),
        1 => Grammar::regex(&format!(r"(?:{first}|{second}) (?<f{index}>\d+)$")),
        2 => Grammar::regex(&format!(r"(?i){first} (?<f{index}>\d)")),
        3 => Grammar::regex(&format!(r"(?:{first} )?(?<f{index}>{index}) ")),
        4 => Grammar::regex(&format!(r"(?<f{index}>\d+) {first}")),
        _ => Grammar::expression(&format!("'{first} ' int:f{index} .*")),
    };
    grammar.unwrap()
}

#[test]
fn a_long_list_gives_the_rows_and_counts_of_trying_each_in_turn() {
    let rng = &mut Rng::with_seed(1);
    let mut parsers: Vec<_> = (0..140).map(|index| pattern(index, rng).parser()).collect();
    let (mut log, mut expected, mut counts) = (String::new(), Vec::new(), vec![0; parsers.len()]);
    for _ in 0..400 {
        let line = format!("{} {} {}", phrase(rng), rng.usize(..400), phrase(rng));
        let line = if rng.usize(..8) == 0 { line.to_uppercase() } else { line };
        let found = parsers
            .iter_mut()
            .enumerate()
            .find_map(|(index, parser)| parser.row(&line).unwrap().map(|mut row| (index, row.to_value().unwrap())));
        match found {
            Some((index, row)) => {
                counts[index] += 1;
                row.write_json(&mut expected).unwrap();
            }
            None => expected.extend(serde_json::json!({"_unmatched": line}).to_string().bytes()),
        }
        expected.push(b'\n');
        log += &(line + "\n");
    }
    let (rows, report) = write(&Pipeline::new(parsers), Format::JsonLines, log);
    assert_eq!(String::from_utf8(rows), String::from_utf8(expected));
    assert_eq!(Vec::from_iter(report.patterns().iter().map(|pattern| pattern.matched())), counts);
    assert!(report.unmatched() > 0 && counts[128..].iter().any(|&count| count > 0));
}

#[test]
fn only_a_pattern_that_was_tried_has_an_engine() {
    let sources = ["connection refused", r"accepted key \d", "session opened", "disk is full"];
    let pipeline = Pipeline::new(sources.map(|source| Grammar::regex(source).unwrap().parser()));
    let (_, report) = write(&pipeline, Format::JsonLines, "accepted key x\nthe disk is full\n");
    let shares = Vec::from_iter(report.patterns().iter().map(|it| (it.matched(), it.engine().is_some())));
    assert_eq!(shares, [(0, false), (0, true), (0, false), (1, true)]);
}
