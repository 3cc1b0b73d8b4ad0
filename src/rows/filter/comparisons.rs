//! Tests the usual conditions on cells, with no value built: `level == 'error' && http.status >= 500`.
//!
//! Those are comparisons of fields with constants, under `&&`, `||` and `!`. A comparison answers only where the kinds
//! leave no doubt of what the action would say. For any other row it gives no answer, and the action runs.

use std::cmp::Ordering;

use amethyst_values::action::{Link, Operator, Place, Term};

use crate::rows::reader::{Part, Reader};
use crate::rows::select::{Selection, entry};
use crate::{Cell, Value};

pub(super) enum Condition {
    Compare {
        variable: usize,
        keys: Vec<String>,
        operator: Operator,
        constant: Value,
    },
    /// A condition and what is done to it, from left to right.
    Chain(Box<Condition>, Vec<Step>),
}

pub(super) enum Step {
    And(Condition),
    Or(Condition),
    Not,
}

/// The key that a link looks up, if it can mean nothing else.
pub(super) fn key(link: &Link) -> Option<String> {
    match link {
        Link::Call(call) if call.method.is_none() && call.args.is_empty() && call.block.is_none() => call.name.as_str(),
        Link::Index(Term::Constant(key)) => key.as_str(),
        _ => None,
    }
    .map(str::to_owned)
}

impl Condition {
    pub(super) fn of(term: &Term) -> Option<Self> {
        use Operator::*;
        let Term::Chain(head, links) = term else { return None };
        let (first, rest) = match **head {
            Term::Read(Place::Variable(variable)) => {
                let keys = Vec::from_iter(links.iter().map_while(key));
                let [Link::Binary(operator, Term::Constant(constant)), rest @ ..] = &links[keys.len()..] else {
                    return None;
                };
                let is_comparison =
                    matches!(operator, Equal | NotEqual | Less | LessOrEqual | Greater | GreaterOrEqual);
                (
                    is_comparison.then(|| Self::Compare {
                        variable,
                        keys,
                        operator: *operator,
                        constant: constant.clone(),
                    })?,
                    rest,
                )
            }
            _ => (Self::of(head)?, &links[..]),
        };
        let step = |link: &Link| match link {
            Link::And(other) => Self::of(other).map(Step::And),
            Link::Or(other) => Self::of(other).map(Step::Or),
            Link::Not => Some(Step::Not),
            _ => None,
        };
        let steps = rest.iter().map(step).collect::<Option<Vec<_>>>()?;
        Some(if steps.is_empty() { first } else { Self::Chain(Box::new(first), steps) })
    }

    /// `None` if only the action can tell.
    pub(super) fn test(&self, selection: &Selection, reader: &mut Reader<'_>) -> Option<bool> {
        match self {
            Self::Compare { variable, keys, operator, constant } => {
                let record = &reader.record;
                if let Some(span) =
                    selection.span(*variable, record).filter(|it| keys.is_empty() && record.is_verbatim(*it))
                {
                    return compare(Cell::Text(&record.text[span.start..span.end]), *operator, constant.into());
                }
                if let Some(part) = selection.exact(*variable).filter(|_| keys.is_empty()) {
                    return compare_part(part, reader, *operator, constant);
                }
                let mut part = selection.part(*variable, reader).ok()?;
                for key in keys {
                    part = Some(entry(reader, &part?, key).ok()??);
                }
                match &part {
                    Some(part) => compare_part(part, reader, *operator, constant),
                    None => compare(Cell::Null, *operator, constant.into()),
                }
            }
            Self::Chain(first, steps) => {
                steps.iter().try_fold(first.test(selection, reader)?, |holds, step| match step {
                    Step::And(other) if holds => other.test(selection, reader),
                    Step::Or(other) if !holds => other.test(selection, reader),
                    Step::And(_) | Step::Or(_) => Some(holds),
                    Step::Not => Some(!holds),
                })
            }
        }
    }
}

#[inline(always)]
fn compare_part(part: &Part, reader: &mut Reader<'_>, operator: Operator, constant: &Value) -> Option<bool> {
    // The cell is matched where it lies, since moving one loads it wider than it was stored, which stalls.
    match (&reader.cell(part), constant.as_i64()) {
        (&Ok(Cell::Integer(number)), Some(other)) => compare(Cell::Integer(number), operator, Cell::Integer(other)),
        (cell, _) => compare(*cell.as_ref().ok()?, operator, constant.into()),
    }
}

#[inline(always)]
fn compare(cell: Cell<'_>, operator: Operator, constant: Cell<'_>) -> Option<bool> {
    let exact = |number: i64| (number.unsigned_abs() <= 1 << f64::MANTISSA_DIGITS).then_some(number as f64);
    let is_equality = matches!(operator, Operator::Equal | Operator::NotEqual);
    let order = match (cell, constant) {
        (Cell::Integer(one), Cell::Integer(other)) => one.cmp(&other),
        (Cell::Float(one), Cell::Float(other)) => one.partial_cmp(&other)?,
        (Cell::Float(one), Cell::Integer(other)) => one.partial_cmp(&exact(other)?)?,
        (Cell::Integer(one), Cell::Float(other)) => exact(one)?.partial_cmp(&other)?,
        (Cell::Text(_), Cell::Text(_)) | (Cell::Bool(_), Cell::Bool(_)) | (Cell::Null, _) | (_, Cell::Null)
            if is_equality =>
        {
            if cell == constant {
                Ordering::Equal
            } else {
                Ordering::Less
            }
        }
        // In a filter, an ordering on nil is false.
        (Cell::Null, _) => return Some(false),
        _ => return None,
    };
    Some(match operator {
        Operator::Equal => order.is_eq(),
        Operator::NotEqual => order.is_ne(),
        Operator::Less => order.is_lt(),
        Operator::LessOrEqual => order.is_le(),
        Operator::Greater => order.is_gt(),
        _ => order.is_ge(),
    })
}

#[test]
fn a_comparison_says_what_the_action_would() {
    let values =
        ["null", "true", "false", "0", "7", "7.0", "7.5", "9007199254740993", "\"7\"", "\"\"", "[7]", "{\"b\":7}"];
    let constants = ["nil", "true", "7", "7.0", "-1", "9007199254740992.0", "'7'", "''"];
    let (mut parser, mut answers) = (crate::Grammar::format("json").unwrap().parser(), 0);
    for (operator, constant) in
        ["==", "!=", "<", "<=", ">", ">="].iter().flat_map(|it| constants.map(|other| (it, other)))
    {
        for shape in ["a _", "a.b _", "a['b'] _", "c _", "!(a _)", "a _ && c == nil", "c != nil || a _"] {
            let source = shape.replace('_', &format!("{operator} {constant}"));
            let mut filter = super::Filter::new(&source).unwrap();
            for record in values.map(|value| format!("{{\"a\":{value}}}")) {
                let reader = &mut parser.row(&record).unwrap().unwrap().reader;
                filter.selection.find(reader).unwrap();
                if let Some(holds) = filter.comparisons.as_ref().and_then(|it| it.test(&filter.selection, reader)) {
                    assert_eq!(filter.evaluate(reader).ok(), Some(holds), "{source} on {record}");
                    answers += 1;
                }
            }
        }
    }
    assert!(answers > 1000, "{answers}");
}
