//! pest gives a list of tokens, from which a second pass builds the tree.

use pest::Parser;
use pest::iterators::Pair;

use super::tree::{Tree, unescape};

#[derive(pest_derive::Parser)]
#[grammar = "src/parts/json/json.pest"]
struct Json;

pub(super) fn parse(text: &str) -> crate::Result<Tree> {
    Ok(build(Json::parse(Rule::document, text)?.next().ok_or("pest gives no value")?))
}

fn build(node: Pair<'_, Rule>) -> Tree {
    match node.as_rule() {
        Rule::string => Tree::Text(string(&node)),
        Rule::number => Tree::number(node.as_str()),
        Rule::array => Tree::Array(node.into_inner().map(build).collect()),
        Rule::object => {
            let mut parts = node.into_inner();
            Tree::map((0..parts.len() / 2).map(|_| {
                let mut next = || parts.next().expect("each key has a value");
                (string(&next()), build(next()))
            }))
        }
        Rule::yes => Tree::Bool(true),
        Rule::no => Tree::Bool(false),
        _ => Tree::Null,
    }
}

fn string(node: &Pair<'_, Rule>) -> String {
    let quoted = node.as_str();
    unescape(&quoted[1..quoted.len() - 1])
}
