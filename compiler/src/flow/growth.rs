//! Left recursion as iteration (thesis 2.8).
//!
//! The rule's body runs once for a *seed*, with its left-recursive calls failing. Then it is repeated as a *step*, in
//! which such a call stands for what has been matched so far:
//!
//! ```text
//! e = e '-' int | int      seed: int      step: '-' int
//! ```
//!
//! When a step begins, the position is already past the text that the call stands for. So until the step reaches its
//! call it is *waiting*: it may not consume, and anything that looks at the position is given the one where the rule
//! began. After the call it must consume, so that the loop ends. `reach` decides which paths a waiting step takes.

use amethyst_values::value::Value;
use amethyst_vm::bytecode::charset::ByteSet;
use amethyst_vm::bytecode::effect::{self, Var};

use super::build::{Builder, State};
use super::continuation::{Continuation, Frame};
use super::{Label, Op};
use crate::ir::{Flags, Growth, Id, Node, Region, Step};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Phase {
    Seed,
    /// The step has not yet reached its left-recursive call.
    Waiting,
    /// The step has passed its left-recursive call, and must now consume.
    Taken,
    /// The step has passed its left-recursive call, and consumed input after it.
    Grown,
    /// Between steps.
    Deciding,
}

impl Phase {
    pub(super) fn consumed(self) -> Self {
        if self == Self::Taken { Self::Grown } else { self }
    }
}

/// The `Grow` frame that a `Recur` belongs to, and what lies between the two.
struct Owner {
    node: Id,
    phase: Phase,
    empty: bool,
    /// Whether a step of another rule is waiting in between.
    inner_waits: bool,
    /// Whether the rules in between were entered on the way to the left-recursive call.
    is_in_cycle: bool,
}

