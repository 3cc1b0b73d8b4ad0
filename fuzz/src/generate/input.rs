//! Inputs that a pattern is likely to match, or nearly so.

use std::sync::Arc;

use amethyst::{Node, Value};
use amethyst_compiler::front::ame::ast::{Callee, Expr, GrammarId, Kind, Operand, Tree};

use super::Dice;
use crate::Entry;

/// The characters that texts are made of. The last three are not UTF-8.
const ALPHABET: [&[u8]; 17] = [
    b"a",
    b"b",
    b"c",
    b"a",
    b"1",
    b",",
    b" ",
    "é".as_bytes(),
    b"b",
    b"A",
    b"0",
    b"\n",
    "漢".as_bytes(),
    "É".as_bytes(),
    b"\xFF",
    b"\xC3",
    b"\xA9",
];

/// The most expressions that the derivation of a short text visits, and of a long one.
const FUEL: usize = 120;
const LONG_FUEL: usize = 700;
/// A long text has runs of up to this many rounds: more than two of the memo's words, and four vectors.
const LONGEST_RUN: usize = 150;

struct Derivation<'t, 'w, 'd> {
    tree: &'t Tree<'t>,
    grammar: GrammarId,
    dice: &'w mut Dice<'d>,
    alphabet: &'static [&'static [u8]],
    fuel: usize,
    long: bool,
    /// One entry for each literal and character.
    pieces: Vec<Vec<u8>>,
}

/// A text that is derived from a rule, and then perhaps mutated.
pub fn text_for(entry: &Entry<'_>, dice: &mut Dice<'_>, invalid_bytes: bool) -> Vec<u8> {
    let &Entry { tree, grammar, rule } = entry;
    let alphabet = &ALPHABET[..ALPHABET.len() - if invalid_bytes { 0 } else { 3 }];
    let long = dice.one_in(3);
    let fuel = if long { LONG_FUEL } else { FUEL };
    let mut derivation = Derivation { tree, grammar, dice, alphabet, fuel, long, pieces: Vec::new() };
    // Filler before the match, which a search has to pass over.
    if long && derivation.dice.one_in(4) {
        let filler = derivation.dice.pick(alphabet).repeat(derivation.dice.below(LONGEST_RUN));
        derivation.pieces.push(filler);
    }
    derivation.derive(rule.body);
    if long && derivation.dice.one_in(2) {
        derivation.pump();
    }
    for _ in 0..derivation.dice.pick(&[0, 0, 0, 1, 1, 2, 3]) {
        derivation.mutate();
    }
    derivation.pieces.concat()
}

impl<'t> Derivation<'t, '_, '_> {
    fn derive(&mut self, expr: &'t Expr<'t>) {
        let Some(fuel) = self.fuel.checked_sub(1) else { return };
        self.fuel = fuel;
        match expr.kind {
            Kind::Literal(text) => self.pieces.push(text.to_vec()),
            Kind::Any => self.character(|_| true),
            Kind::Set { set, negated, .. } => {
                let set = &self.tree.sets[set as usize];
                self.character(|character| set.length_at(character, 0).is_some() != negated);
            }
            Kind::Choice(alternatives @ [_, ..]) => {
                let chosen = self.dice.below(alternatives.len());
                self.derive(&alternatives[chosen]);
            }
            Kind::Optional { body, .. } => self.repeat(body, 0, Some(1)),
            Kind::Repeat { body, min, max, .. } => self.repeat(body, min, max),
            Kind::Until { body, min } => self.repeat(body, min + 1, None),
            Kind::Enter { subject, .. } => self.derive(subject),
            Kind::Around { .. } => {}
            Kind::Call { callee, .. } => {
                let rule = match callee {
                    Callee::Rule(name) | Callee::Of(_, name) => self.tree.find(self.grammar, name.text),
                    Callee::Super => None,
                };
                match rule.filter(|rule| rule.parameters.is_empty()) {
                    Some(rule) => self.derive(rule.body),
                    None => expr.operands().for_each(|argument| self.argument(argument)),
                }
            }
            _ => expr.parts().for_each(|part| self.derive(part)),
        }
    }

