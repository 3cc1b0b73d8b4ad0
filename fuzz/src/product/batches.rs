//! A [`Batch`] must hold what matching its records one at a time gives, in whatever order it is read.

use std::ops::Range;

use amethyst::{Batch, Engine, Error, ErrorKind, ParserList};

use super::patterns::{self, Patterns};
use super::rows::{compare, describe_error, describe_row, quoted};
use super::{choose, several};
use crate::generate::Dice;

/// Names to read as columns, beside those that the rows have.
const OTHER_NAMES: [&str; 4] = ["a.b", "rest.a", "http.a", "missing"];

/// The pattern that matched, its row and what it printed, or the error.
type Outcome = Result<Option<(Option<usize>, String, String)>, String>;

/// Compares a few batches of one generated list.
pub fn run(dice: &mut Dice<'_>) -> Result<u64, String> {
    let engine = patterns::engine(dice);
    let patterns = Patterns::new(dice, 2);
    // The steps of a match depend on what its parser has learnt, so the one that is compared has no low limit.
    let [mut screen, mut single, mut list] =
        [patterns.cautious_parsers(), patterns.parsers(Engine::Vm), patterns.parsers(engine)].map(ParserList::new);
    let mut compared = 0;
    // The list is used again, so that anything that a batch leaves behind shows in the next.
    for number in 1..=4 {
        let (mut buffer, mut ranges) = records(&patterns, dice);
        ranges.retain(|range| !screen.row(&buffer[range.clone()]).is_err_and(|it| it.kind() == ErrorKind::Limit));
        // With room after the last record the engines read in place, and without it they copy.
        buffer.extend(b"a,1".repeat(dice.pick(&[0, 64])));
        let records: Vec<_> = ranges.iter().map(|range| &buffer[range.clone()]).collect();
        check(&mut list.batch(&buffer, &ranges), &mut single, &records, dice).map_err(|difference| {
            format!("{patterns}batch {number} on {engine:?}, of {ranges:?} in {}\n{difference}", quoted(&buffer))
        })?;
        compared += records.len() as u64;
    }
    Ok(compared)
}

/// A buffer and the records in it, which may touch, overlap, repeat and be out of order.
fn records(patterns: &Patterns, dice: &mut Dice<'_>) -> (Vec<u8>, Vec<Range<usize>>) {
    let (mut buffer, mut ranges) = (Vec::new(), Vec::<Range<usize>>::new());
    several(dice, 48, |dice| {
        if dice.one_in(8)
            && let Some(earlier) = choose(dice, &ranges)
        {
            return ranges.push(earlier.end.min(earlier.start + dice.below(3))..earlier.end);
        }
        let start = buffer.len();
        buffer.extend(patterns.record(dice));
        ranges.push(start..buffer.len());
        buffer.extend(dice.pick(&["\n", "", "a", "1"]).bytes());
    });
    (buffer, ranges)
}

fn check(batch: &mut Batch<'_>, single: &mut ParserList, records: &[&[u8]], dice: &mut Dice<'_>) -> Result<(), String> {
    if batch.len() != records.len() {
        return Err(format!("the batch has {} records", batch.len()));
    }
    let mut names = Vec::from(OTHER_NAMES.map(String::from));
    let expected: Vec<_> = records.iter().map(|record| alone(single, record, &mut names)).collect();
    let all = Vec::from_iter(0..records.len());
    let early = several(dice, 8, |dice| choose(dice, &all).copied());
    let check_row = |batch: &mut Batch<'_>, index: usize| match together(batch, index) {
        got if got == expected[index] => Ok(()),
        got => {
            let (record, expected) = (quoted(records[index]), &expected[index]);
            Err(format!("record {index}, {record}\n  alone:    {expected:?}\n  in batch: {got:?}"))
        }
    };
    early.into_iter().flatten().try_for_each(|index| check_row(batch, index))?;
    // If the keys of a row cannot be listed, a column may still be readable, and there is no row to compare it with.
    if !all.iter().any(|&index| batch.pattern(index).is_some() && expected[index].is_err()) {
        for name in several(dice, 3, |dice| choose(dice, &names)).into_iter().flatten() {
            check_column(batch, single, records, name)?;
        }
    }
    all.into_iter().rev().try_for_each(|index| check_row(batch, index))
}

/// Also adds the names of the row's fields to `names`.
fn alone(single: &mut ParserList, record: &[u8], names: &mut Vec<String>) -> Outcome {
    let Some((pattern, mut row)) = single.row(record).map_err(|error| describe_error(&error))? else { return Ok(None) };
    names.extend((0..row.len()).map(|index| row.name(index).to_owned()));
    let row = describe_row(&mut row);
    Ok(Some((Some(pattern), row, quoted(single.parsers()[pattern].output()))))
}

fn together(batch: &mut Batch<'_>, index: usize) -> Outcome {
    let row = batch.row(index).map_err(|error| describe_error(&error))?.as_mut().map(describe_row);
    Ok(row.map(|row| (batch.pattern(index), row, quoted(batch.output(index)))))
}

/// A column has the field of each row that has it, up to the first that cannot be converted.
fn check_column(batch: &mut Batch<'_>, single: &mut ParserList, records: &[&[u8]], name: &str) -> Result<(), String> {
    let (mut expected, mut got) = (Vec::new(), Vec::new());
    let end = records.iter().enumerate().try_for_each(|(index, record)| -> Result<(), Error> {
        if let Ok(Some((_, row))) = single.row(record) {
            expected.extend(row.field(name)?.map(|value| format!("record {index}: {value:?}")));
        }
        Ok(())
    });
    expected.extend(end.err().as_ref().map(describe_error));
    let end = batch.column(name, |index, cell| got.push(format!("record {index}: {:?}", cell.to_value())));
    got.extend(end.err().as_ref().map(describe_error));
    compare(&format!("the column {name:?}, cell"), &expected, &got)
}
