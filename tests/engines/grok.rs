//! Grok patterns give the fields that the `grok` crate gives with Oniguruma.
//!
//! With `AMETHYST_GROK_FULL=1` every standard pattern runs on both engines and as a converted grammar, on more
//! generated lines and on more of the corpus.

use std::path::Path;
use std::{env, fs};

use amethyst::internals::GrammarExt;
use amethyst::{Engine, Grammar};
use amethyst_fuzz::Tally;
use amethyst_fuzz::generate::Dice;
use amethyst_fuzz::grok::{self, Comparison, standard_patterns};

fn is_full() -> bool {
    env::var_os("AMETHYST_GROK_FULL").is_some()
}

fn comparison(source: &str, is_thorough: bool) -> Result<Comparison, String> {
    let engines = [Engine::Vm, Engine::Jit];
    let comparison = Comparison::new(source, &engines[..1 + usize::from(is_thorough)])?;
    let mut comparison = comparison.ok_or_else(|| format!("Oniguruma refuses {source}"))?;
    if is_thorough {
        let converted = Grammar::grok(source).and_then(|grammar| Grammar::new(&grammar.to_amethyst()?));
        comparison.add(&converted.map_err(|error| format!("{source}: {error}"))?, Engine::Vm);
    }
    Ok(comparison)
}

/// `count` lines from all over each log of the corpus, if it is there.
fn corpus(count: usize) -> Vec<String> {
    let directory = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/corpus/logs");
    let files = fs::read_dir(directory).into_iter().flatten().map(|entry| entry.unwrap().path());
    let logs = files.filter(|file| file.extension().is_some_and(|extension| extension == "log"));
    let sample = |file| {
        let text = String::from_utf8_lossy(&fs::read(file).unwrap()).into_owned();
        text.lines().step_by(text.lines().count().div_ceil(count)).map(String::from).collect::<Vec<_>>()
    };
    logs.flat_map(sample).collect()
}

/// Compares on generated lines, of which some must match, and on `lines`. Gives the number of matches.
fn compare(source: &str, seed: usize, is_thorough: bool, lines: &[String]) -> Result<usize, String> {
    let mut comparison = comparison(source, is_thorough)?;
    let seed = (seed as u32).to_le_bytes();
    let (dice, mut matched) = (&mut Dice::endless(&seed), 0);
    for tried in 0.. {
        if tried >= if is_full() { 500 } else { 25 } && matched > 0 {
            break;
        }
        if tried == 20_000 {
            return Err(format!("no generated line matches {source}"));
        }
        matched += usize::from(comparison.check(&comparison.generate_line(dice))?);
    }
    lines.iter().try_fold(matched, |matched, line| Ok(matched + usize::from(comparison.check(line)?)))
}

fn assert_all(results: impl Iterator<Item = Result<usize, String>>) {
    let results: Vec<_> = results.collect();
    let failures: Vec<_> = results.iter().filter_map(|result| result.clone().err()).collect();
    assert!(failures.is_empty(), "{} patterns differ:\n{}", failures.len(), failures.join("\n"));
    println!("{} patterns agree, with {} matches", results.len(), results.iter().flatten().sum::<usize>());
}

#[test]
fn every_standard_pattern_agrees() {
    let lines = corpus(if is_full() { 200 } else { 2 });
    assert!(standard_patterns().count() > 300);
    let results = standard_patterns().enumerate();
    assert_all(results.map(|(index, source)| compare(&source, index, is_full() || index % 32 == 0, &lines)));
}

#[test]
fn the_patterns_of_the_corpus_agree_on_it() {
    let lines = corpus(if is_full() { usize::MAX } else { 20 });
    let sources = ["%{COMBINEDAPACHELOG}", "%{SYSLOGLINE}", "%{HTTPD_ERRORLOG}"];
    assert_all(sources.into_iter().map(|source| compare(source, 0, is_full(), &lines)));
}

#[test]
fn the_syntax_is_onigurumas() {
    let sources = r"^a.$ ^ \n^ (?m)a.+ (?m:.)(?-m:.) a(?i)b|c (?i)é[^a-c]k \h+\H [[:alpha:][:digit:]]+ [[:^space:]]+
        [[:punct:]]+ [[:upper:]][[:lower:]][[:blank:]][[:graph:]][[:print:]] [a-z&&[^aeiou]]+ [^a-z&&[^aeiou]] []a]+
        [^]a] [a-c-e]+ [+-] [a\-z\b] [:a] a{,2}b a{,} a{x} { a{2 a{1,2}+a a{2}?b a{3,1}a? a{1,2}?a a*+b a?+a? a++
        a+?+ \Aa a\z a\Z\n? (?>a|ab)c (?<=a|bc)d|[a-d] (?<!a)b \b\w+\b \B\d\s\S\W\D \R\N\O
        \x41\x{e9}\u00e9\xC3\xA9\101\t\e\cA\0 \p{Alpha}\P{Lu}\p{^Digit} \p{Greek}|a (?#note)a(?#x)+ (a)(?'n'b)
        (?=(?<ahead>a+))a (?:|a)*b (?:a|)+ (?:(?<x>a)|(?<y>b))+ \/\_\q %a (?i)%{WORD}-x-%{MONTH}
        %{PAIR:p=a|b}%{PAIR} %{INT:n:int},%{INT:n:int}?;%{NUMBER:[a][b]:float}(,%{WORD:[a][c][d]})?
        (%{INT:n:int}|%{WORD:n}) (%{INT:n},|%{WORD:n};)+ %{INT:it:int},%{INT:_1:int},%{WORD:[a][b]}";
    let sources = sources.split_whitespace().chain(["(?x) a + [ ] \\  # note\n b"]);
    let results = sources.enumerate().map(|(seed, source)| compare(&format!("(?<all>(?:{source}))"), seed, true, &[]));
    assert_all(results);
}

#[test]
fn generated_patterns_agree() {
    let mut tally = Tally::default();
    for seed in 0..if is_full() { 3000_u32 } else { 40 } {
        grok::run(&mut Dice::endless(&seed.to_le_bytes()), seed % 20 == 0, &mut tally)
            .unwrap_or_else(|finding| panic!("{finding}"));
    }
    assert!(tally.matches > 100 && tally.mismatches > 20, "{tally}");
}

#[test]
fn an_assertion_before_a_leading_dot_run_is_tried_at_every_position() {
    let mut comparison =
        Comparison::new(r"(?<first>(?=\d*c)\B)(?<second>\B.+)", &[Engine::Vm, Engine::Jit]).unwrap().unwrap();
    assert_eq!(comparison.check("33c"), Ok(true));
}
