//! Finds the cycles of a small directed graph, by Tarjan's algorithm.

use super::with_stack;

/// For each vertex, an identifier of its strongly connected component, or `None` if the vertex lies on no cycle.
pub(crate) fn cycles(vertices: usize, edges: impl IntoIterator<Item = (u32, u32)>) -> Vec<Option<u32>> {
    let mut successors = vec![Vec::new(); vertices];
    edges.into_iter().for_each(|(from, to)| successors[from as usize].push(to as usize));
    let mut search =
        Search { successors: &successors, low: vec![0; vertices], stack: Vec::new(), cycles: vec![None; vertices] };
    (0..vertices).for_each(|vertex| _ = search.visit(vertex));
    search.cycles
}

const FINISHED: usize = usize::MAX;

struct Search<'a> {
    successors: &'a [Vec<usize>],
    /// Each vertex's low link, as a height of the stack. Zero until the vertex is visited.
    low: Vec<usize>,
    stack: Vec<usize>,
    cycles: Vec<Option<u32>>,
}

impl Search<'_> {
    fn visit(&mut self, vertex: usize) -> usize {
        if self.low[vertex] != 0 {
            return self.low[vertex];
        }
        self.stack.push(vertex);
        let height = self.stack.len();
        self.low[vertex] = height;
        for &next in &self.successors[vertex] {
            self.low[vertex] = with_stack(|| self.visit(next)).min(self.low[vertex]);
        }
        if self.low[vertex] == height {
            let is_cycle = self.stack.len() > height || self.successors[vertex].contains(&vertex);
            for member in self.stack.drain(height - 1..) {
                (self.low[member], self.cycles[member]) = (FINISHED, is_cycle.then_some(vertex as u32));
            }
        }
        self.low[vertex]
    }
}

#[test]
fn only_vertices_on_a_cycle_are_numbered() {
    let found = cycles(6, [(0, 1), (1, 2), (2, 1), (2, 3), (3, 3), (4, 2), (0, 5)]);
    assert_eq!(found, [None, Some(1), Some(1), Some(3), None, None]);
}
