//! Prints the figures as Markdown tables.

use crate::engines::Contender::{self, Interpreter, Jit, JitUnicode, Pcre2, Pcre2Jit, Regex};
use crate::measure::Figures;

/// The speeds that are compared, as numerator and denominator.
const RATIOS: [(Contender, Contender); 5] =
    [(Jit, Pcre2Jit), (Jit, Regex), (JitUnicode, Jit), (Interpreter, Pcre2), (Interpreter, Regex)];

/// A workload's name and what was measured on it.
pub type Measured = (String, Vec<Figures>);

struct Column {
    heading: String,
    decimals: usize,
    cells: Vec<Option<f64>>,
}

fn column(rows: &[Measured], contender: Contender, figure: fn(&Figures) -> f64) -> Column {
    let cell = |(_, figures): &Measured| figures.iter().find(|figures| figures.contender == contender).map(figure);
    Column { heading: contender.name().into(), decimals: 0, cells: rows.iter().map(cell).collect() }
}

/// Megabytes a second for each engine, then the ratios between them.
pub fn speeds(title: &str, rows: &[Measured]) -> String {
    let speed = |contender| column(rows, contender, |figures| figures.megabytes_per_second);
    let ratios = RATIOS.map(|(ours, peer)| Column {
        heading: format!("{}/{}", ours.name(), peer.name()),
        decimals: 2,
        cells: speed(ours).cells.into_iter().zip(speed(peer).cells).map(|(ours, peer)| Some(ours? / peer?)).collect(),
    });
    render(&format!("{title}, MB/s"), rows, Contender::TIMED.map(speed).into_iter().chain(ratios))
}

/// The time from a pattern's text to being ready to match.
pub fn compile_times(rows: &[Measured]) -> String {
    let columns = Contender::TIMED.map(|contender| column(rows, contender, |figures| figures.compile_microseconds));
    render("compiling, µs", rows, columns.into_iter())
}

/// A column without figures is left out, and one with a gap has no mean, which could not be compared with the others.
fn render(title: &str, rows: &[Measured], columns: impl Iterator<Item = Column>) -> String {
    let names = [title, "---"].into_iter().chain(rows.iter().map(|(name, _)| &**name)).chain(["geometric mean"]);
    let width = names.clone().map(|name| name.chars().count()).max().unwrap_or(0);
    let mut lines: Vec<_> = names.map(|name| format!("| {name:<width$} |")).collect();
    for Column { heading, decimals, cells } in columns.filter(|column| column.cells.iter().any(Option::is_some)) {
        let logarithms: Option<f64> = cells.iter().map(|cell| cell.map(f64::ln)).sum();
        let mean = logarithms.map(|sum| (sum / cells.len() as f64).exp());
        let numbers =
            cells.into_iter().chain([mean]).map(|cell| cell.map_or("-".into(), |n| format!("{n:.decimals$}")));
        let texts: Vec<String> = [heading, "--:".into()].into_iter().chain(numbers).collect();
        let width = texts.iter().map(String::len).max().unwrap_or(0);
        lines.iter_mut().zip(texts).for_each(|(line, text)| *line += &format!(" {text:>width$} |"));
    }
    lines.join("\n")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ratios_and_means_are_those_of_the_figures() {
        let speed = |contender, speed| Figures { contender, megabytes_per_second: speed, compile_microseconds: 1.0 };
        let rows = [
            ("a".into(), vec![speed(Jit, 200.0), speed(Pcre2Jit, 100.0), speed(Regex, 10.0)]),
            ("b".into(), vec![speed(Jit, 800.0), speed(Pcre2Jit, 100.0)]),
        ];
        let table = "\
| fields, MB/s   | jit | pcre2-jit | regex | jit/pcre2-jit | jit/regex |
| ---            | --: |       --: |   --: |           --: |       --: |
| a              | 200 |       100 |    10 |          2.00 |     20.00 |
| b              | 800 |       100 |     - |          8.00 |         - |
| geometric mean | 400 |       100 |     - |          4.00 |         - |";
        assert_eq!(speeds("fields", &rows), table);
    }
}
