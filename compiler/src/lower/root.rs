//! The code that a match starts in: the goal's rule, with the search before it or the test for the end after it.

use std::rc::Rc;

use amethyst_vm::charset::{ByteSet, CharSet};
use amethyst_vm::effect::Var;
use amethyst_vm::look::Look;
use amethyst_vm::program::{ItemTest, Mode, Note};
use amethyst_vm::record::START_SLOT;

use super::arguments::Given;
use super::call::{Call, Entry};
use super::scope::Scope;
use super::terminal::Label;
use super::{Context, Dest, Lower, Lowering};
use crate::goal::{Anchor, Rewrite, Want};
use crate::ir::{Id, Node, Step};
use crate::syntax::ast::{GrammarId, Rule};

impl<'s, 'a> Context<'s, 'a> {
    /// The context at the start of a frame.
    pub(super) fn new(scope: &'s Rc<Scope<'a>>, mode: Mode) -> Self {
        Self {
            scope,
            mode,
            ignore_case: false,
            left: 0,
            lookahead: 0,
            moved: false,
            tail: false,
            repeats: true,
            slots: false,
            forgotten: false,
            must_inline: false,
            visits: false,
            label: Label::Written,
        }
    }
}

impl<'a> Lowering<'_, 'a> {
    pub(super) fn main(&mut self, grammar: GrammarId, rule: &'a Rule<'a>) -> Lower {
        let goal = self.goal;
        let outside = Scope {
            rule,
            grammar,
            usage: Rc::default(),
            bindings: [].into(),
            placeholders: Vec::new(),
            owns_frame: true,
        };
        let outside = Rc::new(outside);
        let cx = Context { repeats: false, slots: !goal.variant.annotates, ..Context::new(&outside, goal.mode) };
        let mut nodes = Vec::new();
        let positional =
            (0..goal.arguments).map(|index| self.unpack(Var::ARGUMENTS, index, false, false, &mut nodes)).collect();
        let given = Given { positional, ..Given::default() };
        let dest = if matches!(goal.want, Want::Result | Want::FieldsAndResult) {
            Dest::Var(Var::RESULT)
        } else {
            Dest::Nowhere
        };
        let is_row = matches!(goal.want, Want::Fields | Want::FieldsAndResult);
        // Fields are noted only in the main frame.
        let body = if is_row || (goal.variant.explains && goal.mode == Mode::Text) {
            let call = Call { rule, grammar, passed: self.assign(rule, given, rule.name.span, &mut nodes)? };
            self.enter_rule(&call, Entry { owns_frame: true, lazy: false, is_row }, cx, dest)?
        } else {
            self.call_with(rule, grammar, given, rule.name.span, cx, dest)?
        };
        self.pattern = body;
        nodes.extend(match goal.anchor {
            Anchor::Whole => [body, self.expect_as(cx, |_| "the end".to_owned()), self.ir.look(Look::End)],
            Anchor::Prefix => [body, Id::EMPTY, Id::EMPTY],
            Anchor::Search => [self.skipping(body), self.ir.step(Step::Mark { slot: START_SLOT }), body],
        });
        // The frame stays open, so that the row can read its variables.
        nodes.insert(0, self.frame_effects().0);
        if goal.variant.named_rules {
            self.name_rules(grammar);
        }
        self.compile_callables(&outside)?;
        Ok(self.ir.sequence(nodes))
    }

    /// The lazy loop that moves a search on.
    fn skipping(&mut self, body: Id) -> Id {
        if self.starts_with(body, &Look::Start) {
            return Id::EMPTY;
        }
        let skip = match self.goal.mode {
            Mode::Items => self.ir.item(ItemTest::Any),
            Mode::Text
                if self.starts_with(body, &Look::LineStart { crlf: false }) && self.ir.applies(Rewrite::Scans) =>
            {
                let line = Node::Run(self.ir.set_index(CharSet::of_bytes(!ByteSet::range(b'\n', b'\n'))));
                let parts = [self.ir.add(line), self.ir.literal(b"\n")];
                self.ir.sequence(parts)
            }
            Mode::Text if self.unit.searches_bytes() || self.names_bytes => {
                self.ir.set(CharSet::of_bytes(ByteSet::BYTES))
            }
            Mode::Text => self.ir.set(CharSet::ANY),
        };
        let again = self.ir.add(Node::Again);
        let next = self.ir.sequence([skip, again]);
        let parts = [self.note(Note::Attempt, ""), self.ir.choice([Id::EMPTY, next])];
        let round = self.ir.sequence(parts);
        self.ir.add(Node::Loop(round))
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
