//! A first-match list of message patterns, against PCRE2 trying each in turn.

mod templates;

use fastrand::Rng;
use regex::Regex;

use super::Setup;
use super::race::{Entrant, race};
use crate::Result;
use crate::engines::list::{on_amethyst, on_pcre2};
use crate::generate::{self, LINES};
use crate::report::{Report, Target};
use crate::table::{Column, Table};

const PATTERNS: usize = 200;
const ENGINES: [&str; 2] = ["jit", "pcre2-jit"];
const PEER: &str = "PCRE2-JIT, each in turn";

/// A line of a log, and the offset of its message.
type Line = (String, usize);

pub(super) fn run(setup: &Setup, report: &mut Report) -> Result<()> {
    let mut rng = Rng::with_seed(setup.seed);
    let mut lines = if setup.workloads.is_some() { corpus_lines(setup)? } else { generated_lines(&mut rng) };
    rng.shuffle(&mut lines);
    let messages = || lines.iter().map(|(line, start)| &line[*start..]);
    let mut templates = templates::commonest(messages(), PATTERNS);
    if templates.is_empty() {
        return Err("the list needs workloads whose last group is a message, written `(.*)$`".into());
    }
    rng.shuffle(&mut templates);

    let cases = [
        ("anchored on messages", "^", messages().flat_map(|message| [message, "\n"]).collect::<String>()),
        ("searching whole lines", "", lines.iter().flat_map(|(line, _)| [line, "\n"]).collect()),
    ];
    let (mut names, mut matching, mut speeds, mut compiles) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for (case, anchor, text) in cases {
        let patterns: Vec<_> = templates.iter().map(|template| format!("{anchor}{template}$")).collect();
        let entrants = [
            Entrant { name: ENGINES[0], is_slow: false, compile: &|| on_amethyst(&patterns) },
            Entrant { name: ENGINES[1], is_slow: anchor.is_empty(), compile: &|| on_pcre2(&patterns) },
        ];
        let finish = race(text.as_bytes(), &entrants, setup.method).map_err(|error| format!("{case}: {error}"))?;
        names.push(format!("{} patterns, {case}", patterns.len()));
        matching.push(Some(finish.matching));
        speeds.push(finish.megabytes_per_second);
        compiles.push(finish.compile_milliseconds);
    }
    let ratios = Column::of(&speeds, 0).over(&Column::of(&speeds, 1));
    for (name, &ratio) in names.iter().zip(&ratios.0) {
        report.score(name, PEER, Target::Speed(10.0), ratio);
    }
    report.note_losses("list", &names, PEER, &ratios);
    let table = Table::new("list, MB/s", &names).figures("% matching", 0, &Column(matching));
    report.tables.push(table.rows(&ENGINES, 1, &speeds).figures("jit/pcre2-jit", 2, &ratios));
    report.tables.push(Table::new("list, ms to compile", &names).rows(&ENGINES, 1, &compiles));
    Ok(())
}

/// The lines of each workload whose last group takes the rest of the line, which is then the message.
fn corpus_lines(setup: &Setup) -> Result<Vec<Line>> {
    let mut lines = Vec::new();
    for workload in setup.workloads()?.iter().filter(|workload| workload.regex.ends_with("(.*)$")) {
        let regex = Regex::new(&workload.regex)?;
        for line in String::from_utf8_lossy(&workload.text).lines() {
            let message = regex.captures(line).and_then(|groups| groups.get(groups.len() - 1));
            lines.extend(message.map(|message| (line.into(), message.start())));
        }
    }
    Ok(lines)
}

/// Messages of a few more kinds than the list has patterns, some far commoner than others.
fn generated_lines(rng: &mut Rng) -> Vec<Line> {
    let kinds: Vec<Vec<_>> = (0..PATTERNS * 5 / 4)
        .map(|_| (0..rng.usize(2..5)).map(|_| (generate::words(rng, 4, " "), rng.u8(..3))).collect())
        .collect();
    let line = |_| {
        let header = format!("Mar  9 06:{:02}:{:02} node{} app: ", rng.u8(..60), rng.u8(..60), rng.u8(..20));
        let kind = &kinds[rng.usize(..kinds.len()).min(rng.usize(..kinds.len()))];
        let phrases = kind.iter().map(|(words, variable)| match variable {
            0 => format!("{words} {}", rng.u16(..)),
            1 => format!("{words} {}", generate::address(rng)),
            _ => format!("{words}=job_{}", rng.u32(..)),
        });
        (format!("{header}{}", phrases.collect::<Vec<_>>().join(" ")), header.len())
    };
    (0..LINES).map(line).collect()
}
