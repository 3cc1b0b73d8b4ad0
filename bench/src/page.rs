//! Puts a report into `docs/performance.md`, between its markers, and draws the chart beside it.

use std::fs;

use crate::engines::pcre2_version;
use crate::measure::Method;
use crate::report::Report;
use crate::{Result, chart, project_path, saved};

const PAGE: &str = "docs/performance.md";
const END: &str = "<!-- end -->";

/// The machine, the method and the version of the peer that no lock file names.
pub fn conditions(method: Method) -> String {
    let details = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let detail = |key: &str| {
        let mut pairs = details.lines().filter_map(|line| line.split_once(':'));
        pairs.find(|(name, _)| name.trim() == key).map(|(_, value)| value.trim())
    };
    let mut processor = detail("model name").unwrap_or("an unnamed processor").to_owned();
    if let (Some(family), Some(model)) = (detail("cpu family"), detail("model")) {
        processor += &format!(" (family {family}, model {model})");
    }
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let (system, architecture) = (std::env::consts::OS, std::env::consts::ARCH);
    let (rounds, megabytes, pcre2) = (method.rounds, method.size / 1_000_000, pcre2_version());
    format!(
        "Measured on {cores} cores of {processor}, {architecture} {system}, with PCRE2 {pcre2}.\n\
         Medians of {rounds} rounds over at least {megabytes} MB."
    )
}

/// Writes the report of all parts.
pub fn rewrite(report: &Report, method: Method) -> Result<()> {
    save(&fill(&read()?, report, &report.figures(), method)?, report)
}

/// Writes the report of some parts, and keeps the figures of the others.
pub fn refresh(report: &Report, method: Method) -> Result<()> {
    let (page, whole) = merge(&read()?, report, method)?;
    save(&page, &whole)
}

/// The page states its conditions once, so figures may join it only under the same.
pub fn check_conditions(method: Method) -> Result<()> {
    if split(&read()?, "summary")?[1].ends_with(&conditions(method)) {
        return Ok(());
    }
    Err(format!("{PAGE} was measured on another machine or with other rounds; write all parts").into())
}

fn read() -> Result<String> {
    Ok(fs::read_to_string(project_path(PAGE))?)
}

fn save(page: &str, report: &Report) -> Result<()> {
    fs::write(project_path(PAGE), page)?;
    Ok(fs::write(project_path("docs/performance.svg"), chart::draw(&report.scores))?)
}

/// The new page, and all of its scores and losses.
fn merge(page: &str, report: &Report, method: Method) -> Result<(String, Report)> {
    let mut whole = saved::report(split(page, "summary")?[1], split(page, "losses")?[1])?;
    whole.update(report);
    let figures = saved::figures(split(page, "figures")?[1], report.figures());
    Ok((fill(page, &whole, &figures, method)?, whole))
}

fn fill(page: &str, report: &Report, figures: &[String], method: Method) -> Result<String> {
    let page = replace(page, "summary", &format!("{}\n\n{}", report.summary(), conditions(method)))?;
    let page = replace(&page, "losses", &report.losses())?;
    replace(&page, "figures", &figures.join("\n\n"))
}

fn replace(page: &str, section: &str, text: &str) -> Result<String> {
    let [before, _, after] = split(page, section)?;
    Ok(format!("{before}{}\n\n{text}\n\n{END}{after}", marker(section)))
}

/// The text before, between and after a section's markers.
fn split<'a>(page: &'a str, section: &str) -> Result<[&'a str; 3]> {
    let start = marker(section);
    let parts = page.split_once(&start).and_then(|(before, rest)| Some((before, rest.split_once(END)?)));
    let (before, (text, after)) = parts.ok_or_else(|| format!("{PAGE} lacks `{start}` with `{END}` after it"))?;
    Ok([before, text.trim(), after])
}

fn marker(section: &str) -> String {
    format!("<!-- bench/run writes the {section} -->")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::report::Target;
    use crate::table::{Column, Table};

    /// A report with one ratio for each work.
    fn report(works: &[(&str, Target, f64)]) -> Report {
        let mut report = Report::default();
        for &(work, target, ratio) in works {
            let ratios = Column(vec![Some(ratio)]);
            report.score(work, "peer", target, Some(ratio));
            report.note_losses(work, &["case".into()], "peer", &ratios);
            report.tables.push(Table::new(work, ["case"]).figures("ratio", 2, &ratios));
        }
        report
    }

    #[test]
    fn refreshing_some_parts_gives_the_page_of_a_whole_run() {
        let method = Method { size: 0, rounds: 1 };
        let page = |report: Report| fill(&read().unwrap(), &report, &report.figures(), method).unwrap();
        let (kept, shown) = (("a", Target::Time(1.5), 0.25), ("c", Target::None, 3.0));
        let (again, added) = (("b", Target::Speed(2.0), 4.0), ("d", Target::Memory(1.0), 0.75));
        let old = page(report(&[kept, ("b", Target::Speed(2.0), 0.5), shown]));
        let (new, _) = merge(&old, &report(&[again, added]), method).unwrap();
        assert_eq!(new, page(report(&[kept, again, shown, added])));
        assert_eq!(merge(&new, &Report::default(), method).unwrap().0, new);
    }

    #[test]
    fn only_the_text_between_the_markers_changes() {
        let page = |text| format!("a\n<!-- bench/run writes the x -->\n\n{text}\n\n<!-- end -->\nb<!-- end -->");
        assert_eq!(replace(&page("old"), "x", "new").unwrap(), page("new"));
        assert!(replace(&page("old"), "y", "new").unwrap_err().to_string().contains("lacks"));
    }

    #[test]
    fn the_page_has_every_marker() {
        let page = fs::read_to_string(project_path(PAGE)).unwrap();
        let filled = fill(&page, &Report::default(), &[], Method { size: 0, rounds: 77 }).unwrap();
        assert!(filled.contains("Medians of 77 rounds") && !filled.contains("fields, MB/s"));
    }
}
