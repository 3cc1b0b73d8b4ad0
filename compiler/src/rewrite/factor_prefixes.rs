//! Matches once what several alternatives begin with, which turns a list of words into a trie.
//!
//! Valid for neighbours when the shared beginning matches in one way only. An alternative may also move up past
//! others when each begins with a literal and the first bytes differ, since no input matches both.

use amethyst_vm::utf8;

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
    let groups: Vec<&[Id]> = alternatives.chunk_by(|&a, &b| begin_alike(ir, head(ir, a), head(ir, b))).collect();
    groups.into_iter().map(|group| if let [only] = group { *only } else { with_stack(|| factor(ir, group)) }).collect()
}

fn head(ir: &Ir, id: Id) -> Id {
    match ir.node(id) {
        Node::Sequence(parts) => parts[0],
        _ => id,
    }
}

/// The length of the whole characters that both begin with.
fn shared_length(a: &[u8], b: &[u8]) -> usize {
    let equal = a.iter().zip(b).take_while(|(a, b)| a == b).count();
    (0..=equal).rev().find(|&at| utf8::is_boundary(a, 0, at) && utf8::is_boundary(b, 0, at)).unwrap_or(0)
}

fn begin_alike(ir: &Ir, a: Id, b: Id) -> bool {
    match (ir.as_literal(a), ir.as_literal(b)) {
        (Some(a), Some(b)) => shared_length(a, b) > 0,
        _ => a == b && matches!(ir.node(a), Node::Step(Step::Set(_) | Step::Look(_) | Step::Mark { .. })),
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
