//! A call of a rule, which may turn out to be left-recursive.
//!
//! A left-recursive call is a call of a rule that is already open with the same arguments at the same position. The
//! rule first matches with such calls failing, which gives a *seed*. Then the seed *grows*: the body runs again, such a
//! call returns the seed, and the path counts only if it makes that call and ends farther on.
//!
//! ```text
//! sum = sum '+' int | int        on 1+2+3, the seed 1 grows to 1+2 and then to 1+2+3
//! ```
//!
//! Until a growing path has made the call, whatever would consume fails, and `probe` says whether a `Cut` or an error
//! counts. A rule that is not left-recursive has no growing path that counts, so it does no harm to try to grow one.

use std::rc::Rc;

use amethyst_values::internals::ValueExt;
use amethyst_values::value::Value;

use super::calls::Arguments;
use super::probe::Mode;
use super::store::Frame;
use super::subject::Subject;
use super::syntax::Facts;
use super::{At, Flow, Home, Matcher, Next, Place};

/// The calls that are open, innermost first.
pub(super) struct Open<'a, 'p> {
    link: Link<'a, 'p>,
    outer: Option<&'p Open<'a, 'p>>,
}

enum Link<'a, 'p> {
    Body {
        call: &'p Call<'a, 'p>,
        frame: Frame,
        seed: Option<&'p Seed>,
    },
    /// A look-around or an `Enter`. What it consumes does not count outside, and no seed can be taken through it.
    Wall,
}

struct Call<'a, 'p> {
    home: Home<'a>,
    arguments: &'p Arguments<'a>,
    subject: &'p Subject,
    start: usize,
    /// A rule that is matched ignoring case counts as a different rule.
    ignore_case: bool,
    /// Whether the call ends its caller's alternative, and was made on the way to a left-recursive call.
    last: bool,
    /// Whether a match is returned to the caller before it is grown, and not after.
    lazy: bool,
    late_lambdas: u32,
    facts: Rc<Facts<'a>>,
}

/// A match of the body.
struct Seed {
    end: usize,
    result: Value,
    frame: Frame,
    /// The values of the `@<` variables that the rule names.
    returns: Vec<Value>,
}

impl<'a, 'p> Open<'a, 'p> {
    pub(super) fn wall(outer: Option<&'p Self>) -> Self {
        Self { link: Link::Wall, outer }
    }
}

fn links<'a, 'p>(place: Place<'a, 'p>) -> impl Iterator<Item = &'p Link<'a, 'p>> {
    std::iter::successors(place.open, |open| open.outer).map(|open| &open.link)
}

/// The links from the innermost call outwards that share its position.
fn left_corner<'a, 'p>(place: Place<'a, 'p>) -> impl Iterator<Item = &'p Link<'a, 'p>> {
    let mut corner = None;
    links(place).take_while(move |link| match link {
        Link::Body { call, .. } => *corner.get_or_insert(call.start) == call.start,
        Link::Wall => true,
    })
}

/// Whether a call of this rule here ends one of its own growing alternatives, which may lie in a rule of its cycle.
fn ends_growing_alternative<'a>(home: Home<'a>, place: Place<'a, '_>) -> bool {
    let mut last = place.last;
    for link in left_corner(place) {
        match link {
            Link::Body { call, seed, .. } if last && call.home == home && call.ignore_case == place.ignore_case => {
                return seed.is_some();
            }
            Link::Body { call, .. } if last => last = call.last,
            _ => break,
        }
    }
    false
}

impl<'a> Matcher<'a> {
    /// Whether `link` is a growing run of a body that has not yet made its left-recursive call.
    fn is_owed(&self, link: &Link<'a, '_>) -> bool {
        matches!(link, Link::Body { frame, seed: Some(_), .. } if !self.store.has_taken_seed(*frame))
    }

    /// Whether the path must make a left-recursive call before it consumes anything.
    pub(super) fn awaits_seed(&self, place: Place<'a, '_>) -> bool {
        left_corner(place).take_while(|link| matches!(link, Link::Body { .. })).any(|link| self.is_owed(link))
    }

