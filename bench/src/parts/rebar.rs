//! The searches of rebar's curated set, against the `regex` crate and PCRE2, with Hyperscan beside them.

use std::ffi::OsString;
use std::process::Command;
use std::{env, fs};

use amethyst::Engine;
use tempfile::TempDir;

use super::Setup;
use crate::engines::Pcre2;
use crate::measure::{megabytes_per_second, take_turns, timed};
use crate::rebar::definitions::{self, Definition};
use crate::rebar::{self, Flags, Searcher};
use crate::report::{Report, Target};
use crate::table::{Column, Table};
use crate::{Result, project_path};

/// The seconds for which an engine repeats a search in each of its turns.
const TURN: f64 = 0.02;

pub(super) fn run(setup: &Setup, report: &mut Report) -> Result<()> {
    let mut all = curated(setup, |model| model != "compile")?;
    all.extend([("short", 100), ("long", 9998)].map(wildcards).into_iter().filter(|it| setup.is_chosen(&it.name)));
    let hyperscan = Hyperscan::build().inspect_err(|error| eprintln!("warning: Hyperscan is left out: {error}")).ok();
    let mut columns = [(); 4].map(|()| Column(Vec::new()));
    for definition in &all {
        let speeds = measure(definition, setup).map_err(|error| format!("{}: {error}", definition.name))?;
        let beside = hyperscan.as_ref().and_then(|hyperscan| hyperscan.speed(definition));
        columns.iter_mut().zip(speeds.into_iter().chain([beside])).for_each(|(column, speed)| column.0.push(speed));
    }
    let (names, [ours, regex, pcre2, hyperscan]) = (Vec::from_iter(all.into_iter().map(|it| it.name)), &columns);
    let mut table = Table::new("rebar, MB/s", &names).figures("auto", 0, ours);
    let peers =
        [("regex", "regex crate", regex, Target::Speed(1.2)), ("pcre2-jit", "PCRE2-JIT", pcre2, Target::Speed(2.0))];
    let peers = Vec::from_iter(peers.into_iter().chain([("hyperscan", "Hyperscan", hyperscan, Target::None)]));
    table = peers.iter().fold(table, |table, (heading, _, speeds, _)| table.figures(heading, 0, speeds));
    for (heading, peer, speeds, target) in peers {
        let ratios = ours.over(speeds);
        let measured = Column(ratios.0.iter().copied().filter(Option::is_some).collect());
        report.score("rebar", peer, target, measured.least().and(measured.geometric_mean()));
        report.note_losses("rebar", &names, peer, &ratios);
        table = table.figures(&format!("auto/{heading}"), 2, &ratios);
    }
    report.score("rebar, worst search", "regex crate", Target::Speed(0.25), ours.over(regex).least());
    report.tables.push(table);
    Ok(())
}

fn curated(setup: &Setup, has_model: impl Fn(&str) -> bool) -> Result<Vec<Definition>> {
    let path = setup.workloads.as_ref().ok_or("the parts of rebar need the file of workloads")?;
    let mut all = definitions::load(&path.with_file_name("corpus/rebar/curated.toml"), |name| setup.is_chosen(name))?;
    all.retain(|definition| has_model(&definition.model));
    Ok(all)
}

/// The time until a pattern is ready to search, as the runner takes it.
pub(super) fn run_compiling(setup: &Setup, report: &mut Report) -> Result<()> {
    let (all, mut times) = (curated(setup, |model| model == "compile")?, Vec::new());
    for Definition { name, patterns, flags, haystack, count, .. } in &all {
        let compilers: [&dyn Fn() -> Result<Box<dyn Searcher>>; 2] =
            [&|| rebar::amethyst::compile(patterns, *flags, Engine::Auto), &|| rebar::regex::compile(patterns, *flags)];
        let turns = compilers.map(|compile| {
            move || {
                let (mut total, mut rounds) = (0.0, 0.0);
                while total < TURN {
                    let (mut searcher, seconds) = timed(compile)?;
                    if Some(searcher.count(haystack)?) != *count {
                        return Err(format!("{name}: the count is not {count:?}").into());
                    }
                    (total, rounds) = (total + seconds, rounds + 1.0);
                }
                Ok(total / rounds * 1e6)
            }
        });
        times.push(take_turns(setup.method.rounds, turns)?);
    }
    let ratios = Column::of(&times, 0).over(&Column::of(&times, 1));
    report.score("rebar, compiling", "regex crate", Target::Time(4.0), ratios.geometric_mean());
    report.score("rebar, compiling, worst", "regex crate", Target::Time(4.0), ratios.greatest());
    let table = Table::new("rebar, µs to compile", all.iter().map(|definition| &definition.name));
    report.tables.push(table.rows(&["auto", "regex"], 0, &times).figures("auto/regex", 2, &ratios));
    Ok(())
}

