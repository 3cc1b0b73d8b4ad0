//! The options that ask something of the rows: new fields, conditions, groups and order.

use amethyst::Filter;
use amethyst_logs::Output;
use clap::Args;

use crate::status::Failure;

#[derive(Args)]
#[command(next_help_heading = "Questions")]
pub(crate) struct QuestionOptions {
    /// The field of a row's time, which becomes a timestamp; a layout is as in 'at:%d.%m.%Y %T'
    ///
    /// By default the time is the first of time, timestamp, @timestamp, ts and date that reads as one, and it is
    /// written as it stands.
    #[arg(long, value_name = "FIELD[:LAYOUT]")]
    time: Option<String>,

    /// Add or replace a field, as in 'seconds=ms / 1000.0'; can be repeated
    #[arg(long, value_name = "NAME=EXPR")]
    set: Vec<String>,

    /// Keep the rows from this time on: 2024-03-03, '2024-03-03 10:00', or a span before now such as 15m
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    since: Option<String>,

    /// Keep the rows before this time
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    until: Option<String>,

    /// Keep the rows of this level and worse, such as warn
    #[arg(long, value_name = "LEVEL")]
    level: Option<String>,

    /// Keep the rows for which this holds, such as 'status >= 500' or 'msg =~ /timed? ?out/i'
    #[arg(long = "where", value_name = "CONDITION", allow_hyphen_values = true)]
    condition: Option<String>,

    /// Put the rows of all inputs in order of time; each input must be in order
    #[arg(long, conflicts_with = "follow")]
    pub(crate) merge: bool,

    /// Give one row for each combination of these fields, with the most frequent first
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    by: Vec<String>,

    /// Group by intervals of time as well, such as 5m
    #[arg(long, value_name = "SPAN")]
    every: Option<String>,

    /// The columns of each group: count, sum(f), min(f), max(f), avg(f), distinct(f), p95(f) [default: count]
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    agg: Vec<String>,

    /// Sort the rows or groups by these fields; -b has the greatest first
    #[arg(long, value_name = "A,-B", value_delimiter = ',', allow_hyphen_values = true)]
    sort: Vec<String>,

    /// Write at most this many rows or groups
    #[arg(long, value_name = "N")]
    limit: Option<u64>,
}

/// The names in a list, of which none may be empty.
pub(super) fn names<'a>(option: &str, list: &'a [String]) -> Result<impl Iterator<Item = &'a str> + use<'a>, Failure> {
    let names = list.iter().map(|name| name.trim());
    if names.clone().any(str::is_empty) { Err(Failure::new(format!("{option} has an empty name"))) } else { Ok(names) }
}

impl QuestionOptions {
    pub(crate) fn apply(&self, mut output: Output) -> Result<Output, Failure> {
        let wrong =
            |option: &'static str| move |error: amethyst_logs::Error| Failure::new(format!("in {option}, {error}"));
        if let Some(time) = &self.time {
            let (field, layout) = time.split_once(':').map_or((&**time, None), |(field, layout)| (field, Some(layout)));
            output = output.time(field, layout).map_err(wrong("--time"))?;
        }
        for set in &self.set {
            let parts =
                set.split_once('=').filter(|(name, value)| !name.trim().is_empty() && !value.starts_with(['=', '~']));
            let malformed =
                || Failure::with_help(format!("--set {set} sets no name"), "write --set 'seconds=ms / 1000.0'");
            let (name, expression) = parts.ok_or_else(malformed)?;
            output = output.set(name.trim(), expression)?;
        }
        output = self.since.iter().try_fold(output, |output, time| output.since(time)).map_err(wrong("--since"))?;
        output = self.until.iter().try_fold(output, |output, time| output.until(time)).map_err(wrong("--until"))?;
        output = self.level.iter().try_fold(output, |output, name| output.level(name)).map_err(wrong("--level"))?;
        output = self.every.iter().try_fold(output, |output, span| output.every(span)).map_err(wrong("--every"))?;
        output = self.agg.iter().try_fold(output, |output, text| output.aggregate(text)).map_err(wrong("--agg"))?;
        output = self.limit.into_iter().fold(output, Output::limit);
        if let Some(condition) = &self.condition {
            output = output.filter(Filter::new(condition)?);
        }
        Ok(output.merge(self.merge).group_by(names("--by", &self.by)?).sort(names("--sort", &self.sort)?))
    }

    /// The error that ended a run, with help where an option can give some.
    pub(crate) fn failure(error: &amethyst_logs::Error) -> Failure {
        let text = error.to_string();
        let help = match error.kind() {
            amethyst_logs::ErrorKind::Memory => {
                Some("narrow the rows with --where or --since, give --sort a --limit, or raise --max-memory")
            }
            _ => (text.starts_with("in the ") && text.contains("no field `null`"))
                .then_some("in --where, null is written `nil`"),
        };
        Failure::Message { text, help }
    }
}
