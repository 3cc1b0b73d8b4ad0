//! What is said on standard error when a run has ended.

use std::time::Duration;

use amethyst_logs::Report;
use amethyst_logs::internals::{Caveat, caveats, native_rules};

use crate::console;
use crate::options::output::warn_of_extra;
use crate::options::{Pattern, PatternOptions};

/// A pattern's label is cut to this many characters.
const LABEL_CHARS: usize = 90;

/// Reports the records and rows that were left out or altered. The unmatched records come last.
pub(super) fn summarise(report: &Report, stopped: bool) {
    caveats(report).iter().for_each(warn_of_readers);
    warn_of_extra(report.extra());
    if report.invalid_utf8() > 0 {
        let rows = counted(report.invalid_utf8(), "row");
        console::warning(format_args!("invalid UTF-8 was written as U+FFFD in {rows}"));
    }
    let Some(first) = report.first_unmatched() else { return };
    let unmatched = report.unmatched();
    let summary = format!(
        "{unmatched} of {} did not match{} {first}",
        counted(report.matched() + unmatched, "record"),
        if unmatched == 1 { ", at" } else { ", the first at" },
    );
    if stopped {
        console::error(format_args!("stopped by an unmatched record at {first}"));
    } else if report.matched() == 0 {
        console::error(summary);
    } else {
        console::warning(summary);
    }
}

fn warn_of_readers(caveat: &Caveat) {
    match caveat {
        Caveat::QuoteInTsv => {
            console::warning(
                "a TSV cell begins with a quote (\") or has an unpaired one, which pandas, pyarrow or Polars may take \
                 for quoting",
            );
            console::help(
                "use --to csv, or read it with quoting=csv.QUOTE_NONE (pandas), quote_char=False (pyarrow) or \
                 quote_char=None (Polars)",
            );
        }
        Caveat::Nanoseconds(name) => {
            console::warning(format_args!(
                "the column `{name}` has times in nanoseconds, which Spark does not read from Parquet by default"
            ));
            console::help(
                "set spark.sql.legacy.parquet.nanosAsLong=true in Spark, or leave the column out with --fields",
            );
        }
        Caveat::SameButForCase(one, other) => {
            console::warning(format_args!(
                "the columns `{one}` and `{other}` differ only in case, which Spark refuses in Parquet by default"
            ));
            console::help("set spark.sql.caseSensitive=true in Spark, or leave one out with --fields");
        }
    }
}

/// Patterns are numbered, since those of a long list often begin alike.
pub(super) fn statistics(
    report: &Report,
    patterns: &[Pattern],
    fields: &[(String, PatternOptions)],
    elapsed: Duration,
) -> String {
    let total = (report.matched() + report.unmatched()).max(1) as f64;
    let counts = |records: u64| format!("{records:>12}  {:>5.1}%", 100.0 * records as f64 / total);
    let mut text = format!("{:>4}  {:>12}  {:>6}  {:<6}  pattern\n", "#", "records", "share", "engine");
    for (index, share) in report.patterns().iter().enumerate() {
        let engine = share.engine().map_or("-".to_owned(), |engine| engine.to_string());
        let mut label =
            share.format().map_or_else(|| console::one_line(&patterns[index].label), |name| format!("-f {name}"));
        if let Some((cut, _)) = label.char_indices().nth(LABEL_CHARS) {
            label.replace_range(cut.., "...");
        }
        text += &format!("{:>4}  {}  {engine:<6}  {label}\n", index + 1, counts(share.matched()));
        // A lone rule has all the others inlined, and the column has said whether it is native.
        if let rules @ [_, _, ..] = native_rules(share) {
            text += &format!("{:36}{}\n", "", console::native_rules(rules));
        }
    }
    text += &format!("{:>4}  {}  {:<6}  (unmatched)\n", "", counts(report.unmatched()), "-");
    for ((field, _), unmatched) in fields.iter().zip(report.unmatched_fields()) {
        text += &format!("{:>4}  {}  {:<6}  (unmatched in {})\n", "", counts(unmatched), "-", console::one_line(field));
    }
    let (bytes, threads) = (counted(report.bytes(), "byte"), counted(report.threads() as u64, "thread"));
    let seconds = elapsed.as_secs_f64();
    let speed = report.bytes() as f64 / 1e6 / seconds.max(1e-9);
    text + &format!("{bytes} in {seconds:.3} s, {speed:.1} MB/s on {threads}\n")
}

fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
