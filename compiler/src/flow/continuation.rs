//! Continuations: what is left to do after a node, as interned stacks of frames. They exist only at compile time.
//!
//! A frame also records whether a loop's round has consumed input or passed a `Stop`. Different answers are different
//! continuations, so the graph gets a copy of the code for each, and no instruction has to test them at run time.

use amethyst_vm::bytecode::program::Mode;
use rustc_hash::FxHashMap;

use super::Enclosure;
use super::growth::Phase;
use crate::ir::{Id, IndexSet, with_stack};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Continuation(u32);

/// The `Visit` nodes that the path has passed since it last consumed, interned. Zero is none.
pub(super) type Visited = u32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Frame {
    Accept,
    Return(u32),
    /// The parts of a sequence from `index` on.
    Rest {
        sequence: Id,
        index: u32,
    },
    Loop {
        node: Id,
        stopped: bool,
    },
    /// Branches after the body of an `IfConsumed`. `empty` says that the body has consumed nothing so far.
    Check {
        then: Id,
        otherwise: Id,
        empty: bool,
    },
    /// Ends a region that does not rewind.
    Cut {
        region: u32,
        then: Id,
    },
    /// Ends a region that rewinds. Input consumed inside it does not count for the frames below.
    Rewind {
        region: u32,
        then: Id,
        visited: Visited,
    },
    /// Ends an `Enter`. `entry` and `mode` keep the code of one `Enter` apart from that of another.
    Leave {
        entry: u32,
        mode: Mode,
        visited: Visited,
    },
    /// A left-recursive rule. `empty` says that it has consumed nothing so far, and `entry` is the continuation with
    /// which it began.
    Grow {
        node: Id,
        phase: Phase,
        empty: bool,
        entry: Continuation,
    },
}

/// What is known of a whole stack.
#[derive(Clone, Copy)]
pub(super) struct Summary {
    pub(super) enclosure: Enclosure,
    pub(super) owner: Option<u32>,
    /// The `Grow` node whose step has not yet reached its left-recursive call, if there is one.
    pub(super) waiting: Option<Id>,
    /// Whether consuming input would change any frame of the stack.
    watches: bool,
}

#[derive(Default)]
pub(super) struct Continuations {
    stacks: IndexSet<(Frame, Option<Continuation>)>,
    summaries: Vec<Summary>,
    consumed: FxHashMap<Continuation, Continuation>,
}

impl Frame {
    /// The frame after something has been consumed above it.
    pub(super) fn consumed(self) -> Self {
        match self {
            Self::Check { then, otherwise, .. } => Self::Check { then, otherwise, empty: false },
            Self::Grow { node, phase, entry, .. } => Self::Grow { node, phase: phase.consumed(), empty: false, entry },
            other => other,
        }
    }

    fn hides_consumption(self) -> bool {
        matches!(self, Self::Rewind { .. } | Self::Leave { .. })
    }
}

impl Continuations {
    pub(super) fn start(&mut self, frame: Frame) -> Continuation {
        self.intern(frame, None)
    }

    pub(super) fn push(&mut self, frame: Frame, below: Continuation) -> Continuation {
        self.intern(frame, Some(below))
    }

    fn intern(&mut self, frame: Frame, below: Option<Continuation>) -> Continuation {
        let (index, is_new) = self.stacks.insert_full((frame, below));
        if is_new {
            let bottom = Summary { enclosure: Enclosure::Main, owner: None, waiting: None, watches: false };
            let mut summary = below.map_or(bottom, |below| self.summary(below));
            if frame.hides_consumption() {
                (summary.waiting, summary.watches) = (None, false);
            }
            summary.watches |= frame.consumed() != frame;
            match frame {
                Frame::Return(procedure) => {
                    (summary.enclosure, summary.owner) = (Enclosure::Procedure, Some(procedure))
                }
                Frame::Cut { region, .. } | Frame::Rewind { region, .. } => {
                    summary.enclosure = Enclosure::Region(region)
                }
                Frame::Leave { .. } => summary.enclosure = Enclosure::Entered,
                Frame::Grow { node, phase: Phase::Waiting, .. } => summary.waiting = Some(node),
                _ => {}
            }
            self.summaries.push(summary);
        }
        Continuation(index as u32)
    }

    /// The top frame and the stack below it. Popping the bottom frame returns the same stack.
    pub(super) fn pop(&self, stack: Continuation) -> (Frame, Continuation) {
        let (frame, below) = self.stacks[stack.0 as usize];
        (frame, below.unwrap_or(stack))
    }

    pub(super) fn summary(&self, stack: Continuation) -> Summary {
        self.summaries[stack.0 as usize]
    }

    pub(super) fn len(&self) -> usize {
        self.stacks.len()
    }

    /// The stack after something has been consumed.
    pub(super) fn consumed(&mut self, stack: Continuation) -> Continuation {
        if !self.summary(stack).watches {
            return stack;
        }
        if let Some(&known) = self.consumed.get(&stack) {
            return known;
        }
        let (frame, below) = self.pop(stack);
        let below = if frame.hides_consumption() { below } else { with_stack(|| self.consumed(below)) };
        let changed = self.push(frame.consumed(), below);
        self.consumed.insert(stack, changed);
        changed
    }

    /// The first frame from the top that `wanted` accepts, with what lies below it.
    pub(super) fn find(
        &self,
        mut stack: Continuation,
        wanted: impl Fn(Frame) -> bool,
    ) -> Option<(Frame, Continuation)> {
        loop {
            match self.pop(stack) {
                (frame, below) if wanted(frame) => return Some((frame, below)),
                (_, below) if below == stack => return None,
                (_, below) => stack = below,
            }
        }
    }

    /// Replaces the topmost frame for which `replace` returns one, and maps the frames above it with `above`.
    pub(super) fn update(
        &mut self,
        stack: Continuation,
        replace: &impl Fn(Frame) -> Option<Frame>,
        above: fn(Frame) -> Frame,
    ) -> Continuation {
        let (frame, below) = self.pop(stack);
        match replace(frame) {
            Some(frame) => self.push(frame, below),
            None if below == stack => stack,
            None => {
                let below = with_stack(|| self.update(below, replace, above));
                self.push(above(frame), below)
            }
        }
    }
}
