//! What a run found: ratios beside their targets, the figures behind them, and the cases that a peer won.

use std::fmt;

use crate::table::{Column, Table};

#[derive(Clone, Copy)]
pub enum Target {
    /// Our speed over the peer's is at least this.
    Speed(f64),
    /// Our time over the peer's is at most this.
    Time(f64),
    /// Our memory over the peer's is at most this.
    Memory(f64),
    /// The ratio of speeds is only shown.
    None,
}

#[derive(Clone)]
pub struct Score {
    pub work: String,
    pub peer: String,
    pub target: Target,
    /// It is [`FAILED`](crate::table::FAILED) if our run did not finish.
    pub ratio: f64,
}

impl Score {
    pub fn is_missed(&self) -> bool {
        match self.target {
            _ if self.ratio.is_nan() => true,
            Target::Speed(least) => self.ratio < least,
            Target::Time(most) | Target::Memory(most) => self.ratio > most,
            Target::None => false,
        }
    }

    fn verdict(&self) -> &'static str {
        match self.target {
            _ if self.is_missed() => "missed",
            Target::None => "",
            _ => "met",
        }
    }
}

impl fmt::Display for Target {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Speed(least) => write!(out, "{least}x or more"),
            Self::Time(most) => write!(out, "{most}x the time or less"),
            Self::Memory(most) => write!(out, "{most}x the memory or less"),
            Self::None => Ok(()),
        }
    }
}

/// A case that a peer won.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Loss {
    pub work: String,
    pub case: String,
    pub peer: String,
    /// Our speed over the peer's.
    pub ratio: f64,
}

#[derive(Default)]
pub struct Report {
    pub scores: Vec<Score>,
    pub tables: Vec<Table>,
    pub(crate) losses: Vec<Loss>,
    /// The work that was searched for losses.
    contested: Vec<String>,
}

impl Report {
    /// A ratio that was not measured is left out.
    pub fn score(&mut self, work: &str, peer: &'static str, target: Target, ratio: Option<f64>) {
        self.scores.extend(ratio.map(|ratio| Score { work: work.into(), peer: peer.into(), target, ratio }));
    }

    /// Keeps the cases of `work` in which our speed over the peer's is less than 1.
    pub fn note_losses(&mut self, work: &str, cases: &[String], peer: &'static str, ratios: &Column) {
        self.contested.push(work.into());
        for (case, ratio) in cases.iter().zip(&ratios.0) {
            let loss = ratio.filter(|&ratio| ratio < 1.0);
            self.losses.extend(loss.map(|ratio| Loss {
                work: work.into(),
                case: case.clone(),
                peer: peer.into(),
                ratio,
            }));
        }
    }

    /// Takes the scores and losses of `newer` in place of those for the same work.
    pub(crate) fn update(&mut self, newer: &Self) {
        for score in &newer.scores {
            match self.scores.iter_mut().find(|old| old.work == score.work && old.peer == score.peer) {
                Some(old) => *old = score.clone(),
                None => self.scores.push(score.clone()),
            }
        }
        self.losses.retain(|loss| !newer.contested.contains(&loss.work));
        self.losses.extend_from_slice(&newer.losses);
    }

    /// The tables, as Markdown.
    pub(crate) fn figures(&self) -> Vec<String> {
        self.tables.iter().map(ToString::to_string).collect()
    }

    pub fn summary(&self) -> Table {
        let scores = || self.scores.iter();
        Table::new("work", scores().map(|score| &score.work))
            .words("against", scores().map(|score| &score.peer))
            .figures("ratio", 2, &Column(scores().map(|score| Some(score.ratio)).collect()))
            .words("target", scores().map(|score| score.target))
            .words("", scores().map(Score::verdict))
    }

    pub fn losses(&self) -> String {
        if self.losses.is_empty() {
            return "No peer was faster in any case.".into();
        }
        Table::new("case", self.losses.iter().map(|loss| format!("{}: {}", loss.work, loss.case)))
            .words("faster peer", self.losses.iter().map(|loss| &loss.peer))
            .figures("our speed over its", 2, &Column(self.losses.iter().map(|loss| Some(loss.ratio)).collect()))
            .to_string()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_speed_is_missed_from_below_and_a_time_from_above() {
        let mut report = Report::default();
        for target in [Target::Speed(2.0), Target::Speed(2.1), Target::Time(2.0), Target::Time(1.9), Target::None] {
            report.score("work", "peer", target, Some(2.0));
        }
        report.score("not run", "peer", Target::Speed(2.0), None);
        assert_eq!(
            report.scores.iter().map(Score::verdict).collect::<Vec<_>>(),
            ["met", "missed", "met", "missed", ""]
        );
    }

    #[test]
    fn a_run_that_failed_is_a_miss_and_is_read_back_as_one() {
        let mut report = Report::default();
        for target in [Target::Memory(1.0), Target::None] {
            report.score("work", "peer", target, Some(crate::table::FAILED / 300.0));
        }
        let summary = report.summary().to_string();
        assert_eq!([summary.matches("| failed |").count(), summary.matches("| missed |").count()], [2, 2]);
        assert_eq!(crate::saved::report(&summary, "").unwrap().summary().to_string(), summary);
    }

    #[test]
    fn only_the_cases_that_a_peer_won_are_losses() {
        let mut report = Report::default();
        let cases = ["a", "b", "c"].map(String::from);
        report.note_losses("work", &cases, "peer", &Column(vec![Some(1.0), Some(0.5), None]));
        assert_eq!(report.losses, [Loss { work: "work".into(), case: "b".into(), peer: "peer".into(), ratio: 0.5 }]);
    }
}
