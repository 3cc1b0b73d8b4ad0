//! `ame convert`: the grammar is readable, and gives the rows that the regex gives.

use amethyst::internals::GrammarExt;
use amethyst::{Engine, Grammar, Parser};
use amethyst_fuzz::generate::{Dialect, Dice, bytes_of_seed, regex};

use crate::driver::Sandbox;

const PIECES: [&[u8]; 16] = [
    b"a",
    b"b",
    b"a",
    b"c",
    b"ab",
    b",",
    b"1",
    b" ",
    b"A",
    b"\n",
    b"\r",
    b"\xC3\xA9",
    b"\xC3\x89",
    b"\xFF",
    b"\xC3",
    b"_",
];

/// The names and bytes of the fields, in order.
fn row(parser: &mut Parser, text: &[u8]) -> Option<Vec<(String, Option<Vec<u8>>)>> {
    let row = parser.row(text).unwrap()?.to_value().unwrap();
    Some(row.entries().map(|(name, value)| (name.to_string(), value.as_bytes().map(Vec::from))).collect())
}

/// Gives the number of texts that matched.
fn assert_same_rows(source: &str, seed: u64, engine: Engine) -> usize {
    let original = Grammar::regex(source).unwrap();
    let text = original.to_amethyst().unwrap_or_else(|error| panic!("{source}: {error}"));
    let (mut original, mut converted) = (original.parser(), Grammar::new(&text).unwrap().parser());
    converted.set_engine(engine);
    let bytes = bytes_of_seed(!seed);
    let mut dice = Dice::new(&bytes);
    let compare = |_: &usize| {
        let input: Vec<u8> = (0..dice.below(7)).flat_map(|_| dice.pick(&PIECES)).copied().collect();
        let expected = row(&mut original, &input);
        assert_eq!(row(&mut converted, &input), expected, "{source} on \"{}\" as\n{text}", input.escape_ascii());
        expected.is_some()
    };
    (0..60).filter(compare).count()
}

#[test]
fn generated_regexes_keep_their_rows() {
    let mut matched = 0;
    for seed in 0..400 {
        let dialect = if seed % 3 == 0 { Dialect::Perl } else { Dialect::Rust };
        let source = regex(&mut Dice::new(&bytes_of_seed(seed)), dialect);
        // The outer group shows where the match lies.
        let source = if seed % 4 == 0 { source } else { format!("({source})") };
        matched += assert_same_rows(&source, seed, if seed % 40 == 1 { Engine::Jit } else { Engine::Vm });
    }
    assert!(matched > 6000, "only {matched} texts matched");
}

#[test]
fn what_the_generator_does_not_write_keeps_its_rows() {
    let sources = r"^ $ ^$ (a){0}(b) (?<it>a)|(?<_x>b)|(?<a.b[0]>c)|(?<nil>,) ((?-u:\xA9)) ((?-u:[^a])+) ([^\W\d]+)
        ([\w&&[^a]]+) ([\W\d]+) ((?i)ab|é\p{Lu}) ([^\s\S]|a) ([<>^\-\\'a]+'?) (\P{L}\pL) ((?:(?=a)|b)*) ((?:(?>a?)|b){0,3})
        ((?Rm:^).*) (\b{start-half}.) (.\b{end-half}) ((?-u:\B).) ((?-u:\b{start}).+(?-u:\b{end})) ([\x00-\x{10FFFE}]+)
        ((?-u:\b{start-half}).(?-u:\b{end-half})) (?=(a+))a(?<=(.)) (?!(a))(.) ((?:a*|\b|b)*) ([[:^alpha:]]+)";
    for (seed, source) in (0..).zip(sources.split_whitespace()) {
        for engine in [Engine::Vm, Engine::Jit] {
            assert!(assert_same_rows(source, seed, engine) > 0, "{source} never matched");
        }
    }
}

#[test]
fn the_grammar_is_readable_and_runs() {
    let source = r"^(?<level>[A-Z]+) (?i:took) (?<ms>\d{1,4})(?: (?<who>[^\s,]+))?";
    let ran = Sandbox::new().run(&["convert", "--regex", source]);
    assert!(
        include_str!("../../../docs/command.md").contains(&format!("'{source}'\n{}```", ran.stdout)),
        "{}",
        ran.stdout
    );
    let sandbox = Sandbox::new().with("g.ame", &ran.stdout);
    sandbox.parse(&["-g", "g.ame"], "INFO Took 12 bo, x\n").ends(0, &[r#"{"level":"INFO","ms":"12","who":"bo"}"#]);
    sandbox.run(&["check", "g.ame"]).ends(0, &["Regex.start  linear, record shape"]).is_quiet();
}

#[test]
fn what_cannot_be_converted_is_refused() {
    let convert = |source| Sandbox::new().run(&["convert", "--regex", source]);
    convert(r"(a)\1").ends(2, &[]).says("back-reference");
    convert("(?<__>a)").ends(2, &[]).says("reserves the name `__`");
}
