//! Decides which calls a memoised program *tables*, and finds what stands in the way of the guarantee of linear time.
//!
//! The memo records failed states, and a state includes the chain of calls that is open. A call inside a region has a
//! bounded number of continuations, so that takes linear time. A cycle of calls that passes no region has unboundedly
//! many. Its calls are therefore tabled: the list of positions at which a call can end is kept and reused, which is
//! polynomial at worst. A rule that waits for values is tabled too, since the memo records nothing across it.

use amethyst_values::action::Span;

use crate::flow::{Enclosure, Graph, Op, Vertex};
use crate::ir::cycles::cycles;
use crate::ir::{Step, Transfer, with_stack};
use crate::lower::Lowered;

/// The most chains of calls that may lead to a procedure before it is tabled. The memo keeps each one apart.
const MAX_CHAINS: u32 = 256;

pub(crate) struct Calls {
    /// For each procedure, the cycle of calls outside regions that it lies on.
    cycles: Vec<Option<u32>>,
    forces: Vec<bool>,
    /// Whether too many chains of calls lead to it.
    has_too_many_chains: Vec<bool>,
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
                unmarked.extend(is_outside_region(vertex).then_some((owner, *procedure)));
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
        let has_too_many_chains = has_too_many_chains(count, unmarked.iter().chain(&graph.tail_calls), &cycles);
        let crowd =
            has_too_many_chains.iter().position(|&is_crowded| is_crowded).map(|index| &lowered.procedures[index]);
        let obstacle = obstacle.or(crowd.map(|rule| {
            (format!("over {MAX_CHAINS} chains of calls outside `nested` lead to `{}`", rule.name), Some(rule.span))
        }));
        // A lambda in a global variable may read and write a frame that no key covers.
        let hides_state = |index: usize| applies && lowered.has_state && forces[index];
        let may_table =
            (0..count).map(|index| !lowered.procedures[index].takes_arguments && !hides_state(index)).collect();
        Self { cycles, forces, has_too_many_chains, may_table, has_state: lowered.has_state, obstacle }
    }

    /// Whether a call is tabled, and whether the global variables are part of its key.
    pub(super) fn tabling(&self, call: &Vertex, procedure: u32) -> (bool, bool) {
        let (cycle, forces) = (self.cycles[procedure as usize], self.forces[procedure as usize]);
        let recurses = is_outside_region(call)
            && cycle.is_some()
            && call.owner.is_some_and(|owner| self.cycles[owner as usize] == cycle);
        let tabled =
            self.may_table[procedure as usize] && (recurses || forces || self.has_too_many_chains[procedure as usize]);
        (tabled, tabled && forces && self.has_state)
    }
}

/// For each procedure, whether more than [`MAX_CHAINS`] chains of calls lead to it. Such a procedure is tabled, so it
/// counts as one chain for its own callees.
fn has_too_many_chains<'a>(
    count: usize,
    calls: impl Iterator<Item = &'a (u32, u32)>,
    cycles: &[Option<u32>],
) -> Vec<bool> {
    fn chains(procedure: usize, callers: &[Vec<usize>], known: &mut [u32]) -> u32 {
        if known[procedure] == 0 {
            let each = callers[procedure].iter().map(|&caller| with_stack(|| chains(caller, callers, known)));
            known[procedure] =
                each.map(|count| if count > MAX_CHAINS { 1 } else { count }).fold(1, u32::saturating_add);
        }
        known[procedure]
    }
    let mut callers = vec![Vec::new(); count];
    for (caller, callee) in calls.map(|&(caller, callee)| (caller as usize, callee as usize)) {
        if cycles[caller].is_none() || cycles[caller] != cycles[callee] {
            callers[callee].push(caller);
        }
    }
    let mut known = vec![0; count];
    (0..count).map(|procedure| chains(procedure, &callers, &mut known) > MAX_CHAINS).collect()
}

fn is_outside_region(call: &Vertex) -> bool {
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
