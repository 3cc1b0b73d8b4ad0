//! Lists the prefixes with which a match can begin, as strings of bytes (for needles) or of byte sets (for shapes).
//!
//! For `(GET|PUT) \d+` the byte strings are `"GET "` and `"PUT "`. The list is conservative: every match begins with
//! one of its entries. Where the walk cannot follow a node, or the list would grow too long, it stops extending the
//! entries, which keeps that true.

use amethyst_vm::bytecode::charset::CharSet;

use crate::ir::{Id, Ir, Node, Step, with_stack};

/// The most prefixes in a list, and the most nodes that are visited to find them.
const MAX_TEXTS: usize = 64;
const MAX_VISITS: u32 = 500;

/// An element of a prefix: a byte, or a set of bytes.
pub(crate) trait Letter: Copy {
    /// The most letters of one beginning.
    const MAX_LENGTH: usize;

    fn of_byte(byte: u8) -> Self;

    /// The ways to spell one member of a set, if they are few.
    fn spell(set: &CharSet) -> Option<Vec<Vec<Self>>>;
}

/// Prefixes such that every match of the sequence `steps` begins with one of them.
pub(crate) fn beginnings<T: Letter>(ir: &Ir, steps: &[Id]) -> Vec<Vec<T>> {
    let all = Walk { ir, patience: MAX_VISITS }.in_turn(steps, vec![Beginning { text: Vec::new(), open: true }]);
    all.into_iter().map(|beginning| beginning.text).collect()
}

/// Appends to `steps` the nodes that every match of `id` passes in order, by flattening sequences and atomic groups.
pub(crate) fn required_steps(ir: &Ir, id: Id, steps: &mut Vec<Id>) {
    match *ir.node(id) {
        Node::Sequence(ref parts) => parts.iter().for_each(|&part| with_stack(|| required_steps(ir, part, steps))),
        Node::Region(region) if !region.rewind && region.otherwise == Id::FAIL => {
            [region.body, region.then].into_iter().for_each(|part| with_stack(|| required_steps(ir, part, steps)));
        }
        _ => steps.push(id),
    }
}

/// One prefix. It is `open`, and can be extended, while `text` covers everything that has been consumed so far.
#[derive(Clone)]
struct Beginning<T> {
    text: Vec<T>,
    open: bool,
}

fn closed<T>(mut all: Vec<Beginning<T>>) -> Vec<Beginning<T>> {
    all.iter_mut().for_each(|beginning| beginning.open = false);
    all
}

struct Walk<'i> {
    ir: &'i Ir,
    patience: u32,
}

impl Walk<'_> {
    fn in_turn<T: Letter>(&mut self, parts: &[Id], mut all: Vec<Beginning<T>>) -> Vec<Beginning<T>> {
        for &part in parts {
            if !all.iter().any(|beginning| beginning.open) {
                break;
            }
            all = with_stack(|| self.extend(part, all));
        }
        all
    }

    /// Extends the open prefixes in each of several `ways`, or closes them if that would make too many.
    fn branch<T: Letter, W>(
        &mut self,
        all: Vec<Beginning<T>>,
        ways: &[W],
        mut extend: impl FnMut(&mut Self, &W, Vec<Beginning<T>>) -> Vec<Beginning<T>>,
    ) -> Vec<Beginning<T>> {
        let (open, mut extended): (Vec<_>, Vec<_>) = all.iter().cloned().partition(|beginning| beginning.open);
        for way in ways {
            extended.extend(extend(self, way, open.clone()));
            if extended.len() > MAX_TEXTS {
                return closed(all);
            }
        }
        extended
    }

    fn append<T: Letter>(text: &[T], mut all: Vec<Beginning<T>>) -> Vec<Beginning<T>> {
        for beginning in all.iter_mut().filter(|beginning| beginning.open) {
            beginning.open = beginning.text.len() + text.len() < T::MAX_LENGTH;
            beginning.text.extend(text.iter().copied().take(T::MAX_LENGTH - beginning.text.len()));
        }
        all
    }

    fn extend<T: Letter>(&mut self, id: Id, all: Vec<Beginning<T>>) -> Vec<Beginning<T>> {
        let Some(patience) = self.patience.checked_sub(1) else { return closed(all) };
        self.patience = patience;
        let ir = self.ir;
        match *ir.node(id) {
            Node::Step(Step::Literal(text)) => {
                let text = ir.literals[text as usize].iter().take(T::MAX_LENGTH);
                Self::append(&Vec::from_iter(text.map(|&byte| T::of_byte(byte))), all)
            }
            Node::Step(Step::Set(set)) => match T::spell(&ir.sets[set as usize]) {
                Some(members) => self.branch(all, &members, |_, member, open| Self::append(member, open)),
                None => closed(all),
            },
            Node::Sequence(ref parts) => self.in_turn(parts, all),
            Node::Choice(ref alternatives) => {
                self.branch(all, alternatives, |walk, &id, open| walk.in_turn(&[id], open))
            }
            Node::Loop(body) => self.in_turn(&[body], all),
            Node::Region(region) => {
                let body = if region.rewind { Id::EMPTY } else { region.body };
                let ways = [[body, region.then], [Id::EMPTY, region.otherwise]];
                self.branch(all, &ways, |walk, parts, open| walk.in_turn(parts, open))
            }
            Node::Fail => all.into_iter().filter(|beginning| !beginning.open).collect(),
            _ if ir.of(id).max == 0 => all,
            _ => closed(all),
        }
    }
}
