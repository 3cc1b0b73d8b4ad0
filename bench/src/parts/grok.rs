//! Two standard grok patterns, each on its own kind of log and on the other's.

use super::Setup;
use super::race::{Entrant, Finish, race};
use crate::engines::grok::{on_amethyst, on_bare_pcre2, on_oniguruma, on_pcre2_back_end};
use crate::measure::Method;
use crate::report::{Report, Target};
use crate::table::{Column, Table};
use crate::{Result, generate};

const ENGINES: [&str; 4] = ["jit", "grok-onig", "grok-pcre2", "pcre2-jit"];
const PEER: &str = "grok crate, faster back end";

pub(super) fn run(setup: &Setup, report: &mut Report) -> Result<()> {
    let access = ("access.log", setup.text("logs/access.log", generate::access)?);
    let linux = ("linux.log", setup.text("logs/linux.log", generate::syslog)?);
    let (mut names, mut matching, mut speeds, mut compiles) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for pattern in ["COMBINEDAPACHELOG", "SYSLOGLINE"] {
        for (file, text) in [&access, &linux] {
            let name = format!("{pattern} on {file}");
            let finish = compare(pattern, text, setup.method).map_err(|error| format!("{name}: {error}"))?;
            names.push(name);
            matching.push(Some(finish.matching));
            speeds.push(finish.megabytes_per_second);
            compiles.push(finish.compile_milliseconds);
        }
    }
    let ratios = Column::of(&speeds, 0).over(&Column::of(&speeds, 1).combine(&Column::of(&speeds, 2), f64::max));
    for (name, &ratio) in names.iter().zip(&ratios.0) {
        report.score(name, PEER, Target::Speed(5.0), ratio);
    }
    let bare = Column::of(&speeds, 0).over(&Column::of(&speeds, 3));
    report.score("grok, worst case", "PCRE2-JIT", Target::None, bare.least());
    report.note_losses("grok", &names, PEER, &ratios);
    report.note_losses("grok", &names, "PCRE2-JIT", &bare);
    let table = Table::new("grok, MB/s", &names).figures("% matching", 0, &Column(matching));
    let table = table.rows(&ENGINES, 1, &speeds).figures("jit/faster grok", 2, &ratios);
    report.tables.push(table.figures("jit/pcre2-jit", 2, &bare));
    report.tables.push(Table::new("grok, ms to compile", &names).rows(&ENGINES, 2, &compiles));
    Ok(())
}

fn compare(name: &str, text: &[u8], method: Method) -> Result<Finish> {
    let pattern = format!("%{{{name}}}");
    let entrants = [
        Entrant { name: ENGINES[0], is_slow: false, compile: &|| on_amethyst(&pattern) },
        Entrant { name: ENGINES[1], is_slow: true, compile: &|| on_oniguruma(&pattern) },
        Entrant { name: ENGINES[2], is_slow: true, compile: &|| on_pcre2_back_end(&pattern) },
        Entrant { name: ENGINES[3], is_slow: true, compile: &|| on_bare_pcre2(&pattern) },
    ];
    race(text, &entrants, method)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn all_engines_find_the_same_fields() {
        let text = b"Mar  9 06:00:01 node1 cron[7]: started\nnot a line of a log\n";
        assert_eq!(compare("SYSLOGLINE", text, Method { size: 0, rounds: 1 }).unwrap().matching, 50.0);
    }
}