    /// Guesses that the callee matches its argument.
    fn argument(&mut self, argument: Operand<'t>) {
        if let Operand::Constant(constant) = argument {
            self.pieces.extend(self.tree.constants[constant as usize].as_bytes().map(<[u8]>::to_vec));
        }
        for lambda in argument.lambdas() {
            let rounds = self.dice.pick(&[1, 1, 2]);
            self.repeat(lambda.body, rounds, Some(rounds));
        }
    }

    /// Derives `body` a number of times. Some runs are longer than a vector, or than a memoised scan's chunk.
    fn repeat(&mut self, body: &'t Expr<'t>, min: u32, max: Option<u32>) {
        let extra = if self.long && self.dice.one_in(2) {
            self.dice.below(LONGEST_RUN) as u32
        } else {
            self.dice.pick(&[0, 1, 2, 1, 0, 3, 1, 2, 0, 1, 2, 4, 1, 0, 17, 35])
        };
        (0..(min + extra).min(max.unwrap_or(u32::MAX))).for_each(|_| self.derive(body));
    }

    fn character(&mut self, belongs: impl Fn(&[u8]) -> bool) {
        let members: Vec<_> = self.alphabet.iter().copied().filter(|character| belongs(character)).collect();
        let character = self.dice.pick(if members.is_empty() { self.alphabet } else { &members });
        self.pieces.push(character.to_vec());
    }

    /// Repeats a few neighbouring pieces many times.
    fn pump(&mut self) {
        let start = self.dice.below(self.pieces.len() + 1);
        let end = self.pieces.len().min(start + 1 + self.dice.below(3));
        let unit = self.pieces[start..end].concat();
        self.pieces.insert(start, unit.repeat(self.dice.below(LONGEST_RUN) / unit.len().max(1)));
    }

    fn mutate(&mut self) {
        let at = self.dice.below(self.pieces.len() + 1);
        let character = self.dice.pick(self.alphabet).to_vec();
        match self.dice.below(5) {
            _ if at == self.pieces.len() => self.pieces.push(character),
            0 => self.pieces.insert(at, character),
            1 => drop(self.pieces.remove(at)),
            2 => self.pieces[at] = character,
            3 => self.pieces.truncate(at),
            _ => self.pieces.extend_from_within(at..),
        }
    }
}

/// A node of the host's, which grammars take for an object of the class `Node`.
struct Host(Vec<Value>);

impl Node for Host {
    fn class_name(&self) -> &str {
        "Node"
    }

    fn items(&self) -> Vec<Value> {
        self.0.clone()
    }
}

/// An argument that is given to a rule from outside.
pub fn argument(dice: &mut Dice<'_>) -> Value {
    match dice.below(4) {
        0 | 1 => Value::from(dice.pick(&["a", "b", "ab", "", "é"])),
        2 => Value::from(dice.pick(&[0, 1, 2])),
        _ => value(dice, 0),
    }
}

/// An array, object, host node or map of what generated grammars look for.
pub fn value(dice: &mut Dice<'_>, depth: usize) -> Value {
    let item = |dice: &mut Dice<'_>| match dice.below(8) {
        0..=3 => Value::from(dice.pick(&["a", "b", "a", "ab", "c", "1", ",", "é", ""])),
        4 => Value::from(dice.pick(&[1, 2, 3])),
        5 => dice.pick(&[Some(1), None]).into(),
        _ if depth == 0 => Value::from("a"),
        _ => value(dice, depth - 1),
    };
    let items: Vec<_> = (0..dice.below(5)).map(|_| item(dice)).collect();
    match dice.below(8) {
        4 => Value::host(Arc::new(Host(items))),
        5 => Value::object_with_items("Node", items),
        6 => Value::object("Pair", ["left", "right"].into_iter().zip(items)),
        7 => Value::map(["a", "b"].map(Value::from).into_iter().zip(items)),
        _ => Value::from(items),
    }
}
