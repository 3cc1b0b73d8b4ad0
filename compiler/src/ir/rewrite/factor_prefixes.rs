//! Factors out the prefix that neighbouring alternatives share, which turns a list of words into a trie.
//!
//! ```text
//! 'head' | 'post' | 'help'   becomes   'he' ('ad' | 'lp') | 'post'
//! ```
//!
//! Valid when the prefix matches in only one way, so that the order in which matches are tried is unchanged. A prefix
//! with several ways will also do if it has no effects and must be followed by a byte that it cannot consume, as in
//! `[0-9]+:`, since every way that gets further ends at the same place.
//!
//! To become neighbours, alternatives that begin with literals may be reordered if their first bytes differ, since no
//! input matches both.

use amethyst_vm::utf8;

use super::alphabet;
use crate::goal::Rewrite;
use crate::ir::{Id, Ir, Node, Step, with_stack};

pub(crate) fn factor_prefixes(ir: &mut Ir, mut alternatives: Vec<Id>) -> Vec<Id> {
    if !ir.allows(Rewrite::FactorPrefixes) {
        return alternatives;
    }
    let first_byte = |ir: &Ir, id| ir.as_literal(head(ir, id)).map(|text| text[0]);
    for run in alternatives.chunk_by_mut(|&a, &b| first_byte(ir, a).is_some() && first_byte(ir, b).is_some()) {
        run.sort_by_key(|&id| first_byte(ir, id));
    }
    let groups: Vec<&[Id]> = alternatives.chunk_by(|&a, &b| begin_alike(ir, a, b)).collect();
    groups.into_iter().map(|group| if let [only] = group { *only } else { with_stack(|| factor(ir, group)) }).collect()
}

fn head(ir: &Ir, id: Id) -> Id {
    match ir.node(id) {
        Node::Sequence(parts) => parts[0],
        _ => id,
    }
}

/// The length in bytes of the longest common prefix that ends at a character boundary.
fn shared_length(a: &[u8], b: &[u8]) -> usize {
    let equal = a.iter().zip(b).take_while(|(a, b)| a == b).count();
    (0..=equal).rev().find(|&at| utf8::is_boundary(a, 0, at) && utf8::is_boundary(b, 0, at)).unwrap_or(0)
}

fn begin_alike(ir: &Ir, a: Id, b: Id) -> bool {
    let (first, other) = (head(ir, a), head(ir, b));
    match (ir.as_literal(first), ir.as_literal(other)) {
        (Some(first), Some(other)) => shared_length(first, other) > 0,
        _ if first != other => false,
        _ if matches!(ir.node(first), Node::Step(Step::Set(_) | Step::Look(_) | Step::Mark { .. })) => true,
        _ => is_delimited(ir, a) && is_delimited(ir, b),
    }
}

/// Whether a sequence begins with a [plain](is_plain) node, followed by a literal whose first byte that node cannot
/// consume.
fn is_delimited(ir: &Ir, id: Id) -> bool {
    let Node::Sequence(parts) = ir.node(id) else { return false };
    let ends_it = |delimiter: &[u8]| alphabet(ir, parts[0]).is_some_and(|bytes| !bytes.contains(delimiter[0].into()));
    is_plain(ir, parts[0]) && ir.as_literal(parts[1]).is_some_and(ends_it)
}

/// Whether a node is made of nothing but literals, sets, runs and choices.
fn is_plain(ir: &Ir, id: Id) -> bool {
    match ir.node(id) {
        Node::Empty | Node::Run(_) | Node::Step(Step::Literal(_) | Step::Set(_) | Step::Count { .. }) => true,
        Node::Sequence(parts) | Node::Choice(parts) => parts.iter().all(|&part| with_stack(|| is_plain(ir, part))),
        _ => false,
    }
}

fn factor(ir: &mut Ir, group: &[Id]) -> Id {
    ir.applies(Rewrite::FactorPrefixes);
    let texts: Vec<Vec<u8>> = group.iter().filter_map(|&id| ir.as_literal(head(ir, id))).map(<[u8]>::to_vec).collect();
    let length = texts.windows(2).map(|pair| shared_length(&pair[0], &pair[1])).min().unwrap_or(0);
    let prefix = texts.first().map_or(head(ir, group[0]), |text| ir.literal(&text[..length]));
    let mut rests = Vec::new();
    for (index, &alternative) in group.iter().enumerate() {
        let mut parts = ir.parts(alternative);
        parts[0] = texts.get(index).map_or(Id::EMPTY, |text| ir.literal(&text[length..]));
        rests.push(ir.sequence(parts));
    }
    let rest = ir.choice(rests);
    ir.sequence([prefix, rest])
}
