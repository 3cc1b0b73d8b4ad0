//! Repetition, with the three meanings of a round that consumes nothing.
//!
//! Such a round either fails, or ends the loop as in Perl, or behaves as in the `regex` crate. That crate's automaton
//! never visits one state twice at one position, which [`Automaton`] imitates by remembering the choices on the path.

use std::collections::HashMap;

use amethyst_compiler::front::ame::ast::{EmptyRound, Expr};
use amethyst_values::value::Value;

use super::expressions::Pattern;
use super::{At, Flow, Matcher, Next, Place, array};

#[derive(Clone, Copy)]
pub(super) struct Loop<'a, 'f> {
    pub(super) site: &'a Expr<'a>,
    pub(super) body: Pattern<'a, 'f>,
    pub(super) min: u32,
    pub(super) max: Option<u32>,
    pub(super) lazy: bool,
    pub(super) empty: EmptyRound,
    /// Whether the body looks as if it could match nothing.
    pub(super) nullable: bool,
}

/// The results of a loop's rounds, the latest first.
pub(super) struct Round<'r> {
    value: Value,
    /// From 1.
    number: u32,
    previous: Option<&'r Round<'r>>,
}

/// The pattern as the `regex` crate's automaton has it, for [`EmptyRound::Automaton`].
#[derive(Default)]
pub(super) struct Automaton {
    /// The number of each copy, by the copy that holds it, its expression's address, and its round.
    copies: HashMap<(u32, usize, u32), u32>,
    /// The choices on the path so far, each with its position.
    path: Vec<(u32, usize)>,
}

/// In place of a round's number: the choice between a loop and nothing, as in `(x+)?`, or any choice but a loop's.
const ENTRY: u32 = u32::MAX;

impl<'a> Matcher<'a> {
    fn copy_of(&mut self, outer: u32, site: &'a Expr<'a>, round: u32) -> u32 {
        let fresh = self.fresh_id();
        *self.automaton.copies.entry((outer, std::ptr::from_ref(site).addr(), round)).or_insert(fresh)
    }

    /// The place inside the call or the round at `site`, which has choices of its own.
    pub(super) fn copied<'p>(&mut self, site: &'a Expr<'a>, round: u32, place: Place<'a, 'p>) -> Place<'a, 'p> {
        Place { copy: place.copy.map(|outer| self.copy_of(outer, site, round)), ..place }
    }

    /// Inside an automaton's loop, fails if the path has been at this choice at this position.
    pub(super) fn at_choice(
        &mut self,
        site: &'a Expr<'a>,
        place: Place<'a, '_>,
        at: At,
        go: impl FnOnce(&mut Self) -> Flow,
    ) -> Flow {
        let choice = self.copied(site, ENTRY, place).copy;
        self.once(choice, at, go)
    }

    fn once(&mut self, choice: Option<u32>, at: At, go: impl FnOnce(&mut Self) -> Flow) -> Flow {
        let Some(choice) = choice else { return go(self) };
        if self.automaton.path.iter().rev().take_while(|seen| seen.1 == at.pos).any(|seen| seen.0 == choice) {
            return Flow::Fail;
        }
        self.automaton.path.push((choice, at.pos));
        let flow = go(self);
        self.automaton.path.pop();
        flow
    }

    pub(super) fn repeat(&mut self, spec: Loop<'a, '_>, place: Place<'a, '_>, at: At, next: Next<'a, '_>) -> Flow {
        let copy = place.copy.or_else(|| (spec.empty == EmptyRound::Automaton).then(|| self.fresh_id()));
        self.rounds(spec, None, Place { copy, ..place.inner() }, at, next)
    }

    fn rounds(
        &mut self,
        spec: Loop<'a, '_>,
        done: Option<&Round<'_>>,
        place: Place<'a, '_>,
        at: At,
        next: Next<'a, '_>,
    ) -> Flow {
        let count = done.map_or(0, |round| round.number);
        // An endless loop goes round in the copy of its last required round.
        let copy = if spec.max.is_some() { count } else { count.min(spec.min.saturating_sub(1)) };
        let round = |matcher: &mut Self, scope: Place<'a, '_>| {
            let inside = matcher.copied(spec.site, copy, scope);
            (spec.body)(matcher, inside, at, &|matcher, end, value| {
                let done = Some(&Round { value, number: count + 1, previous: done });
                match spec.empty {
                    EmptyRound::Fails if end.pos == at.pos && count >= spec.min => Flow::Fail,
                    EmptyRound::Ends if end.pos == at.pos && count >= spec.min => matcher.leave(done, end, next),
                    _ => matcher.step(|matcher| matcher.rounds(spec, done, place, end, next)),
                }
            })
        };
        if count < spec.min {
            return self.scoped(place, round);
        }
        if spec.max.is_some_and(|max| count >= max) {
            return self.leave(done, at, next);
        }
        // The automaton has `x*` as `(x+)?` only where `x` can be empty. Otherwise its two choices are one.
        let choice = if count == 0 && spec.nullable && spec.max.is_none() { ENTRY } else { copy };
        let choice = self.copied(spec.site, choice, place).copy;
        self.once(choice, at, |matcher| {
            matcher.prefer(spec.lazy, place, round, |matcher| matcher.leave(done, at, next))
        })
    }

    /// A loop that ends only through a `Stop`.
    pub(super) fn until(
        &mut self,
        body: &'a Expr<'a>,
        min: u32,
        done: Option<&Round<'_>>,
        place: Place<'a, '_>,
        at: At,
        next: Next<'a, '_>,
    ) -> Flow {
        let count = done.map_or(0, |round| round.number);
        self.scoped(place, |matcher, inside| {
            matcher.expr(body, inside, At::new(at.pos), &|matcher, end, value| {
                let after = at.moved_to(end.pos);
                match (end.stopped, count < min) {
                    (true, true) => Flow::Fail,
                    (true, false) => matcher.leave(done, after, next),
                    (false, false) if end.pos == at.pos => Flow::Fail,
                    (false, _) => {
                        let round = Round { value, number: count + 1, previous: done };
                        matcher.until(body, min, Some(&round), place, after, next)
                    }
                }
            })
        })
    }

    fn leave(&mut self, done: Option<&Round<'_>>, at: At, next: Next<'a, '_>) -> Flow {
        let mut results: Vec<_> =
            std::iter::successors(done, |round| round.previous).map(|round| round.value.clone()).collect();
        results.reverse();
        self.spend(results.len() as u64 / 16);
        next(self, at, array(results))
    }
}
