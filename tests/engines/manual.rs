//! The examples in the tutorial and the language reference give what those pages say.
//!
//! An `ame` block is a grammar file, or else one expression to a line, and a `regex` block is one regex to a line. A
//! comment of the form `# [rule on] INPUT gives RESULT` or `# [rule on] INPUT fails` is a claim. A `console` block
//! holds `ame run` commands on the grammar before it, each followed by its output.

use amethyst::{Grammar, Parser};
use serde_json::{Value as Json, json};

use crate::case::Case;
use crate::project;

/// Reads claims and commands into the keys of a [`Case`].
const READER: &str = r#"amethyst Reader {
  start = claim | command

  claim = (.*?:{it.join.strip}):pattern '# ' ($<\w.>+:rule ' on ')? $.+?:subject
          (' gives ' $.+:value | ' fails') @Claim

  command = '$ ame run ' <^ >+ (' ' option:[options])* -> options.to_h
  option  = ('-r' {:rule} | '--text' {:input} | '--json' {:json}):key ' '
            ('\'' $<^'>*:value '\'' | $<\w.>+:value) -> [key, value]
}"#;

fn read(reader: &mut Parser, line: &str) -> Option<Json> {
    reader.parse(line).ok().map(|value| crate::json::parse(&value.to_json().unwrap()).unwrap())
}

fn claims(reader: &mut Parser, language: &str, block: &str) -> Vec<Json> {
    let is_grammar = block.lines().any(|line| line.starts_with("amethyst"));
    let case = |line| {
        let Some(claim) = read(reader, line) else {
            assert!(is_grammar || line.is_empty(), "this example states no result: {line}");
            return None;
        };
        let mut case = json!({"rule": claim["rule"], "fails": claim["value"].is_null()});
        match (language, is_grammar) {
            ("regex", _) => (case["regex"], case["row"]) = (claim["pattern"].clone(), claim["value"].clone()),
            (_, true) => (case["grammar"], case["value"]) = (block.into(), claim["value"].clone()),
            _ => (case["expression"], case["value"]) = (claim["pattern"].clone(), claim["value"].clone()),
        }
        match crate::json::parse(claim["subject"].as_str().unwrap()).unwrap() {
            text @ Json::String(_) => case["input"] = text,
            value => case["json"] = value.to_string().into(),
        }
        Some(case)
    };
    block.lines().filter_map(case).collect()
}

fn commands(reader: &mut Parser, grammar: &str, block: &str) -> Vec<Json> {
    let case = |exchange: &str| {
        let lines: Vec<_> = exchange.lines().collect();
        let [command, printed @ .., value] = &lines[..] else { panic!("no output is stated: {exchange}") };
        let mut case = read(reader, &format!("$ {command}")).unwrap_or_else(|| panic!("cannot run {command}"));
        (case["grammar"], case["value"]) = (grammar.into(), (*value).into());
        case["prints"] = printed.iter().flat_map(|line| [line, "\n"]).collect::<String>().into();
        case
    };
    format!("\n{block}").split("\n$ ").skip(1).map(case).collect()
}

fn run(page: &str) {
    let (text, mut reader) = (project::read(page), Grammar::new(READER).unwrap().parser());
    let (mut cases, mut grammar) = (Vec::new(), "");
    let mut blocks = text.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap()).peekable();
    while let Some((language, block)) = blocks.next() {
        let found = match language {
            "ame" | "regex" => claims(&mut reader, language, block),
            "console" => commands(&mut reader, grammar, block),
            "text" => continue,
            _ => panic!("{page}: a block is marked `{language}`"),
        };
        let is_run_next = blocks.peek().is_some_and(|next| next.0 == "console");
        assert!(!found.is_empty() || is_run_next, "{page}: nothing runs this example:\n{block}");
        cases.extend(found);
        grammar = if language == "ame" { block } else { grammar };
    }
    assert!(cases.len() > 10, "{page} has {} examples", cases.len());
    let failure = |case: &Json| {
        let outcome = serde_json::from_value::<Case>(case.clone()).unwrap().check();
        Some(format!("{case}\n{}", outcome.err()?))
    };
    let failures: Vec<_> = cases.iter().filter_map(failure).collect();
    assert!(failures.is_empty(), "{page}:\n{}", failures.join("\n\n"));
}

#[test]
fn tutorial() {
    run("docs/tutorial.md");
}

#[test]
fn language() {
    run("docs/language.md");
}
