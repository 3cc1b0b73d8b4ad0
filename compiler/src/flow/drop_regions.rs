//! Removes a region whose body leaves no choice point, since there is then nothing for its `Cut` to drop.
//!
//! Valid when it neither rewinds nor has an `otherwise`. One that makes a call stays: it bounds the callee's
//! continuations, which the memo relies on.

use super::switch::pushes;
use super::{Enclosure, FAIL, Graph, Op};
use crate::goal::Rewrite;
use crate::ir::{Ir, Step};

pub(super) fn drop_regions(graph: &mut Graph, ir: &mut Ir) {
    let reachable = graph.reachable();
    let mut needed: Vec<bool> = graph.regions.iter().map(|region| region.rewind || region.forget).collect();
    for &label in &reachable {
        let leaves_choice = match graph.op(label) {
            Op::Switch(alternatives) => pushes(alternatives),
            Op::Span { .. } | Op::Step(Step::Count { .. }, _) | Op::Transfer { .. } | Op::Enter { .. } => true,
            Op::Nested { region, otherwise, .. } => {
                needed[*region as usize] |= *otherwise != FAIL;
                false
            }
            _ => false,
        };
        if let Enclosure::Region(region) = graph.at(label).enclosure {
            needed[region as usize] |= leaves_choice;
        }
    }
    for label in reachable {
        if let Op::Nested { region, body: next, .. } | Op::Cut { region, next } = *graph.op(label)
            && !needed[region as usize]
            && ir.applies(Rewrite::DropRegions)
        {
            graph.set_op(label, Op::Jump(next));
        }
    }
}
