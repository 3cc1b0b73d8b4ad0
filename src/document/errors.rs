//! The error messages of a document.
//!
//! Each is found by running the explaining program, which records and reuses pieces of its own. A piece does not keep
//! what was expected inside it, so only pieces that examined nothing past the error are reused. The text near the error
//! is matched again.

use amethyst_values::action::Span;

use super::{Document, Outcome};
use crate::engine::driver::Job;
use crate::engine::explain::{farthest, find_cause};
use crate::error::position::CONTEXT;
use crate::{Error, Mismatch, Position};

/// The position at which a `recover` gave up, and that `recover`'s place in the grammar. `None` stands for the failure
/// of the whole match.
type Mistake = Option<(usize, Span)>;

/// An iterator that explains each mistake only when it is asked for.
struct Explained<'d, M> {
    document: &'d mut Document,
    mistakes: M,
}

impl<M: Iterator<Item = Mistake>> Iterator for Explained<'_, M> {
    type Item = Error;

    fn next(&mut self) -> Option<Error> {
        self.nth(0)
    }

    fn nth(&mut self, skipped: usize) -> Option<Error> {
        let mistake = self.mistakes.nth(skipped)?;
        Some(self.document.with_text(|document, job| document.explain(job, mistake)))
    }
}

impl Document {
    /// One error for each part that a `recover` skipped, in order, or else the one that ended the match.
    ///
    /// Each message is worked out when the iterator comes to it, and `nth` passes over others for nothing. It has no
    /// [`advice`](Mismatch::advice) and no [`fields`](Mismatch::fields), which would take a pass over the text.
    pub fn errors(&mut self) -> impl Iterator<Item = Error> + '_ {
        let (mut stopped, mut failed, mut mistakes) = (None, None, None);
        match self.refresh() {
            Outcome::Matched(_, annotations) => mistakes = Some(annotations.mistakes()),
            Outcome::Failed => failed = Some(None),
            Outcome::Stopped(error) => stopped = Some(error.clone()),
        }
        let mistakes = mistakes.into_iter().flatten().map(|(skipped, site)| Some((skipped.start, site)));
        // Brackets that are left open make the same mistake at each level.
        let mut last = None;
        let mistakes = mistakes.filter(move |&mistake| std::mem::replace(&mut last, mistake) != mistake);
        stopped.into_iter().chain(Explained { document: self, mistakes: mistakes.chain(failed) })
    }

    fn explain(&mut self, job: &Job<'_>, mistake: Mistake) -> Error {
        let (key, programs, driver) = (self.key(), self.settings.programs(), &mut self.driver);
        driver.machine.explain_mistake(mistake);
        let limit = mistake.map_or_else(|| farthest(driver, programs, key, job), |(start, _)| start);
        driver.machine.document().set_limit(Some(limit));
        let (mut cause, _) = find_cause(driver, programs, key, job);
        driver.machine.document().set_limit(None);

        // To avoid copying the whole text, the message is made from the excerpt that it shows, and then given its true
        // position.
        let (position, margin) = (self.text.position(cause.position), 4 * (CONTEXT + 2));
        let shown = self.text.widened(position.offset.saturating_sub(margin)..position.offset + margin);
        let (text, offset) = (self.text.copy(shown.clone()), position.offset - shown.start);
        (cause.position, cause.fields) = (offset, Default::default());
        let mismatch = Mismatch::new(cause, Some(text.as_bytes()), 0, false).at(Position { offset, ..position });
        Error::no_match(mismatch, Some(text.as_bytes())).moved_to(position)
    }
}
