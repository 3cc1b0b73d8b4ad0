//! A piece of a match, and the balanced trees that the pieces of a loop are joined into.
//!
//! A piece does not know its position: every offset in it counts from its start, so an edit before it leaves it valid.
//! A *leaf* is a call, or a chunk of a loop's rounds. A *pair* is two adjacent pieces of one loop with their combined
//! result, so that any number of rounds can be reused in one step.
//!
//! ```text
//!         pair            An edit inside b splits the tree. The next match
//!        /    \           reuses a, runs the rounds of b again, reuses c and d
//!     pair    pair        in one step, and joins the three parts.
//!     /  \    /  \
//!    a    b  c    d
//! ```
//!
//! The trees are AVL trees, changed only by joining and splitting.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use amethyst_values::internals::ValueExt;
use amethyst_values::value::{Value, with_stack};

use super::annotations::{Annotation, AnnotationKinds};
use crate::bytecode::effect::Var;

pub(crate) type Bindings = [(Var, Value)];

pub struct Piece {
    /// The `Round` or `Call` instruction at which the piece begins.
    pub(crate) unit: u32,
    pub(crate) length: usize,
    /// The end of the text that the piece examined, which may lie beyond the text that it consumed.
    pub(crate) reach: usize,
    /// The deepest nesting of calls inside the piece, so that reusing it respects the depth limit.
    pub(crate) depth: u32,
    /// Whether the piece left choice points that may lead to another match, so that backtracking must run it again.
    pub(crate) open: AtomicBool,
    /// The only position at which the piece is valid, if its values depend on its position.
    pub(crate) pinned: Option<usize>,
    /// The values that the unit's input variables had at the start of the piece.
    pub(crate) inputs: Box<[Value]>,
    /// The variables that the piece set, with their final values.
    pub(crate) outputs: Arc<Bindings>,
    /// The items that the piece appended to each list.
    pub(crate) lists: Box<Bindings>,
    pub(crate) holds: AnnotationKinds,
    pub(crate) parts: Parts,
}

pub(crate) enum Parts {
    Leaf(Box<[Annotation]>),
    Pair { halves: [Arc<Piece>; 2], height: u8 },
}

/// Pieces nest as deep as calls do, so dropping one may need more stack.
impl Drop for Piece {
    fn drop(&mut self) {
        if let Parts::Leaf(annotations) = &mut self.parts
            && !annotations.is_empty()
        {
            with_stack(|| drop(std::mem::take(annotations)));
        }
    }
}

impl Piece {
    pub(crate) fn halves(&self) -> Option<&[Arc<Piece>; 2]> {
        if let Parts::Pair { halves, .. } = &self.parts { Some(halves) } else { None }
    }

    pub(crate) fn may_be_open(&self) -> bool {
        self.open.load(Relaxed)
    }

    /// As [`Self::may_be_open`], but exact: a pair's flag is first cleared if all of its leaves have since been closed.
    pub(crate) fn is_open(&self) -> bool {
        if self.may_be_open() && self.halves().is_some_and(|[left, right]| !right.is_open() && !left.is_open()) {
            self.close();
        }
        self.may_be_open()
    }

    pub(crate) fn close(&self) {
        self.open.store(false, Relaxed);
    }

    fn height(&self) -> u8 {
        if let Parts::Pair { height, .. } = self.parts { height } else { 0 }
    }

    pub(crate) fn leaves(&self) -> usize {
        self.halves().map_or(1, |[left, right]| left.leaves() + right.leaves())
    }

    pub(crate) fn first_leaf(&self) -> &Piece {
        self.halves().map_or(self, |[left, _]| left.first_leaf())
    }

    /// The start of the first leaf that begins at `offset` or later, or else the length.
    pub(crate) fn boundary_from(&self, offset: usize) -> usize {
        match self.halves() {
            _ if offset == 0 => 0,
            Some([left, _]) if offset < left.length => left.boundary_from(offset),
            Some([left, right]) => left.length + right.boundary_from(offset - left.length),
            None => self.length,
        }
    }

    /// The length in bytes of the longest prefix of leaves that all satisfy `fit`, which is given a piece and its
    /// start. `fit` must be true of a pair just when it is true of both halves.
    pub(crate) fn prefix(&self, start: usize, fit: &impl Fn(&Piece, usize) -> bool) -> usize {
        match self.halves() {
            _ if fit(self, start) => self.length,
            Some([left, right]) if fit(left, start) => left.length + right.prefix(start + left.length, fit),
            Some([left, _]) => left.prefix(start, fit),
            None => 0,
        }
    }
}

