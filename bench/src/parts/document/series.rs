//! Times one engine on a run of edits, and checks its answers.

use ropey::Rope;

use super::editors::Editor;
use super::edits::{Edit, Slip};
use crate::Result;
use crate::measure::{median, timed};

/// A series stops early once it has made this many edits and all but the slowest have taken [`TIME_LIMIT`].
const LEAST_EDITS: usize = 7;
/// In seconds.
const TIME_LIMIT: f64 = 2.5;

/// The seconds that each edit took.
#[derive(Default)]
pub(super) struct Times(Vec<f64>);

impl Times {
    fn edit(&mut self, editor: &mut impl Editor, edit: &Edit) -> Result<bool> {
        let (is_valid, seconds) = timed(|| editor.edit(edit))?;
        self.0.push(seconds);
        Ok(is_valid)
    }

    fn is_enough(&self) -> bool {
        self.0.len() >= LEAST_EDITS && self.0.iter().sum::<f64>() - self.worst() > TIME_LIMIT
    }

    pub(super) fn count(&self) -> usize {
        self.0.len()
    }

    pub(super) fn median(&self) -> f64 {
        median(&mut self.0.clone())
    }

    /// By nearest rank. `None` if there are too few edits to tell it from the worst.
    pub(super) fn percentile_99(&self) -> Option<f64> {
        let mut sorted = self.0.clone();
        sorted.sort_by(f64::total_cmp);
        (sorted.len() >= 100).then(|| sorted[(sorted.len() * 99).div_ceil(100) - 1])
    }

    pub(super) fn worst(&self) -> f64 {
        self.0.iter().copied().fold(0.0, f64::max)
    }
}

/// What one engine did with one text. Each of the two series starts from a first parse of its own.
#[derive(Default)]
pub(super) struct Run {
    pub(super) first_parses: Vec<f64>,
    pub(super) valid: Times,
    pub(super) slips: Times,
    pub(super) undos: Times,
    /// Whether the text was valid after each slip.
    verdicts: Vec<bool>,
}

impl Run {
    pub(super) fn open<E: Editor>(&mut self, text: &str) -> Result<E> {
        let (editor, seconds) = timed(|| E::open(text))?;
        self.first_parses.push(seconds);
        Ok(editor)
    }

    pub(super) fn make_valid_edits<E: Editor>(&mut self, text: &str, edits: &[Edit]) -> Result<()> {
        let mut editor: E = self.open(text)?;
        for edit in edits {
            if !self.valid.edit(&mut editor, edit)? {
                return Err(format!("{} refuses the valid text after {edit:?}", E::NAME).into());
            }
            if self.valid.is_enough() {
                break;
            }
        }
        let mut edited = Rope::from_str(text);
        edits[..self.valid.count()].iter().for_each(|edit| edit.apply(&mut edited));
        check(&mut editor, &edited.to_string())
    }

    pub(super) fn make_slips<E: Editor>(&mut self, text: &str, slips: &[Slip]) -> Result<()> {
        let mut editor: E = self.open(text)?;
        for Slip { edit, undo, .. } in slips {
            self.verdicts.push(self.slips.edit(&mut editor, edit)?);
            if !self.undos.edit(&mut editor, undo)? {
                return Err(format!("{} refuses the text once {edit:?} is undone", E::NAME).into());
            }
            if self.slips.is_enough() || self.undos.is_enough() {
                break;
            }
        }
        check(&mut editor, text)
    }

    pub(super) fn check_verdicts(&self, peer: &Self, slips: &[Slip]) -> Result<()> {
        let mut verdicts = slips.iter().zip(self.verdicts.iter().zip(&peer.verdicts));
        match verdicts.find(|&(slip, (&ours, &theirs))| ours != theirs && !(theirs && slip.is_lax)) {
            Some((slip, _)) => Err(format!("the engines differ on whether {:?} leaves valid JSON", slip.edit).into()),
            None => Ok(()),
        }
    }
}

fn check<E: Editor>(editor: &mut E, text: &str) -> Result<()> {
    if editor.holds(text)? { Ok(()) } else { Err(format!("{} has a wrong result after the edits", E::NAME).into()) }
}

#[cfg(test)]
mod tests {
    use amethyst::Document;

    use super::*;
    use crate::parts::document::editors::TreeSitter;

    #[test]
    fn a_percentile_needs_a_hundred_edits() {
        let times = |count: u8| Times((1..=count).rev().map(f64::from).collect());
        assert_eq!([99, 100, 200].map(|count| times(count).percentile_99()), [None, Some(99.0), Some(198.0)]);
    }

    #[test]
    fn another_text_is_refused() {
        assert!(check(&mut Document::open("[1]").unwrap(), "[2]").is_err());
        assert!(check(&mut TreeSitter::open("[1]").unwrap(), "[2]").is_err());
    }

    #[test]
    fn verdicts_may_differ_only_where_tree_sitter_is_known_to_be_lax() {
        let (edit, undo) = (Edit { range: 2..2, text: ".".into() }, Edit { range: 2..3, text: String::new() });
        let (mut slips, mut ours, mut theirs) = ([Slip { edit, undo, is_lax: true }], Run::default(), Run::default());
        ours.make_slips::<Document>("[1]", &slips).unwrap();
        theirs.make_slips::<TreeSitter>("[1]", &slips).unwrap();
        ours.check_verdicts(&theirs, &slips).unwrap();
        slips[0].is_lax = false;
        assert!(ours.check_verdicts(&theirs, &slips).is_err());
    }
}
