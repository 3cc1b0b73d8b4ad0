//! Runs the two grammars: `syntax.ame` makes a tree of a text, and `fold.ame` folds its constants.

use amethyst::{Engine, Error, ErrorKind, Grammar, Parser, Value as Tree};

use crate::arithmetic;
use crate::fault::Fault;
use crate::value::Value;

/// The rules that may be open at once. One level of brackets opens about a dozen.
const MAX_DEPTH: u32 = 100_000;

pub struct Grammars {
    syntax: Parser,
    fold: Parser,
}

impl Grammars {
    pub fn new(engine: Engine) -> Result<Self, Error> {
        let mut syntax = Grammar::new(include_str!("syntax.ame"))?.parser();
        syntax.set_engine(engine).set_max_depth(MAX_DEPTH);
        let mut fold = Grammar::builder().function("calculate", calculate).grammar(include_str!("fold.ame"))?.parser();
        // A chain of operators is a loop in the text, but a tree as deep as the chain is long.
        fold.set_engine(engine).set_max_depth(u32::MAX).set_max_steps(u64::MAX);
        Ok(Self { syntax, fold })
    }

    pub fn parse(&mut self, text: &str) -> Result<Tree, Fault> {
        self.syntax.parse(text).map_err(|error| {
            let at = error.position().map(|position| position.offset);
            match error.kind() {
                ErrorKind::NoMatch => Fault::new(unexpected(&text[at.unwrap_or(0)..])).at(at),
                ErrorKind::Limit => Fault::new("the program is too large or nested too deeply").at(at),
                _ => error.into(),
            }
        })
    }

    pub fn fold(&mut self, tree: &Tree) -> Result<Tree, Error> {
        self.fold.parse_value(tree, &[])
    }
}

/// Names what was found. What was expected is of little help where that is every way to start an expression.
fn unexpected(rest: &str) -> String {
    let word = String::from_iter(rest.chars().take_while(|next| next.is_ascii_alphanumeric()).take(40));
    match rest.chars().next() {
        None => "unexpected end of the file".into(),
        Some('\n') => "unexpected end of the line".into(),
        Some(_) if !word.is_empty() => format!("unexpected `{word}`"),
        Some(sign) if sign.is_ascii_graphic() => format!("unexpected `{sign}`"),
        Some(other) => format!("unexpected `{}`", other.escape_debug()),
    }
}

/// `calculate(left, operator, right)` in `fold.ame`.
fn calculate(arguments: &[Tree]) -> Result<Tree, String> {
    let result = || {
        let [left, operator, right] = arguments else { return None };
        arithmetic::binary(left.as_i64()?, operator.as_str()?, right.as_i64()?)?.ok()
    };
    Ok(match result() {
        Some(Value::Integer(number)) => number.into(),
        Some(Value::Boolean(truth)) => truth.into(),
        _ => Tree::default(),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_engines_give_the_same_trees_and_errors() {
        let cases: toml::Table = include_str!("../tests/cases.toml").parse().unwrap();
        let programs = cases.values().map(|case| case["program"].as_str().unwrap());
        let [mut vm, mut jit] = [Engine::Vm, Engine::Jit].map(|engine| Grammars::new(engine).unwrap());
        for program in programs.chain([crate::PRELUDE, include_str!("../programs/guess.pd")]) {
            let tree = vm.parse(program);
            assert_eq!(tree, jit.parse(program), "{program}");
            if let Ok(tree) = tree {
                assert_eq!(vm.fold(&tree).unwrap(), jit.fold(&tree).unwrap(), "{program}");
            }
        }
        assert_eq!([jit.syntax.engine_used(), jit.fold.engine_used()], [Engine::Jit; 2]);
    }

    #[test]
    fn only_safe_constants_are_folded() {
        let mut grammars = Grammars::new(Engine::Vm).unwrap();
        let everywhere =
            "class A def f() @a = [X]; while X; yield X end; if X then return X else g(X){ a = (|X|) } end end end";
        for (program, left) in [
            ("1 + 1 << 2 == 5", 0),
            ("1 > 2", 0),
            (&everywhere.replace('X', "2 * 3"), 0),
            ("x + 2 * 3", 1),
            ("1 && 2", 1),
            ("1 / (1 - 1)", 1),
            ("9223372036854775807 + 1", 1),
            ("1 + 2 * 3; class Integer def f() end; def +(other) 0 end end", 1),
            ("1 + 2 * 3; class Vector def +(other) 0 end end", 0),
        ] {
            let tree = grammars.parse(program).unwrap();
            let folded = grammars.fold(&tree).unwrap().to_string();
            assert_eq!(folded.matches("Binary").count(), left, "{program} gives {folded}");
        }
    }
}
