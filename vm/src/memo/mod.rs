//! The memo of continuations (thesis 2.4 to 2.6): what came of going on from an instruction at a position.
//!
//! Arriving at a `Memo` pushes a marker among the choice points. If backtracking pops it, everything after it has
//! failed. If a `Cut` drops it, everything up to that `Cut` has succeeded, which is recorded with its end and its
//! effects (Fujinami and Hasuo, "Efficient Matching with Memoization for Regexes with Look-around and Atomic
//! Grouping"). Inside a region the outcome does not depend on where the region began or on what follows it, so one
//! entry serves every attempt. A grammar's own `Cut` is compiled to such a region, so a hit cuts again.
//!
//! Nothing is recorded if the match has read a variable since the marker was pushed, because the outcome may then
//! depend on more than the position.
//!
//! This file has the memo of failures and successes. `tabling` handles calls, and recursive ones in particular.

pub(crate) mod tabling;

use amethyst_values::internals::ValueExt;
use amethyst_values::value::{Identity, Value};
use rustc_hash::{FxHashMap, FxHashSet};

use self::tabling::Tables;
use crate::bytecode::instruction::Instruction;
use crate::bytecode::program::{Program, Region};
use crate::machine::step::{MARKER, after_call};
use crate::machine::trail::Segment;
use crate::machine::{ABORT, Choice, FAIL, Machine, Run};

/// The memo is not worth pruning below this many bytes.
const PRUNE_ABOVE: usize = 1 << 20;

/// The key of an outcome, with a position: an instruction, and an id for the context that decides what follows it.
type Point = (u32, u32);

/// A path that led to the `Cut` at `cut`, with the position there and the effects on the way.
#[derive(Clone, Copy)]
struct Success {
    cut: u32,
    end: usize,
    effects: Segment,
}

#[derive(Default)]
pub(crate) struct Memo {
    /// The positions from which each point has failed, as bit sets. The key has the position divided by 64.
    failed: FxHashMap<(Point, usize), u64>,
    succeeded: FxHashMap<(Point, usize), Success>,
    /// Failures inside a look-behind, by point, the position that it must reach, and position. Only recent ones help.
    failed_behind: FxHashSet<(Point, usize, usize)>,
    /// For each call in its context, the id of the frame that it makes.
    continuations: FxHashMap<Point, u32>,
    /// The id of each entered value. The value is kept alive, so that no other can take its address.
    subjects: FxHashMap<Identity, (u32, Value)>,
    pub(crate) tables: Tables,
    ids: u32,
    /// How often the match has read a variable. A marker saves this count, and its outcome is recorded only if the
    /// count is still the same.
    pub(crate) value_reads: u64,
    /// The greatest position of any entry.
    pub(crate) reach: usize,
    /// The size after the last pruning.
    pruned: usize,
    /// Whether the next run is a later search of the same text by the same program.
    resumes: bool,
}

impl Memo {
    pub(crate) fn bytes(&self) -> usize {
        // A table is up to twice as large as its entries need.
        let entries = self.failed.len() * 24 + self.succeeded.len() * 40 + self.continuations.len() * 12;
        2 * (entries + self.failed_behind.len() * 24 + self.subjects.len() * 56) + self.tables.bytes()
    }

    fn clear(&mut self) {
        // Clearing costs a table's capacity, which one bad line must not charge to every later one.
        *self = Self { ids: self.ids, value_reads: self.value_reads, ..Self::default() };
    }

    /// Forgets all outcomes, so that the match tries everything again. Tables that choice points refer to are kept.
    pub(crate) fn forget_outcomes(&mut self) {
        (self.failed, self.succeeded, self.failed_behind, self.tables.index) = Default::default();
    }

    pub(crate) fn fresh_id(&mut self) -> u32 {
        self.ids = self.ids.wrapping_add(2);
        self.ids
    }

    /// The id of an entered value. A text gets a new id each time, because actions see different positions in equal
    /// texts from two places.
    pub(crate) fn subject_id(&mut self, subject: &Value) -> u32 {
        let fresh = self.fresh_id();
        if subject.as_bytes().is_some() {
            return fresh;
        }
        self.subjects.entry(subject.identity()).or_insert_with(|| (fresh, subject.clone())).0
    }

    pub(crate) fn continuation_id(&mut self, call: Point) -> u32 {
        let fresh = self.fresh_id();
        *self.continuations.entry(call).or_insert(fresh)
    }
}

impl Machine {
    /// Keeps the memo for the next run, which must search the same text with the same program. A memoised program has
    /// no prefilter, so that run does take place.
    pub fn resume_search(&mut self) {
        self.0.memo.resumes = true;
    }
}

