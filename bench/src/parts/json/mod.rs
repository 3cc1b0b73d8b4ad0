//! The JSON example grammar, against the same grammar in pest and in rust-peg, and against `serde_json`.

mod documents;
mod tree;
mod with_peg;
mod with_pest;

use std::hint::black_box;

use amethyst::{Engine, Grammar};
use serde::Serialize;

use super::Setup;
use crate::Result;
use crate::measure::{Method, Turn, megabytes_per_second, take_turns, timed};
use crate::report::{Report, Target};
use crate::table::{Column, Table};

pub(super) const GRAMMAR: &str = include_str!("../../../../examples/json.ame");

const ENGINES: [&str; 5] = ["jit", "vm", "pest", "rust-peg", "serde_json"];
/// For the engines after our two.
const TARGETS: [Target; 3] = [Target::Speed(2.0), Target::Speed(1.0), Target::None];

pub(super) fn run(setup: &Setup, report: &mut Report) -> Result<()> {
    let numbers = String::from_utf8(setup.text("json/canada.json", |seed| documents::numbers(seed).into())?)?;
    let names = [if setup.workloads.is_some() { "canada.json" } else { "numbers" }, "strings"].map(String::from);
    let mut rows = Vec::new();
    for text in [numbers, documents::strings(setup.seed)] {
        rows.push(take_turns(setup.method.rounds, turns(&text, setup.method)?)?);
    }
    let mut table = Table::new("JSON, MB/s", &names).rows(&ENGINES, 0, &rows);
    for ((index, peer), target) in ENGINES.into_iter().enumerate().skip(2).zip(TARGETS) {
        let ratios = Column::of(&rows, 0).over(&Column::of(&rows, index));
        table = table.figures(&format!("jit/{peer}"), 2, &ratios);
        report.score("JSON tree, worse file", peer, target, ratios.least());
        report.note_losses("JSON tree", &names, peer, &ratios);
    }
    report.tables.push(table);
    Ok(())
}

/// A turn for each of [`ENGINES`], if all build the same tree.
fn turns(text: &str, method: Method) -> Result<Vec<Turn<'_>>> {
    let ours = |engine| -> Result<_> {
        let mut parser = Grammar::new(GRAMMAR)?.parser();
        parser.set_engine(engine);
        prepare(text, method, move |text| Ok(parser.parse(text)?))
    };
    let (trees, turns): (Vec<_>, Vec<_>) = [
        ours(Engine::Jit)?,
        ours(Engine::Vm)?,
        prepare(text, method, with_pest::parse)?,
        prepare(text, method, with_peg::parse)?,
        prepare(text, method, |text| Ok(serde_json::from_str::<serde_json::Value>(text)?))?,
    ]
    .into_iter()
    .unzip();
    match trees.iter().position(|tree| *tree != trees[0]) {
        Some(index) => Err(format!("{} and {} build different trees", ENGINES[0], ENGINES[index]).into()),
        None => Ok(turns),
    }
}

/// The engine's tree as text, and a turn in which it builds and drops that tree again and again.
fn prepare<'a, T: Serialize>(
    text: &'a str,
    method: Method,
    mut parse: impl FnMut(&str) -> Result<T> + 'a,
) -> Result<(String, Turn<'a>)> {
    let tree = serde_json::to_string(&parse(text)?)?;
    let copies = method.size.div_ceil(text.len()).max(1);
    let turn = move || {
        let (_, seconds) = timed(|| (0..copies).try_for_each(|_| parse(text).map(|tree| drop(black_box(tree)))))?;
        Ok(megabytes_per_second(copies * text.len(), seconds))
    };
    Ok((tree, Box::new(turn)))
}

#[cfg(test)]
mod tests {
    use super::*;

    const ONCE: Method = Method { size: 0, rounds: 1 };

    #[test]
    fn all_engines_build_the_same_tree() {
        let text = r#" {"b": [1, -0, -2.5e3, 1E2, 99999999999999999999, true, false, null, {}, [ ]],
            "a": 1, "é\n": "\"\\\/\b\f\r\t\u00e9\ud83d\ude00", "a": ""} "#;
        assert_eq!(turns(text, ONCE).unwrap().len(), ENGINES.len());
    }

    #[test]
    fn different_trees_are_refused() {
        // `serde_json` alone has unsigned integers.
        let refusal = turns("18446744073709551615", ONCE).err().unwrap();
        assert_eq!(refusal.to_string(), "jit and serde_json build different trees");
    }

    #[test]
    fn the_grammars_refuse_the_same_texts() {
        let mut ours = Grammar::new(GRAMMAR).unwrap().parser();
        for text in ["", "[1,]", "01", "1.", "-", "1e", "\"\t\"", r#""\x""#, r#""\u12""#, r#"{"a"}"#, "[] []", "\x0c1"]
        {
            let accepted = [ours.parse(text).is_ok(), with_pest::parse(text).is_ok(), with_peg::parse(text).is_ok()];
            assert_eq!(accepted, [false; 3], "{text:?}");
        }
    }
}
