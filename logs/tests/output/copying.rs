//! JSON Lines copies most fields from the record. That must give what converting them does.

use amethyst::Grammar;
use amethyst::internals::ValueExt;
use amethyst_logs::{Format, Pipeline};
use fastrand::Rng;

use crate::write;

const GRAMMAR: &str = r#"amethyst Kinds {
  start = time:time '|' number:number '|' text:text '|' many:a_name_that_is_too_long_for_one_store ('|' $.*:rest)?
  time = '-' {nil} | $(<0-9> <^|>*):{it.to_time} | $<^|>+:{it.to_time('%b %e %T%.f %Y')}
  number = '-' {nil} | $<^|>*:{it.to_i}
  text = '-' {nil} | $<^|>*:{it.unescape('"')}
  many = 'a' {1} | 'b' {2.5} | 'c' {true} | 'd' {'dee'} | 'e' {nil} | 'f' {6} | 'g' {7} | 'h' {8} | 'i' {9} | $<^|>*
}"#;

fn line(rng: &mut Rng) -> String {
    let clock = format!("{}:{:02}:{:02}", [10, 10, 10, 11][rng.usize(..4)], rng.usize(..61), rng.usize(..62));
    let time = match rng.usize(..10) {
        0 => "-".to_owned(),
        1 => format!("Mar  3 {clock} 2024"),
        2 => format!("2024-03-03T{clock}.{}Z", rng.u32(..)),
        _ => format!("2024-03-03 {clock},{:04}+0100", rng.usize(..10_000)),
    };
    let digits: String = (0..rng.usize(..21)).map(|_| rng.digit(10)).collect();
    let number = ["", "", "", "-", "+", "0x", " "][rng.usize(..7)].to_owned() + &digits + ["", "", "k"][rng.usize(..3)];
    let mut text = || {
        let odd = ["", "", "", "-", "\\\"", "\\", "\"", "\t", "é", "\"a\"\t\""][rng.usize(..10)];
        "x".repeat(rng.usize(..2) * rng.usize(..150)) + odd + &"y".repeat(rng.usize(..2) * rng.usize(..80))
    };
    let (text, rest) = (text(), text());
    format!("{time}|{number}|{text}|{}{}{rest}", rng.char('a'..='k'), if rng.bool() { "|" } else { "" })
}

#[test]
fn each_kind_of_field_is_written_as_its_value_is() {
    let (grammar, rng) = (Grammar::new(GRAMMAR).unwrap(), &mut Rng::with_seed(1));
    let lines: Vec<String> = (0..2000).map(|_| line(rng)).collect();
    let (rows, report) = write(&Pipeline::new([grammar.parser()]), Format::JsonLines, lines.join("\n"));
    let rows = String::from_utf8(rows).unwrap();
    assert!(rows.lines().count() == lines.len() && (50..500).contains(&report.unmatched()));
    for (line, row) in lines.iter().zip(rows.lines()) {
        // A new parser knows no earlier stamp.
        let (mut parser, mut expected) = (grammar.parser(), Vec::new());
        match parser.row(line).and_then(|row| row.unwrap().to_value()) {
            Ok(value) => value.write_json(&mut expected).unwrap(),
            Err(_) => expected = serde_json::json!({"_unmatched": line}).to_string().into(),
        }
        assert_eq!(row, str::from_utf8(&expected).unwrap(), "{line}");
    }
}
