//! Each grammar in `examples/` turns `samples/NAME.in` into `samples/NAME.out`.

use amethyst_fuzz::Answer;

use crate::project::{self, Example};

#[test]
fn every_example_gives_its_sample_output() {
    let mut grammars = project::files(&project::path("examples"), "ame");
    grammars.retain(|path| path.parent() == Some(&project::path("examples")));
    assert!(grammars.len() >= 7, "{grammars:?}");
    for grammar in grammars {
        let name = grammar.file_stem().unwrap().to_str().unwrap();
        let [input, output] = ["in", "out"].map(|end| project::read(&format!("examples/samples/{name}.{end}")));
        let mut example = Example::new(name);
        assert_eq!(example.json(&input).as_deref(), Some(output.trim_end()), "{name}");

        // A line end inside a quoted field is data, and stays as it was saved.
        let saved = format!("\u{FEFF}{}", input.trim_end().replace('\n', "\r\n"));
        let found = example.json(saved).map(|json| json.replace(r"\r\n", r"\n"));
        assert_eq!(found.as_deref(), Some(output.trim_end()), "{name} with a BOM, CRLF and no last line end");
    }
}

#[test]
fn malformed_input_is_refused() {
    let malformed = [
        ("calculator", &["1 +", "(1", "1 2", "1 +\n2"][..]),
        ("tree", &["let = 1 in 2", "let x = 1", "1 * * 2"]),
        ("csv", &["a\"b", "\"a", "\"a\"b"]),
        (
            "indentation",
            &[" a = 1", "if a:\nb = 1", "if a:\n    b = 1\n  c = 2", "if a:\n\tb = 1\n c = 2", "else:\n a = 1"],
        ),
        ("liveness", &["a: x = 1", "a: goto", "goto a"]),
    ];
    for (name, inputs) in malformed {
        let mut example = Example::new(name);
        for input in inputs {
            assert_eq!(example.json(input), None, "{name}: {input:?}");
        }
    }
}

#[test]
fn mistakes_of_meaning_are_named() {
    for (name, rule, input, words) in [
        ("tree", None, "let x = 1 in y", "`y` is not defined"),
        ("liveness", None, "a: goto b", "no block is labelled `b`"),
        ("liveness", None, "a: return 1 a: return 2", "two blocks are labelled `a`"),
        ("csv", Some("table"), "a,b\n1,2\n3\n", "record 3 has 1 fields"),
    ] {
        let answer = Example::at_rule(name, rule).answer(input);
        assert!(matches!(&answer, Answer::Error(message) if message.contains(words)), "{name}: {answer}");
    }
}

#[test]
fn csv_keeps_empty_fields_and_names_columns() {
    let mut records = Example::new("csv");
    assert_eq!(records.json("").unwrap(), "[]");
    assert_eq!(records.json(",\r\n\r\n\"\", a \r\n").unwrap(), r#"[["",""],[""],[""," a "]]"#);
    assert_eq!(Example::at_rule("csv", Some("table")).json("a,b\n1,2").unwrap(), r#"[{"a":"1","b":"2"}]"#);
}
