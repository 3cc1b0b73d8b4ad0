//! Which paths a growing run takes before it has made its left-recursive call.
//!
//! It takes those on which the call can follow with nothing consumed, if every test passes. Any other path fails in the
//! end, so it matters only where it would pass a `Cut` or raise an error. There the matcher *probes*: it runs the rest
//! of the match with tests passing and nothing committing, until it comes to the call, and then undoes all that.
//!
//! A test is a predicate, a look-around, an entered value, or a pattern that is known only at run time. A predicate of
//! a constant is no test, so `fails` and `if(false)` end a path.

use std::cell::Cell;

use amethyst_values::value::Value;

use super::growth::Open;
use super::store::Frame;
use super::{At, Flow, Matcher, Next, Place};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Mode {
    Matching,
    /// Looks for the call of a growing run whose frame is no later than `latest`.
    Probing {
        latest: Frame,
    },
}

impl<'a> Matcher<'a> {
    /// Runs `taken` if `path` can come to the left-recursive call, and otherwise fails.
    fn if_call_follows(&mut self, path: impl Fn(&mut Self) -> Flow, taken: impl FnOnce(&mut Self) -> Flow) -> Flow {
        let (mark, latest) = (self.store.mark(), self.fresh_frame());
        self.mode = Mode::Probing { latest };
        let flow = path(self);
        self.mode = Mode::Matching;
        self.store.undo(mark);
        match flow {
            Flow::Reached => taken(self),
            Flow::GaveUp => Flow::GaveUp,
            _ => Flow::Fail,
        }
    }

    /// Starts a growing run. Within one that has yet to make its call, it can consume only by way of that call.
    pub(super) fn start_growing(&mut self, caller: Place<'a, '_>, grow: impl Fn(&mut Self) -> Flow) -> Flow {
        if self.mode == Mode::Matching && self.awaits_seed(caller) {
            self.if_call_follows(&grow, &grow)
        } else {
            grow(self)
        }
    }

    /// Goes on after a `Cut`, with `value` as the result.
    pub(super) fn cut(&mut self, value: Value, place: Place<'a, '_>, at: At, next: Next<'a, '_>) -> Flow {
        let go = |matcher: &mut Self| next(matcher, at, value.clone());
        let commit = |matcher: &mut Self| match go(matcher) {
            Flow::Fail => Flow::Cut(place.scope),
            flow => flow,
        };
        match self.mode {
            _ if !self.awaits_seed(place) => commit(self),
            Mode::Matching => self.if_call_follows(go, commit),
            Mode::Probing { .. } => go(self),
        }
    }

    /// Runs a test. Its error counts only on a path that is taken.
    pub(super) fn test(
        &mut self,
        place: Place<'a, '_>,
        at: At,
        next: Next<'a, '_>,
        go: impl FnOnce(&mut Self, Next<'a, '_>) -> Flow,
    ) -> Flow {
        match self.mode {
            Mode::Probing { .. } => return next(self, at, Value::NIL),
            Mode::Matching if !self.awaits_seed(place) => return go(self, next),
            Mode::Matching => {}
        }
        let is_later_error = Cell::new(false);
        let flow = go(self, &|matcher, at, value| {
            let flow = next(matcher, at, value);
            is_later_error.set(matches!(flow, Flow::Error(_)));
            flow
        });
        if !matches!(flow, Flow::Error(_)) || is_later_error.get() {
            return flow;
        }
        self.if_call_follows(|matcher| next(matcher, at, Value::NIL), |_| flow)
    }

    /// Runs a pattern that is known only at run time. Before a left-recursive call it is a test: it runs as it would
    /// anywhere, and its first match that consumes nothing counts.
    pub(super) fn late(
        &mut self,
        place: Place<'a, '_>,
        at: At,
        next: Next<'a, '_>,
        go: impl Fn(&mut Self, Place<'a, '_>, Next<'a, '_>) -> Flow,
    ) -> Flow {
        self.test(place, at, next, |matcher, next| {
            if !matcher.awaits_seed(place) {
                return go(matcher, place, next);
            }
            let wall = Open::wall(place.open);
            let found = matcher.first(|matcher, found| {
                go(matcher, Place { open: Some(&wall), ..place }, &|matcher, end, value| {
                    if end.pos == at.pos { found(matcher, end, value) } else { Flow::Fail }
                })
            });
            match found {
                Ok(Some((_, value))) => next(matcher, at, value),
                Ok(None) => Flow::Fail,
                Err(flow) => flow,
            }
        })
    }
}
