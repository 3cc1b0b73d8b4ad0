//! The operators of the log pipeline must answer a question as plain code on the list of rows does, for any number of
//! threads and any size of block.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::io::Cursor;

use amethyst::Grammar;
use amethyst_logs::{Format, Input, Output, Pipeline};
use serde_json::{Value as Json, json};

use super::rows::compare_json;
use super::{patterns, several};
use crate::generate::Dice;

/// A whole hour, in seconds since 1970.
const START: i64 = 1_709_460_000;
const LEVELS: [&str; 4] = ["debug", "INFO", "warn", "Error"];

#[derive(Clone, Debug)]
struct Row {
    file: usize,
    line: usize,
    time: Option<i64>,
    level: usize,
    key: Option<&'static str>,
    number: Option<i64>,
}

#[derive(Debug)]
struct Question {
    tail: Option<usize>,
    /// Whether the key and the number lie in a message of logfmt.
    is_nested: bool,
    since: Option<i64>,
    least_level: usize,
    above: Option<i64>,
    order: Order,
    limit: Option<usize>,
}

#[derive(Clone, Copy, Debug)]
enum Order {
    Input,
    Merged,
    Sorted { descends: bool },
    Grouped { every: Option<i64> },
}

/// Compares the answer to one generated question.
pub fn run(dice: &mut Dice<'_>) -> Result<u64, String> {
    let sorted = Order::Sorted { descends: dice.one_in(2) };
    let grouped = Order::Grouped { every: dice.pick(&[None, Some(5), Some(60)]) };
    let question = Question {
        tail: dice.one_in(6).then(|| dice.below(40)),
        is_nested: dice.one_in(3),
        since: dice.one_in(3).then(|| START + dice.below(60) as i64),
        least_level: dice.pick(&[0, 0, 2]),
        above: dice.one_in(3).then(|| dice.below(20) as i64 - 10),
        order: dice.pick(&[Order::Input, Order::Merged, sorted, grouped]),
        limit: dice.one_in(2).then(|| dice.below(30)),
    };
    let files = Vec::from_iter((0..1 + dice.below(4)).map(|file| rows(file, dice)));
    let texts =
        Vec::from_iter(files.iter().map(|rows| String::from_iter(rows.iter().map(|row| row.line(&question, dice)))));
    let (engine, threads, block) = (patterns::engine(dice), 1 + dice.below(3), dice.pick(&[1, 50, 300, 4000]));
    let describe =
        |fault| format!("{question:?} on {engine:?}, {threads} threads and blocks of {block}\n{texts:#?}\n{fault}");

    let mut json = Grammar::format("json").map_err(|error| error.to_string())?.parser();
    json.set_engine(engine);
    let pipeline = Pipeline::new([json]).threads(threads).block_bytes(block);
    let pipeline = question.tail.into_iter().fold(pipeline, |pipeline, lines| pipeline.tail(lines as u64));
    let inputs =
        texts.iter().enumerate().map(|(file, text)| Input::reader(file.to_string(), Cursor::new(text.clone())));
    let (output, mut written) = (question.output().map_err(|error| describe(error.to_string()))?, Vec::new());
    pipeline.write(inputs, output, &mut written, |_| {}).map_err(|error| describe(error.to_string()))?;
    let got = serde_json::Deserializer::from_slice(&written).into_iter().collect::<Result<Vec<Json>, _>>();
    compare_json(&question.answer(&files), &got.map_err(|error| describe(error.to_string()))?).map_err(describe)?;
    Ok(files.iter().map(Vec::len).sum::<usize>() as u64)
}

fn rows(file: usize, dice: &mut Dice<'_>) -> Vec<Row> {
    let (mut time, mut line) = (START, 0);
    several(dice, 40, |dice| {
        (time, line) = (time + dice.below(4) as i64, line + 1);
        Row {
            file,
            line,
            time: (!dice.one_in(8)).then_some(time),
            level: dice.below(LEVELS.len()),
            key: dice.pick(&[Some("a"), Some("b"), Some("ab"), Some("é"), None]),
            number: (!dice.one_in(6)).then(|| dice.below(40) as i64 - 15),
        }
    })
}

impl Row {
    fn line(&self, question: &Question, dice: &mut Dice<'_>) -> String {
        let time = self.time.map(|time| match (dice.below(3), time - START) {
            (0, _) => json!(time),
            (1, _) => json!(time * 1000),
            (_, seconds) => json!(format!("2024-03-03T11:{:02}:{:02}+01:00", seconds / 60, seconds % 60)),
        });
        let mut row = json!({"ts": time, "level": LEVELS[self.level]});
        if question.is_nested {
            let pairs =
                self.key.map(|key| format!(" k=\"{key}\"")).into_iter().chain(self.number.map(|it| format!(" n={it}")));
            row["msg"] = format!("level=inner{}", String::from_iter(pairs)).into();
        } else {
            (row["k"], row["n"]) = (self.key.into(), self.number.into());
        }
        format!("{row}\n")
    }
}