impl Run<'_> {
    pub(crate) fn begin_memo(&mut self) {
        if !std::mem::take(&mut self.memo.resumes) {
            self.memo.ids = 0;
            self.memo.clear();
            self.trail.clear_archive();
        }
    }

    /// The memo's key for instruction `pc` in `frame`. Inside a region the context is only the subject, and elsewhere
    /// it is the frame's id. Ids are even. The low bit is set if the rule has consumed nothing so far and its caller
    /// branches on that.
    pub(crate) fn point(&self, program: &Program, pc: u32, frame: u32, pos: usize) -> Point {
        let frame = &self.frames[frame as usize];
        match program.place(pc) {
            Some((Region::Nested(_) | Region::Behind(_), _)) => (pc, self.subjects.id()),
            Some((Region::Rule, _)) => {
                let watched = after_call(program, frame.pc, frame.pos == pos) != frame.pc + 1;
                (pc, frame.id | u32::from(watched))
            }
            _ => (pc, frame.id),
        }
    }

    /// If the outcome from here is known, returns where to go. Otherwise pushes a marker to record it, where that can
    /// help.
    pub(crate) fn consult_memo(&mut self, program: &Program, pc: u32) -> Option<u32> {
        if !program.draft.variant.memoised {
            return None;
        }
        self.regs.budget -= 1;
        let pos = self.regs.pos;
        if self.regs.top == 0 {
            // With nothing to go back to, this state will not be seen again.
            return (self.prune_memo(program) == ABORT).then_some(ABORT);
        }
        let point = self.point(program, pc, self.regs.frame, pos);
        if let Some(target) = self.target_behind(program, pc) {
            if self.memo.failed_behind.contains(&(point, target, pos)) {
                return Some(FAIL);
            }
        } else if self.memo.failed.get(&(point, pos / 64)).is_some_and(|bits| bits >> (pos % 64) & 1 != 0) {
            return Some(FAIL);
        }
        if let Some(&Success { cut, end, effects }) = self.memo.succeeded.get(&(point, pos))
            // This holds for the memo of this text. It keeps the position within the input whatever a caller has
            // resumed.
            && end <= self.regs.end
        {
            self.push_segment(effects);
            self.skip_to(end);
            return Some(cut);
        }
        self.push(pc, pos, MARKER | self.memo.value_reads);
        None
    }

    /// Where the look-behind that `pc` lies in must end, if it lies in one.
    fn target_behind(&self, program: &Program, pc: u32) -> Option<usize> {
        matches!(program.place(pc), Some((Region::Behind(_), _))).then(|| self.choices[self.barrier()].pos)
    }

    /// Before a look-behind starts, forgets the failures of earlier ones if they take too much memory.
    pub(crate) fn start_behind(&mut self) {
        if self.memo.failed_behind.len() * 48 > PRUNE_ABOVE {
            self.memo.failed_behind = FxHashSet::default();
        }
    }

    pub(crate) fn record_failure(&mut self, program: &Program, marker: Choice) {
        if marker.aux == MARKER | self.memo.value_reads {
            let point = self.point(program, marker.pc, marker.frame, marker.pos);
            if let Some(target) = self.target_behind(program, marker.pc) {
                self.memo.failed_behind.insert((point, target, marker.pos));
                return;
            }
            *self.memo.failed.entry((point, marker.pos / 64)).or_default() |= 1 << (marker.pos % 64);
            self.memo.reach = self.memo.reach.max(marker.pos);
        }
    }

    /// Records that each marker of the innermost region leads to the `Cut` at `cut`.
    pub(crate) fn record_successes(&mut self, program: &Program, cut: u32) {
        let keeps_effects = matches!(program.code[cut as usize], Instruction::Cut { forget: false, .. });
        let (barrier, end) = (self.barrier(), self.regs.trail_len);
        // Without this, each hit on a loop that captures would repeat all of its rounds' marks.
        let only_marks = keeps_effects && !program.has_tape();
        let condensed = only_marks.then(|| self.trail.condensed(self.choices[barrier].trail as usize, end));
        for index in barrier + 1..=self.regs.top {
            let marker = self.choices[index];
            let is_switch = matches!(program.code[marker.pc as usize], Instruction::Switch { .. });
            let is_behind = matches!(program.place(marker.pc), Some((Region::Behind(_), _)));
            if !is_switch && !is_behind && marker.aux == MARKER | self.memo.value_reads {
                let start = if keeps_effects { marker.trail as usize } else { end };
                let effects = match &condensed {
                    Some((whole, places)) => whole.last_entries(places.partition_point(|&place| place >= start)),
                    None => self.trail.segment(start, end),
                };
                let success = Success { cut, end: self.regs.pos, effects };
                self.memo
                    .succeeded
                    .insert((self.point(program, marker.pc, marker.frame, marker.pos), marker.pos), success);
                self.memo.reach = self.memo.reach.max(marker.pos);
            }
        }
    }

    /// Drops the entries behind the position, once no choice point is open and the memo has doubled.
    fn prune_memo(&mut self, program: &Program) -> u32 {
        let (pos, size) = (self.regs.pos, self.memo.bytes() + self.trail.archive_bytes());
        if size < PRUNE_ABOVE.max(2 * self.memo.pruned) {
            return FAIL;
        }
        if self.commit(program, self.regs.trail_len) == ABORT {
            return ABORT;
        }
        if self.memo.reach < pos + 64 {
            self.memo.clear();
            self.trail.clear_archive();
        } else {
            self.memo.failed.retain(|(_, word), _| *word >= pos / 64);
            self.memo.succeeded.retain(|(_, at), _| *at >= pos);
            self.memo.pruned = self.memo.bytes() + self.trail.archive_bytes();
        }
        FAIL
    }
}
