//! The rules that no grammar could define.

use amethyst_compiler::front::ame::ast::{Builtin, EmptyRound};
use amethyst_values::internals::ValueExt;
use amethyst_values::value::Value;

use super::actions::Callable;
use super::calls::Arguments;
use super::expressions::{Around, Direction, Pattern};
use super::loops::Loop;
use super::store::Frame;
use super::{At, Flow, Matcher, Next, Place};

impl<'a> Matcher<'a> {
    pub(super) fn builtin(
        &mut self,
        builtin: Builtin,
        arguments: &[Value],
        place: Place<'a, '_>,
        at: At,
        next: Next<'a, '_>,
    ) -> Flow {
        let argument = |index: usize| arguments.get(index).cloned().unwrap_or_default();
        let first = argument(0);
        let matched: Pattern<'a, '_> = &|matcher, place, at, next| matcher.seq(&first, place, at, next);
        let applied: Pattern<'a, '_> = &|matcher, place, at, next| matcher.apply(&first, &[], place, at, next);
        let around = |keep, direction| Around { negated: false, keep, direction };
        match builtin {
            Builtin::Seq => matched(self, place, at, next),
            Builtin::Apply => self.apply(&first, arguments.get(1..).unwrap_or_default(), place, at, next),
            Builtin::Member => self.needing(&first, place, |matcher| {
                matcher.consume(place.subject.member(at.pos, &first), place, at, next)
            }),
            Builtin::Nested => {
                let parts = [argument(0), argument(1), argument(2)];
                self.atomic(&|matcher, place, at, next| matcher.nested(&parts, place, at, next), place, at, next)
            }
            Builtin::Color => self.seq(&argument(1), place, at, next),
            Builtin::Atomic | Builtin::Recover => self.atomic(applied, place, at, next),
            Builtin::IgnoreCase => matched(self, Place { ignore_case: true, ..place }, at, next),
            Builtin::RegexAhead => self.around(around(true, Direction::Ahead), applied, place, at, next),
            Builtin::After | Builtin::RegexBehind => {
                let bytewise = match self.callable(&first) {
                    Some(callable) => callable.body().is_some_and(|body| self.names_bytes(body)),
                    None => first.as_str().is_none(),
                };
                let around = around(builtin == Builtin::RegexBehind, Direction::Behind { bytewise });
                self.around(around, matched, place, at, next)
            }
            Builtin::RegexRepeat | Builtin::PerlRepeat => {
                let (count, body) = (|index| argument(index).as_i64().map(|count| count as u32), argument(3));
                let Some(site) = self.callable(&body).and_then(Callable::body) else { return Flow::GaveUp };
                let spec = Loop {
                    site,
                    body: &|matcher, place, at, next| matcher.apply(&body, &[], place, at, next),
                    min: count(0).unwrap_or(0),
                    max: count(1),
                    lazy: argument(2).is_truthy(),
                    empty: if builtin == Builtin::RegexRepeat { EmptyRound::Automaton } else { EmptyRound::Ends },
                    nullable: self.can_be_empty(site, place.home),
                };
                // The body may itself be a choice, which must not be taken for the loop's.
                let place = self.copied(site, u32::MAX - 1, place);
                self.repeat(spec, place, at, next)
            }
        }
    }

    fn nested(&mut self, [start, middle, end]: &[Value; 3], place: Place<'a, '_>, at: At, next: Next<'a, '_>) -> Flow {
        self.seq(start, place, at, &|matcher, at, _| {
            matcher.apply(middle, &[], place, at, &|matcher, at, result| {
                matcher.seq(end, place, at, &|matcher, at, _| next(matcher, at, result.clone()))
            })
        })
    }

    fn seq(&mut self, value: &Value, place: Place<'a, '_>, at: At, next: Next<'a, '_>) -> Flow {
        let subject = place.subject;
        self.needing(value, place, |matcher| match value.as_bytes() {
            Some(text) => matcher.consume(subject.literal(at.pos, text, place.ignore_case), place, at, next),
            None if value.as_lambda().is_some() => matcher.apply(value, &[], place, at, next),
            None if subject.text().is_none() => matcher.consume(subject.member(at.pos, value), place, at, next),
            None => {
                let message = format!("only a String or a lambda can be matched in text, not {}", value.class_name());
                matcher.raise(message, place)
            }
        })
    }

    fn apply(&mut self, callee: &Value, arguments: &[Value], place: Place<'a, '_>, at: At, next: Next<'a, '_>) -> Flow {
        let by_name = || self.named(callee.as_str()?, place.home).map(Callable::Rule);
        let callable = self.callable(callee).or_else(by_name);
        self.needing(callee, place, |matcher| match (callable, callee.as_str()) {
            (Some(Callable::Rule(target)), _) => {
                matcher.invoke(target, &Arguments::positional(arguments.to_vec()), place, at, next)
            }
            (Some(Callable::Lambda(lambda, home)), _) => {
                let frame = Frame(callee.as_lambda().map_or(0, |closure| closure.frame));
                let inside = Place { home, frame, placeholders: arguments, ..place };
                matcher.scoped(inside, |matcher, inside| matcher.expr(lambda.body, inside, at, next))
            }
            (None, Some(name)) => matcher.raise(format!("there is no rule `{name}` to apply"), place),
            (None, None) => matcher
                .raise(format!("only a lambda or a rule's name can be applied, not {}", callee.class_name()), place),
        })
    }
}
