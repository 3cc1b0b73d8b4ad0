//! `Enter` and `Leave`: matching inside a value.
//!
//! The *subject* is the text or the list of items that is being matched. Subject 0 is the input. `Enter` takes a frame
//! and keeps the new subject under that frame's index, so the subject lives as long as a choice point can return into
//! it.
//!
//! Ordinary choice points do not record the subject, which keeps it off the usual failure path. Instead `Enter` pushes
//! a choice point that restores the outer subject, and `Leave`, if choice points remain inside, one that restores the
//! inner.

use amethyst_values::internals::ValueExt;
use amethyst_values::value::{Items, Value};

use super::{ABORT, FAIL, Registers, Run};
use crate::bytecode::effect::Var;
use crate::bytecode::program::{ItemTest, Program};
use crate::simd::PADDING;
use crate::utf8;

#[derive(Default)]
pub(crate) struct Subject {
    content: Value,
    /// A padded copy of a text. Its address does not change when the list of subjects grows.
    text: Vec<u8>,
    items: Option<Items>,
    end: usize,
    /// The position in the input at which the outermost subject around this one was entered.
    entered_at: Option<usize>,
    /// Tells subjects apart in the memo.
    pub(crate) id: u32,
}

#[derive(Default)]
pub(crate) struct Subjects {
    by_frame: Vec<Subject>,
    pub(crate) current: usize,
    /// The address and readable length of the input text.
    input: (usize, usize),
}

impl Subjects {
    pub(crate) fn reset(&mut self, regs: &Registers, content: Value) {
        self.input = (regs.base.expose_provenance(), regs.readable);
        self.by_frame.clear();
        let items = (!content.is_nil()).then(|| content.entered());
        self.by_frame.push(Subject { content, items, end: regs.end, ..Subject::default() });
    }

    pub(crate) fn root(&self) -> &Value {
        &self.by_frame[0].content
    }

    pub(crate) fn id(&self) -> u32 {
        self.by_frame.get(self.current).map_or(0, |subject| subject.id)
    }

    pub(crate) fn entered_at(&self) -> Option<usize> {
        self.by_frame.get(self.current)?.entered_at
    }

    /// Where the entered text starts in the input, if it came from there.
    pub(crate) fn origin(&self) -> Option<usize> {
        self.by_frame.get(self.current)?.content.origin()
    }
}

impl Run<'_> {
    pub(crate) fn switch_subject(&mut self, index: usize) {
        self.subjects.current = index;
        let subject = &self.subjects.by_frame[index];
        (self.regs.base, self.regs.readable) = match index {
            0 => (std::ptr::with_exposed_provenance(self.subjects.input.0), self.subjects.input.1),
            _ => (subject.text.as_ptr(), subject.text.len()),
        };
        self.regs.end = subject.end;
    }

    /// The position at which each open subject was entered, the innermost first.
    pub(crate) fn outer_positions(&self) -> impl Iterator<Item = usize> {
        let frame = |subject: usize| (subject != 0).then(|| &self.frames[subject]);
        std::iter::successors(frame(self.subjects.current), move |inner| frame(inner.aux as usize))
            .map(|frame| frame.pos)
    }

    pub(crate) fn enter(&mut self, program: &Program, pc: u32, text: Option<u32>, items: Option<u32>) -> u32 {
        let content = match self.force(program, Var::CONTENT) {
            Ok(content) => content,
            Err(stop) => return stop,
        };
        let Some(target) = (if content.as_bytes().is_some() { text } else { items }) else { return FAIL };
        let (outer, entered_at) = (self.subjects.current as u64, self.position());
        self.push(pc, 0, outer);
        if self.call(pc, target, 0) == ABORT {
            return ABORT;
        }
        let index = self.regs.frame as usize;
        self.frames[index].aux = outer;
        if self.subjects.by_frame.len() <= index {
            self.subjects.by_frame.resize_with(index + 1, Subject::default);
        }
        let subject = &mut self.subjects.by_frame[index];
        subject.text.clear();
        if let Some(bytes) = content.as_bytes() {
            subject.text.extend_from_slice(bytes);
            subject.text.extend_from_slice(&[0; PADDING]);
            (subject.items, subject.end) = (None, bytes.len());
            self.regs.budget -= bytes.len() as i64 / 16;
        } else {
            let items = content.entered();
            // A position has 40 bits on the trail.
            (subject.end, subject.items) = ((items.len() as u64).min(1 << 39) as usize, Some(items));
        }
        (subject.content, subject.entered_at) = (content, Some(entered_at));
        if program.draft.variant.memoised {
            subject.id = self.memo.subject_id(self.store.get(Var::SUBJECT));
            self.frames[index].id = self.memo.fresh_id();
        }
        self.regs.pos = 0;
        self.switch_subject(index);
        target
    }

    pub(crate) fn leave(&mut self, program: &Program, pc: u32) -> u32 {
        if program.draft.variant.explains {
            self.forget_expectations_inside();
        }
        let inner = self.subjects.current;
        let newest = self.choices[self.regs.top];
        let backtracks_inside = newest.frame_top as usize > inner;
        if !backtracks_inside {
            // The newest choice point is the one that `Enter` pushed.
            self.regs.top -= 1;
        }
        self.regs.budget -= self.regs.pos as i64;
        let frame = self.leave_frame();
        if backtracks_inside {
            self.push(pc, frame.pos, inner as u64);
        }
        self.regs.pos = frame.pos;
        self.switch_subject(frame.aux as usize);
        pc + 1
    }

    fn item(&self, index: usize) -> Option<Value> {
        self.subjects.by_frame.get(self.subjects.current)?.items.as_ref()?.get(index)
    }

    pub(crate) fn matches_items(&self) -> bool {
        self.subjects.by_frame.get(self.subjects.current).is_some_and(|subject| subject.items.is_some())
    }

    /// The number of items that `test` matches at the position.
    pub(crate) fn items_matching(&self, test: &ItemTest) -> Option<usize> {
        let item = self.item(self.regs.pos)?;
        let matches = match test {
            ItemTest::Any => true,
            ItemTest::Member(pattern) => pattern.covers(&item),
            ItemTest::Character(set) => item.as_bytes().is_some_and(|text| set.length_at(text, 0) == Some(text.len())),
            ItemTest::Text(text) if item.as_bytes() == Some(text) => true,
            ItemTest::Text(text) => {
                let (mut at, mut count) = (0, 0);
                while let Some((_, length)) = utf8::decode(text, at) {
                    if self.item(self.regs.pos + count)?.as_bytes()? != &text[at..at + length] {
                        return None;
                    }
                    (at, count) = (at + length, count + 1);
                }
                return (count > 0).then_some(count);
            }
        };
        matches.then_some(1)
    }
}
