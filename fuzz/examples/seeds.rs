//! Runs seeds through a fuzz target and prints what it finds, shrunk.
//!
//! `cargo run -p amethyst-fuzz --example seeds -- TARGET COUNT [FIRST_SEED [all|vm|none]]`
//!
//! The last argument names the engines. With `none`, only the reference matcher and the other regex engines run.

use std::process::ExitCode;

use amethyst::Engine;
use amethyst_fuzz::generate::bytes_of_seed;
use amethyst_fuzz::{Configuration, Tally, Target, shrink};

const MAX_FINDINGS: usize = 10;

struct Options {
    target: Target,
    seeds: std::ops::Range<u64>,
    configurations: Vec<Configuration>,
}

fn options() -> Option<Options> {
    let mut arguments = std::env::args().skip(1);
    let name = arguments.next()?;
    let target = Target::ALL.iter().find(|target| target.1 == name)?.0;
    let count: u64 = arguments.next()?.parse().ok()?;
    let first: u64 = arguments.next().map_or(Ok(0), |first| first.parse()).ok()?;
    let engines: &[Engine] = match arguments.next().as_deref() {
        None | Some("all") => &[Engine::Vm, Engine::Jit],
        Some("vm") => &[Engine::Vm],
        Some("none") => &[],
        Some(_) => return None,
    };
    let configurations = Configuration::ALL.into_iter().filter(|each| engines.contains(&each.engine)).collect();
    Some(Options { target, seeds: first..first.checked_add(count)?, configurations })
}

fn main() -> ExitCode {
    let Some(Options { target, seeds, configurations }) = options() else {
        let targets = Target::ALL.map(|target| target.1).join("|");
        eprintln!("usage: seeds {targets} COUNT [FIRST_SEED [all|vm|none]]");
        return ExitCode::from(2);
    };
    // A panic is reported as a finding, and shrinking repeats it many times.
    std::panic::set_hook(Box::new(|_| {}));
    let mut tally = Tally::default();
    let findings =
        seeds.filter_map(|seed| Some((seed, target.run(&bytes_of_seed(seed), &configurations, &mut tally)?)));
    let mut count = 0;
    for (seed, finding) in findings.take(MAX_FINDINGS) {
        println!("seed {seed}:\n{}\n", shrink(finding, &configurations));
        count += 1;
    }
    println!("{count} findings, {tally:?}");
    ExitCode::from(u8::from(count > 0))
}
