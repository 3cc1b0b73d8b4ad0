//! Parses assignment, `<<`, and mutating methods such as `push`.
//!
//! Values are immutable, so each of these becomes an update of the variable that it is applied to.

use amethyst_values::action::{Binding, Call, Change, Link, Method, Operator, Place, Target, Term, check_arity};

use super::{Form, Parsed, Parser};

/// The operators that have a form with `=`.
const COMBINING: [&str; 13] = ["||", "&&", "**", "<<", ">>", "+", "-", "*", "/", "%", "&", "|", "^"];

/// The variable, or the element of one, that a term reads. Any other term is handed back.
fn target_of(term: Term) -> Result<Target, Term> {
    match term {
        Term::Read(place) => Ok(Target { place, keys: Vec::new() }),
        Term::Chain(head, links) => match *head {
            Term::Read(place) if links.iter().all(|link| matches!(link, Link::Index(_))) => {
                let key = |link| if let Link::Index(key) = link { Some(key) } else { None };
                Ok(Target { place, keys: links.into_iter().filter_map(key).collect() })
            }
            _ => Err(Term::Chain(head, links)),
        },
        other => Err(other),
    }
}

fn is_equals_sign(text: &str) -> bool {
    text.strip_prefix('=').is_some_and(|rest| !rest.starts_with(['=', '>', '~']))
}

impl Parser<'_, '_> {
    /// The assignment to `operand`, if one follows it.
    pub(super) fn assignment(&mut self, start: usize, operand: Term) -> Parsed {
        let next = self.next();
        let mut spellings = COMBINING.into_iter().chain([""]);
        let Some(spelling) = spellings.find(|spelling| next.strip_prefix(spelling).is_some_and(is_equals_sign)) else {
            return Ok(operand);
        };
        let target = self.target(start, operand, spelling.is_empty())?;
        self.eat(&next[..=spelling.len()]);
        self.skip_lines();
        let value = self.expression()?;
        let change = match (spelling, Operator::ALL.iter().find(|(known, _)| *known == spelling)) {
            (_, Some(&(_, operator))) => Change::Combine(operator, value),
            ("||", _) => Change::SetIfFalse(value),
            ("&&", _) => Change::SetIfTrue(value),
            _ => Change::Set(value),
        };
        Ok(Term::Update(target, vec![change]))
    }

    /// Reinterprets the term that was just parsed as the left side of an assignment.
    fn target(&mut self, start: usize, term: Term, overwrites: bool) -> Parsed<Target> {
        let Ok(mut target) = target_of(term) else {
            let written = &self.cursor().text.as_bytes()[start..];
            let hint = match written {
                _ if self.form == Form::Whole => "; write `==` to compare",
                [b'@', b'a'..=b'z', ..] => "; `@name` reads the subject, and a variable of the grammar is `@@name`",
                _ => "",
            };
            return Err(self.error_from(start, format!("only a variable or an element of one can be assigned{hint}")));
        };
        if overwrites && target.keys.is_empty() {
            target.place = self.scope.overwrite(target.place);
        }
        if self.is_read_only(&target) {
            return Err(self.error_from(start, "a filter cannot assign; write `==` to compare"));
        }
        self.scope.change(target.place, false);
        Ok(target)
    }

    fn is_read_only(&self, target: &Target) -> bool {
        self.form == Form::Whole && matches!(target.place, Place::Variable(_))
    }

    /// Parses `a, b = value`. `first` is the first target, which has been parsed already unless it starts with `*`.
    pub(super) fn unpacking(&mut self, start: usize, first: Option<Term>) -> Parsed {
        let mut bindings = vec![match first {
            Some(term @ (Term::Read(_) | Term::Chain(..))) => Binding::One(self.target(start, term, true)?),
            Some(_) => return Err(self.expected("the end of the statement; an array is written `[a, b]`")),
            None => self.binding()?,
        }];
        while self.eat(",") {
            self.skip_lines();
            bindings.push(self.binding()?);
        }
        self.check_one_rest(start, &bindings)?;
        if !is_equals_sign(self.next()) {
            return Err(self.error_from(start, "expected `=` after these names; an array is written `[a, b]`"));
        }
        self.eat("=");
        let mut values = Vec::new();
        while values.is_empty() || self.eat(",") {
            self.skip_lines();
            values.push(self.element()?);
        }
        let only = if values.len() == 1 { values.pop() } else { None };
        Ok(Term::Unpack(bindings, Box::new(only.unwrap_or(Term::Array(values)))))
    }

    fn binding(&mut self) -> Parsed<Binding> {
        let (is_rest, start) = (self.eat("*"), self.skip());
        let term = self.nested(|parser| parser.primary().and_then(|operand| parser.postfixes(operand)))?;
        self.target(start, term, true).map(if is_rest { Binding::Rest } else { Binding::One })
    }

    pub(super) fn check_one_rest(&mut self, start: usize, bindings: &[Binding]) -> Parsed<()> {
        let rests = bindings.iter().filter(|binding| matches!(binding, Binding::Rest(_))).count();
        if rests > 1 { Err(self.error_from(start, "only one name can have a `*`")) } else { Ok(()) }
    }

    /// `left << right`.
    pub(super) fn append(&mut self, left: Term, right: Term) -> Term {
        match self.changeable(left, true) {
            Ok((target, mut changes)) => {
                changes.push(Change::Append(right));
                Term::Update(target, changes)
            }
            Err(left) => left.then(Link::Binary(Operator::ShiftLeft, right)),
        }
    }

    /// A method call. If Ruby's method mutates its receiver and the receiver is a variable, the call updates that
    /// variable.
    pub(super) fn apply(&mut self, receiver: Term, call: Call) -> Term {
        let fits = |method: Method| check_arity("", method.signature().arity, call.args.len()).is_ok();
        let has_bang = call.name.as_bytes().is_some_and(|name| name.ends_with(b"!"));
        let mutates = call.method.is_some_and(|method| has_bang || method.mutates() && fits(method));
        match if mutates { self.changeable(receiver, call.method == Some(Method::Push)) } else { Err(receiver) } {
            Ok((target, mut changes)) => {
                changes.push(Change::Call(Box::new(call)));
                Term::Update(target, changes)
            }
            Err(receiver) => receiver.then(Link::Call(Box::new(call))),
        }
    }

    /// The variable or element that `term` evaluates to, with the changes that `term` makes to it first. Any other term
    /// is handed back as the error.
    fn changeable(&mut self, term: Term, appends: bool) -> Result<(Target, Vec<Change>), Term> {
        let gives_target = |change: &Change| match change {
            Change::Call(call) => {
                !matches!(call.method, Some(Method::Pop | Method::Shift | Method::Delete | Method::DeleteAt))
            }
            _ => true,
        };
        let on_variable = |term: &Term| matches!(term, Term::Read(Place::Variable(_)));
        match &term {
            Term::Chain(head, _) if self.form == Form::Whole && on_variable(head) => return Err(term),
            _ if self.form == Form::Whole && on_variable(&term) => return Err(term),
            _ => {}
        }
        match term {
            Term::Update(target, changes) if changes.last().is_some_and(gives_target) => Ok((target, changes)),
            _ => target_of(term).map(|target| {
                self.scope.change(target.place, appends && target.keys.is_empty());
                (target, Vec::new())
            }),
        }
    }
}
