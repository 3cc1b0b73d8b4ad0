//! The trail: the effects of the path that is being tried, each with its position.
//!
//! Backtracking only shortens the trail, and tells neither the evaluator nor the memo. They find out from flags: each
//! sets its flag on the entries that it has processed, and a new entry is pushed with both clear. So the entries that
//! still have a flag are those that backtracking has not replaced since.
//!
//! ```text
//! bits 63..24   bits 23..2   bit 1      bit 0
//! position      effect       ARCHIVED   EVALUATED
//! ```
//!
//! The memo must keep effects that backtracking removes, so it copies them to an *archive*. A stretch of the archive is
//! a [`Segment`], and one entry of the trail can stand for a whole segment.

use std::sync::Arc;

use amethyst_values::action::ActionError;
use amethyst_values::internals::ValueExt;
use amethyst_values::value::Value;
use rustc_hash::FxHashSet;

use super::records::Records;
use super::{ABORT, Abort, FAIL, Run};
use crate::bytecode::effect::Var;
use crate::bytecode::program::Program;
use crate::evaluator::{Evaluator, Store};
use crate::explain::FieldSpans;

const EVALUATED: u64 = 1;
const ARCHIVED: u64 = 2;
pub const EFFECT_SHIFT: u32 = 2;
pub const POSITION_SHIFT: u32 = 24;
/// In place of an effect: the position's bits are the index of a segment.
const SEGMENT: u64 = (1 << (POSITION_SHIFT - EFFECT_SHIFT)) - 1;
/// Bounds the work of finding the fields of a path.
const NOTES_READ: usize = 1 << 16;

/// A stretch of trail that outlives backtracking: the last of its entries in the archive, and their number.
#[derive(Clone, Copy, Default)]
pub(crate) struct Segment {
    last: u32,
    length: u32,
}

impl Segment {
    pub(crate) fn last_entries(self, count: usize) -> Self {
        Self { length: count as u32, ..self }
    }
}

/// Bounds one evaluation. Segments nest, so a short trail can stand for exponentially many effects.
#[derive(Clone, Copy)]
struct EvaluationLimits {
    steps: u64,
    bytes: usize,
}

#[inline]
pub(crate) fn effect_of(entry: u64) -> u64 {
    entry >> EFFECT_SHIFT & SEGMENT
}

#[derive(Default)]
pub(crate) struct Trail {
    pub(crate) entries: Vec<u64>,
    /// For each evaluated entry, the length of the undo log before its [transaction](crate::evaluator::Store).
    logged: Vec<usize>,
    /// Entries with the index of the one before them. Paths share their beginnings, so each push is archived once.
    archive: Vec<(u64, u32)>,
    /// For each archived entry, its index in `archive`.
    archived: Vec<u32>,
    /// Scratch space: the entries at which transactions are to begin, the last first.
    beginnings: Vec<usize>,
    /// The segments that entries refer to.
    replayed: Vec<Segment>,
}

impl Trail {
    /// Keeps the archive and the segments that its entries name, which a resumed search still reads.
    pub(crate) fn reset(&mut self) {
        self.logged.clear();
        self.archived.clear();
    }

    pub(crate) fn clear_archive(&mut self) {
        self.archive.clear();
        self.archived.clear();
        self.replayed.clear();
    }

    pub(crate) fn archive_bytes(&self) -> usize {
        self.archive.len() * 16 + self.replayed.len() * 8
    }

    /// How many of the first `known` entries still have `flag`.
    fn flagged(&self, known: usize, flag: u64) -> usize {
        self.entries[..known].iter().rposition(|entry| entry & flag != 0).map_or(0, |last| last + 1)
    }

    /// The entries from `start` to `end`, which is the trail's length.
    pub(crate) fn segment(&mut self, start: usize, end: usize) -> Segment {
        if start == end {
            return Segment::default();
        }
        self.archived.truncate(self.flagged(end.min(self.archived.len()), ARCHIVED));
        for entry in &mut self.entries[self.archived.len()..end] {
            self.archive.push((*entry, self.archived.last().copied().unwrap_or(0)));
            self.archived.push(self.archive.len() as u32 - 1);
            *entry |= ARCHIVED;
        }
        Segment { last: self.archived[end - 1], length: (end - start) as u32 }
    }

    /// For entries that only write slots, of which the last write alone counts: the entries from `start` to `end` with
    /// each effect once, and for each of those where on the trail it stood, the latest first.
    pub(crate) fn condensed(&mut self, start: usize, end: usize) -> (Segment, Vec<usize>) {
        let mut kept: Vec<(u64, usize)> = Vec::new();
        let mut seen = FxHashSet::default();
        for index in (start..end).rev() {
            let entry = self.entries[index];
            let is_segment = effect_of(entry) == SEGMENT;
            let segment =
                if is_segment { self.replayed[(entry >> POSITION_SHIFT) as usize] } else { Segment::default() };
            let entries = self.backwards(segment).chain((!is_segment).then_some(entry));
            kept.extend(entries.filter(|&entry| seen.insert(effect_of(entry))).map(|entry| (entry, index)));
        }
        let first = self.archive.len() as u32;
        self.archive
            .extend(kept.iter().rev().zip(first..).map(|(&(entry, _), index)| (entry, index.saturating_sub(1))));
        let whole = Segment { last: (self.archive.len() as u32).saturating_sub(1), length: kept.len() as u32 };
        (whole, kept.into_iter().map(|(_, index)| index).collect())
    }

