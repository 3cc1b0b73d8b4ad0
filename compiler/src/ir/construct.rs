//! Constructors that simplify as they build (thesis 2.4).
//!
//! A sequence is flattened, joins neighbouring literals and ends at its first `Fail`. A choice is flattened, drops
//! failing and repeated alternatives, factors out common prefixes and merges single characters into sets:
//!
//! ```text
//! 'foo' | 'fob' | 'x' | 'y'   becomes   'fo' <bo> | <xy>
//! ```
//!
//! A lookaround of one character becomes a `Look`, and any other becomes a region.

use amethyst_vm::bytecode::charset::{ByteSet, CharSet};
use amethyst_vm::bytecode::effect::Op;
use amethyst_vm::bytecode::look::Look;
use amethyst_vm::bytecode::program::ItemTest;
use smallvec::SmallVec;

use super::rewrite::{factor_prefixes, merge_sets, seal_word_runs};
use super::{Flags, Id, Ir, Node, Region, Step};

impl Ir {
    pub(crate) fn step(&mut self, step: Step) -> Id {
        self.add(Node::Step(step))
    }

    pub(crate) fn literal(&mut self, text: &[u8]) -> Id {
        if text.is_empty() {
            return Id::EMPTY;
        }
        let index = self.literals.get_index_of(text).unwrap_or_else(|| self.literals.insert_full(text.into()).0);
        self.step(Step::Literal(index as u32))
    }

    pub(crate) fn set_index(&mut self, set: CharSet) -> u32 {
        self.sets.insert_full(set).0 as u32
    }

    pub(crate) fn set(&mut self, set: CharSet) -> Id {
        match set.narrow().count() {
            0 if set.is_narrow() => Id::FAIL,
            1 if set.is_narrow() => self.literal(&set.narrow().bytes().collect::<Vec<_>>()),
            _ => {
                let index = self.set_index(set);
                self.step(Step::Set(index))
            }
        }
    }

    pub(crate) fn look(&mut self, look: Look) -> Id {
        let index = self.looks.insert_full(look).0;
        self.step(Step::Look(index as u32))
    }

    pub(crate) fn item(&mut self, test: ItemTest) -> Id {
        self.items.push(test);
        self.step(Step::Item(self.items.len() as u32 - 1))
    }

    pub(crate) fn effect(&mut self, op: Op) -> Id {
        self.effects.push(op);
        self.step(Step::Effect(self.effects.len() as u32 - 1))
    }

    pub(crate) fn as_literal(&self, id: Id) -> Option<&[u8]> {
        match self.node(id) {
            Node::Step(Step::Literal(index)) => Some(&self.literals[*index as usize]),
            _ => None,
        }
    }

    /// The set, if the node matches one member of a set and does nothing else.
    pub(crate) fn as_set(&self, id: Id) -> Option<CharSet> {
        if let Node::Step(Step::Set(index)) = self.node(id) {
            return Some(self.sets[*index as usize].clone());
        }
        match self.as_literal(id)? {
            &[byte] => Some(CharSet::of_bytes(ByteSet::range(byte, byte))),
            text => {
                let mut characters = std::str::from_utf8(text).ok()?.chars();
                let only = characters.next().filter(|_| characters.next().is_none())?;
                Some(CharSet::of_chars([(only, only)], false))
            }
        }
    }

    pub(crate) fn sequence(&mut self, parts: impl IntoIterator<Item = Id>) -> Id {
        let parts: SmallVec<[Id; 16]> = parts.into_iter().filter(|&part| part != Id::EMPTY).collect();
        if let [] | [_] = parts[..] {
            return parts.first().copied().unwrap_or(Id::EMPTY);
        }
        let mut flat = SmallVec::<[Id; 32]>::new();
        for part in parts {
            match self.node(part) {
                Node::Sequence(inner) => flat.extend_from_slice(inner),
                _ => flat.push(part),
            }
        }
        flat.truncate(flat.iter().position(|&part| part == Id::FAIL).map_or(flat.len(), |failure| failure + 1));
        self.join_literals(&mut flat);
        seal_word_runs(self, &mut flat);
        match flat[..] {
            [] => Id::EMPTY,
            [only] => only,
            _ => self.add(Node::Sequence(flat[..].into())),
        }
    }

