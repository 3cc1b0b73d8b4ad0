//! Lets a match write its fields straight to their slots, with nothing to undo on backtracking.
//!
//! A field's *tag* slot says whether, and how, the field was set. Direct writes are valid when every path writes the
//! tag exactly once: what an abandoned path wrote is then always overwritten by the path that succeeds. So a branch
//! that lacks a field that its sibling sets gets an instruction that clears the tag:
//!
//! ```text
//! (?<a>x) | y   becomes   (?<a>x) | y, clear a
//! ```
//!
//! A field that some path may write twice goes through the trail instead, where backtracking undoes it.

use amethyst_vm::bytecode::record::{Field, START_SLOT};
use rustc_hash::FxHashMap;

use crate::ir::{Flags, Id, Ir, Node, Region, Step, with_stack};

/// If one choice would need more clears than this, its fields go through the trail, which takes less code.
const MAX_CLEARS: usize = 2048;

/// For each field, how it is written.
pub(crate) struct Balance {
    /// Whether some path may write the field more than once.
    pub(crate) repeated: Vec<bool>,
    /// Whether the field is written through the trail.
    pub(crate) on_trail: Vec<bool>,
    /// Whether some path may leave the field null.
    pub(crate) optional: Vec<bool>,
}

impl Balance {
    pub(crate) fn field_of(slot: u32) -> Option<usize> {
        slot.checked_sub(START_SLOT + 1).map(|offset| (offset / Field::SLOTS) as usize)
    }
}

/// Returns `root` with the clears added, and how each field is written.
pub(crate) fn balance_fields(ir: &mut Ir, root: Id, fields: &[Field]) -> (Id, Balance) {
    let none = vec![false; fields.len()];
    let balance = Balance { repeated: none.clone(), on_trail: none.clone(), optional: none };
    let mut pass = Pass { fields, balance, written: FxHashMap::default() };
    let written = pass.survey(ir, root);
    let body = pass.add_clears(ir, root);
    let unwritten = (0..fields.len()).filter(|field| pass.balance.on_trail[*field] || !written.contains(field));
    let unwritten: Vec<usize> = unwritten.collect();
    let clears = pass.clears(ir, &unwritten);
    (ir.sequence([clears, body]), pass.balance)
}

struct Pass<'a> {
    fields: &'a [Field],
    balance: Balance,
    /// The fields whose tags each node may write, in ascending order.
    written: FxHashMap<Id, Vec<usize>>,
}

impl Pass<'_> {
    /// The fields that a node may write. Also notes which of them must go through the trail.
    fn survey(&mut self, ir: &Ir, id: Id) -> Vec<usize> {
        if !ir.of(id).has(Flags::SLOTS) {
            return Vec::new();
        }
        if let Some(known) = self.written.get(&id) {
            return known.clone();
        }
        let written = with_stack(|| match *ir.node(id) {
            Node::Step(Step::Put { slot, .. }) => Balance::field_of(slot).into_iter().collect(),
            Node::Sequence(ref parts) => {
                let all = parts.iter().flat_map(|&part| self.survey(ir, part)).collect();
                self.in_turn(all)
            }
            Node::Choice(ref alternatives) => {
                let branches = alternatives.iter().map(|&id| self.survey(ir, id)).collect();
                self.one_of(branches)
            }
            Node::Loop(body) => {
                let once = self.survey(ir, body);
                self.in_turn([once.clone(), once].concat())
            }
            Node::IfStopped { then, otherwise } => self.survey_fork(ir, then, otherwise),
            Node::IfConsumed { body, then, otherwise } => {
                let all = [self.survey(ir, body), self.survey_fork(ir, then, otherwise)].concat();
                self.in_turn(all)
            }
            Node::Region(Region { body, then, otherwise, .. }) => {
                let matched = [self.survey(ir, body), self.survey(ir, then)].concat();
                let branches = vec![self.in_turn(matched), self.survey(ir, otherwise)];
                self.one_of(branches)
            }
            _ => Vec::new(),
        });
        self.written.insert(id, written.clone());
        written
    }

    fn survey_fork(&mut self, ir: &Ir, then: Id, otherwise: Id) -> Vec<usize> {
        let branches = vec![self.survey(ir, then), self.survey(ir, otherwise)];
        self.one_of(branches)
    }

    /// Combines the fields of parts that run in sequence. A field that occurs twice is repeated.
    fn in_turn(&mut self, mut all: Vec<usize>) -> Vec<usize> {
        all.sort_unstable();
        for pair in all.windows(2).filter(|pair| pair[0] == pair[1]) {
            (self.balance.repeated[pair[0]], self.balance.on_trail[pair[0]]) = (true, true);
        }
        all.dedup();
        all
    }

    /// Combines the fields of alternative branches.
    fn one_of(&mut self, branches: Vec<Vec<usize>>) -> Vec<usize> {
        let mut all = branches.concat();
        let writes = all.len();
        all.sort_unstable();
        all.dedup();
        if all.len() * branches.len() - writes > MAX_CLEARS {
            all.iter().for_each(|&field| self.balance.on_trail[field] = true);
        }
        all
    }

    /// The fields that a node writes straight to their slots.
    fn direct(&self, id: Id) -> Vec<usize> {
        self.written.get(&id).into_iter().flatten().copied().filter(|&field| !self.balance.on_trail[field]).collect()
    }

    fn clears(&mut self, ir: &mut Ir, fields: &[usize]) -> Id {
        fields.iter().for_each(|&field| self.balance.optional[field] = true);
        let clears: Vec<Id> =
            fields.iter().map(|&field| ir.step(Step::Put { slot: self.fields[field].slot + 2, number: 0 })).collect();
        ir.sequence(clears)
    }

    /// `branch`, followed by a clear for each field of `all` that neither `branch` nor `before` writes.
    fn complete(&mut self, ir: &mut Ir, branch: Id, all: &[usize], before: Id) -> Id {
        if branch == Id::FAIL {
            return branch;
        }
        let has = [self.direct(branch), self.direct(before)];
        let missing = all.iter().copied().filter(|field| has.iter().all(|has| has.binary_search(field).is_err()));
        let parts = [self.add_clears(ir, branch), self.clears(ir, &missing.collect::<Vec<_>>())];
        ir.sequence(parts)
    }

    fn add_clears(&mut self, ir: &mut Ir, id: Id) -> Id {
        let all = self.direct(id);
        if all.is_empty() {
            return id;
        }
        with_stack(|| match *ir.node(id) {
            Node::Choice(ref alternatives) => {
                let alternatives = alternatives.clone();
                let complete: Vec<Id> = alternatives.iter().map(|&id| self.complete(ir, id, &all, Id::EMPTY)).collect();
                ir.choice(complete)
            }
            Node::IfConsumed { body, then, otherwise } => {
                let [then, otherwise] = [then, otherwise].map(|branch| self.complete(ir, branch, &all, body));
                let body = self.add_clears(ir, body);
                ir.if_consumed(body, then, otherwise)
            }
            Node::Region(region) => {
                let then = self.complete(ir, region.then, &all, region.body);
                let otherwise = self.complete(ir, region.otherwise, &all, Id::EMPTY);
                let body = self.add_clears(ir, region.body);
                ir.region(Region { body, then, otherwise, ..region })
            }
            _ => ir.rebuild(id, &mut |ir, part| self.add_clears(ir, part)),
        })
    }
}
