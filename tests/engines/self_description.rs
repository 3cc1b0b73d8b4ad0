//! `prologue/amethyst.ame` accepts and refuses what the compiler's own parser does.

use amethyst::{Document, Grammar};

use crate::project::{self, Example};

const SYNTAX: &str = "prologue/amethyst.ame";

const MALFORMED_FILES: &[&str] = &[
    "r = 'a'",
    "amethyst g { }",
    "amethyst G { r = 'a'",
    "amethyst G { r = 'a' } }",
    "amethyst G { r = 'a'\namethyst H { s = 'b' }",
    "amethyst G < { }",
    "amethyst_module M < G { }",
    "import path",
];

const MALFORMED_RULES: &[&str] = &[
    "R = 'a'",
    "r 'a'",
    "break = 'a'",
    "r(a b) = 'a'",
    "r = 'a",
    r"r = '\q'",
    "r = ('a'",
    "r = 'a')",
    "r = [ . ",
    "r = <a",
    "r = <>",
    "r = 'a' *",
    "r = 'a'*+",
    "r = 'a'^",
    "r = 'a':",
    "r = 'a':[x",
    "r = 'a' / 'b'",
    "r = $ 'a'",
    "r = & 'a'",
    "r = . =>",
    "r = seq('a' 'b')",
    "r = seq(| 'a' )",
    "r = ->",
    "r = -> 1 +",
    "r = {1 2}",
    "r = {[1, 2}",
    "r = {1 ? 2}",
    "r = {if true then 1}",
    "r = {1 = 2}",
    "r = {'a'.}",
    "r = {0x}",
    "r = {\"#{1\"}",
    "r = {{a 1}}",
    "r = {[1].map { |x x }}",
    "r = {case 1 end}",
];

#[test]
fn it_gives_the_tree_of_its_sample() {
    let [input, output] = ["in", "out"].map(|end| project::read(&format!("examples/samples/amethyst.{end}")));
    let mut example = Example::from_file(SYNTAX, None);
    for saved in [format!("\u{FEFF}{}", input.trim_end().replace('\n', "\r\n")), input] {
        assert_eq!(example.json(saved).as_deref(), Some(output.trim_end()));
    }
}

#[test]
fn it_accepts_every_grammar_file_of_the_project() {
    let (mut example, files) = (Example::from_file(SYNTAX, None), project::files(&project::path(""), "ame"));
    for own in [SYNTAX, "prologue/standard.ame"] {
        assert!(files.contains(&project::path(own)), "{own} is not among {files:?}");
    }
    for path in files {
        assert!(example.json(std::fs::read(&path).unwrap()).is_some(), "{}", path.display());
    }
}

#[test]
fn it_accepts_the_grammars_of_the_cases() {
    let mut parser = Grammar::from_file(project::path(SYNTAX)).unwrap().parser();
    let mut sources = Vec::new();
    for path in project::files(&project::path("tests/cases"), "toml") {
        let cases: toml::Table = std::fs::read_to_string(path).unwrap().parse().unwrap();
        for case in cases.values().filter(|case| case.get("refused").is_none()) {
            let text = |key| case.get(key).and_then(toml::Value::as_str);
            sources.extend(text("grammar").map(String::from));
            sources.extend(text("rules").map(|rules| format!("amethyst G {{\n{rules}\n}}")));
            sources.extend(text("expression").map(|body| format!("amethyst G {{\nr = {body}\n}}")));
        }
    }
    assert!(sources.len() > 100);
    sources.retain(|source| parser.parse(source).is_err());
    assert!(sources.is_empty(), "{}", sources.join("\n"));
}

#[test]
fn it_refuses_malformed_grammars() {
    let mut example = Example::from_file(SYNTAX, None);
    let parser = Grammar::from_file(project::path(SYNTAX)).unwrap().parser();
    let rules = MALFORMED_RULES.iter().map(|rule| format!("amethyst G {{\n{rule}\n}}"));
    for source in MALFORMED_FILES.iter().map(|&file| file.to_owned()).chain(rules) {
        assert!(Grammar::new(&source).is_err(), "the compiler accepts {source}");
        assert_eq!(example.json(&source), None, "{source}");
        let mut document = Document::new(&parser, &source);
        assert!(document.recovered().is_some() && document.parse().is_err(), "no recovery from {source}");
    }
}