    fn join_literals(&mut self, parts: &mut SmallVec<[Id; 32]>) {
        let (mut kept, mut next) = (0, 0);
        while next < parts.len() {
            let texts = parts[next..].iter().map_while(|&part| self.as_literal(part));
            let count = texts.clone().count().max(1);
            parts[kept] = if count > 1 { self.literal(&Vec::from_iter(texts).concat()) } else { parts[next] };
            (kept, next) = (kept + 1, next + count);
        }
        parts.truncate(kept);
    }

    pub(crate) fn choice(&mut self, alternatives: impl IntoIterator<Item = Id>) -> Id {
        let mut flat = super::IndexSet::default();
        for alternative in alternatives {
            match self.node(alternative) {
                Node::Choice(inner) => flat.extend(inner.iter().copied()),
                Node::Fail => {}
                _ => flat.extend([alternative]),
            }
        }
        let factored = factor_prefixes(self, flat.into_iter().collect());
        match &merge_sets(self, factored)[..] {
            [] => Id::FAIL,
            [only] => *only,
            several => self.add(Node::Choice(several.into())),
        }
    }

    /// `first`, else `second`, or the other way round if `swapped`.
    pub(crate) fn either(&mut self, first: Id, second: Id, swapped: bool) -> Id {
        self.choice(if swapped { [second, first] } else { [first, second] })
    }

    /// Splits a sequence at its first `Cut`, or returns `None` if it has none. In the second half, each stretch that
    /// ends in a further `Cut` is made atomic.
    pub(crate) fn split_at_cut(&mut self, id: Id) -> Option<(Id, Id)> {
        let is_cut = |part: &Id| *self.node(*part) == Node::Cut;
        if !matches!(self.node(id), Node::Sequence(parts) if parts.iter().any(is_cut)) && !is_cut(&id) {
            return None;
        }
        let parts = self.parts(id);
        let stretches: Vec<&[Id]> = parts.split(|&part| *self.node(part) == Node::Cut).collect();
        let [first, middle @ .., last] = &stretches[..] else { return None };
        let mut rest = Vec::new();
        for stretch in middle {
            let stretch = self.sequence(stretch.iter().copied());
            rest.push(self.atomic(stretch));
        }
        rest.extend_from_slice(last);
        Some((self.sequence(first.iter().copied()), self.sequence(rest)))
    }

    /// Tries `body`, and then `otherwise` unless `body` failed after passing a `Cut`.
    pub(crate) fn close_cuts(&mut self, body: Id, otherwise: Id) -> Id {
        match self.split_at_cut(body) {
            Some((body, then)) => self.region(Region { body, then, otherwise, rewind: false, forget: false }),
            None if otherwise == Id::FAIL => body,
            None => self.choice([body, otherwise]),
        }
    }

    pub(crate) fn atomic(&mut self, body: Id) -> Id {
        self.region(Region { body, then: Id::EMPTY, otherwise: Id::FAIL, rewind: false, forget: false })
    }

    pub(crate) fn region(&mut self, region: Region) -> Id {
        // A step of left recursion may leave out the path through `body`, and then needs `otherwise`.
        let otherwise = self.of(region.otherwise);
        let may_be_needed = otherwise.is_nullable() || otherwise.has(Flags::RECURS);
        match region.body {
            Id::FAIL => region.otherwise,
            Id::EMPTY if !may_be_needed => region.then,
            _ => self.add(Node::Region(region)),
        }
    }

    pub(crate) fn if_consumed(&mut self, body: Id, then: Id, otherwise: Id) -> Id {
        match self.of(body) {
            known if !known.is_nullable() || then == otherwise => self.sequence([body, then]),
            known if known.max == 0 => self.sequence([body, otherwise]),
            _ => self.add(Node::IfConsumed { body, then, otherwise }),
        }
    }

