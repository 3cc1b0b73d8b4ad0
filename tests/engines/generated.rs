//! The first seeds of each fuzz target. The example `seeds` in `fuzz/` runs any number of them.

use amethyst_fuzz::generate::{Dialect, bytes_of_seed};
use amethyst_fuzz::{Configuration, Tally, Target, shrink};

fn run(target: Target, seeds: u64) {
    let mut tally = Tally::default();
    for seed in 0..seeds {
        if let Some(finding) = target.run(&bytes_of_seed(seed), &Configuration::ALL, &mut tally) {
            panic!("seed {seed}:\n{}", shrink(finding, &Configuration::ALL));
        }
    }
    let compared_enough = tally.refused < seeds / 4 && tally.matches > seeds && tally.mismatches > seeds / 2;
    assert!(compared_enough, "the generator reaches too little: {tally:?}");
}

#[test]
fn grammars_on_text() {
    run(Target::Text, 40);
}

#[test]
fn grammars_on_values() {
    run(Target::Values, 30);
}

#[test]
fn regexes_beside_the_regex_crate() {
    run(Target::Regex(Dialect::Rust), 50);
}

#[test]
fn regexes_beside_pcre2() {
    run(Target::Regex(Dialect::Perl), 40);
}
