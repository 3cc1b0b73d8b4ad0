//! Reads a report back from the tables of the page, so that one part can be measured again and the others kept.

use crate::Result;
use crate::report::{Loss, Report, Score, Target};
use crate::table::{FAILED, FAILED_TEXT};

/// The report that was written as this summary and these losses.
pub fn report(summary: &str, losses: &str) -> Result<Report> {
    let mut report = Report::default();
    for row in rows(summary) {
        let [work, peer, ratio, target, _] = row[..] else { return Err(malformed(&row)) };
        let target = self::target(target).ok_or_else(|| malformed(&row))?;
        let ratio = if ratio == FAILED_TEXT { FAILED } else { ratio.parse().map_err(|_| malformed(&row))? };
        report.scores.push(Score { work: work.into(), peer: peer.into(), target, ratio });
    }
    for row in rows(losses) {
        let [case, peer, ratio] = row[..] else { return Err(malformed(&row)) };
        let (work, case) = case.split_once(": ").ok_or_else(|| malformed(&row))?;
        let ratio = ratio.parse().map_err(|_| malformed(&row))?;
        report.losses.push(Loss { work: work.into(), case: case.into(), peer: peer.into(), ratio });
    }
    Ok(report)
}

/// The blocks of `old`, each replaced by the one of `new` that has its title, and then the rest of `new`.
pub fn figures(old: &str, new: Vec<String>) -> Vec<String> {
    let mut blocks: Vec<_> = old.split_terminator("\n\n").map(String::from).collect();
    for block in new {
        match blocks.iter().position(|old| title(old) == title(&block)) {
            Some(index) => blocks[index] = block,
            None => blocks.push(block),
        }
    }
    blocks
}

/// A table's first cell.
fn title(block: &str) -> &str {
    block.trim_start_matches('|').split('|').next().unwrap_or_default().trim()
}

/// The cells of a table, without its heading.
fn rows(text: &str) -> impl Iterator<Item = Vec<&str>> {
    let lines = text.lines().filter_map(|line| line.strip_prefix('|')?.strip_suffix('|'));
    lines.skip(2).map(|line| line.split('|').map(str::trim).collect())
}

fn target(text: &str) -> Option<Target> {
    let Some((number, _)) = text.split_once('x') else { return text.is_empty().then_some(Target::None) };
    let number = number.parse().ok()?;
    [Target::Speed(number), Target::Time(number), Target::Memory(number)].into_iter().find(|it| it.to_string() == text)
}

fn malformed(row: &[&str]) -> Box<dyn std::error::Error> {
    format!("cannot read the page's row `{}`; write all parts", row.join(" | ")).into()
}
