//! Places the `Memo` instructions of a memoised program.
//!
//! A vertex can be reached twice at one position only where paths join: if it has several predecessors, or follows
//! something that can reach one end from different starts, such as a scan or a call. Only those vertices get a `Memo`.
//! The start of a region gets one too, to record the region's success.

use crate::flow::{FAIL, Graph, Op};
use crate::ir::Step;

pub(super) fn add_memo_points(graph: &mut Graph) {
    let mut arrivals = vec![0u32; graph.vertices.len()];
    for label in graph.reachable() {
        let weight = match graph.op(label) {
            Op::Jump(_) => continue,
            Op::Span { .. }
            | Op::Step(Step::Count { .. }, _)
            | Op::Scan { .. }
            | Op::Transfer { .. }
            | Op::Nested { .. }
            | Op::Cut { .. }
            | Op::Leave(_) => 2,
            _ => 1,
        };
        for next in graph.op(label).successors().into_iter().chain(graph.callee(label)) {
            arrivals[graph.skip_jumps(next) as usize] += weight;
        }
    }
    for label in graph.labels().filter(|&label| label != FAIL && arrivals[label as usize] > 1) {
        if !matches!(graph.op(label), Op::Accept | Op::Cut { .. }) {
            let next = graph.move_aside(label);
            graph.set_op(label, Op::Memo(next));
        }
    }
}