    /// A lookahead. With `keep`, the effects of `body` stay on the trail.
    pub(crate) fn ahead(&mut self, body: Id, negated: bool, keep: bool) -> Id {
        let is_any_item = |id| matches!(self.node(id), Node::Step(Step::Item(test)) if matches!(self.items[*test as usize], ItemTest::Any));
        match self.as_set(body) {
            Some(set) if negated && set == CharSet::ANY => self.look(Look::End),
            Some(set) => self.look(Look::Next { set, negated }),
            None if negated && is_any_item(body) => self.look(Look::End),
            None => self.around(body, negated, keep),
        }
    }

    /// A look-behind. `body` must be of bounded length, and make no calls.
    pub(crate) fn behind(&mut self, body: Id, negated: bool, keep: bool) -> Id {
        match self.as_set(body) {
            Some(set) if negated && set == CharSet::ANY => self.look(Look::Start),
            Some(set) => self.look(Look::Previous { set, negated }),
            None if body == Id::FAIL => self.around(body, negated, keep),
            None => {
                let known = self.of(body);
                let back =
                    self.step(Step::Back { least: known.min, most: known.max, whole: !known.has(Flags::BINARY) });
                let meet = self.step(Step::Meet);
                let body = self.sequence([back, body, meet]);
                self.around(body, negated, keep)
            }
        }
    }

    fn around(&mut self, body: Id, negated: bool, keep: bool) -> Id {
        if body == Id::FAIL && !negated {
            // To a step of left recursion every lookaround is a test, even this one, while a `Fail` would end its path.
            return self.look(Look::Next { set: CharSet::of_bytes(ByteSet::EMPTY), negated });
        }
        let (then, otherwise) = if negated { (Id::FAIL, Id::EMPTY) } else { (Id::EMPTY, Id::FAIL) };
        let forget = !keep && self.of(body).has(Flags::EFFECTS | Flags::CALLS | Flags::FORCES);
        self.region(Region { body, then, otherwise, rewind: true, forget })
    }

    /// The node with `change` applied to each of its direct parts.
    pub(crate) fn rebuild(&mut self, id: Id, change: &mut impl FnMut(&mut Self, Id) -> Id) -> Id {
        let mut part = |ir: &mut Self, id| super::with_stack(|| change(ir, id));
        match self.node(id).clone() {
            Node::Sequence(parts) => {
                let parts: Vec<Id> = parts.iter().map(|&id| part(self, id)).collect();
                self.sequence(parts)
            }
            Node::Choice(alternatives) => {
                let alternatives: Vec<Id> = alternatives.iter().map(|&id| part(self, id)).collect();
                self.choice(alternatives)
            }
            Node::Loop(body) => {
                let body = part(self, body);
                self.add(Node::Loop(body))
            }
            Node::IfStopped { then, otherwise } => {
                let [then, otherwise] = [then, otherwise].map(|id| part(self, id));
                self.add(Node::IfStopped { then, otherwise })
            }
            Node::IfConsumed { body, then, otherwise } => {
                let [body, then, otherwise] = [body, then, otherwise].map(|id| part(self, id));
                self.if_consumed(body, then, otherwise)
            }
            Node::Region(region) => {
                let [body, then, otherwise] = [region.body, region.then, region.otherwise].map(|id| part(self, id));
                self.region(Region { body, then, otherwise, ..region })
            }
            _ => id,
        }
    }

    /// The node without its effects. It is left alone if it makes a call or waits for a value, which may need them.
    pub(crate) fn without_effects(&mut self, id: Id) -> Id {
        let known = self.of(id);
        match self.node(id) {
            _ if !known.has(Flags::EFFECTS) || known.has(Flags::FORCES | Flags::CALLS) => id,
            Node::Step(_) => Id::EMPTY,
            _ => self.rebuild(id, &mut Self::without_effects),
        }
    }
}
