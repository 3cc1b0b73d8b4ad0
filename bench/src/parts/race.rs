//! Checks and times engines that split lines into fields, where a slow peer may be given fewer copies of the text.

use crate::Result;
use crate::engines::Runner;
use crate::measure::{Method, megabytes_per_second, take_turns, timed};
use crate::workload::{Haystack, Task};

/// A slow peer gets this many times less input, and at least one copy of the text.
const SLOW_SHARE: usize = 16;

pub(super) struct Entrant<'a> {
    pub(super) name: &'static str,
    pub(super) is_slow: bool,
    pub(super) compile: &'a dyn Fn() -> Result<Box<dyn Runner>>,
}

pub(super) struct Finish {
    /// The share of the lines that match, in percent.
    pub(super) matching: f64,
    pub(super) megabytes_per_second: Vec<f64>,
    pub(super) compile_milliseconds: Vec<f64>,
}

pub(super) fn race(text: &[u8], entrants: &[Entrant<'_>], method: Method) -> Result<Finish> {
    let mut runners = entrants.iter().map(|entrant| (entrant.compile)()).collect::<Result<Vec<_>>>()?;
    let matching = check(text, entrants, &mut runners)?;
    let passes = entrants.iter().zip(&mut runners).map(|(entrant, runner)| {
        let haystack = Haystack::repeat(text, method.size / if entrant.is_slow { SLOW_SHARE } else { 1 });
        move || Ok(megabytes_per_second(haystack.text.len(), timed(|| runner.totals(Task::Fields, &haystack))?.1))
    });
    let compiles = entrants.iter().map(|entrant| || Ok(timed(entrant.compile)?.1 * 1e3));
    Ok(Finish {
        matching,
        megabytes_per_second: take_turns(method.rounds, passes)?,
        compile_milliseconds: take_turns(method.rounds, compiles)?,
    })
}

/// Each line must give all engines the same spans, in any order. Returns the percentage of lines that match.
fn check(text: &[u8], entrants: &[Entrant<'_>], runners: &mut [Box<dyn Runner>]) -> Result<f64> {
    let haystack = Haystack::repeat(text, 0);
    let mut answers = Vec::new();
    for runner in runners {
        let lines = runner.spans(Task::Fields, &haystack)?.into_iter().map(|groups| {
            let mut spans: Vec<_> = groups?.into_iter().flatten().collect();
            spans.sort_by_key(|span| (span.start, span.end));
            Some(spans)
        });
        answers.push(lines.collect::<Vec<_>>());
    }
    for (entrant, answer) in entrants.iter().zip(&answers) {
        if let Some(index) = answer.iter().zip(&answers[0]).position(|(one, other)| one != other) {
            let (first, ours, name, theirs) = (entrants[0].name, &answers[0][index], entrant.name, &answer[index]);
            return Err(format!("at line {}, {first} gives {ours:?}, but {name} gives {theirs:?}", index + 1).into());
        }
    }
    Ok(100.0 * answers[0].iter().flatten().count() as f64 / haystack.lines.len() as f64)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engines::list;

    #[test]
    fn another_winner_with_the_same_groups_is_refused() {
        let entrants = [
            Entrant { name: "one", is_slow: false, compile: &|| list::on_amethyst(&["(a)".into(), "(b)".into()]) },
            Entrant { name: "other", is_slow: true, compile: &|| list::on_pcre2(&["([ab])".into()]) },
        ];
        let method = Method { size: 0, rounds: 1 };
        assert_eq!(race(b"a\nc\n", &entrants, method).unwrap().matching, 50.0);
        assert_eq!(
            race(b"a\nb\n", &entrants, method).err().unwrap().to_string(),
            "at line 2, one gives Some([0..1, 1..1]), but other gives Some([0..0, 0..1])"
        );
    }
}
