//! Turns loops into scans, which run a vector at a time and leave no choice point.
//!
//! In `[a-z]* ','` the run never has to give a letter back, as a comma cannot match there: [`make_possessive`] turns
//! its `Span` into a `Scan`. In `(<a-z> | escape)*`, [`skip_ahead`] puts a scan of the letters before the choice.

use amethyst_vm::bytecode::charset::ByteSet;

use super::{Graph, Op};
use crate::goal::Rewrite;
use crate::ir::{Ir, Step};

/// Makes a greedy run possessive when giving input back can never help.
///
/// Valid when what follows cannot start with a member of the set, or cannot fail where the run stops.
/// First sets are over-approximations and sure sets are under-approximations, so a doubt leaves the run alone.
pub(super) fn make_possessive(graph: &mut Graph, ir: &mut Ir, explains: bool) {
    for label in graph.labels() {
        let Op::Span { set, next } = *graph.op(label) else { continue };
        let members = &ir.sets[set as usize];
        let is_final = !members.first().meets(graph.guard(next)) || graph.at(next).sure.covers(!members.certain());
        let never_overlaps = !is_final && !explains && super::overlap::excludes(graph, ir, next, set);
        if (is_final && ir.applies(Rewrite::Scans)) || (never_overlaps && ir.applies(Rewrite::Overlap)) {
            graph.set_op(label, Op::Scan { set, next });
        }
    }
}

/// Puts a scan before a choice that, at some symbols, can only consume one character and loop back to itself.
///
/// This is what makes `(set | rare)*`, a lazy loop and the start of a search fast. Valid because the scan covers only
/// symbols at which no other alternative is tried, so it does just what the choice would.
pub(super) fn skip_ahead(graph: &mut Graph, ir: &mut Ir) {
    if !ir.allows(Rewrite::Scans) {
        return;
    }
    for label in graph.labels() {
        let mut alternatives = graph.flattened(ir, label, false);
        let circling = alternatives.iter().enumerate().filter_map(|(index, &(target, guard))| {
            let Op::Step(Step::Set(set), next) = *graph.op(target) else { return None };
            let others = alternatives.iter().enumerate().filter(|(other, _)| *other != index);
            (next == label)
                .then(|| (index, ir.sets[set as usize].restricted(others.fold(guard, |own, (_, other)| own - other.1))))
        });
        let Some((index, set)) = circling.max_by_key(|(_, set)| set.first().count()) else { continue };
        if set.first() == ByteSet::EMPTY || !ir.applies(Rewrite::Scans) {
            continue;
        }
        alternatives[index].1 = alternatives[index].1 - set.first();
        let next = graph.add_like(label, Op::Switch(alternatives));
        graph.set_op(label, Op::Scan { set: ir.set_index(set), next });
    }
}
