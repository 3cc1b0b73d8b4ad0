//! The `reg` approximation and its `overlap` test (thesis 2.7), for the choices that first sets cannot decide.
//!
//! In `[0-9]+ ':' a | [0-9a-f]+ '.' b` both alternatives can start with a digit, but once the `:` has matched, the
//! second cannot succeed. A region around `[0-9]+ ':'` drops the choice point there.
//!
//! To find such a place, the graph is read as a nondeterministic automaton over characters. It over-approximates the
//! grammar: looks are assumed to hold, and anything that it cannot follow accepts everything. The rewrite is valid if
//! an alternative starts with a stretch that matches in only one way, and the automaton of the later alternatives has
//! no state left after any text of that stretch. A state that has merged with the first alternative is dropped too,
//! since it could only repeat that alternative's failure.
//!
//! Length bounds follow from this: an alternative that must reach the end of the input dies on a longer stretch.

use std::cell::Cell;

use amethyst_vm::bytecode::charset::{ByteSet, CharSet};
use amethyst_vm::bytecode::look::Look;
use amethyst_vm::utf8;

use super::switch::pushes;
use super::{Alternative, Enclosure, FAIL, Graph, Label, Op, RegionInfo};
use crate::goal::Rewrite;
use crate::ir::{IndexSet, Ir, Step, Transfer};

/// The most states that are tracked at once, and the most vertices in a stretch.
const MAX_STATES: usize = 64;
const MAX_STRETCH: usize = 24;

/// Each state is a vertex that consumes or tests for the end, with an offset into its literal if it has one.
type States = Vec<(Label, usize)>;

struct Automaton<'g> {
    graph: &'g Graph,
    ir: &'g Ir,
    /// The enclosure of the code that is examined. Reaching its end is success, whatever follows.
    enclosure: Enclosure,
    /// Whether two paths that reach one vertex at one position must have the same outcome. That is not so if values
    /// steer the match, or once the automaton has followed a call.
    paths_merge: Cell<bool>,
}

/// The character at an offset of a literal, and its length.
fn character(text: &[u8], at: usize) -> Option<(CharSet, usize)> {
    let (character, length) = utf8::decode(text, at)?;
    Some((CharSet::of_char(character?), length))
}

impl Automaton<'_> {
    /// The epsilon closure of `from`, reduced to the states that test the input. `None` if any text may be accepted.
    fn closure(&self, from: impl IntoIterator<Item = (Label, usize)>) -> Option<States> {
        let mut seen: IndexSet<(Label, usize)> = from.into_iter().collect();
        let (mut states, mut index) = (Vec::new(), 0);
        while let Some(&(label, offset)) = seen.get_index(index) {
            index += 1;
            let op = self.graph.op(label);
            match *op {
                _ if index > 4 * MAX_STATES => return None,
                Op::Step(Step::Literal(_) | Step::Set(_), _) => states.push((label, offset)),
                Op::Step(Step::Look(look), _) if self.ir.looks[look as usize] == Look::End => states.push((label, 0)),
                Op::Scan { next, .. } | Op::Span { next, .. } => {
                    states.push((label, 0));
                    seen.insert((next, 0));
                }
                Op::Nested { region, .. } if self.graph.regions[region as usize].rewind => return None,
                Op::Cut { region, .. } if self.enclosure == Enclosure::Region(region) => return None,
                Op::Transfer { transfer: Transfer::Call { .. }, .. } => {
                    self.paths_merge.set(false);
                    seen.insert((self.graph.callee(label)?, 0));
                }
                Op::Accept | Op::Return | Op::Leave(_) | Op::Enter { .. } | Op::Transfer { .. } => return None,
                Op::Step(
                    Step::Item(_)
                    | Step::Count { .. }
                    | Step::Skip
                    | Step::Test { .. }
                    | Step::Seek(_)
                    | Step::Back { .. }
                    | Step::Meet,
                    _,
                ) => {
                    return None;
                }
                _ => seen.extend(op.successors().into_iter().map(|next| (next, 0))),
            }
        }
        (states.len() <= MAX_STATES).then_some(states)
    }

    /// The states after one character of `input`. States that arrive at `taken`, where an earlier alternative is by
    /// then, are dropped.
    fn step(&self, states: &States, input: &CharSet, taken: Option<Label>) -> Option<States> {
        let mut moved = Vec::new();
        for &(label, offset) in states {
            let (wanted, next) = match *self.graph.op(label) {
                Op::Step(Step::Literal(text), next) => {
                    let text = &self.ir.literals[text as usize];
                    let (wanted, length) = character(text, offset)?;
                    (wanted, if offset + length == text.len() { (next, 0) } else { (label, offset + length) })
                }
                Op::Step(Step::Set(set), next) => (self.ir.sets[set as usize].clone(), (next, 0)),
                Op::Scan { set, .. } | Op::Span { set, .. } => (self.ir.sets[set as usize].clone(), (label, 0)),
                _ => continue,
            };
            let merges = self.paths_merge.get() && next.1 == 0 && Some(self.graph.skip_jumps(next.0)) == taken;
            if !merges && wanted.meets(input)? {
                moved.push(next);
            }
        }
        self.closure(moved)
    }

    /// The states after any number of characters of `input`.
    fn step_many(&self, mut states: States, input: &CharSet) -> Option<States> {
        loop {
            let (known, more) = (states.len(), self.step(&states, input, None)?);
            states = self.closure(states.into_iter().chain(more))?;
            if states.len() == known {
                return Some(states);
            }
        }
    }

    /// Follows the code from `label` until none of `states` is left. Returns the vertices passed, and the vertex after
    /// them.
    fn deciding_stretch(&self, mut label: Label, mut states: States) -> Option<(Vec<Label>, Label)> {
        let mut stretch = Vec::new();
        while !states.is_empty() && stretch.len() < MAX_STRETCH {
            label = self.graph.skip_jumps(label);
            match *self.graph.op(label) {
                Op::Step(Step::Literal(text), next) => {
                    let (text, mut at) = (&self.ir.literals[text as usize], 0);
                    while at < text.len().min(4 * MAX_STRETCH) && !states.is_empty() {
                        let (input, length) = character(text, at)?;
                        at += length;
                        states = self.step(&states, &input, (at == text.len()).then(|| self.graph.skip_jumps(next)))?;
                    }
                    if at < text.len() && !states.is_empty() {
                        return None;
                    }
                }
                Op::Step(Step::Set(set), next) => {
                    states = self.step(&states, &self.ir.sets[set as usize], Some(self.graph.skip_jumps(next)))?
                }
                Op::Scan { set, .. } => states = self.step_many(states, &self.ir.sets[set as usize])?,
                Op::Step(Step::Effect(_) | Step::Mark { .. } | Step::Put { .. } | Step::Look(_), _) => {}
                _ => return None,
            }
            stretch.push(label);
            label = self.graph.op(label).successors()[0];
        }
        states.is_empty().then_some((stretch, label))
    }
}

