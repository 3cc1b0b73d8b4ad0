//! The front ends, from text to syntax tree or to diagnostic.

mod errors;
mod files;
mod regex;
mod trees;

use amethyst_compiler::{Diagnostic, LoadError, NoFiles, Sources, Unit};

fn rules(text: &str) -> Result<Unit, LoadError> {
    Unit::grammar("test.ame", &format!("amethyst Test {{\n{text}\n}}"), None, &mut NoFiles)
}

/// The dump of a unit's rules on one line, without its first header or `start =`.
fn tree(unit: Result<Unit, LoadError>) -> String {
    let dump = match unit {
        Ok(unit) => unit.dump_ast(),
        Err(error) => return error.sources.render(&error.diagnostic, false),
    };
    dump.lines().skip(1).map(str::trim).collect::<Vec<_>>().join(" ").trim_start_matches("start = ").into()
}

/// `«the marked text» message; help`
fn brief(sources: &Sources, diagnostic: &Diagnostic) -> String {
    assert!(sources.render(diagnostic, false).contains(&diagnostic.message));
    let place = diagnostic.span.map(|span| format!("«{}» ", sources.text(span))).unwrap_or_default();
    let help = diagnostic.help.as_ref().map(|help| format!("; {help}")).unwrap_or_default();
    format!("{place}{}{help}", diagnostic.message)
}

/// The error of loading or checking a unit, or else its warnings.
fn complaint(unit: Result<Unit, LoadError>) -> String {
    match unit.map(|unit| (unit.check(&["lookup"]), unit)) {
        Err(error) => brief(&error.sources, &error.diagnostic),
        Ok((Err(error), unit)) => brief(unit.sources(), &error),
        Ok((Ok(warnings), unit)) if !warnings.is_empty() => format!("warning: {}", brief(unit.sources(), &warnings[0])),
        Ok(_) => "fine".into(),
    }
}

/// Checks a table of cases. Each is an input, in which `⏎` is a line end, and then an indented line that it must give.
/// With `UPDATE_SNAPSHOTS` set, the table is rewritten to what it gives.
fn snapshot(name: &str, run: impl Fn(&str) -> String) {
    let path = format!("{}/tests/front/snapshots/{name}.txt", env!("CARGO_MANIFEST_DIR"));
    let expected = std::fs::read_to_string(&path).unwrap().replace("\r\n", "\n");
    let inputs = expected.lines().filter(|line| !line.starts_with("    "));
    let actual: String =
        inputs.map(|input| format!("{input}\n    {}\n", run(&input.replace('⏎', "\n")).replace('\n', "⏎"))).collect();
    if std::env::var_os("UPDATE_SNAPSHOTS").is_some() {
        return std::fs::write(path, actual).unwrap();
    }
    let (actual, expected): (Vec<_>, Vec<_>) = (actual.lines().collect(), expected.lines().collect());
    assert!(!expected.is_empty() && actual.len() == expected.len());
    actual.chunks(2).zip(expected.chunks(2)).for_each(|(actual, expected)| assert_eq!(actual, expected));
}