impl Builder<'_> {
    fn growth(&self, node: Id) -> Growth {
        match self.ir.node(node) {
            Node::Grow(growth) => *growth,
            _ => unreachable!("only a Grow node gets a Grow frame"),
        }
    }

    pub(super) fn start_growing(&mut self, growth: Growth, state: State) -> State {
        self.under(
            Frame::Grow { node: state.node, phase: Phase::Seed, empty: true, entry: state.rest },
            growth.body,
            state,
        )
    }

    /// The state after the end of the rule's body. `None` where a vertex must choose between another step and leaving.
    pub(super) fn end_step(
        &mut self,
        node: Id,
        phase: Phase,
        empty: bool,
        entry: Continuation,
        below: State,
    ) -> Option<State> {
        match phase {
            Phase::Seed | Phase::Grown => {
                Some(self.under(Frame::Grow { node, phase: Phase::Deciding, empty, entry }, Id::EMPTY, below))
            }
            Phase::Waiting | Phase::Taken => Some(below.with(Id::FAIL)),
            Phase::Deciding => None,
        }
    }

    pub(super) fn grow_or_end(&mut self, node: Id, empty: bool, entry: Continuation, below: State) -> Op {
        let growth = self.growth(node);
        // A trailing call takes a step only after its caller has failed with the same step, and only values could make
        // the outcome differ. Leaving those steps out makes `e = e '-' e | int` linear.
        if growth.lazy && !self.forces && !self.ir.of(growth.body).is_nullable() {
            return Op::Jump(self.label(below));
        }
        let step = self.begin_step(node, empty, entry, below);
        // Within a waiting step of another rule, a step can consume only by way of that rule's call.
        if !self.reaches_call(step, below.rest) {
            return Op::Jump(self.label(below));
        }
        let (step, end) = (self.label(step), self.label(below));
        Op::Switch(if growth.lazy { [end, step] } else { [step, end] }.map(|label| (label, ByteSet::ALL)).into())
    }

    pub(super) fn begin_step(&mut self, node: Id, empty: bool, entry: Continuation, below: State) -> State {
        let growth = self.growth(node);
        let body = self.ir.sequence([growth.reset, growth.body]);
        self.under(Frame::Grow { node, phase: Phase::Waiting, empty, entry }, body, below)
    }

    /// The node that replaces `node` in a waiting step, which may not consume. `None` if it stays as it is.
    pub(super) fn while_waiting(&mut self, State { node, rest, .. }: State) -> Option<Id> {
        let known = self.ir.of(node);
        if node != Id::FAIL && !known.has(Flags::RECURS) && !self.may_recur(rest) {
            return Some(Id::FAIL);
        }
        let in_place = |body| Region { body, then: Id::EMPTY, otherwise: Id::FAIL, rewind: true, forget: false };
        match *self.ir.node(node) {
            Node::Step(Step::Literal(_) | Step::Set(_) | Step::Item(_)) | Node::Transfer { nullable: false, .. } => {
                Some(Id::FAIL)
            }
            Node::Run(_) => Some(Id::EMPTY),
            Node::Step(Step::Look(_)) | Node::Transfer { .. } => {
                let empty = self.ir.if_consumed(node, Id::FAIL, Id::EMPTY);
                Some(self.ir.region(in_place(empty)))
            }
            Node::Choice(_) | Node::Sequence(_) if !known.is_nullable() && !known.has(Flags::RECURS) => Some(Id::FAIL),
            _ => None,
        }
    }

    /// Whether a left-recursive call may still come before the waiting step ends. This over-approximates, and only
    /// keeps the graph small.
    fn may_recur(&self, rest: Continuation) -> bool {
        let recurs = |node: Id| self.ir.of(node).has(Flags::RECURS);
        let ends = |frame| matches!(frame, Frame::Grow { phase: Phase::Waiting, .. });
        let holds_call = |frame| match frame {
            Frame::Rest { sequence, index } => self.ir.parts(sequence).into_iter().skip(index as usize).any(recurs),
            Frame::Loop { node, .. } | Frame::Grow { node, .. } | Frame::Cut { then: node, .. } => recurs(node),
            Frame::Check { then, otherwise, .. } => recurs(then) || recurs(otherwise),
            _ => false,
        };
        self.stacks.find(rest, |frame| ends(frame) || holds_call(frame)).is_some_and(|(frame, _)| !ends(frame))
    }

    /// `body`, preceded by a move back to where the rule began. It must be the body of a region that rewinds.
    pub(super) fn at_rule_start(&mut self, growth: Id, body: Id) -> Id {
        let seek = self.ir.step(Step::Seek(self.growth(growth).start));
        // A look-behind must end where its own region began, so it gets one that begins after the move.
        let body = self.ir.region(Region { body, then: Id::EMPTY, otherwise: Id::FAIL, rewind: true, forget: false });
        self.ir.sequence([seek, body])
    }

    /// The operation for an effect in a waiting step. An effect that may read the position is bracketed by writes of
    /// `Var::PIN`, so that it sees the position where the rule began.
    pub(super) fn pinned(&mut self, label: Label, growth: Id, index: u32, state: State) -> Op {
        let (step, next) = (Step::Effect(index), self.label(state.with(Id::EMPTY)));
        match &self.ir.effects[index as usize] {
            effect::Op::Position { .. }
            | effect::Op::Text { .. }
            | effect::Op::Convert { .. }
            | effect::Op::Annotate { .. }
            | effect::Op::Run { .. } => {}
            _ => return Op::Step(step, next),
        }
        let pin = Step::Effect(self.ir.effects.len() as u32);
        self.ir.effects.push(effect::Op::Copy { dest: Var::PIN, from: self.growth(growth).start });
        let unpin = Step::Effect(self.ir.effects.len() as u32);
        self.ir.effects.push(effect::Op::Const { dest: Var::PIN, value: Value::NIL });
        let unpin = self.add_like(label, Op::Step(unpin, next));
        Op::Step(pin, self.add_like(label, Op::Step(step, unpin)))
    }

    /// The `Grow` frame of the rule called `name`, if a call with this continuation can belong to it.
    fn owner(&self, name: u32, mut stack: Continuation) -> Option<Owner> {
        let (mut inner_waits, mut is_in_cycle) = (false, true);
        loop {
            let (frame, below) = self.stacks.pop(stack);
            stack = below;
            match frame {
                Frame::Accept | Frame::Return(_) | Frame::Leave { .. } | Frame::Rewind { .. } => return None,
                Frame::Grow { node, phase, empty, .. } if self.growth(node).name == name => {
                    return Some(Owner { node, phase, empty, inner_waits, is_in_cycle });
                }
                Frame::Grow { phase: Phase::Waiting, entry, .. } => (stack, inner_waits) = (entry, true),
                Frame::Grow { entry, .. } => is_in_cycle &= self.stacks.summary(entry).waiting.is_some(),
                _ => {}
            }
        }
    }

    /// If `state` is at the call that a step is waiting for, the `Grow` node of that step.
    pub(super) fn waiting_call(&self, state: State) -> Option<Id> {
        let Node::Recur { name, is_member: false, .. } = *self.ir.node(state.node) else { return None };
        self.owner(name, state.rest).filter(|owner| owner.phase == Phase::Waiting).map(|owner| owner.node)
    }

    /// Resolves a `Recur` node to its seed, an ordinary call or a failure, from the frames between it and its rule's
    /// `Grow`.
    pub(super) fn recur(&mut self, state: State) -> State {
        let Node::Recur { name, seed, call, trailing, is_member } = *self.ir.node(state.node) else {
            return state.with(Id::FAIL);
        };
        let Some(Owner { node: own, phase, empty, inner_waits, is_in_cycle }) = self.owner(name, state.rest) else {
            return state.with(call);
        };
        if phase != Phase::Waiting && !empty {
            return state.with(if phase == Phase::Seed || !is_in_cycle { call } else { trailing });
        }
        if is_member {
            return state.with(seed);
        }
        if phase == Phase::Seed || (inner_waits && !empty) {
            return state.with(Id::FAIL);
        }
        let take = |frame| match frame {
            Frame::Grow { node, empty, entry, .. } if node == own => {
                Some(Frame::Grow { node, phase: Phase::Taken, empty, entry })
            }
            _ => None,
        };
        let rest = self.stacks.update(state.rest, &take, if empty { |frame| frame } else { Frame::consumed });
        State { node: seed, rest, visited: if empty { state.visited } else { 0 } }
    }
}
