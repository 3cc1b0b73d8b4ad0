//! Names the fields of a format, and writes its grammar.

use indexmap::IndexSet;

use super::rule::{Place, Rule};
use super::{Content, Escape, Item, Piece, Translation, Variable};
use crate::front::convert::spelling::{self, literal};

/// The fields that a request line gives.
const REQUEST: [&str; 4] = ["method", "path", "protocol", "request"];

pub(super) fn grammar(pieces: &[Piece], escape: Escape) -> Translation {
    let mut text = String::from("amethyst LogFormat < Access {\n  start =");
    let (mut labels, mut rules, mut in_quotes) = (Vec::new(), Vec::new(), false);
    let names = names(pieces);
    for (index, piece) in pieces.iter().enumerate() {
        let variable = match piece {
            Piece::Variable(variable) => variable,
            Piece::Literal(between) => {
                in_quotes ^= between.matches('"').count() % 2 == 1;
                text += &format!(" {}", literal(between.as_bytes()));
                continue;
            }
        };
        let next = match pieces.get(index + 1) {
            Some(Piece::Variable(_)) => None,
            Some(Piece::Literal(next)) => Some(&**next),
            None => Some(""),
        };
        let place = Place { escape, in_quotes, next };
        let mut bind = |name: &str, content: &Content, place: Place<'_>| {
            format!("{}:{}", call(name, place.rule(content), &mut rules), spelling::variable(name))
        };
        let is_split = variable.content == Content::Request && names[index] == "request";
        let pattern = if is_split {
            let path = bind("path", &Content::One(Item::Word), Place { next: Some(" "), ..place });
            format!("method:method ' ' {path} ' ' protocol:protocol | {}", bind("request", &Content::Text, place))
        } else {
            bind(&names[index], &variable.content, place)
        };
        let (open, close) = if is_split { ("(", ")") } else { ("", "") };
        text += if labels.is_empty() { " " } else { "\n          " };
        text += open;
        labels.push((text.len()..text.len() + pattern.len(), variable.span));
        text += &(pattern + close);
    }
    text += "\n";
    text.extend(rules.iter().map(|rule| format!("\n  {}\n", rule.replace('\n', "\n  "))));
    Translation { text: text + "}\n", labels }
}

/// The name of the rule for `field`, which is added to `rules` if it is a new one.
fn call(field: &str, rule: Rule, rules: &mut Vec<String>) -> String {
    let alternatives = match rule {
        Rule::Inherited(name) => return name.to_owned(),
        Rule::Own(alternatives) => alternatives,
    };
    let name = format!("field_{field}");
    let is_long = alternatives.iter().any(|alternative| alternative.contains('\n'));
    let indent = format!("\n{:1$}", "", name.len() + 1);
    let body = if is_long { alternatives.join("\n| ").replace('\n', &indent) } else { alternatives.join(" | ") };
    rules.push(format!("{name} = {body}"));
    name
}

/// The field name for each variable, by its index in `pieces`: the `access` field that it claims if that is free, else
/// its own name, numbered if need be.
fn names(pieces: &[Piece]) -> Vec<String> {
    let variables = pieces.iter().enumerate().filter_map(|(index, piece)| match piece {
        Piece::Variable(variable) => Some((index, variable)),
        Piece::Literal(_) => None,
    });
    let mut variables: Vec<(usize, &Variable)> = variables.collect();
    let (mut names, mut taken) = (vec![String::new(); pieces.len()], IndexSet::new());
    if let Some(first) = variables.iter().position(|(_, variable)| variable.content == Content::Request) {
        names[variables.remove(first).0] = "request".to_owned();
        taken.extend(REQUEST.map(String::from));
    }
    variables.sort_by_key(|(_, variable)| (variable.claim.is_none(), variable.claim.map(|(claim, _)| claim)));
    for (index, Variable { name, claim, .. }) in variables {
        let numbered = (2..).map(|number| format!("{name}_{number}"));
        let mut wishes = claim.map(|(_, field)| field.to_owned()).into_iter().chain([name.clone()]).chain(numbered);
        names[index] = wishes.find(|wish| taken.insert(wish.clone())).unwrap_or_default();
    }
    names
}
