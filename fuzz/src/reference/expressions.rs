//! The meaning of each kind of expression, but for loops and calls.

use amethyst_compiler::front::ame::ast::{Callee, EmptyRound, Expr, Kind, Name};
use amethyst_values::internals::ValueExt;
use amethyst_values::value::Value;
use amethyst_vm::bytecode::charset::CharSet;
use amethyst_vm::utf8;

use super::calls::Arguments;
use super::growth::Open;
use super::loops::Loop;
use super::probe::Mode;
use super::subject::{Matched, Subject};
use super::syntax::is_action;
use super::{At, Flow, Matcher, Next, Place, array};

/// Matches something, be it an expression or an applied value.
pub(super) type Pattern<'a, 'f> = &'f dyn Fn(&mut Matcher<'a>, Place<'a, '_>, At, Next<'a, '_>) -> Flow;

#[derive(Clone, Copy)]
pub(super) struct Around {
    pub(super) negated: bool,
    pub(super) keep: bool,
    pub(super) direction: Direction,
}

#[derive(Clone, Copy)]
pub(super) enum Direction {
    Ahead,
    /// The pattern may start inside a character only if it is `bytewise`.
    Behind {
        bytewise: bool,
    },
}

impl<'a> Matcher<'a> {
    pub(super) fn expr(&mut self, expr: &'a Expr<'a>, place: Place<'a, '_>, at: At, next: Next<'a, '_>) -> Flow {
        self.step(|matcher| matcher.dispatch(expr, place, at, next))
    }

    fn dispatch(&mut self, expr: &'a Expr<'a>, place: Place<'a, '_>, at: At, next: Next<'a, '_>) -> Flow {
        let (subject, tree) = (place.subject, self.tree);
        match expr.kind {
            Kind::Literal(text) => self.consume(subject.literal(at.pos, text, place.ignore_case), place, at, next),
            Kind::Any => self.consume(subject.any(at.pos), place, at, next),
            Kind::Set { set, classes, negated } => match self.set(set, classes, negated, place, at) {
                Ok(matched) => self.consume(matched, place, at, next),
                Err(flow) => flow,
            },
            Kind::Look(look) => self.test(place, at, next, |matcher, next| {
                if subject.holds(at.pos, &tree.looks[look as usize]) {
                    next(matcher, at, Value::NIL)
                } else {
                    Flow::Fail
                }
            }),
            Kind::Member(pattern) => self.member(&tree.constants[pattern as usize], place, at, next),
            Kind::Sequence(parts) => self.sequence(parts, place, at, next),
            Kind::Choice(alternatives) => self.at_choice(expr, place, at, |matcher| {
                matcher.scoped(place, |matcher, place| matcher.choice(alternatives, place, at, next))
            }),
            Kind::Collect(parts) => self.collect(parts, &[], place.inner(), at, next),
            Kind::Optional { body, lazy } => self.at_choice(expr, place, at, |matcher| {
                let skip = |matcher: &mut Self| next(matcher, at, Value::NIL);
                matcher.prefer(lazy, place, |matcher, place| matcher.expr(body, place, at, next), skip)
            }),
            Kind::Repeat { body, min, max, lazy, empty } => {
                let nullable =
                    (place.copy.is_some() || empty == EmptyRound::Automaton) && self.can_be_empty(body, place.home);
                let body: Pattern<'a, '_> = &|matcher, place, at, next| matcher.expr(body, place, at, next);
                self.repeat(Loop { site: expr, body, min, max, lazy, empty, nullable }, place, at, next)
            }
            Kind::Until { body, min } => self.until(body, min, None, place.inner(), at, next),
            Kind::Cut => self.cut(Value::NIL, place, at, next),
            Kind::Stop => next(self, At { stopped: true, ..at }, Value::NIL),
            Kind::Atomic(body) => self.atomic(&|m, place, at, next| m.expr(body, place, at, next), place, at, next),
            Kind::Around { body, behind, negated, keep } => {
                let direction =
                    if behind { Direction::Behind { bytewise: self.names_bytes(body) } } else { Direction::Ahead };
                let around = Around { negated, keep, direction };
                self.around(around, &|m, place, at, next| m.expr(body, place, at, next), place, at, next)
            }
            Kind::Text(body) => self.expr(body, place, at, &|matcher, end, _| {
                matcher.spend((end.pos - at.pos) as u64 / 64);
                next(matcher, end, subject.between(at.pos, end.pos))
            }),
            Kind::Bind { body, name } => self.expr(body, place, at, &|matcher, at, value| {
                matcher.write(name.text, value.clone(), place);
                next(matcher, at, value)
            }),
            Kind::Append { body, name, splat } => self.expr(body, place, at, &|matcher, at, value| {
                let list = matcher.append(name, value, splat, place, at);
                next(matcher, at, list)
            }),
            Kind::Convert { body, action } => self.expr(body, place, at, &|matcher, at, value| {
                matcher.write("it", value, place);
                let value = matcher.evaluate(action, place, at);
                next(matcher, at, value)
            }),
            Kind::Action(action) => {
                let value = self.evaluate(action, place, at);
                next(self, at, value)
            }
            Kind::Predicate { test, negated } => {
                let value = self.evaluate(test, place, at);
                let decide = |matcher: &mut Self, next: Next<'a, '_>| {
                    matcher.needing(&value, |matcher| match (value.is_truthy(), negated) {
                        (true, false) => next(matcher, at, value.clone()),
                        (false, true) => next(matcher, at, Value::from(true)),
                        _ => Flow::Fail,
                    })
                };
                let is_constant = self.is_constant(test, place) && value.as_lambda().is_none();
                if is_constant { decide(self, next) } else { self.test(place, at, next, decide) }
            }
            Kind::Enter { subject, body, wrap } => self.expr(subject, place.inner(), at, &|matcher, at, value| {
                matcher.enter(if wrap { array(vec![value]) } else { value }, body, place, at, next)
            }),
            Kind::Call { callee, arguments } => self.call(expr, callee, arguments, place, at, next),
        }
    }

