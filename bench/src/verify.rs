//! Checks that every engine gives the same spans, and the totals that a workload states.

use crate::Result;
use crate::engines::{Contender, Span};
use crate::workload::{Haystack, Task, Workload};

type Answer = Vec<Option<Vec<Span>>>;

/// Checks each of `contenders` against PCRE2, on one copy of the text.
///
/// Unicode mode may rightly differ on text that is not ASCII, so it is checked against the `regex` crate in that mode.
/// Where that crate cannot say (invalid UTF-8, look-around), it is checked against our interpreter.
pub fn verify(workload: &Workload, contenders: &[Contender]) -> Result<()> {
    let (task, haystack) = (workload.task, Haystack::repeat(&workload.text, 0));
    let answer = |contender: Contender| -> Result<Option<Answer>> {
        let spans = contender.compile(&workload.regex, task)?.map(|mut runner| runner.spans(task, &haystack));
        Ok(spans.transpose().map_err(|error| format!("{}: {error}", contender.name()))?)
    };
    let in_ascii = answer(Contender::Pcre2Jit)?.unwrap_or_default();
    check_totals(workload, &in_ascii)?;
    for &contender in contenders {
        let Some(found) = answer(contender)? else { continue };
        if contender != Contender::JitUnicode {
            compare(task, (contender, &found), (Contender::Pcre2Jit, &in_ascii))?;
        } else if let (Ok(_), Some(right)) = (str::from_utf8(&workload.text), answer(Contender::RegexUnicode)?) {
            compare(task, (contender, &found), (Contender::RegexUnicode, &right))?;
        } else if let Some(right) = answer(Contender::InterpreterUnicode)? {
            compare(task, (contender, &found), (Contender::InterpreterUnicode, &right))?;
        }
    }
    Ok(())
}

fn check_totals(workload: &Workload, answer: &Answer) -> Result<()> {
    let matches = answer.iter().flatten().count();
    let bytes = answer.iter().flatten().flatten().flatten().map(|span| span.len()).sum();
    for (what, found, stated) in [("matches", matches, workload.matches), ("bytes", bytes, workload.bytes)] {
        if let Some(stated) = stated.filter(|&stated| stated != found as u64) {
            return Err(format!("the workload states {stated} {what}, but PCRE2 finds {found}").into());
        }
    }
    Ok(())
}

fn compare(task: Task, (one, found): (Contender, &Answer), (other, right): (Contender, &Answer)) -> Result<()> {
    let Some(index) = (0..found.len().max(right.len())).find(|&index| found.get(index) != right.get(index)) else {
        return Ok(());
    };
    let show = |contender: Contender, answer: &Answer| match answer.get(index) {
        Some(Some(spans)) => format!("{} gives {spans:?}", contender.name()),
        _ => format!("{} finds nothing", contender.name()),
    };
    let unit = if task == Task::Fields { "line" } else { "match" };
    Err(format!("at {unit} {}, {}, but {}", index + 1, show(one, found), show(other, right)).into())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn check(task: Task, regex: &str, text: &str, matches: Option<u64>) -> std::result::Result<(), String> {
        let workload =
            Workload { task, name: "t".into(), regex: regex.into(), text: text.into(), matches, bytes: None };
        verify(&workload, &Contender::TIMED).map_err(|error| error.to_string())
    }

    #[test]
    fn all_engines_agree_on_the_generated_workloads() {
        for workload in crate::generate::workloads(1) {
            verify(&workload, &Contender::TIMED).unwrap_or_else(|error| panic!("{}: {error}", workload.id()));
        }
    }

    #[test]
    fn empty_matches_named_groups_and_look_around_can_be_compared() {
        assert_eq!(check(Task::Search, "a*", "baab", Some(3)), Ok(()));
        assert_eq!(check(Task::Fields, r"(?<z>\w)(=)(?<a>\d)?", "x=1\né=\ny=", Some(2)), Ok(()));
        assert_eq!(check(Task::Fields, r"(\w+)(?=;)", "ab;\nc", Some(1)), Ok(()));
    }

    #[test]
    fn a_wrong_total_is_refused() {
        let refusal = check(Task::Search, "a", "aa", Some(3));
        assert_eq!(refusal, Err("the workload states 3 matches, but PCRE2 finds 2".into()));
    }

    #[test]
    fn a_pattern_that_the_engines_read_differently_is_refused() {
        // `\v` is any vertical space to PCRE2, and the vertical tab alone to the others.
        let refusal = check(Task::Fields, r"(\v)", "a\nb\x0c", None);
        assert_eq!(refusal, Err("at line 2, jit finds nothing, but pcre2-jit gives [Some(1..2)]".into()));
    }
}