/// Whether the code at `label` is shown to fail before every character of `set`.
pub(super) fn excludes(graph: &Graph, ir: &Ir, label: Label, set: u32) -> bool {
    let automaton = Automaton { graph, ir, enclosure: graph.at(label).enclosure, paths_merge: Cell::new(false) };
    let (set, next) = (&ir.sets[set as usize], automaton.closure([(label, 0)]));
    // For a set of single bytes, the first sets have answered this already.
    !set.is_narrow()
        && next.and_then(|states| automaton.step(&states, set, None)).is_some_and(|states| states.is_empty())
}

/// Wraps the deciding stretch of an alternative in a region, whose `otherwise` tries the later alternatives.
pub(super) fn commit_early(graph: &mut Graph, ir: &mut Ir) {
    if !ir.allows(Rewrite::Overlap) {
        return;
    }
    let mut work = graph.reachable();
    let forces = work.iter().any(|&label| graph.op(label).forces());
    while let Some(label) = work.pop() {
        let Op::Switch(alternatives) = graph.op(label) else { continue };
        if !pushes(alternatives) {
            continue;
        }
        let mut alternatives = alternatives.clone();
        for index in 0..alternatives.len() {
            let (target, guard) = alternatives[index];
            let rivals = alternatives[index + 1..].iter().map(|&(rival, other)| (rival, other & guard));
            let rivals: Vec<Alternative> = rivals.filter(|rival| !rival.1.is_empty()).collect();
            let automaton =
                Automaton { graph, ir, enclosure: graph.at(label).enclosure, paths_merge: Cell::new(!forces) };
            let states = automaton.closure(rivals.iter().map(|&(rival, _)| (rival, 0))).filter(|_| !rivals.is_empty());
            let Some((stretch, next)) = states.and_then(|states| automaton.deciding_stretch(target, states)) else {
                continue;
            };
            ir.applies(Rewrite::Overlap);
            let otherwise = graph.switch(label, rivals);
            let otherwise = graph.add_like(label, otherwise);
            work.push(otherwise);
            alternatives[index].0 = graph.enclose(label, &stretch, next, otherwise);
            alternatives[index + 1..].iter_mut().for_each(|rival| rival.1 = rival.1 - guard);
        }
        alternatives.retain(|&(_, guard)| guard != ByteSet::EMPTY);
        graph.set_op(label, Op::Switch(alternatives));
    }
}

impl Graph {
    /// Adds a region around a copy of `stretch`, in the enclosure of `like`, and returns its `Nested`.
    fn enclose(&mut self, like: Label, stretch: &[Label], next: Label, otherwise: Label) -> Label {
        let region = self.regions.len() as u32;
        let cut = self.add_like(like, Op::Cut { region, next });
        self.regions.push(RegionInfo { rewind: false, forget: false, forces: false, cuts: vec![cut] });
        let body = stretch.iter().rev().fold(cut, |next, &original| {
            let op = match *self.op(original) {
                Op::Step(step, _) => Op::Step(step, next),
                Op::Scan { set, .. } => Op::Scan { set, next },
                _ => Op::Jump(FAIL),
            };
            self.add_like(original, op)
        });
        self.vertices[cut as usize..].iter_mut().for_each(|vertex| vertex.enclosure = Enclosure::Region(region));
        self.add_like(like, Op::Nested { region, body, otherwise })
    }
}
