//! Puts a report into `docs/performance.md`, between its markers, and draws the chart beside it.

use std::fs;

use crate::engines::pcre2_version;
use crate::measure::Method;
use crate::report::Report;
use crate::{Result, chart, project_path};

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

pub fn rewrite(report: &Report, method: Method) -> Result<()> {
    let page = fill(&fs::read_to_string(project_path(PAGE))?, report, method)?;
    fs::write(project_path(PAGE), page)?;
    Ok(fs::write(project_path("docs/performance.svg"), chart::draw(&report.scores))?)
}

fn fill(page: &str, report: &Report, method: Method) -> Result<String> {
    let figures: Vec<_> = report.tables.iter().map(ToString::to_string).collect();
    let page = replace(page, "summary", &format!("{}\n\n{}", report.summary(), conditions(method)))?;
    let page = replace(&page, "losses", &report.losses())?;
    replace(&page, "figures", &figures.join("\n\n"))
}

fn replace(page: &str, section: &str, text: &str) -> Result<String> {
    let start = format!("<!-- bench/run writes the {section} -->");
    let parts = page.split_once(&start).and_then(|(before, rest)| Some((before, rest.split_once(END)?.1)));
    let (before, after) = parts.ok_or_else(|| format!("{PAGE} lacks `{start}` with `{END}` after it"))?;
    Ok(format!("{before}{start}\n\n{text}\n\n{END}{after}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_text_between_the_markers_changes() {
        let page = |text| format!("a\n<!-- bench/run writes the x -->\n\n{text}\n\n<!-- end -->\nb<!-- end -->");
        assert_eq!(replace(&page("old"), "x", "new").unwrap(), page("new"));
        assert!(replace(&page("old"), "y", "new").unwrap_err().to_string().contains("lacks"));
    }

    #[test]
    fn the_page_has_every_marker() {
        let page = fs::read_to_string(project_path(PAGE)).unwrap();
        let filled = fill(&page, &Report::default(), Method { size: 0, rounds: 77 }).unwrap();
        assert!(filled.contains("Medians of 77 rounds") && !filled.contains("fields, MB/s"));
    }
}