/// The corpus lacks rebar's group on the regex that stopped Cloudflare. This is the part of it that was to blame.
fn wildcards((name, length): (&str, usize)) -> Definition {
    Definition {
        name: format!("cloud-flare-redos/simplified-{name}"),
        model: "count-spans".into(),
        patterns: vec![".*.*=.*".into()],
        flags: Flags::default(),
        haystack: format!("x={}", "x".repeat(length)).into(),
        count: Some(length + 2),
    }
}

/// The speeds of Amethyst, the `regex` crate and PCRE2, which has none for several patterns, or past its limits.
fn measure(definition: &Definition, setup: &Setup) -> Result<[Option<f64>; 3]> {
    let Definition { model, patterns, flags, haystack, count, .. } = definition;
    let mut searchers =
        vec![rebar::amethyst::compile(patterns, *flags, Engine::Auto)?, rebar::regex::compile(patterns, *flags)?];
    if let [pattern] = &patterns[..]
        && let Ok(mut pcre2) = Pcre2::with_flags(pattern, true, *flags)
        && pcre2.run(model, haystack).is_ok()
    {
        searchers.push(Box::new(pcre2));
    }
    let counts = searchers.iter_mut().map(|searcher| searcher.run(model, haystack)).collect::<Result<Vec<_>>>()?;
    if counts.iter().chain(count).any(|other| *other != counts[0]) {
        return Err(format!("the counts of Amethyst and its peers are {counts:?}, and the stated one {count:?}").into());
    }
    let turns = searchers.iter_mut().map(|searcher| {
        let mut repeats = 1;
        move || loop {
            let (_, seconds) = timed(|| (0..repeats).try_fold(0, |_, _| searcher.run(model, haystack)))?;
            if seconds >= TURN {
                break Ok(megabytes_per_second(repeats * haystack.len(), seconds));
            }
            repeats *= 2;
        }
    });
    let speeds = take_turns(setup.method.rounds, turns)?;
    Ok([0, 1, 2].map(|index| speeds.get(index).copied()))
}

/// `bench/hyperscan.cpp`, built in a directory of its own.
struct Hyperscan(TempDir);

impl Hyperscan {
    fn build() -> Result<Self> {
        let (directory, mut compiler) =
            (TempDir::new()?, Command::new(env::var_os("CXX").unwrap_or(OsString::from("c++"))));
        compiler
            .arg("-O2")
            .arg(project_path("bench/hyperscan.cpp"))
            .args(["-lhs", "-o"])
            .arg(directory.path().join("run"));
        if compiler.output()?.status.success() { Ok(Self(directory)) } else { Err("it cannot be built".into()) }
    }

    /// `None` if it refuses the patterns. It has no groups.
    fn speed(&self, Definition { model, patterns, flags, haystack, .. }: &Definition) -> Option<f64> {
        let [program, patterns_path, haystack_path] =
            ["run", "patterns", "haystack"].map(|name| self.0.path().join(name));
        fs::write(&patterns_path, patterns.join("\0") + "\0").and(fs::write(&haystack_path, haystack)).ok()?;
        let letters =
            [(flags.case_insensitive, 'i'), (flags.unicode, 'u')].into_iter().filter(|flag| flag.0).map(|flag| flag.1);
        let mut command = Command::new(program);
        command.args([model, &String::from_iter(letters)]).args([patterns_path, haystack_path]);
        let printed = (!model.ends_with("captures")).then(|| command.output())?.ok()?.stdout;
        Some(megabytes_per_second(haystack.len(), String::from_utf8(printed).ok()?.trim().parse().ok()?))
    }
}
