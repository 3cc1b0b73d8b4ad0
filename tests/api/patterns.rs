use amethyst::internals::GrammarExt;
use amethyst::{Pattern, Value};

use crate::{expression, parsers};

fn text(literal: &str) -> Pattern {
    Pattern::literal(literal)
}

fn accepts(pattern: Pattern, good: &str, bad: &str) {
    for mut parser in parsers(&pattern.compile().unwrap()) {
        assert!(parser.parse(good).is_ok() && parser.parse(bad).is_err(), "{pattern}");
    }
}

#[test]
fn one_line_gives_named_results() {
    let size: (u32, u32) =
        expression("int:w 'x' int:h").parser().find("is 80x24").unwrap().unwrap().deserialize().unwrap();
    assert_eq!(size, (80, 24));
}

#[test]
fn operators_group_as_they_do_in_rust() {
    accepts((text("a") | "b") + "c", "ac", "a");
    accepts((text("a") + "b").star(), "abab", "abb");
    accepts(text("a").plus().optional(), "", "b");
    accepts(text("a").plus().plus(), "aa", "");
    accepts(!(text("a") + "b") + Pattern::new(".").star(), "ac", "ab");
    accepts((text("a") + "b") & Pattern::new(".").star(), "abc", "acb");
    accepts(!!text("a") + Pattern::new("."), "a", "b");
    accepts(Pattern::new("alpha") + (text("1") | "2"), "a2", "a3");
    accepts(Pattern::new("'a' | 'b' # either") + "c", "ac", "a");
}

#[test]
fn literals_and_names_hold_anything() {
    let mut bytes: Vec<u8> = (0..=255).collect();
    bytes.extend("#{x} \r\n é \u{FEFF}\u{301}' | .*".bytes());
    let mut parser = Pattern::literal(&bytes).bind("it's").compile().unwrap().parser();
    assert_eq!(parser.find(&bytes).unwrap().unwrap().get("it's").unwrap(), Some(Value::bytes(&bytes)));
    let double = Pattern::new("int").bind("n") + Pattern::new("-> n * 2");
    assert_eq!(double.star().compile().unwrap().parser().parse("21").unwrap().to_string(), "[42]");
}

#[test]
fn long_chains_do_not_nest() {
    let words = || (0..1000).map(|number| text(&format!("{number};")));
    accepts(words().reduce(|all, next| all | next).unwrap(), "999;", "1000;");
    accepts(words().rev().reduce(|all, next| next | all).unwrap(), "999;", "1000;");
    let all: String = (0..1000).map(|number| format!("{number};")).collect();
    accepts(words().reduce(|all, next| all + next).unwrap(), &all, "0;");
    accepts((0..500).fold(text("a"), |all, _| Pattern::new("alpha") & all), "a", "b");
    accepts((0..1001).fold(text("a"), |all, _| !all) + Pattern::new("."), "b", "a");
}

#[test]
fn a_record_is_ruled_out_by_its_shapes_only_if_it_has_no_row() {
    let grammar =
        amethyst::Grammar::regex(r"(?<at>[a-z]+ [0-9]{1,2}:[0-5][0-9]:[0-9]|[0-9]+-[01]?[0-9]-[0-3][0-9]T)").unwrap();
    assert!(grammar.report().applied.has(amethyst::internals::Rewrite::Prefilter));
    for mut parser in crate::parsers(&grammar) {
        // Enough rows in a row to rest the filter, between records that need it.
        for (round, offset) in (0..400).zip((0..40).cycle()) {
            let texts = [("a 1:23:4", true), ("7-1-02T", true), ("may 10:05:0", true), ("may:10:05:03 7-1-2T", false)];
            let (text, matches) = texts[if round % 100 > 90 { 3 } else { round % 3 }];
            let buffer = format!("{}{text}{}", "#".repeat(offset), " ".repeat(64));
            let row = parser.row_in(buffer.as_bytes(), 0..offset + text.len()).unwrap();
            assert_eq!(row.and_then(|row| row.span(0)), matches.then_some(offset..offset + text.len()));
        }
    }
}
