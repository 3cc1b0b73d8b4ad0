//! Learns from a grammar's literals which brackets and quotes its language has.

use std::collections::HashSet;

use amethyst_compiler::front::ame::ast::{Callee, Kind, Operand};

use super::repair::PAIRS;
use crate::engine::executable::{StartRule, with_stack};

#[derive(Default)]
pub(crate) struct Syntax {
    /// Both brackets of each pair of which the grammar has both.
    pub(super) brackets: Vec<u8>,
    pub(super) quotes: Vec<u8>,
    /// Whether a backslash protects a quote.
    pub(super) has_escapes: bool,
}

impl Syntax {
    pub(crate) fn new(source: &StartRule) -> Self {
        let literals = with_stack(|| literals(source)).unwrap_or_default();
        let has = |byte: &u8| literals.iter().any(|literal| literal.contains(byte));
        Self {
            brackets: PAIRS.into_iter().filter(|pair| pair.iter().all(has)).flatten().collect(),
            quotes: b"\"'`".iter().copied().filter(|&quote| literals.contains(&[quote][..])).collect(),
            has_escapes: has(&b'\\'),
        }
    }
}

/// The literals and constant arguments of the rules that the entry reaches.
fn literals(source: &StartRule) -> Option<HashSet<Vec<u8>>> {
    let tree = source.unit.tree();
    let mut rules = vec![source.unit.entry(tree, source.rule.as_deref()).ok()?];
    let (mut seen, mut literals) = (HashSet::new(), HashSet::new());
    while let Some((grammar, rule)) = rules.pop() {
        let mut open = Vec::from_iter(seen.insert((grammar, std::ptr::from_ref(rule))).then_some(rule.body));
        while let Some(expr) = open.pop() {
            open.extend(expr.parts());
            open.extend(expr.operands().flat_map(Operand::lambdas).map(|lambda| lambda.body));
            let named = |grammar, name| Some((grammar, tree.find(grammar, name)?));
            match expr.kind {
                Kind::Literal(text) => _ = literals.insert(text.to_vec()),
                Kind::Call { callee, arguments } => {
                    rules.extend(match callee {
                        Callee::Rule(name) => named(grammar, name.text),
                        Callee::Of(other, name) => named(other, name.text),
                        Callee::Super => tree.find_super(grammar, rule).map(|rule| (grammar, rule)),
                    });
                    for argument in arguments {
                        match argument.value {
                            Operand::Constant(index) => {
                                literals.extend(tree.constants[index as usize].as_bytes().map(<[u8]>::to_vec));
                            }
                            Operand::Variable(name) => rules.extend(named(grammar, name.text)),
                            _ => {}
                        }
                    }
                }
                _ => {}
            }
        }
    }
    Some(literals)
}