    pub(super) fn consume(&mut self, matched: Matched, place: Place<'a, '_>, at: At, next: Next<'a, '_>) -> Flow {
        match matched {
            Some((end, value)) if end == at.pos => next(self, at, value),
            Some((end, value)) if !self.awaits_seed(place) => next(self, at.moved_to(end), value),
            _ => Flow::Fail,
        }
    }

    /// One item that `pattern` covers. In a text, anything but a string fails without a look at the subject.
    pub(super) fn member(&mut self, pattern: &Value, place: Place<'a, '_>, at: At, next: Next<'a, '_>) -> Flow {
        if place.subject.text().is_some() && pattern.as_bytes().is_none() {
            return Flow::Fail;
        }
        self.consume(place.subject.member(at.pos, pattern), place, at, next)
    }

    /// Goes on unless `value` is poison, which ends the match with its error.
    pub(super) fn needing(&mut self, value: &Value, go: impl FnOnce(&mut Self) -> Flow) -> Flow {
        match value.as_poison() {
            Some(error) => Flow::Error(error.message.clone()),
            None => go(self),
        }
    }

    fn set(
        &mut self,
        set: u32,
        classes: &[Name<'a>],
        negated: bool,
        place: Place<'a, '_>,
        at: At,
    ) -> Result<Matched, Flow> {
        let set = &self.tree.sets[set as usize];
        let set = if place.ignore_case { set.case_folded() } else { set.clone() };
        // The rules of the classes need not run where nothing may be consumed.
        if classes.is_empty() || self.mode != Mode::Matching || self.awaits_seed(place) {
            return Ok(place.subject.character(at.pos, &if negated { set.negated() } else { set }));
        }
        let Some((end, character)) = place.subject.character(at.pos, &CharSet::ANY) else {
            return Ok(None);
        };
        let mut belongs = place.subject.character(at.pos, &set).is_some();
        let (mark, wall) = (self.store.mark(), Open::wall(place.open));
        for class in classes {
            let target = self.resolve(Callee::Rule(*class), place.home).ok_or(Flow::GaveUp)?;
            let found = self.first(|matcher, found| {
                let place = Place { open: Some(&wall), copy: None, ..place.inner() };
                matcher.invoke(target, &Arguments::default(), place, at, &|matcher, at, value| {
                    if at.pos == end { found(matcher, at, value) } else { Flow::Fail }
                })
            })?;
            belongs |= found.is_some();
        }
        self.store.undo(mark);
        Ok((belongs != negated).then_some((end, character)))
    }

    fn sequence(&mut self, parts: &'a [Expr<'a>], place: Place<'a, '_>, at: At, next: Next<'a, '_>) -> Flow {
        match parts {
            [] => next(self, at, Value::NIL),
            [only] => self.expr(only, place, at, next),
            [first, rest @ ..] => {
                let last = place.last && rest.iter().all(is_action);
                self.expr(first, Place { last, ..place }, at, &|matcher, at, _| matcher.sequence(rest, place, at, next))
            }
        }
    }