    fn backwards(&self, segment: Segment) -> impl Iterator<Item = u64> {
        (0..segment.length).scan(segment.last, |next, _| {
            let (entry, before) = self.archive[*next as usize];
            *next = before;
            Some(entry)
        })
    }

    /// Adds the notes among the first `count` entries to `fields`. It looks at the last [`NOTES_READ`] entries only.
    pub(crate) fn read_notes(&self, count: usize, program: &Program, fields: &mut FieldSpans) {
        let mut pending = self.entries[count.saturating_sub(NOTES_READ)..count].to_vec();
        let (mut notes, mut room) = (Vec::new(), NOTES_READ);
        while let Some(entry) = pending.pop() {
            let (effect, position) = (effect_of(entry), (entry >> POSITION_SHIFT) as usize);
            if effect == SEGMENT {
                let before = pending.len();
                pending.extend(self.backwards(self.replayed[position]).take(room));
                pending[before..].reverse();
                room -= pending.len() - before;
            } else if let Some(site) = (effect as usize).checked_sub(program.pool().effects.len()) {
                notes.push((site, position));
            }
        }
        notes.into_iter().rev().for_each(|(site, position)| fields.note(program, site, position));
    }

    /// Runs one entry. Returns false if the segments that it stands for take more than is `allowed`.
    #[inline(never)]
    fn evaluate(
        &self,
        entry: u64,
        program: &Program,
        evaluator: &mut Evaluator<'_>,
        allowed: EvaluationLimits,
    ) -> bool {
        let mut pending = Vec::new();
        let mut next = Some(entry);
        while let Some(entry) = next {
            evaluator.at = (entry >> POSITION_SHIFT) as usize;
            match effect_of(entry) {
                SEGMENT if evaluator.steps > allowed.steps || evaluator.store.bytes() > allowed.bytes => return false,
                SEGMENT => {
                    let segment = self.replayed[evaluator.at];
                    evaluator.steps += u64::from(segment.length);
                    pending.extend(self.backwards(segment));
                }
                effect => {
                    if let Some(ops) = program.pool().effects.get(effect as usize) {
                        ops.iter().for_each(|op| evaluator.apply(op));
                    }
                }
            }
            next = pending.pop();
        }
        true
    }

    /// As [`Self::evaluate`], for several entries.
    #[inline(never)]
    fn evaluate_all(
        &self,
        entries: &[u64],
        program: &Program,
        evaluator: &mut Evaluator<'_>,
        allowed: EvaluationLimits,
    ) -> bool {
        let effects = &program.pool().effects[..];
        for &entry in entries {
            if let Some(ops) = effects.get(effect_of(entry) as usize) {
                evaluator.at = (entry >> POSITION_SHIFT) as usize;
                for op in ops {
                    evaluator.apply(op);
                }
            } else if !self.evaluate(entry, program, evaluator, allowed) {
                return false;
            }
        }
        true
    }
}