impl Question {
    fn output(&self) -> Result<Output, Box<dyn std::error::Error>> {
        let mut output = Output::new(Format::JsonLines).set("m", "n && n.to_i")?.level(LEVELS[self.least_level])?;
        if self.is_nested {
            output = output.parse_field("msg", [Grammar::format("logfmt")?.parser()]);
        }
        output = self.since.iter().try_fold(output, |output, time| output.since(&time.to_string()))?;
        if let Some(above) = self.above {
            output = output.filter(amethyst::Filter::new(&format!("m > {above}"))?);
        }
        output = self.limit.iter().fold(output, |output, &limit| output.limit(limit as u64));
        let plain = output.clone().fields(["_file", "_line", "m"]);
        Ok(match self.order {
            Order::Input => plain,
            Order::Merged => plain.merge(true),
            Order::Sorted { descends } => plain.sort([if descends { "-n" } else { "n" }, "k"]),
            Order::Grouped { every } => {
                output = every.iter().try_fold(output, |output, seconds| output.every(&format!("{seconds}s")))?;
                let aggregates = ["count", "sum(n)", "max(n)", "distinct(n)", "p50(n)"];
                aggregates.into_iter().try_fold(output.group_by(["k"]), Output::aggregate)?
            }
        })
    }

    fn answer(&self, files: &[Vec<Row>]) -> Vec<Json> {
        let tails =
            files.iter().flat_map(|rows| &rows[self.tail.map_or(0, |lines| rows.len().saturating_sub(lines))..]);
        let mut rows = Vec::from_iter(tails.filter(|row| {
            row.level >= self.least_level && row.time >= self.since && (self.above.is_none() || row.number > self.above)
        }));
        match self.order {
            Order::Input => {}
            Order::Merged => {
                let time = |row: &Row| {
                    rows.iter().filter(|it| it.file == row.file && it.line <= row.line).filter_map(|it| it.time).max()
                };
                let mut timed = Vec::from_iter(rows.iter().map(|&row| (time(row), row)));
                timed.sort_by_key(|&(time, _)| time);
                rows = timed.into_iter().map(|(_, row)| row).collect();
            }
            Order::Sorted { descends } => {
                rows.sort_by_key(|row| {
                    (null_last(row.number.map(|it| if descends { -it } else { it })), null_last(row.key))
                });
            }
            Order::Grouped { every } => {
                return groups(&rows, every).into_iter().take(self.limit.unwrap_or(usize::MAX)).collect();
            }
        }
        let rows = rows.into_iter().take(self.limit.unwrap_or(usize::MAX));
        rows.map(|row| json!({"_file": row.file.to_string(), "_line": row.line, "m": row.number})).collect()
    }
}

fn null_last<T>(value: Option<T>) -> (bool, Option<T>) {
    (value.is_none(), value)
}

fn groups(rows: &[&Row], every: Option<i64>) -> Vec<Json> {
    let mut groups = BTreeMap::<_, Vec<_>>::new();
    for row in rows {
        let start = every.zip(row.time).map(|(every, time)| time - time % every - START);
        groups.entry((null_last(start), null_last(row.key))).or_default().push(row.number);
    }
    let mut groups = Vec::from_iter(groups);
    groups.sort_by_key(|((start, _), rows)| (*start, Reverse(rows.len())));
    let describe = |start: Option<i64>, key: Option<&str>, rows: &[Option<i64>]| {
        let mut numbers = Vec::from_iter(rows.iter().flatten().copied());
        numbers.sort_unstable();
        let mut group = json!({
            "time": start.map(|seconds| format!("2024-03-03T10:{:02}:{:02}Z", seconds / 60, seconds % 60)),
            "k": key,
            "count": rows.len(),
            "sum_n": numbers.iter().copied().reduce(|sum, number| sum + number),
            "max_n": numbers.last(),
            "distinct_n": BTreeSet::from_iter(&numbers).len(),
            "p50_n": numbers.get(numbers.len().saturating_sub(1) / 2).map(|&it| it as f64),
        });
        if let (Some(group), None) = (group.as_object_mut(), every) {
            group.shift_remove("time");
        }
        group
    };
    groups.iter().map(|(((_, start), (_, key)), rows)| describe(*start, *key, rows)).collect()
}
