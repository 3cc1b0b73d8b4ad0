//! The worklist solver for the data-flow analyses. Facts flow backwards, from a vertex to its predecessors.

use super::{Graph, Label, Op};

/// Calls `update` on every vertex until nothing changes. `update` returns whether it changed the vertex, in which case
/// the vertices that depend on it are queued again.
pub(super) fn solve(graph: &mut Graph, mut update: impl FnMut(&mut Graph, Label) -> bool) {
    let mut edges: Vec<(Label, Label)> = Vec::new();
    for label in graph.labels() {
        edges.extend(graph.op(label).successors().into_iter().chain(graph.callee(label)).map(|input| (input, label)));
        if let Op::Nested { region, .. } = graph.op(label) {
            edges.extend(graph.after_region(*region).map(|input| (input, label)));
        }
    }
    edges.sort_unstable();
    let mut queued = vec![true; graph.vertices.len()];
    let mut work: std::collections::VecDeque<Label> = graph.labels().rev().collect();
    while let Some(label) = work.pop_front() {
        queued[label as usize] = false;
        if update(graph, label) {
            let users = edges[edges.partition_point(|edge| edge.0 < label)..].iter().take_while(|edge| edge.0 == label);
            for &(_, user) in users.filter(|edge| !std::mem::replace(&mut queued[edge.1 as usize], true)) {
                work.push_front(user);
            }
        }
    }
}

impl Graph {
    /// Where each `Cut` of a region leads.
    pub(super) fn after_region(&self, region: u32) -> impl Iterator<Item = Label> {
        self.regions[region as usize].cuts.iter().flat_map(|&cut| self.op(cut).successors())
    }
}
