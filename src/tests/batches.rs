//! Batches, and the ways to read a field.

use std::borrow::Cow;
use std::ops::Range;

use serde::Deserialize;

use super::{expression, grammar, parsers};
use crate::internals::Rewrite;
use crate::{Cell, Grammar, Parser, ParserList, Value};

fn format(name: &str) -> Vec<Parser> {
    parsers(&Grammar::format(name).unwrap())
}

/// The lines one after the other with padding, and where each is.
fn block(lines: &[&str]) -> (Vec<u8>, Vec<Range<usize>>) {
    let (mut buffer, mut records) = (Vec::new(), Vec::new());
    for line in lines {
        records.push(buffer.len()..buffer.len() + line.len());
        buffer.extend_from_slice(line.as_bytes());
    }
    buffer.extend([b'1'; 64]);
    (buffer, records)
}

#[test]
fn a_batch_keeps_the_row_of_each_pattern_and_each_error() {
    let long = "9".repeat(30);
    let (buffer, records) =
        block(&[r#"{"a":[1,{"b":2}]}"#, "7 x", "?", &format!("{long} x"), r#"{"a":1,"a":2}"#, "8 y"]);
    for (json, fixed) in
        format("json").into_iter().zip(expression("$digit+:{it.to_i}:n ' ' $alpha:word {puts word} eof"))
    {
        let mut list = ParserList::new([json, fixed]);
        // The second round runs on what the first has left.
        for _ in 0..2 {
            let mut batch = list.batch(&buffer, &records);
            let mut row = |index| {
                let value = batch.row(index)?.map(|mut row| row.to_value()).transpose()?;
                Ok::<_, crate::Error>(value.map(|value| value.to_json().unwrap()))
            };
            assert_eq!(row(5).unwrap().unwrap(), r#"{"n":8,"word":"y"}"#);
            assert_eq!(row(0).unwrap().unwrap(), r#"{"a":[1,{"b":2}]}"#);
            assert_eq!(row(4).unwrap().unwrap(), r#"{"a":2}"#);
            assert_eq!(row(2).unwrap(), None);
            assert!(row(3).unwrap_err().message().contains(&long));
            assert_eq!([0, 1, 2].map(|index| batch.pattern(index)), [Some(0), Some(1), None]);
            assert_eq!([0, 1, 5].map(|index| batch.output(index)), [&b""[..], b"x\n", b"y\n"]);
        }
        assert_eq!(list.batch(&buffer, &[]).len(), 0);
    }
}

#[test]
fn a_column_has_the_rows_that_have_the_field() {
    let lines = [r#"{"a":{"b":1}}"#, r#"{"c":0}"#, "?", r#"{"a":{"b":2},"a.b":3}"#, r#"{"a":{"b":4,"b":5}}"#];
    let (buffer, records) = block(&lines);
    for parser in format("json") {
        let mut found = Vec::new();
        let each = |index, cell: Cell<'_>| found.push((index, cell.to_value()));
        ParserList::new([parser]).batch(&buffer, &records).column("a.b", each).unwrap();
        assert_eq!(found, [(0, 1), (3, 3), (4, 5)].map(|(index, number)| (index, Value::from(number))));
    }
}

#[test]
fn a_shared_row_gives_its_fields_by_name_and_by_index() {
    for mut parser in format("json") {
        let row = &parser.row(r#"{"a":"x\n","b":{"c":[1]},"a":null,"\u0064":2}"#).unwrap().unwrap();
        assert_eq!([row.field("a").unwrap(), row.field(0).unwrap()], [Some(Value::default()), Some(Value::default())]);
        assert_eq!(row.field("b.c").unwrap(), Some(Value::from(vec![Value::from(1)])));
        assert_eq!([row.field("d").unwrap(), row.field(2).unwrap()], [Some(2.into()), Some(2.into())]);
        assert_eq!([row.field("b.c.d").unwrap(), row.field("c").unwrap(), row.field(3).unwrap()], [None, None, None]);
    }
}

#[test]
fn a_struct_borrows_the_texts_that_stand_in_the_record() {
    #[derive(Deserialize, Debug, PartialEq)]
    struct Line<'a> {
        level: &'a str,
        #[serde(borrow)]
        msg: Cow<'a, str>,
    }
    let record = r#"level=warn msg="a \"b\"""#;
    for mut parser in format("logfmt") {
        let mut row = parser.row(record).unwrap().unwrap();
        let line: Line<'_> = row.deserialize().unwrap();
        assert_eq!(line, Line { level: "warn", msg: r#"a "b""#.into() });
        assert_eq!(line.level.as_ptr(), record[6..].as_ptr());
    }
}

#[test]
fn the_bundled_formats_and_a_users_pairs_are_written_to_the_tape() {
    let own = grammar("start = listOf(pair, ';'):{it.to_h}\npair = $alpha+:key ':' $<^;>*:value -> [key, value]");
    let records = [r#"{"a":1}"#, "a=1", "CEF:0|a|b|c|d|e|1|a=1", "a:1"];
    for (mut parsers, record) in [format("json"), format("logfmt"), format("cef"), own].into_iter().zip(records) {
        assert!(parsers[0].row(record).unwrap().is_some());
        assert!(parsers[0].grammar().applied().has(Rewrite::Tape), "{record}");
    }
}

#[test]
fn a_bounded_batch_ends_with_the_first_record_that_builds_a_value() {
    let (buffer, records) = block(&[r#"{"a":1}"#, "?", r#"{"a":1234567890123456789}"#, r#"{"a":2}"#]);
    for parser in format("json") {
        assert_eq!(ParserList::new([parser]).bounded_batch(&buffer, records.iter().cloned()).len(), 3);
    }
}
