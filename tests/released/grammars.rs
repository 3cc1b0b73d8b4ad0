//! Compiling: `Grammar`, `Builder` and `Pattern`.

use std::ops::{Add, BitAnd, BitOr, Not};
use std::path::{Path, PathBuf};

use amethyst::{Builder, Error, Field, Grammar, Kind, Parser, Pattern, Stage, Value, Warning};

#[test]
fn grammar_keeps_its_signatures() {
    let _: fn(&str) -> Result<Grammar, Error> = Grammar::new;
    let _: fn(&str) -> Result<Grammar, Error> = Grammar::expression;
    let _: fn(&str) -> Result<Grammar, Error> = Grammar::regex;
    let _: fn(&str) -> Result<Grammar, Error> = Grammar::grok;
    let _: fn(&str) -> Result<Grammar, Error> = Grammar::log_format;
    let _: fn(&str) -> Result<Grammar, Error> = Grammar::format;
    let _: fn() -> Builder = Grammar::builder;
    let _: fn(&Grammar, &str) -> Result<Grammar, Error> = Grammar::rule;
    let _: fn(&Grammar) -> &str = Grammar::name;
    let _: fn(&Grammar) -> Vec<String> = Grammar::rules;
    let _: fn(&Grammar) -> Option<&[Field]> = Grammar::fields;
    let _: fn(&Grammar) -> Vec<Warning> = Grammar::warnings;
    let _: fn(&Grammar, Stage) -> Result<String, Error> = Grammar::dump;
    let _: fn(&Grammar) -> Parser = Grammar::parser;

    let _: fn(&Field) -> &str = Field::name;
    let _: fn(&Field) -> Option<Kind> = Field::kind;

    fn generic<P: AsRef<Path>>() {
        let _: fn(P) -> Result<Grammar, Error> = Grammar::from_file;
    }
    generic::<&str>();
}

#[test]
fn builder_keeps_its_signatures() {
    let _: fn(Builder, &str) -> Builder = Builder::name;
    let _: fn(Builder, &str) -> Builder = Builder::rule;
    let _: fn(Builder, bool) -> Builder = Builder::unicode;
    let _: fn(Builder, bool) -> Builder = Builder::case_insensitive;
    let _: fn(Builder, &str) -> Builder = Builder::grok_patterns;
    let _: fn(&Builder, &str) -> Result<Grammar, Error> = Builder::grammar;
    let _: fn(&Builder, &str) -> Result<Grammar, Error> = Builder::expression;
    let _: fn(&Builder, &str) -> Result<Grammar, Error> = Builder::regex;
    let _: fn(&Builder, &str) -> Result<Grammar, Error> = Builder::grok;
    let _: fn(&Builder, &str) -> Result<Grammar, Error> = Builder::log_format;
    let _: fn(&Builder, &str) -> Result<Grammar, Error> = Builder::format;

    fn generic<D: Into<PathBuf>, P: AsRef<Path>, F: Fn(&[Value]) -> Result<Value, String> + Send + Sync + 'static>() {
        let _: fn(Builder, D) -> Builder = Builder::directory;
        let _: fn(Builder, &str, F) -> Builder = Builder::function;
        let _: fn(Builder, P) -> Result<Builder, Error> = Builder::grok_patterns_from;
        let _: fn(&Builder, P) -> Result<Grammar, Error> = Builder::file;
    }
    generic::<&str, &str, fn(&[Value]) -> Result<Value, String>>();
}

#[test]
fn pattern_keeps_its_signatures() {
    let _: fn(&str) -> Pattern = Pattern::new;
    let _: fn(Pattern) -> Pattern = Pattern::star;
    let _: fn(Pattern) -> Pattern = Pattern::plus;
    let _: fn(Pattern) -> Pattern = Pattern::optional;
    let _: fn(Pattern, &str) -> Pattern = Pattern::bind;
    let _: fn(Pattern) -> Pattern = Pattern::text;
    let _: fn(&Pattern) -> Result<Grammar, Error> = Pattern::compile;
    let _: fn(Pattern) -> Pattern = Not::not;

    fn generic<T: AsRef<[u8]>, P: Into<Pattern>>() {
        let _: fn(T) -> Pattern = Pattern::literal;
        let _: fn(Pattern, P) -> Pattern = Add::add;
        let _: fn(Pattern, P) -> Pattern = BitOr::bitor;
        let _: fn(Pattern, P) -> Pattern = BitAnd::bitand;
    }
    generic::<&str, &str>();
}

#[test]
fn stages_keep_their_numbers() {
    let stages = [Stage::Ast, Stage::Ir, Stage::Bytecode, Stage::Clif, Stage::Asm];
    assert_eq!(stages.map(|stage| stage as u8), [0, 1, 2, 3, 4]);
}

#[test]
fn a_built_grammar_calls_its_function() -> Result<(), Error> {
    let builder = Builder::default().rule("pair").function("count", |arguments| Ok((arguments.len() as i64).into()));
    let grammar = builder.grammar("amethyst Pairs { one = int  pair = one:a ',' one:b -> count(a, b) }")?;
    assert_eq!(grammar.parser().parse("7,8")?, Value::from(2));
    assert_eq!(grammar.rule("one")?.parser().parse("7")?, Value::from(7));
    Ok(())
}

#[test]
fn every_kind_of_pattern_has_fields() -> Result<(), Error> {
    let grammars = [
        Grammar::expression("int:status")?,
        Grammar::regex(r"(?<status>\d+)")?,
        Grammar::builder().grok_patterns("CODE [0-9]+").grok("%{CODE:status}")?,
        Grammar::log_format("%>s")?,
        Grammar::format("access")?,
        (Pattern::literal("=").optional() + Pattern::new("int").bind("status")).compile()?,
    ];
    for grammar in grammars {
        assert!(grammar.fields().unwrap().iter().any(|field| field.name() == "status"), "{grammar:?}");
    }
    Ok(())
}