impl Run<'_> {
    #[inline]
    pub(crate) fn push_effect(&mut self, effect: u32, pos: usize) {
        self.trail.entries[self.regs.trail_len] = (pos as u64) << POSITION_SHIFT | u64::from(effect) << EFFECT_SHIFT;
        self.regs.trail_len += 1;
    }

    /// A note is an entry that does nothing. Its number is that of its site, counted on from the last effect.
    pub(crate) fn push_note(&mut self, program: &Program, site: u32) {
        let number = program.pool().effects.len() as u64 + u64::from(site);
        if number < SEGMENT {
            self.push_effect(number as u32, self.regs.pos);
        }
    }

    /// Repeats a segment's effects, in one entry.
    pub(crate) fn push_segment(&mut self, segment: Segment) {
        if segment.length > 0 {
            self.trail.replayed.push(segment);
            self.push_effect(SEGMENT as u32, self.trail.replayed.len() - 1);
        }
    }

    /// Undoes the effects that backtracking has taken off the trail, and sees to it that no transaction spans the start
    /// of the entry at `end`. What it undoes beyond that will run again.
    fn undo_abandoned(&mut self, end: usize) {
        let logged = &self.trail.logged;
        let beginning =
            |index: usize| logged.get(index).map_or(index, |own| logged.partition_point(|other| other < own));
        let kept = beginning(self.trail.flagged(self.regs.trail_len.min(logged.len()), EVALUATED));
        let kept = if end < kept && beginning(end) < end { beginning(end) } else { kept };
        if let Some(&length) = logged.get(kept) {
            self.store.undo(length, self.records.slots_mut());
            self.trail.logged.truncate(kept);
        }
    }

    fn room(&self) -> EvaluationLimits {
        let default = super::Limits::BASE_STEPS * 4 + super::Limits::STEPS_PER_BYTE * self.input_length() as u64;
        EvaluationLimits { steps: self.limits.steps.unwrap_or(0).max(default), bytes: self.limits.memory }
    }

    /// Runs the entries from `first` on in another store, and leaves the match as it is. Returns false past a limit.
    pub(crate) fn evaluate_in(&self, store: &mut Store, program: &Program, first: usize) -> bool {
        let Self { clock, trail, run, .. } = self;
        let document = self.recording.view(&self.document);
        let mut evaluator = Evaluator {
            store,
            records: &mut Records::default(),
            shape: &program.draft.shape,
            input: &[],
            document: document.as_ref(),
            clock,
            run: *run,
            steps: 0,
            at: 0,
        };
        trail.evaluate_all(&trail.entries[first..self.regs.trail_len], program, &mut evaluator, self.room())
    }

    /// Runs the entries up to `end` that have not run yet. Returns [`FAIL`], or [`ABORT`].
    pub(crate) fn evaluate(&mut self, program: &Program, end: usize, undoable: bool) -> u32 {
        // The variables and the tape will no longer be as a run must find them.
        self.ready_for = 0;
        self.undo_abandoned(end);
        let (start, allowed) = (self.trail.logged.len(), self.room());
        let input = self.input();
        self.store.stop_logging();
        let Self { store, records, clock, trail, run, recording, document, choices, regs, .. } = self;
        let document = recording.view(document);
        let mut evaluator = Evaluator {
            store,
            records,
            shape: &program.draft.shape,
            input,
            document: document.as_ref(),
            clock,
            run: *run,
            steps: 0,
            at: 0,
        };
        if !undoable {
            let entries = &trail.entries[start.min(end)..end];
            let finished = trail.evaluate_all(entries, program, &mut evaluator, allowed);
            return if finished { FAIL } else { self.abort_evaluation() };
        }
        trail.beginnings.clear();
        let saved_lengths = choices[1..=regs.top].iter().rev().map(|choice| choice.trail as usize);
        trail.beginnings.extend(saved_lengths.take_while(|&length| length > start));
        let mut first = start;
        while first < end {
            let next = trail.beginnings.pop().map_or(end, |next| next.min(end));
            if next <= first {
                continue;
            }
            trail.logged.resize(next, evaluator.store.logged());
            trail.entries[first..next].iter_mut().for_each(|entry| *entry |= EVALUATED);
            evaluator.store.begin_transaction();
            if !trail.evaluate_all(&trail.entries[first..next], program, &mut evaluator, allowed) {
                return self.abort_evaluation();
            }
            first = next;
        }
        self.regs.budget -= (end.saturating_sub(start) as u64 + evaluator.steps) as i64;
        FAIL
    }

    fn abort_evaluation(&mut self) -> u32 {
        self.abort(if self.is_over_memory() { Abort::Memory } else { Abort::Steps })
    }

    /// The present value of a variable. What follows depends on it, so the memo must not record across this.
    pub(crate) fn force(&mut self, program: &Program, var: Var) -> Result<Value, u32> {
        self.memo.value_reads += 1;
        if self.evaluate(program, self.regs.trail_len, true) == ABORT {
            return Err(ABORT);
        }
        let value = self.store.get(var).clone();
        match value.as_poison() {
            Some(error) => Err(self.abort(Abort::Action(error.clone()))),
            None => Ok(value),
        }
    }

    /// Ends the run with an error at a site of the grammar.
    pub(crate) fn refuse(&mut self, program: &Program, site: u32, message: String) -> u32 {
        let (span, position) = (program.pool().sites[site as usize].span, self.position());
        self.abort(Abort::Action(Arc::new(ActionError { message, span, position })))
    }

    /// Runs the first `count` entries for good, and takes them off the trail. No choice point may need them.
    pub(crate) fn commit(&mut self, program: &Program, count: usize) -> u32 {
        if self.evaluate(program, count, false) == ABORT {
            return ABORT;
        }
        if program.draft.variant.explains {
            self.trail.read_notes(count, program, &mut self.farthest.settled);
        }
        let (trail, length) = (&mut self.trail, self.regs.trail_len);
        if !trail.logged.is_empty() {
            let settled = trail.logged.get(count).copied().unwrap_or(self.store.logged());
            self.store.forget(settled);
            trail.logged.drain(..count.min(trail.logged.len()));
            trail.logged.iter_mut().for_each(|logged| *logged -= settled);
        }
        trail.archived.drain(..count.min(trail.archived.len()));
        if count < length {
            trail.entries.copy_within(count..length, 0);
        }
        self.regs.trail_len -= count;
        FAIL
    }

    /// Commits what lies under the oldest choice point, if that frees enough to pay for renumbering the others.
    pub(crate) fn prune_trail(&mut self, program: &Program) -> u32 {
        let (top, length) = (self.regs.top, self.regs.trail_len);
        let count = if top == 0 { length } else { self.choices[1].trail as usize };
        if count < length / 2 || count < top {
            return FAIL;
        }
        self.choices[1..=top].iter_mut().for_each(|choice| choice.trail -= count as u32);
        self.commit(program, count)
    }
}