    /// The arguments of the open call whose variables are those of `place`, and the facts of its rule.
    pub(super) fn own_call<'p>(place: Place<'a, 'p>) -> Option<(&'p Arguments<'a>, &'p Facts<'a>)> {
        links(place).find_map(|link| match *link {
            Link::Body { call, frame, .. } if frame == place.frame => Some((call.arguments, &*call.facts)),
            _ => None,
        })
    }

    pub(super) fn call_rule(
        &mut self,
        home: Home<'a>,
        arguments: &Arguments<'a>,
        place: Place<'a, '_>,
        at: At,
        next: Next<'a, '_>,
    ) -> Flow {
        let (mut walled, mut is_computed) = (false, false);
        for link in left_corner(place) {
            self.spend(1);
            match *link {
                Link::Wall => walled = true,
                Link::Body { call, frame, seed } => {
                    let same_place = call.start == at.pos && std::ptr::eq(call.subject, place.subject);
                    let same_rule = call.home == home && call.ignore_case == place.ignore_case;
                    is_computed |= same_place && same_rule && call.arguments.has_constants_of(arguments);
                    let is_same =
                        if same_place && same_rule { self.are_same(call.arguments, arguments) } else { Some(false) };
                    if is_same != Some(false) {
                        return match seed {
                            _ if is_same.is_none() => Flow::GaveUp,
                            _ if walled || place.late_lambdas > call.late_lambdas => Flow::GaveUp,
                            Some(seed) => {
                                let is_sought = matches!(self.mode, Mode::Probing { latest } if frame <= latest);
                                if is_sought && self.is_owed(link) {
                                    return Flow::Reached;
                                }
                                self.store.take_seed(frame);
                                if seed.end > at.pos && self.awaits_seed(place) {
                                    Flow::Fail
                                } else {
                                    self.give(call, seed, at, next)
                                }
                            }
                            None => Flow::Fail,
                        };
                    }
                }
            }
        }
        if !is_computed || !self.awaits_seed(place) {
            return self.open_call(home, arguments, place, at, next);
        }
        // Only values end a recursion such as `r(n) = &{n > 0} r(n - 1)`, so a probe could not get through it.
        if !self.can_be_empty(home.rule.body, home) {
            return Flow::Fail;
        }
        self.late(place, at, next, |matcher, place, next| matcher.open_call(home, arguments, place, at, next))
    }

    fn open_call(
        &mut self,
        home: Home<'a>,
        arguments: &Arguments<'a>,
        place: Place<'a, '_>,
        at: At,
        next: Next<'a, '_>,
    ) -> Flow {
        let (lazy, facts) = (ends_growing_alternative(home, place), self.facts(home));
        let Place { subject, ignore_case, late_lambdas, .. } = place;
        let last = place.last && self.awaits_seed(place);
        let call = Call { home, arguments, subject, start: at.pos, ignore_case, last, lazy, late_lambdas, facts };
        self.grow(&call, None, place, at, next)
    }

    /// Matches the body on top of `seed`, then returns that match or grows it further.
    fn grow(
        &mut self,
        call: &Call<'a, '_>,
        seed: Option<&Seed>,
        caller: Place<'a, '_>,
        at: At,
        next: Next<'a, '_>,
    ) -> Flow {
        let frame = self.fresh_frame();
        let open = Open { link: Link::Body { call, frame, seed }, outer: caller.open };
        let place = Place { home: call.home, frame, placeholders: &[], open: Some(&open), last: true, ..caller };
        // Looking for a left-recursive call is no second visit to the rule's choices.
        let place = Place { copy: place.copy.filter(|_| seed.is_none()), ..place };
        let Facts { arguments, returns, may_grow, .. } = &*call.facts;
        let saved: Vec<_> =
            arguments.iter().chain(returns).map(|&name| (name, self.store.get(Frame::GLOBAL, name))).collect();
        returns.iter().for_each(|name| self.store.set(Frame::GLOBAL, name, Value::empty_array()));
        self.run_body(call.arguments, place, At::new(call.start), &|matcher, end, result| {
            if seed.is_some_and(|seed| end.pos <= seed.end || !matcher.store.has_taken_seed(frame)) {
                return Flow::Fail;
            }
            let returns = returns.iter().map(|name| matcher.store.get(Frame::GLOBAL, name)).collect();
            saved.iter().for_each(|(name, value)| matcher.store.set(Frame::GLOBAL, name, value.clone()));
            let seed = Seed { end: end.pos, result, frame, returns };
            if !may_grow {
                return matcher.give(call, &seed, at, next);
            }
            let grow = |matcher: &mut Self| {
                matcher.start_growing(caller, |matcher| matcher.grow(call, Some(&seed), caller, at, next))
            };
            let give = |matcher: &mut Self| matcher.give(call, &seed, at, next);
            if call.lazy { matcher.either(give, grow) } else { matcher.either(grow, give) }
        })
    }

    /// Returns a match of the body to a caller.
    fn give(&mut self, call: &Call<'a, '_>, seed: &Seed, at: At, next: Next<'a, '_>) -> Flow {
        for (name, items) in call.facts.returns.iter().zip(&seed.returns) {
            let list = self.store.get(Frame::GLOBAL, name);
            let list =
                self.extended(list, items.clone(), true, call.home.rule.name.span, call.subject.position(seed.end));
            self.store.set(Frame::GLOBAL, name, list);
        }
        self.store.set_returned(seed.frame);
        next(self, at.moved_to(seed.end), seed.result.clone())
    }
}
