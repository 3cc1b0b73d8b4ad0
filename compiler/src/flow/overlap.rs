//! The `reg` approximation and its `overlap` test (thesis 2.7), for the choices that first sets cannot decide.
//!
//! The graph is read as an automaton over characters that accepts at least what the grammar does: tests are assumed
//! to hold, and what it cannot follow accepts everything. If an alternative starts with a stretch that matches in one
//! way, and the automaton of the later alternatives dies on every text of that stretch, then the choice is decided
//! once the stretch has matched. A region around it drops the choice point there. A state that has only caught up with
//! the first alternative counts as dead, since it could only repeat that one's failure.
//!
//! Length bounds are part of this: an alternative that must reach the end of the input dies on a longer stretch.

use std::cell::Cell;

use amethyst_vm::bytecode::charset::{ByteSet, CharSet};
use amethyst_vm::bytecode::look::Look;
use amethyst_vm::utf8;

use super::switch::pushes;
use super::{Alternative, Enclosure, FAIL, Graph, Label, Op, RegionInfo};
use crate::goal::Rewrite;
use crate::ir::{IndexSet, Ir, Step, Transfer};

/// The most states that the automaton is followed through at once, and the most characters that it is followed for.
const MAX_STATES: usize = 64;
const MAX_STRETCH: usize = 24;

/// A vertex that consumes or wants the end, and how far into its literal the automaton is.
type States = Vec<(Label, usize)>;

struct Automaton<'g> {
    graph: &'g Graph,
    ir: &'g Ir,
    /// Reaching the end of this is success, so nothing is known after it.
    enclosure: Enclosure,
    /// Whether two paths that come to one vertex at one position have the same future. They have not if values steer
    /// the match, or once the automaton has followed a call.
    paths_merge: Cell<bool>,
}

/// The character at an offset of a literal, and its length.
fn character(text: &[u8], at: usize) -> Option<(CharSet, usize)> {
    let (character, length) = utf8::decode(text, at)?;
    Some((CharSet::of_chars([(character?, character?)], false), length))
}

impl Automaton<'_> {
    /// The states that consume next. `None` if anything may follow.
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
                    | Step::Pivot { .. }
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

    /// The states after one character of `input`, but for those at `taken`, where an earlier alternative is by then.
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

    /// The vertices of the stretch from `label` after which `states` are dead, and the vertex that follows it.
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

/// Whether going on from `label` fails at every character of a set.
pub(super) fn excludes(graph: &Graph, ir: &Ir, label: Label, set: u32) -> bool {
    let automaton = Automaton { graph, ir, enclosure: graph.at(label).enclosure, paths_merge: Cell::new(false) };
    let (set, next) = (&ir.sets[set as usize], automaton.closure([(label, 0)]));
    // Bytes alone have been compared already.
    !set.is_narrow()
        && next.and_then(|states| automaton.step(&states, set, None)).is_some_and(|states| states.is_empty())
}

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
    /// A region around a copy of `stretch`, in the place of `like`.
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
