//! Merges neighbouring alternatives that each match one character into a set: `'x' | 'y'` becomes `<xy>`.
//!
//! Valid because all of them end at the same place and have no effects, so it cannot matter which one matched.

use crate::goal::Rewrite;
use crate::ir::{Id, Ir};

pub(crate) fn merge_sets(ir: &mut Ir, alternatives: Vec<Id>) -> Vec<Id> {
    let mut merged: Vec<Id> = Vec::with_capacity(alternatives.len());
    for alternative in alternatives {
        let union = merged.last().and_then(|&last| ir.as_set(last)?.union(&ir.as_set(alternative)?));
        match (union, merged.last_mut()) {
            (Some(union), Some(last)) if ir.applies(Rewrite::MergeSets) => *last = ir.set(union),
            _ => merged.push(alternative),
        }
    }
    merged
}
