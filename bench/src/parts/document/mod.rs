//! The JSON example grammar in a `Document`, against tree-sitter's JSON parser. `docs/benchmarks.md` says how.

mod editors;
mod edits;
mod memory;
mod series;
mod texts;

use std::iter;

use amethyst::Document;
use fastrand::Rng;

pub use memory::hold;

use super::Setup;
use crate::Result;
use crate::measure::{Method, median};
use crate::report::{Report, Target};
use crate::table::{Column, Table};
use editors::{Editor, TreeSitter};
use edits::{Slip, Typist};
use memory::{BATCH, resident};
use series::{Run, Times};
use texts::Shape;

const PEER: &str = TreeSitter::NAME;
const EDITS: usize = 1000;

const SMALL: usize = 100_000;
const MEDIUM: usize = 1_000_000;
const LARGE: usize = 10_000_000;
const HUGE: usize = 100_000_000;

const TEXTS: [(Shape, usize); 8] = [
    (Shape::Records, SMALL),
    (Shape::Records, MEDIUM),
    (Shape::Records, LARGE),
    (Shape::Records, HUGE),
    (Shape::Object, SMALL),
    (Shape::Object, LARGE),
    (Shape::Numbers, SMALL),
    (Shape::Numbers, LARGE),
];

/// The numbers of edits after which the growth of memory is shown.
const MILESTONES: [usize; 4] = [1000, 10_000, 50_000, 100_000];

/// What was measured on one text. Each pair has ours first.
struct Case {
    shape: Shape,
    size: usize,
    runs: [Run; 2],
    megabytes: [f64; 2],
}

pub(super) fn run(setup: &Setup, report: &mut Report) -> Result<()> {
    let mut cases = Vec::new();
    // `--quick` leaves out the texts that are many times its size.
    for (shape, size) in TEXTS.into_iter().filter(|&(_, size)| size <= 4 * setup.method.size) {
        let (text, typist) = Typist::new(shape, size, setup.seed);
        let runs = race(&text, typist, EDITS, setup.seed, setup.method)
            .map_err(|error| format!("{}: {error}", name(shape, size)))?;
        let megabytes =
            [resident::<Document>(&text, iter::empty())?[0], resident::<TreeSitter>(&text, iter::empty())?[0]];
        cases.push(Case { shape, size, runs, megabytes });
    }
    report_first_parse(&cases, report);
    report_edits(&cases, "valid edit", |run| &run.valid, report);
    report_edits(&cases, "any edit", |run| &run.slips, report);
    report_edits(&cases, "undoing any edit", |run| &run.undos, report);
    report_memory(&cases, report);
    report_growth(setup.seed, report)?;
    Ok(())
}

fn race(text: &str, typist: Typist, count: usize, seed: u64, method: Method) -> Result<[Run; 2]> {
    let (edits, mut rng): (Vec<_>, _) = (typist.take(count).collect(), Rng::with_seed(seed));
    let slips: Vec<_> = (0..count).map(|_| Slip::new(text, &mut rng)).collect();
    let (mut ours, mut theirs) = (Run::default(), Run::default());
    ours.make_valid_edits::<Document>(text, &edits)?;
    theirs.make_valid_edits::<TreeSitter>(text, &edits)?;
    ours.make_slips::<Document>(text, &slips)?;
    theirs.make_slips::<TreeSitter>(text, &slips)?;
    ours.check_verdicts(&theirs, &slips)?;
    while ours.first_parses.len() < method.rounds.min(method.size / text.len()) {
        ours.open::<Document>(text)?;
        theirs.open::<TreeSitter>(text)?;
    }
    Ok([ours, theirs])
}

fn name(shape: Shape, size: usize) -> String {
    let (number, unit) = if size < 1_000_000 { (size / 1000, "kB") } else { (size / 1_000_000, "MB") };
    format!("{}, {number} {unit}", shape.name())
}

fn names(cases: &[Case]) -> Vec<String> {
    cases.iter().map(|case| name(case.shape, case.size)).collect()
}

/// A figure for each case, for us and for the peer.
fn columns(cases: &[Case], figure: impl Fn(&Run) -> Option<f64>) -> [Column; 2] {
    [0, 1].map(|engine| Column(cases.iter().map(|case| figure(&case.runs[engine])).collect()))
}

/// The figures of the cases that `wanted` picks.
fn select(cases: &[Case], column: &Column, wanted: impl Fn(&Case) -> bool) -> Column {
    Column(cases.iter().zip(&column.0).filter(|(case, _)| wanted(case)).map(|(_, &figure)| figure).collect())
}

