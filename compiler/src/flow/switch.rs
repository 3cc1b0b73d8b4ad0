//! Merges the choices and one-character lookaheads at one position into a single `Switch`, with a guard for each
//! alternative.
//!
//! A guard is the set of next symbols at which the alternative is tried. Where guards are disjoint, no choice point is
//! pushed:
//!
//! ```text
//! ('ab')* 'c'   becomes   Switch  <a> -> 'ab' and loop,  <c> -> 'c'
//! ```
//!
//! A symbol is left out of a guard if it is not in the alternative's first set (an over-approximation), or if an
//! earlier alternative is sure to succeed there (an under-approximation). A test of the next character is dropped where
//! the guard implies it.

use amethyst_vm::bytecode::charset::ByteSet;
use amethyst_vm::bytecode::program::MAX_ALTERNATIVES;

use super::first::bounds;
use super::{Alternative, FAIL, Graph, Label, Op};
use crate::goal::Rewrite;
use crate::ir::{Ir, Step};

/// The most inner choices that are merged into one `Switch`, and the most alternatives that merging may give it.
const MAX_VISITS: usize = 24;
const COMPOSED_WIDTH: usize = 32;

/// Puts a choice before each region that has an `otherwise`, so that the region opens only where its body can start.
pub(super) fn guard_regions(graph: &mut Graph, ir: &mut Ir) {
    for label in graph.labels() {
        let Op::Nested { region, body, otherwise } = *graph.op(label) else { continue };
        if otherwise == FAIL || !ir.applies(Rewrite::FirstSets) {
            continue;
        }
        let opens = graph.guard(body);
        let falls_back = (graph.guard(otherwise) - graph.at(body).sure).meets(opens);
        let nested =
            graph.add_like(label, Op::Nested { region, body, otherwise: if falls_back { otherwise } else { FAIL } });
        graph.set_op(label, Op::Switch(vec![(nested, opens), (otherwise, !opens)]));
    }
}

pub(super) fn compose(graph: &mut Graph, ir: &mut Ir, explains: bool) {
    let switches = graph.labels().filter(|&label| matches!(graph.op(label), Op::Switch(_)));
    let composed: Vec<_> = switches.map(|label| (label, graph.flattened(ir, label, explains))).collect();
    for (label, alternatives) in composed {
        let op = graph.switch(label, alternatives);
        graph.set_op(label, op);
    }
}

impl Graph {
    /// The alternatives of a `Switch`, with those of the choices directly inside it, each under its guard.
    pub(super) fn flattened(&self, ir: &mut Ir, label: Label, explains: bool) -> Vec<Alternative> {
        let Op::Switch(alternatives) = self.op(label) else { return Vec::new() };
        if !ir.applies(Rewrite::FirstSets) {
            return alternatives.clone();
        }
        let mut waiting: Vec<Alternative> = alternatives.iter().rev().copied().collect();
        // `settled` holds the symbols at which an earlier alternative is sure to succeed.
        let (mut flat, mut settled, mut patience) = (Vec::<Alternative>::new(), ByteSet::EMPTY, MAX_VISITS);
        while let Some((target, allowed)) = waiting.pop() {
            let possible = allowed & self.guard(target);
            let earlier = flat.iter().rev().take(COMPOSED_WIDTH).filter(|known| known.0 == target);
            let guard = earlier.fold(possible - settled, |guard, known| guard - known.1);
            if possible.meets(settled) {
                ir.applies(Rewrite::SureSuccess);
            }
            match *self.op(target) {
                _ if explains => flat.push((target, guard)),
                _ if guard.is_empty() => {}
                Op::Switch(ref inner) if patience > 0 && flat.len() + waiting.len() + inner.len() <= COMPOSED_WIDTH => {
                    patience -= 1;
                    waiting.extend(inner.iter().rev().map(|&(target, allowed)| (target, allowed & guard)));
                }
                Op::Step(Step::Look(look), next) if bounds(&ir.looks[look as usize]).1.covers(guard) => {
                    waiting.push((next, guard))
                }
                _ => {
                    settled = settled | (guard & self.at(target).sure);
                    flat.push((target, guard));
                }
            }
        }
        flat
    }

    /// The operation that tries `alternatives` in order. If they are too many for one `Switch`, the last ones go into
    /// further switches, which are added in the enclosure of `like`.
    pub(super) fn switch(&mut self, like: Label, mut alternatives: Vec<Alternative>) -> Op {
        while alternatives.len() > MAX_ALTERNATIVES {
            let last = alternatives.split_off(alternatives.len() - MAX_ALTERNATIVES);
            let guard = last.iter().fold(ByteSet::EMPTY, |all, &(_, guard)| all | guard);
            alternatives.push((self.add_like(like, Op::Switch(last)), guard));
        }
        match alternatives[..] {
            [] => Op::Jump(FAIL),
            [(only, guard)] if guard.covers(self.guard(only)) => Op::Jump(only),
            _ => Op::Switch(alternatives),
        }
    }
}

/// Whether some symbol leaves more than one alternative.
pub(super) fn pushes(alternatives: &[Alternative]) -> bool {
    let mut seen = ByteSet::EMPTY;
    alternatives.iter().any(|&(_, guard)| {
        let overlaps = seen.meets(guard);
        seen = seen | guard;
        overlaps
    })
}
