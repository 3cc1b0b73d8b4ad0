//! Runs seeds through a fuzz target, without coverage to guide it, and prints what it finds.
//!
//! `cargo run -p amethyst-fuzz --example seeds -- TARGET COUNT [FIRST_SEED]`

use std::ops::Range;
use std::process::ExitCode;

use amethyst_fuzz::generate::bytes_of_seed;
use amethyst_fuzz::{Tally, Target};

const MAX_FINDINGS: usize = 10;

fn options() -> Option<(Target, Range<u64>)> {
    let mut arguments = std::env::args().skip(1);
    let name = arguments.next()?;
    let target = Target::ALL.iter().find(|target| target.1 == name)?.0;
    let count: u64 = arguments.next()?.parse().ok()?;
    let first: u64 = arguments.next().map_or(Ok(0), |first| first.parse()).ok()?;
    Some((target, first..first.checked_add(count)?))
}

fn main() -> ExitCode {
    let Some((target, seeds)) = options() else {
        eprintln!("usage: seeds {} COUNT [FIRST_SEED]", Target::ALL.map(|target| target.1).join("|"));
        return ExitCode::from(2);
    };
    let mut tally = Tally::default();
    let findings = seeds.filter_map(|seed| Some((seed, target.run(&bytes_of_seed(seed), &mut tally).err()?)));
    let mut count = 0;
    for (seed, finding) in findings.take(MAX_FINDINGS) {
        println!("seed {seed}:\n{finding}\n");
        count += 1;
    }
    println!("findings: {count}\n{tally}");
    ExitCode::from(u8::from(count > 0))
}