fn report_first_parse(cases: &[Case], report: &mut Report) {
    let [ours, theirs] = columns(cases, |run| Some(1e3 * median(&mut run.first_parses.clone())));
    let (ratios, names) = (theirs.over(&ours), names(cases));
    let worst = select(cases, &ratios, |case| case.size >= LARGE).least();
    report.score("first parse, worst from 10 MB", PEER, Target::Speed(2.0), worst);
    let worst = select(cases, &ratios, |case| case.size < LARGE).least();
    report.score("first parse, worst to 1 MB", PEER, Target::Speed(2.0), worst);
    report.note_losses("first parse", &names, PEER, &ratios);
    let table = Table::new("first parse, ms", &names).figures(Document::NAME, 1, &ours).figures(PEER, 1, &theirs);
    report.tables.push(table.figures("our speed over its", 2, &ratios));
}

fn report_edits(cases: &[Case], work: &str, times: fn(&Run) -> &Times, report: &mut Report) {
    let medians = columns(cases, |run| Some(1e6 * times(run).median()));
    let tails = columns(cases, |run| Some(1e6 * times(run).percentile_99()?));
    let worsts = columns(cases, |run| Some(1e6 * times(run).worst()));
    let counts = columns(cases, |run| Some(times(run).count() as f64));
    let (ratios, names) = (medians[1].over(&medians[0]), names(cases));

    let on_records = |size| select(cases, &medians[0], |case| (case.shape, case.size) == (Shape::Records, size));
    let scaling = on_records(HUGE).over(&on_records(SMALL)).least();
    report.score(&format!("{work}, records of 100 MB"), "our own at 100 kB", Target::Time(4.0), scaling);
    let worst = select(cases, &ratios, |case| case.size == LARGE).least();
    report.score(&format!("{work}, worst at 10 MB"), PEER, Target::Speed(1.0), worst);
    report.note_losses(work, &names, PEER, &ratios);

    let mut table = Table::new(&format!("{work}, µs"), &names);
    for (index, engine) in [Document::NAME, PEER].into_iter().enumerate() {
        table = table.figures(engine, 0, &medians[index]).figures("99%", 0, &tails[index]);
        table = table.figures("worst", 0, &worsts[index]).figures("edits", 0, &counts[index]);
    }
    report.tables.push(table.figures("our speed over its", 2, &ratios));
}

fn report_memory(cases: &[Case], report: &mut Report) {
    let rows: Vec<_> = cases.iter().map(|case| case.megabytes.to_vec()).collect();
    let ratios = Column::of(&rows, 0).over(&Column::of(&rows, 1));
    let worst = select(cases, &ratios, |case| case.size >= LARGE).greatest();
    report.score("document held, worst from 10 MB", PEER, Target::Memory(1.0), worst);
    let worst = select(cases, &ratios, |case| case.size < LARGE).greatest();
    report.score("document held, worst to 1 MB", PEER, Target::Memory(1.0), worst);
    let table = Table::new("document held, MB", names(cases)).rows(&[Document::NAME, PEER], 1, &rows);
    report.tables.push(table.figures("ours over its", 2, &ratios));
}

fn report_growth(seed: u64, report: &mut Report) -> Result<()> {
    let (sizes, last) = ([SMALL, LARGE], MILESTONES.len() - 1);
    let mut rows = Vec::new();
    for size in sizes {
        let (text, typist) = Typist::new(Shape::Records, size, seed);
        let readings = resident::<Document>(&text, typist.take(MILESTONES[last]))?;
        rows.push(MILESTONES.map(|edits| readings[edits / BATCH]).to_vec());
    }
    let ratios = Column::of(&rows, last).over(&Column::of(&rows, 0));
    report.score("document after 100,000 edits", "our own after 1,000", Target::Memory(1.0), ratios.greatest());
    let headings = MILESTONES.map(|edits| format!("{edits} edits"));
    let table = Table::new("document after edits, MB", sizes.map(|size| name(Shape::Records, size)));
    report.tables.push(table.rows(&headings.each_ref().map(String::as_str), 1, &rows).figures(
        "last/first",
        2,
        &ratios,
    ));
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_engines_agree_on_every_shape() {
        for shape in [Shape::Records, Shape::Object, Shape::Numbers] {
            let (text, typist) = Typist::new(shape, 3000, 1);
            for run in race(&text, typist, 7, 1, Method { size: 0, rounds: 1 }).unwrap() {
                assert_eq!([run.valid.count(), run.slips.count(), run.undos.count()], [7; 3]);
            }
        }
    }
}
