//! Builds the lazy loop that moves a search from one starting position to the next.
//!
//! The plain loop steps over one character. Where the pattern allows, it skips attempts that must fail: it goes to the
//! next line for a pattern that starts at a line's start, past the whole run for one that starts with a greedy run such
//! as `\w+`, and to the next pivot (see `search/pivot.rs`).

use amethyst_vm::bytecode::charset::{ByteSet, CharSet};
use amethyst_vm::bytecode::look::Look;
use amethyst_vm::bytecode::program::{ItemTest, Mode, Note, Variant};

use super::Lowering;
use crate::goal::Rewrite;
use crate::ir::{Flags, Id, Node, Step};
use crate::search::beginnings::required_steps;
use crate::search::pivot::{Pivot, pivot};

impl Lowering<'_, '_> {
    /// What comes before `body` in a search for it.
    pub(super) fn skipping(&mut self, body: Id) -> Id {
        if self.starts_with(body, &Look::Start) {
            return Id::EMPTY;
        }
        let (first, steps) = match self.goal.mode {
            Mode::Items => (Id::EMPTY, vec![self.ir.item(ItemTest::Any)]),
            Mode::Text
                if self.starts_with(body, &Look::LineStart { crlf: false }) && self.ir.applies(Rewrite::Scans) =>
            {
                let line = Node::Run(self.ir.set_index(CharSet::of_bytes(!ByteSet::range(b'\n', b'\n'))));
                let parts = [self.ir.add(line), self.ir.literal(b"\n")];
                (Id::EMPTY, vec![self.ir.sequence(parts)])
            }
            Mode::Text => self.steps_in_text(body),
        };
        let again = self.ir.add(Node::Again);
        let onward: Vec<Id> = steps.into_iter().map(|step| self.ir.sequence([step, again])).collect();
        let parts = [self.note(Note::Attempt, ""), self.ir.choice([Id::EMPTY].into_iter().chain(onward))];
        let round = self.ir.sequence(parts);
        let rounds = self.ir.add(Node::Loop(round));
        self.ir.sequence([first, rounds])
    }

    /// The way to the first attempt, and the ways from one to the next, of which only one applies at any position.
    fn steps_in_text(&mut self, body: Id) -> (Id, Vec<Id>) {
        let is_bytewise = self.unit.searches_bytes() || self.names_bytes;
        let (mut first, mut steps, mut taken) = (Id::EMPTY, Vec::new(), CharSet::of_bytes(ByteSet::EMPTY));
        let is_plain = self.goal.variant == Variant::default();
        if let Some(index) = self.leading_run(body).filter(|_| is_plain)
            && let set = self.ir.sets[index as usize].clone()
            && (set.is_narrow() || !is_bytewise)
            && self.ir.applies(Rewrite::Scans)
        {
            let run = self.ir.add(Node::Run(index));
            let parts = [self.ir.set(set.clone()), self.ir.atomic(run)];
            steps.push(self.ir.sequence(parts));
            taken = set;
        }
        if let Some(Pivot { byte, lead, least, most }) = pivot(&self.ir, body).filter(|_| is_plain)
            && let Some(union) = taken.union(&CharSet::of_bytes(ByteSet::range(byte, byte)))
            && self.ir.applies(Rewrite::Prefilter)
        {
            let lead = self.ir.set_index(CharSet::of_bytes(lead));
            first = self.ir.step(Step::Pivot { byte, lead, least, most });
            let passed = self.ir.literal(&[byte]);
            steps.push(self.ir.sequence([passed, first]));
            (taken, self.has_pivot) = (union, true);
        }
        steps.push(self.ir.set(if is_bytewise { CharSet::of_bytes(!taken.narrow()) } else { taken.negated() }));
        (first, steps)
    }

    /// The set of the greedy run with which `body` begins, unless values steer the match. When an attempt fails, so
    /// would all that start within its run: they could only try some of the same ends again.
    fn leading_run(&self, body: Id) -> Option<u32> {
        let (ir, mut steps) = (&self.ir, Vec::new());
        required_steps(ir, body, &mut steps);
        let is_note =
            |&&id: &&Id| matches!(ir.node(id), Node::Step(Step::Mark { .. } | Step::Put { .. } | Step::Effect(_)));
        let mut steps = steps.iter().skip_while(is_note).copied();
        let set = match (steps.next()?, steps.next().map(|second| ir.node(second))) {
            (first, _) if let Node::Run(set) = *ir.node(first) => set,
            (first, Some(&Node::Run(set))) if ir.as_set(first).as_ref() == Some(&ir.sets[set as usize]) => set,
            _ => return None,
        };
        (!ir.of(body).has(Flags::FORCES | Flags::CALLS)).then_some(set)
    }

    /// Whether every match begins with this test.
    pub(super) fn starts_with(&self, id: Id, wanted: &Look) -> bool {
        let is_note =
            |id: &&Id| matches!(self.ir.node(**id), Node::Step(Step::Mark { .. } | Step::Expect(_) | Step::Effect(_)));
        match self.ir.node(id) {
            Node::Step(Step::Look(look)) => self.ir.looks[*look as usize] == *wanted,
            Node::Sequence(parts) => {
                parts.iter().find(|part| !is_note(part)).is_some_and(|&first| self.starts_with(first, wanted))
            }
            Node::Choice(alternatives) => {
                alternatives.iter().all(|&id| crate::ir::with_stack(|| self.starts_with(id, wanted)))
            }
            _ => false,
        }
    }
}
