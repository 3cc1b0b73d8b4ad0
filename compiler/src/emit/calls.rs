//! What the calls between procedures mean for the memo, and so for the guarantee of linear time.
//!
//! A call inside a region has a bounded number of continuations, which the memo handles in linear time. A cycle of
//! calls that passes no region has not, so its calls are tabled, which is polynomial at worst. A rule that waits for
//! values is tabled too, since the memo records nothing across it.

use amethyst_vm::action::Span;

use crate::cycles::cycles;
use crate::flow::{Enclosure, Graph, Op, Vertex};
use crate::ir::{Step, Transfer};
use crate::lower::Lowered;

pub(crate) struct Calls {
    /// For each procedure, the cycle of calls outside regions that it lies on.
    cycles: Vec<Option<u32>>,
    forces: Vec<bool>,
    may_table: Vec<bool>,
    has_state: bool,
    /// Something that the memo cannot bound, and where it is if that is known.
    pub(crate) obstacle: Option<(String, Option<Span>)>,
}

impl Calls {
    pub(crate) fn new(graph: &Graph, lowered: &Lowered) -> Self {
        let count = graph.entries.len();
        let (mut all, mut unmarked) = (graph.tail_calls.clone(), Vec::new());
        let (mut forces, mut applies, mut obstacle) = (vec![false; count], false, None);
        for label in graph.reachable() {
            let vertex = graph.at(label);
            if let (Op::Transfer { transfer: Transfer::Call { procedure, .. }, .. }, Some(owner)) =
                (&vertex.op, vertex.owner)
            {
                all.push((owner, *procedure));
                unmarked.extend(is_unmarked(vertex).then_some((owner, *procedure)));
            }
            if let Some(found) = waits_for(&vertex.op, lowered) {
                vertex.owner.inspect(|&owner| forces[owner as usize] = true);
                applies |= matches!(vertex.op, Op::Transfer { transfer: Transfer::Apply { .. }, .. });
                obstacle = obstacle.or(Some(found));
            }
        }
        while let Some(&(caller, _)) =
            all.iter().find(|&&(caller, callee)| forces[callee as usize] && !forces[caller as usize])
        {
            forces[caller as usize] = true;
        }
        let cycles = cycles(count, unmarked.iter().chain(&graph.tail_calls).copied());
        let recursion = unmarked.iter().find(|&&(caller, callee)| {
            cycles[caller as usize].is_some() && cycles[caller as usize] == cycles[callee as usize]
        });
        let recursion = recursion.map(|&(_, callee)| &lowered.procedures[callee as usize]);
        let obstacle =
            obstacle.or(recursion.map(|rule| (format!("`{}` recurses outside `nested`", rule.name), Some(rule.span))));
        // A lambda in a global variable may read and write a frame that no key covers.
        let hides_state = |index: usize| applies && lowered.has_state && forces[index];
        let may_table =
            (0..count).map(|index| !lowered.procedures[index].takes_arguments && !hides_state(index)).collect();
        Self { cycles, forces, may_table, has_state: lowered.has_state, obstacle }
    }

    /// Whether a call is tabled, and whether the global variables are part of its key.
    pub(super) fn tabling(&self, call: &Vertex, procedure: u32) -> (bool, bool) {
        let (cycle, forces) = (self.cycles[procedure as usize], self.forces[procedure as usize]);
        let recurses = is_unmarked(call)
            && cycle.is_some()
            && call.owner.is_some_and(|owner| self.cycles[owner as usize] == cycle);
        let tabled = self.may_table[procedure as usize] && (recurses || forces);
        (tabled, tabled && forces && self.has_state)
    }
}

fn is_unmarked(call: &Vertex) -> bool {
    !matches!(call.enclosure, Enclosure::Region(_))
}

fn waits_for(op: &Op, lowered: &Lowered) -> Option<(String, Option<Span>)> {
    let at = |site: u32| Some(lowered.ir.sites[site as usize].span);
    let (what, span) = match *op {
        Op::Step(Step::Test { lambda: false, .. }, _) => ("a predicate depends on values", None),
        Op::Step(Step::Seek(_), _) => ("something looks at the input before a left-recursive call", None),
        Op::Enter { .. } => ("a value is entered", None),
        Op::Transfer { transfer: Transfer::Apply { site, .. } | Transfer::Match { site, .. }, .. } => {
            ("an argument is known only at run time", at(site))
        }
        _ => return None,
    };
    Some((what.to_owned(), span))
}
