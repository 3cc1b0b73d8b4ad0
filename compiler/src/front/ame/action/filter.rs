//! Parses a filter: one whole piece of action code, whose variables are the fields of a row.

use amethyst_values::action::{Code, Link, Operator, Place, Term};
use amethyst_values::time::{Clock, TIME_FIELDS, TimeLayout};

use super::call::Arguments;
use super::{Form, Host, Parsed, Parser};
use crate::diagnostic::suggest;
use crate::front::ame::cursor::{Cursor, SyntaxError, is_identifier_part};
use crate::front::sources::Origin;
use crate::{Diagnostic, Sources};

/// The capitalised words that keep their meaning. Any other names a field, as `Level` does.
const CLASSES: [&str; 9] = ["Array", "Float", "Hash", "Integer", "Math", "NilClass", "Numeric", "Range", "String"];
const TIME_FUNCTIONS: [&str; 5] = ["Time.at", "Time.iso8601", "Time.now", "Time.parse", "Time.strptime"];

/// The code of a filter, with the sources that its spans point into.
pub fn parse_filter(text: &str) -> (Sources, Result<Code, Diagnostic>) {
    let mut sources = Sources::new();
    let index = sources.add("<filter>", text.to_owned().into(), Origin::User);
    let mut host = FilterHost(Cursor::new(text, sources.get(index).base));
    let code = super::parse(&mut host, Form::Whole).map_err(|error| Diagnostic::new(error.message, error.span));
    (sources, code.and_then(without_unknown_functions))
}

fn without_unknown_functions(code: Code) -> Result<Code, Diagnostic> {
    match code.functions.first() {
        Some((name, span)) => Err(Diagnostic::new(format!("there is no function `{name}`"), *span)),
        None => Ok(code),
    }
}

/// Says that `name` is none of `fields`, and which may be meant.
pub fn unknown_field(name: &str, fields: &[&str]) -> String {
    let advice = suggest(name, fields.iter().copied()).unwrap_or_else(|| match fields {
        [] => "the rows have no fields".to_owned(),
        _ => format!("the fields are {}", fields.join(", ")),
    });
    format!("there is no field `{name}`; {advice}")
}

fn spells_time(term: &Term) -> bool {
    let Term::Constant(value) = term else { return false };
    value.as_bytes().is_some_and(|text| TimeLayout::default().parse(text, &Clock::default()).is_ok())
}

impl Parser<'_, '_> {
    /// A comparison in a filter. A literal that spells a time is compared as one with a time, and with a row's time
    /// however that is written.
    pub(super) fn row_comparison(&mut self, start: usize, left: Term, operator: Operator, right: Term) -> Parsed {
        let (left, right) = match (spells_time(&left), spells_time(&right)) {
            (false, false) => return Ok(left.then(Link::Binary(operator, right))),
            (false, true) => (self.row_time(start, left)?, right),
            (true, _) => (left, self.row_time(start, right)?),
        };
        Ok(match operator {
            // Only an ordering reads a text as a time.
            Operator::Equal | Operator::NotEqual => {
                left.then(Link::Binary(Operator::Compare, right)).then(Link::Binary(operator, Term::Constant(0.into())))
            }
            _ => left.then(Link::Binary(operator, right)),
        })
    }

    /// The receiver of `between?` in a filter.
    pub(super) fn row_between(&mut self, start: usize, receiver: Term, bounds: &[Term]) -> Parsed {
        if bounds.iter().all(spells_time) { self.row_time(start, receiver) } else { Ok(receiver) }
    }

    /// Has a field read as a time, if it is one that can hold a row's time.
    fn row_time(&mut self, start: usize, term: Term) -> Parsed {
        let name = match &term {
            Term::Read(Place::Variable(index)) => self.scope.variable_name(*index),
            Term::Chain(head, links) => match (&**head, &links[..]) {
                (Term::Subject, [Link::Index(Term::Constant(key))]) => key.as_str(),
                (Term::Subject, [Link::Call(call)]) if call.name.as_str() == Some("timestamp") => call.name.as_str(),
                _ => None,
            },
            _ => None,
        };
        match name.is_some_and(|name| TIME_FIELDS.contains(&name)) {
            true => self.send(start, term, "as_time", Arguments::default()),
            false => Ok(term),
        }
    }
}

/// The host of a filter, which has no grammar around it.
struct FilterHost<'s>(Cursor<'s>);

impl<'s> Host<'s> for FilterHost<'s> {
    fn cursor(&mut self) -> &mut Cursor<'s> {
        &mut self.0
    }

    fn lambda(&mut self) -> Result<(), SyntaxError> {
        Err(self.0.error("a filter cannot hold a pattern"))
    }

    fn placeholder(&mut self) -> u32 {
        0
    }

    fn bound_variables(&self) -> Vec<String> {
        let text = self.0.text;
        let is_field = |word: &&str| match *word {
            "pos" | "consumed" => true,
            "Time" => !TIME_FUNCTIONS.iter().any(|function| text.contains(function)),
            _ => word.starts_with(char::is_uppercase) && !CLASSES.contains(word),
        };
        text.split(|character| !is_identifier_part(character)).filter(is_field).map(str::to_owned).collect()
    }
}
