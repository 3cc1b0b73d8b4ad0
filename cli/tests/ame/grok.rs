//! `--grok` and `--grok-patterns`. That they match as Oniguruma does is tested with the engines.

use std::fs;

use amethyst::Grammar;
use amethyst_fuzz::generate::{Dice, bytes_of_seed};

use crate::driver::{ACCESS_LINE, Sandbox, parse};

#[test]
fn captures_become_typed_nested_and_repeated_fields() {
    for (pattern, line, row) in [
        ("%{NOTSPACE:a:int} %{NOTSPACE:b:float} %{INT:c:other}", "12ms x 3", r#"{"a":12,"b":0.0,"c":"3"}"#),
        ("%{WORD:[a][b]} (?<[a][c]:int>1)? ?%{WORD:[d]}", "x y", r#"{"a":{"b":"x","c":null},"d":"y"}"#),
        ("%{INT:n:int}(,%{INT:n:int})?", "1,2", r#"{"n":[1,2]}"#),
        ("%{INT:n:int}(,%{INT:n:int})?", "1", r#"{"n":1}"#),
        ("(%{INT:n},)+", "1,2,", r#"{"n":"2"}"#),
        ("%{WORD:@timestamp} %{INT:a.b-c}", "x 1", r#"{"@timestamp":"x","a.b-c":"1"}"#),
        ("%{WORD:[@metadata][a]} %{INT:@n},%{INT:@n}", "x 1,2", r#"{"@metadata":{"a":"x"},"@n":["1","2"]}"#),
        ("(%{WORD})", "x", "{}"),
    ] {
        parse(&["--grok", pattern], line).ends(0, &[row]);
        let converted = Sandbox::new().run(&["convert", "--grok", pattern]).stdout;
        Sandbox::new().with("g.ame", converted).parse(&["-g", "g.ame"], line).ends(0, &[row]);
    }
}

#[test]
fn common_patterns_have_a_record_shape() {
    for pattern in ["%{COMBINEDAPACHELOG}", "%{SYSLOGLINE}", "%{HTTPD_ERRORLOG}", "a%{INT:n:int}|b%{INT:n:int}"] {
        let grammar = Grammar::grok(pattern).unwrap();
        assert!(grammar.fields().unwrap().iter().all(|field| field.kind().is_some()), "{pattern}");
    }
}

#[test]
fn pattern_files_load_as_they_are_saved_and_later_ones_win() {
    let sandbox = Sandbox::new();
    fs::create_dir_all(sandbox.path("patterns/old")).unwrap();
    let sandbox = sandbox
        .with("patterns/a", "\u{FEFF}# ours\r\n\r\n  ID\tx%{WORD}\r\nUNUSED ((\r\nWORD [0-9]")
        .with("patterns/b", "WORD [a-c]\n")
        .with("patterns/.a.swp", b"\xFF")
        .with("last", "WORD d\n");
    sandbox.parse(&["--grok", "%{ID:id}", "--grok-patterns", "patterns"], "x1 xd xb").ends(0, &[r#"{"id":"xb"}"#]);
    let both = ["--grok-patterns", "patterns", "--grok-patterns", "last", "--grok", "%{ID:id}"];
    sandbox.parse(&both, "x1 xb xd").ends(0, &[r#"{"id":"xd"}"#]);
}

#[test]
fn mistakes_are_named_with_their_place() {
    let doubling = String::from_iter((0..40).map(|level| format!("D{level} %{{D{0}}}%{{D{0}}}\n", level + 1)));
    let sandbox =
        Sandbox::new().with("p", format!("A a%{{B}}\nB %{{A}}\nC (c\n{doubling}D40 x")).with("bad", "\nLONE\n");
    let deep = "(".repeat(300);
    for (pattern, words, more) in [
        ("%{NUMBR:n}", "unknown grok pattern `NUMBR`", "did you mean `NUMBER`?"),
        ("%{A}", "A -> B -> A", "p:2:3"),
        ("%{C}", "never closed", "p:3:3"),
        ("%{D0}", "too large", "1 MiB"),
        (&deep, "nested too deeply", "250"),
        (r"(?<a>.)\k<a>", "back-reference", "<grok>:1:8"),
        ("[%{WORD:a}]", "cannot stand in a class", r"`\[`"),
        ("%{WORD:a b}", "expected a `}`", "%{NAME:field}"),
        ("%{WORD:a} %{WORD:[a][b]}", "`[a]` cannot hold both", "<grok>:1:18"),
        ("(?s).", "not supported", "(?m)"),
    ] {
        sandbox.run(&["convert", "--grok-patterns", "p", "--grok", pattern]).ends(2, &[]).says(words).says(more);
    }
    sandbox.run(&["convert", "--grok-patterns", "bad", "--grok", "a"]).ends(2, &[]).says("bad:2:1");
    sandbox.run(&["convert", "--grok-patterns", "gone", "--grok", "a"]).ends(2, &[]).says("cannot read gone");
}

#[test]
fn a_mismatch_names_the_reference() {
    parse(&["--grok", "^from %{IP:client}$"], "from nowhere").says("expected %{IP:client}");
    let cut = ACCESS_LINE.trim_end().trim_end_matches('"');
    parse(&["--grok", "%{COMBINEDAPACHELOG}"], cut).says("expected %{QS:agent}");
}

#[test]
fn any_text_is_compiled_or_refused_in_its_own_terms() {
    let pieces = r#"%{ } INT : a [a] [ ] ( ) (?< > (? i - ^ \ x C3 p{ { , 1 * + ? | &&
        é = ' " $ ; % t %{ %h $a $request # \" log_format"#;
    let pieces: Vec<_> = pieces.split_whitespace().chain([" ", "\n"]).collect();
    for seed in 0..1500 {
        let bytes = bytes_of_seed(seed);
        let dice = &mut Dice::new(&bytes);
        let text: String = (0..1 + dice.below(8)).map(|_| dice.pick(&pieces)).collect();
        let compiled = if seed % 2 == 0 { Grammar::grok(&text) } else { Grammar::log_format(&text) };
        let message = compiled.err().map(|error| error.to_string()).unwrap_or_default();
        assert!(!message.contains("<grok fields>") && !message.contains("as a grammar>"), "{text}: {message}");
    }
}

#[test]
fn a_pattern_takes_in_the_rest_of_a_record_of_several_lines() {
    let ran = parse(&["--multiline", "^[0-9]", "--grok", "%{INT:n} %{GREEDYDATA:m}"], "1 a\n  at b\n2 c\n");
    ran.ends(0, &[r#"{"n":"1","m":"a\n  at b"}"#, r#"{"n":"2","m":"c"}"#]);
}