    fn choice(&mut self, alternatives: &'a [Expr<'a>], place: Place<'a, '_>, at: At, next: Next<'a, '_>) -> Flow {
        let mark = self.store.mark();
        for alternative in alternatives {
            match self.expr(alternative, place, at, next) {
                Flow::Fail => self.store.undo(mark),
                flow => return flow,
            }
        }
        Flow::Fail
    }

    fn collect(
        &mut self,
        parts: &'a [Expr<'a>],
        results: &[Value],
        place: Place<'a, '_>,
        at: At,
        next: Next<'a, '_>,
    ) -> Flow {
        let Some((first, rest)) = parts.split_first() else { return next(self, at, array(results.to_vec())) };
        self.expr(first, place, at, &|matcher, at, value| {
            matcher.collect(rest, &[results, &[value]].concat(), place, at, next)
        })
    }

    /// Chooses between taking a part and skipping it. A `Cut` in the part drops the skip if that is still to come.
    pub(super) fn prefer<'p>(
        &mut self,
        lazy: bool,
        place: Place<'a, 'p>,
        take: impl FnOnce(&mut Self, Place<'a, 'p>) -> Flow,
        skip: impl FnOnce(&mut Self) -> Flow,
    ) -> Flow {
        self.scoped(place, |matcher, place| {
            let take = |matcher: &mut Self| take(matcher, place);
            if lazy { matcher.either(skip, take) } else { matcher.either(take, skip) }
        })
    }

    pub(super) fn atomic(&mut self, body: Pattern<'a, '_>, place: Place<'a, '_>, at: At, next: Next<'a, '_>) -> Flow {
        let inside = Place { copy: None, ..place.inner() };
        if self.awaits_seed(place) {
            return self.scoped(inside, |matcher, place| {
                body(matcher, place, at, &|matcher, end, value| matcher.cut(value, place, end, next))
            });
        }
        match self.first(|matcher, found| matcher.scoped(inside, |matcher, place| body(matcher, place, at, found))) {
            Ok(Some((end, value))) => next(self, end, value),
            Ok(None) => Flow::Fail,
            Err(flow) => flow,
        }
    }

    pub(super) fn around(
        &mut self,
        around: Around,
        body: Pattern<'a, '_>,
        place: Place<'a, '_>,
        at: At,
        next: Next<'a, '_>,
    ) -> Flow {
        self.test(place, at, next, |matcher, next| matcher.look_around(around, body, place, at, next))
    }

    fn look_around(
        &mut self,
        around: Around,
        body: Pattern<'a, '_>,
        place: Place<'a, '_>,
        at: At,
        next: Next<'a, '_>,
    ) -> Flow {
        let (mark, wall) = (self.store.mark(), Open::wall(place.open));
        let inside = Place { open: Some(&wall), copy: None, ..place.inner() };
        let found = self.first(|matcher, found| {
            matcher.scoped(inside, |matcher, place| match around.direction {
                Direction::Ahead => body(matcher, place, at, found),
                Direction::Behind { bytewise } => matcher.behind(bytewise, body, place, at, found),
            })
        });
        if !around.keep {
            self.store.undo(mark);
        }
        match found {
            Ok(found) if found.is_some() != around.negated => next(self, at, Value::NIL),
            Ok(_) => Flow::Fail,
            Err(flow) => flow,
        }
    }

    /// Matches `body` so that it ends here, from the nearest start first. Among items it never does.
    fn behind(
        &mut self,
        bytewise: bool,
        body: Pattern<'a, '_>,
        place: Place<'a, '_>,
        at: At,
        next: Next<'a, '_>,
    ) -> Flow {
        let mark = self.store.mark();
        let can_start = |&start: &usize| {
            place.subject.text().is_some_and(|text| bytewise || start == at.pos || utf8::is_boundary(text, 0, start))
        };
        let ends_here: Next<'a, '_> =
            &|matcher, end, value| if end.pos == at.pos { next(matcher, at, value) } else { Flow::Fail };
        for start in (0..=at.pos).rev().filter(can_start) {
            match body(self, place, At::new(start), ends_here) {
                Flow::Fail => self.store.undo(mark),
                flow => return flow,
            }
        }
        Flow::Fail
    }

    /// Matches a prefix of what is inside `value`, and consumes nothing here.
    pub(super) fn enter(
        &mut self,
        value: Value,
        body: &'a Expr<'a>,
        place: Place<'a, '_>,
        at: At,
        next: Next<'a, '_>,
    ) -> Flow {
        self.test(place, at, next, |matcher, next| {
            matcher.needing(&value.clone(), |matcher| {
                let (subject, wall) = (Subject::entering(value), Open::wall(place.open));
                let inside = Place { subject: &subject, open: Some(&wall), copy: None, ..place.inner() };
                matcher.scoped(inside, |matcher, inside| {
                    matcher.expr(body, inside, At::new(0), &|matcher, _, value| next(matcher, at, value))
                })
            })
        })
    }
}
