//! Chooses the order of the code: reverse postorder. Only an edge that closes a loop then goes backwards, and a
//! vertex's likeliest successor comes directly after it where possible.

use smallvec::SmallVec;

use crate::flow::{FAIL, Graph, Label};

/// The vertices that the match can reach, jumps left out, the main code first.
pub(super) fn order(graph: &Graph, mut successors: impl FnMut(Label) -> SmallVec<[Label; 2]>) -> Vec<Label> {
    let mut seen = vec![false; graph.vertices.len()];
    seen[FAIL as usize] = true;
    let mut entries: Vec<Label> =
        graph.callables.iter().filter_map(|&procedure| graph.entries[procedure as usize]).collect();
    entries.push(graph.main);
    let (mut main, mut procedures) = (None, Vec::new());
    while let Some(entry) = entries.pop() {
        let (mut finished, mut path) = (Vec::new(), vec![(FAIL, SmallVec::from_slice(&[entry]))]);
        while let Some((label, waiting)) = path.last_mut() {
            match waiting.pop().map(|next| graph.skip_jumps(next)) {
                Some(next) if std::mem::replace(&mut seen[next as usize], true) => {}
                Some(next) => {
                    entries.extend(graph.callee(next));
                    path.push((next, successors(next)));
                }
                None => {
                    finished.push(*label);
                    path.pop();
                }
            }
        }
        finished.pop();
        if main.is_none() { main = Some(finished) } else { procedures.extend(finished) }
    }
    let main = main.filter(|main| !main.is_empty()).unwrap_or(vec![FAIL]);
    main.into_iter().rev().chain(procedures.into_iter().rev()).collect()
}