/// Combines two adjacent pieces, without balancing. Where both set a variable, the value from `right` wins.
fn pair(left: &Arc<Piece>, right: &Arc<Piece>) -> Arc<Piece> {
    let find = |all: &Bindings, wanted: Var| all.iter().position(|(var, _)| *var == wanted);
    let mut lasting = left.outputs.iter().filter(|(var, _)| find(&right.outputs, *var).is_none()).peekable();
    let outputs = match lasting.peek() {
        None => right.outputs.clone(),
        Some(_) => lasting.chain(&*right.outputs).cloned().collect(),
    };
    let mut lists = left.lists.to_vec();
    for (var, items) in &right.lists {
        match find(&lists, *var) {
            Some(index) => lists[index].1 = lists[index].1.followed_by(items),
            None => lists.push((*var, items.clone())),
        }
    }
    Arc::new(Piece {
        unit: left.unit,
        length: left.length + right.length,
        reach: left.reach.max(left.length + right.reach),
        depth: left.depth.max(right.depth),
        open: (left.may_be_open() || right.may_be_open()).into(),
        pinned: left.pinned.or(right.pinned.map(|start| start.wrapping_sub(left.length))),
        inputs: left.inputs.clone(),
        outputs,
        lists: lists.into(),
        holds: left.holds | right.holds,
        parts: Parts::Pair { halves: [left.clone(), right.clone()], height: left.height().max(right.height()) + 1 },
    })
}

/// As [`pair`], where one may be two levels higher than the other.
fn balanced(left: &Arc<Piece>, right: &Arc<Piece>) -> Arc<Piece> {
    match (left.halves(), right.halves()) {
        (Some([outer, inner]), _) if left.height() > right.height() + 1 => match inner.halves() {
            Some([first, second]) if inner.height() > outer.height() => pair(&pair(outer, first), &pair(second, right)),
            _ => pair(outer, &pair(inner, right)),
        },
        (_, Some([inner, outer])) if right.height() > left.height() + 1 => match inner.halves() {
            Some([first, second]) if inner.height() > outer.height() => pair(&pair(left, first), &pair(second, outer)),
            _ => pair(&pair(left, inner), outer),
        },
        _ => pair(left, right),
    }
}

/// The rounds of `left`, and then those of `right`.
pub(crate) fn join(left: &Arc<Piece>, right: &Arc<Piece>) -> Arc<Piece> {
    match (left.halves(), right.halves()) {
        (Some([outer, inner]), _) if left.height() > right.height() + 1 => balanced(outer, &join(inner, right)),
        (_, Some([inner, outer])) if right.height() > left.height() + 1 => balanced(&join(left, inner), outer),
        _ => pair(left, right),
    }
}

/// The leaves before `offset`, which is a boundary between leaves.
pub(crate) fn before(piece: &Arc<Piece>, offset: usize) -> Option<Arc<Piece>> {
    match piece.halves() {
        _ if offset == 0 => None,
        Some([left, _]) if offset <= left.length => before(left, offset),
        Some([left, right]) if offset < piece.length => Some(join(left, &before(right, offset - left.length)?)),
        _ => Some(piece.clone()),
    }
}

/// The leaves from `offset` on.
pub(crate) fn after(piece: &Arc<Piece>, offset: usize) -> Option<Arc<Piece>> {
    match piece.halves() {
        _ if offset >= piece.length => None,
        Some([left, right]) if offset >= left.length => after(right, offset - left.length),
        Some([left, right]) if offset > 0 => Some(join(&after(left, offset)?, right)),
        _ => Some(piece.clone()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn leaf(number: i64) -> Arc<Piece> {
        Arc::new(Piece {
            unit: 0,
            length: 2,
            reach: 3,
            depth: 0,
            open: false.into(),
            pinned: None,
            inputs: [].into(),
            outputs: [].into(),
            lists: [(Var::RESULT, Value::array([number.into()]))].into(),
            holds: AnnotationKinds::default(),
            parts: Parts::Leaf([].into()),
        })
    }

    fn is_balanced(piece: &Piece) -> bool {
        piece.halves().is_none_or(|[a, b]| a.height().abs_diff(b.height()) <= 1 && is_balanced(a) && is_balanced(b))
    }

    #[test]
    fn splitting_and_joining_keeps_the_order_and_the_balance() {
        let mut run = (1..500).fold(leaf(0), |run, number| join(&run, &leaf(number)));
        for number in (0..2000).map(|round| 1 + round * 197 % 498) {
            let offset = run.boundary_from(2 * number - 1);
            let (left, right) = (before(&run, offset).unwrap(), after(&run, offset + 2).unwrap());
            run = join(&join(&left, &leaf(number as i64)), &right);
            assert!(is_balanced(&run));
        }
        assert_eq!((run.length, run.reach, run.leaves()), (1000, 1001, 500));
        assert_eq!(run.lists[0].1, Value::array((0..500).map(Value::from)));
    }
}
