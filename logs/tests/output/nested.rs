//! Nested values: written whole, selected by a dotted name, and flattened.

use amethyst::Grammar;
use amethyst_logs::{Format, Output, Pipeline};

use crate::{format, text};

#[test]
fn json_is_written_as_the_map_that_it_stands_for() {
    let wide = "x".repeat(70_000);
    for (line, written) in [
        (r#" { "a" : [ ] , "b" : { } , "c" : [ [ { } ] , null ] } "#, r#"{"a":[],"b":{},"c":[[{}],null]}"#),
        (r#"{"a":1,"b":{"c":1,"c":[2]},"\u0061":3}"#, r#"{"a":3,"b":{"c":[2]}}"#),
        (
            r#"{"é\/":"\u00e9\n","n":[-0,1.50,1e2,123456789012345678901]}"#,
            r#"{"é/":"é\n","n":[0,1.5,100.0,"123456789012345678901"]}"#,
        ),
        (&format!(r#"{{"a":"{wide}",{}"b":1}}"#, " ".repeat(300)), &format!(r#"{{"a":"{wide}","b":1}}"#)),
    ] {
        assert_eq!(text(&format("json"), Format::JsonLines, line), format!("{written}\n"));
    }
}

#[test]
fn brackets_are_written_wherever_the_buffer_ends() {
    let lines = (0..300).map(|length| format!("{{\"{}\":[{}]}}\n", "k".repeat(length), ["[{}]"; 40].join(",")));
    let log: String = lines.collect();
    assert_eq!(text(&format("json"), Format::JsonLines, &log), log);
}

#[test]
fn a_dotted_name_reads_a_nested_value_unless_a_key_has_that_name() {
    let log = r#"{"http":{"path":"/a","h":{"x":1}}}
{"http":{"path":"/b"},"http.path":"/c"}
{"http":"text"}
{"http.h":{"x":2}}"#;
    let selected = text(&format("json"), Output::new(Format::Csv).fields(["http.path", "http.h.x"]), log);
    assert_eq!(selected, "http.path,http.h.x,_unmatched\n/a,1,\n/c,,\n,,\n,2,\n");
    let extension = text(&format("cef"), Output::default().fields(["ext.src"]), "CEF:0|a|b|c|d|e|1|src=h msg=a b");
    assert_eq!(extension, "{\"ext.src\":\"h\"}\n");
}

#[test]
fn flattening_drops_no_value() {
    for (line, written) in [
        (r#"{"a":{"b":1,"c":{"d":null}},"e":[{"f":2}],"g":{}}"#, r#"{"a.b":1,"a.c.d":null,"e":[{"f":2}],"g":{}}"#),
        (r#"{"a":{"b":1},"a.b":2,"c":{"d":3}}"#, r#"{"a":{"b":1},"a.b":2,"c.d":3}"#),
        (r#"{"a":{"b":1,"b":2}}"#, r#"{"a.b":2}"#),
    ] {
        assert_eq!(text(&format("json"), Output::default().flatten(true), line), format!("{written}\n"));
    }
}

#[test]
fn a_key_that_is_no_text_is_written_as_one() {
    let source = "amethyst P { start = pair*:{it.to_h}\n pair = (int | $alpha):k '=' $alpha:v -> [k, v] }";
    let pairs = Pipeline::new([Grammar::new(source).unwrap().parser()]);
    assert_eq!(text(&pairs, Format::JsonLines, "a=b1=c"), "{\"a\":\"b\",\"1\":\"c\"}\n");
}
