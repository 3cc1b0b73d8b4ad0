//! The instructions that read the text. This file finds the end of a run of set members, for `Scan` and `Span`.
//!
//! A *stop* is a byte that is not certain to belong to a member. The basic loop classifies 16 to 64 bytes a round into
//! a bit mask of stops, and the lowest set bit ends the run. A helper takes over at a non-ASCII character that may be a
//! member, and near the end of a text that has no padding.
//!
//! - `classify`: the vector test for a set.
//! - `sequence`, `look`, `count` and `span`: literals and single sets, `Look`, `Count`, and the backtracking of `Span`.
//! - `stop_mask`, `kept_mask` and `stride`: three ways to let a scan start before the previous one has finished.
//! - `second_byte`: the scan of a search or a lazy loop tests a second byte before it stops at a candidate.
//! - `rest`: the shortcut for a `.*` that runs to the end of the record.

pub(crate) mod classify;
pub(crate) mod count;
mod kept_mask;
pub(crate) mod look;
pub(crate) mod rest;
mod second_byte;
pub(crate) mod sequence;
pub(crate) mod span;
pub(crate) mod stop_mask;
pub(crate) mod stride;

use amethyst_vm::bytecode::charset::{ByteSet, CharSet, Wide};
use amethyst_vm::bytecode::instruction::Instruction;
use amethyst_vm::simd::PADDING;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I64};
use cranelift_codegen::ir::{Block, InstBuilder, Value};

use self::classify::{Classifier, LANES};
use self::rest::is_line_end;
use self::second_byte::Filter;
use self::stop_mask::width_for;
use super::Emitter;
use crate::module::runtime;

/// A set with more bytes than this is expected to have long runs.
pub(super) const BROAD: usize = 64;
/// A run that stops only at these bytes is taken for a quoted string, and is expected to be longer still.
const QUOTING: &[u8] = b"\"\\";
/// A run of nothing but these is padding, and is expected to be empty or of one byte.
const BLANKS: &[u8] = b" \t\r\n\x0B\x0C";
/// In a function for more instructions than this, scans use the plain loop of one vector, which compiles fastest.
const MOST_TUNED: usize = 1500;

/// The exits of a scan's loop. Each is entered with the position variable set.
#[derive(Clone, Copy)]
pub(super) struct Ends {
    /// Reached at a stop byte before `limit`.
    pub(super) stopped: Block,
    /// Reached at or past `limit`.
    pub(super) at_end: Block,
    /// Reached where a helper must finish the run.
    pub(super) slow: Block,
    pub(super) limit: Value,
}

impl Emitter<'_> {
    /// The set of the `Scan` or `Span` at `pc`, with its index in the pool.
    pub(super) fn repeated_set(&self, pc: u32) -> Option<(u32, &CharSet)> {
        match self.program.code().get(pc as usize)? {
            Instruction::Scan { set } | Instruction::Span { set, .. } => {
                Some((*set, &self.program.pool().sets[*set as usize].set))
            }
            _ => None,
        }
    }

    /// Whether `pc` is a `Set` followed by a run of the same set, as in `x+`. The two are translated as one non-empty
    /// run.
    pub(super) fn starts_repeat(&self, pc: u32) -> bool {
        let Instruction::Set { set } = self.program.code()[pc as usize] else { return false };
        let first = &self.program.pool().sets[set as usize].set;
        // The choice point of such a run may have its floor inside a character, which the interpreter does not expect.
        let is_shared = || self.analysis.part.is_open() && self.program.gives_back(pc + 1) && !first.is_narrow();
        self.is_interior(pc + 1) && !is_shared() && self.repeated_set(pc + 1).is_some_and(|(_, rest)| rest == first)
    }

    /// Translates the `Scan` or `Span` at `pc`, together with the `Set` before it if `at_least_one`.
    pub(super) fn repeat(&mut self, pc: u32, at_least_one: bool) -> Option<u32> {
        let (index, _) = self.repeated_set(pc)?;
        let set = &self.program.pool().sets[index as usize].set;
        let stops = ByteSet::BYTES - set.certain();
        self.facts.mask = self.facts.mask.filter(|&mask| !self.outruns(pc, mask));
        if self.waits_for_position(pc, stops) {
            self.predict_position();
        }
        let start = self.pos();
        let may_be_empty = at_least_one && !set.certain().covers(self.facts.next);
        let ends_fail = self.route(pc + 1, ByteSet::ONLY_END).fails;
        let (inside, at_end) = (self.block(), if ends_fail { self.cold_block() } else { self.block() });
        let moves_mask = if stops.is_empty() {
            self.jump(at_end);
            false
        } else {
            let filter = if at_least_one { None } else { self.filter(pc, stops) };
            self.run(pc, index, filter, inside, at_end)
        };
        let follow = match self.program.code()[pc as usize] {
            Instruction::Span { follow, .. } => Some(self.program.pool().follows[follow as usize]),
            _ => None,
        };
        let joined = self.block();
        for (block, next) in [(at_end, ByteSet::ONLY_END), (inside, stops)] {
            if next.is_empty() {
                break;
            }
            self.enter(block);
            if block == at_end {
                let end = self.end();
                self.set_pos(end);
            }
            if moves_mask {
                let pos = self.pos();
                self.b.def_var(self.vars.mask_stop, pos);
                if block == at_end {
                    self.empty_mask();
                }
            }
            if may_be_empty && !(block == at_end && ends_fail && follow.is_none() && self.failure_is_final(pc)) {
                let (pos, failure) = (self.pos(), self.failure(pc - 1));
                let moved = self.b.ins().icmp(IntCC::NotEqual, pos, start);
                self.require(moved, failure);
            }
            match follow {
                Some(_) => self.jump(joined),
                None if block == at_end => self.go(pc + 1, self.facts.before(next)),
                None => {
                    self.facts.next = next;
                    return Some(pc + 1);
                }
            }
        }
        let follow = follow?;
        self.enter(joined);
        self.facts.next = stops | ByteSet::ONLY_END;
        self.span(pc, (start, at_least_one.into()), set, follow)
    }

    /// Whether the run at `pc` begins with a vector load at the position, and so must wait until the position is known.
    fn waits_for_position(&self, pc: u32, stops: ByteSet) -> bool {
        let has_mask = self.facts.mask.is_some_and(|mask| self.can_use_mask(pc, mask));
        let has_mask = has_mask || self.kept_stops == Some(stops);
        self.is_tuned() && self.padded && (1..255).contains(&stops.count()) && !is_line_end(stops) && !has_mask
    }

    fn is_tuned(&self) -> bool {
        self.analysis.size <= MOST_TUNED
    }

    /// Emits the loop over a run. It exits to `inside` with the position at a byte that ends the run, or to `at_end`
    /// with the position unspecified. Returns whether the stop mask's lowest set bit then stands for the position.
    fn run(&mut self, pc: u32, index: u32, filter: Option<Filter>, inside: Block, at_end: Block) -> bool {
        let set = &self.program.pool().sets[index as usize].set;
        let is_partial = matches!(set.wide(), Wide::Some { .. });
        let stopped = if is_partial { self.block() } else { inside };
        let ends = Ends { stopped, at_end, slow: self.cold_block(), limit: self.end() };
        let moves_mask = match filter {
            Some(filter) => {
                // The scan at instruction 0 is a search, which usually goes a long way. A lazy loop usually does not.
                self.filtered_loop(&filter, if pc == 0 { 3 * LANES } else { 2 * LANES }, ends);
                false
            }
            None if self.kept_stops == Some(ByteSet::BYTES - set.certain()) => {
                self.scan_by_kept_mask(ByteSet::BYTES - set.certain(), ends);
                false
            }
            None => self.vector_loop(pc, set.certain(), ends),
        };
        if is_partial {
            self.enter(ends.stopped);
            let pos = self.pos();
            let byte = self.read(I8, pos, 0);
            let is_wide = self.b.ins().icmp_imm_s(IntCC::SignedLessThan, byte, 0);
            self.branch(is_wide, ends.slow, inside);
        }
        if is_partial || !self.padded {
            self.enter(ends.slow);
            let pos = self.pos();
            let stop = self.call_helper(runtime::scan, index.into(), pos);
            if moves_mask {
                self.empty_mask();
            }
            self.stop_at(stop, inside, ends);
        }
        moves_mask
    }

    /// Moves to `stop`, and branches to `inside` if that is before the limit, or else to `ends.at_end`.
    pub(super) fn stop_at(&mut self, stop: Value, inside: Block, ends: Ends) {
        self.set_pos(stop);
        let is_inside = self.is_below(stop, ends.limit);
        self.branch(is_inside, inside, ends.at_end);
    }

    /// Emits the unfiltered loop, with the shortcuts that suit this scan. Returns the same as [`Self::run`].
    fn vector_loop(&mut self, pc: u32, members: ByteSet, ends: Ends) -> bool {
        let (start, stops) = (self.pos(), ByteSet::BYTES - members);
        let classifier = Classifier::new(stops);
        let is_tuned = self.is_tuned();
        // A run of blanks or of one repeated byte, such as the spaces between columns.
        let is_padding =
            is_tuned && (members.count() == 1 || BLANKS.iter().copied().collect::<ByteSet>().covers(members));
        let mask = self.facts.mask.filter(|&mask| !is_padding && self.can_use_mask(pc, mask));
        // The mask has exactly this scan's stops, so the loop runs only if the mask has none left.
        let is_shifted = mask == Some(stops);
        let may_open = is_tuned && self.padded && !is_padding && self.shortcuts().stop_mask;
        let wider = if may_open && mask.is_none() { self.wider_mask(pc, stops) } else { None };
        let opened = wider.map(|(mask, sharers)| self.open_mask(mask, sharers));
        // The mask has only some of this scan's stops, so it gives a guess that the loop must confirm.
        let is_guessed = opened.is_some() || (mask.is_some() && !is_shifted);
        let is_rest =
            is_tuned && is_line_end(stops) && !is_shifted && !self.ends_at(pc, stops) && self.shortcuts().rest_of_line;
        let sharers = if may_open && !is_guessed && !is_rest { self.sharers(pc, stops) } else { 0 };
        let width = match sharers {
            _ if !is_tuned || !classifier.is_cheap() => LANES,
            0 if members.count() <= BROAD => LANES,
            0 if QUOTING.iter().copied().collect::<ByteSet>().covers(stops) => 4 * LANES,
            _ => width_for(sharers),
        };
        if is_rest {
            self.try_rest_of_record(&classifier, ends.at_end);
        }
        let round = if is_shifted || is_padding { self.cold_block() } else { self.continuation() };
        let found = if is_padding { self.cold_block() } else { self.continuation() };
        if is_shifted {
            self.try_mask(found, round);
        } else if is_padding {
            self.skip_short_run(members, round, ends);
        } else {
            self.jump(round);
        }
        let at = self.begin_round(round, width, ends);
        let bits = self.members(&classifier, at, width);
        self.end_round(round, width, bits, found, ends);
        let (bits, first, mut stop) = self.first_stop(found);
        if sharers > 0 {
            self.keep_mask(bits, first);
            self.facts.mask = Some(stops);
        } else if is_shifted {
            self.facts.mask = None;
        } else if is_guessed {
            stop = self.guess(start, stop, opened);
        }
        self.stop_at(stop, ends.stopped, ends);
        sharers > 0 || is_guessed
    }

    /// Emits a loop that stops only where `filter` allows. See `second_byte.rs`.
    fn filtered_loop(&mut self, filter: &Filter, width: usize, ends: Ends) {
        let (round, found) = (self.block(), self.block());
        let mut limit = ends.limit;
        if filter.hopeless > 0 {
            let (pos, hopeless) = (self.pos(), self.word(filter.hopeless.into()));
            let reach = self.add(pos, filter.hopeless.into());
            let has_hope = self.is_below(reach, limit);
            self.require(has_hope, ends.at_end);
            limit = self.b.ins().isub(limit, hopeless);
        }
        self.jump(round);
        let at = self.begin_round(round, width + filter.distance, ends);
        let bits = self.filtered_stops(filter, at, width);
        self.end_round(round, width, bits, found, Ends { limit, ..ends });
        let (_, _, stop) = self.first_stop(found);
        self.stop_at(stop, ends.stopped, ends);
    }

    /// Starts a loop body that reads `reach` bytes, and returns the position to read from. Without padding, a round
    /// that would read past the end goes to `ends.slow`.
    pub(super) fn begin_round(&mut self, round: Block, reach: usize, ends: Ends) -> Value {
        self.b.switch_to_block(round);
        let at = self.pos();
        if self.padded {
            assert!(reach <= PADDING);
        } else {
            let (beyond, end) = (self.add(at, reach as i64), self.end());
            let crosses = self.is_below(end, beyond);
            self.branch_if(crosses, ends.slow);
        }
        at
    }

    /// Ends a loop body: goes to `found` with `bits` if any is set, and otherwise advances by `width` and repeats. The
    /// repeat is cold, as most runs end in their first round.
    pub(super) fn end_round(&mut self, round: Block, width: usize, bits: Value, found: Block, ends: Ends) {
        let (again, at) = (self.cold_block(), self.pos());
        let bits = self.opaque(bits);
        if self.is_cold() {
            self.require(bits, again);
            self.b.ins().jump(found, &[bits.into()]);
        } else {
            self.b.ins().brif(bits, found, &[bits.into()], again, &[]);
        }
        self.enter(again);
        let beyond = self.add(at, width as i64);
        self.stop_at(beyond, round, ends);
        self.b.seal_block(round);
    }

    /// Continues in `found`. Returns the stop bits, the position of bit 0, and the position of the first stop, which
    /// may be past the end of the text.
    pub(super) fn first_stop(&mut self, found: Block) -> (Value, Value, Value) {
        let bits = self.b.append_block_param(found, I64);
        self.enter(found);
        let (at, length) = (self.pos(), self.b.ins().ctz(bits));
        let stop = self.b.ins().iadd(at, length);
        (bits, at, self.opaque(stop))
    }

    /// Handles a run of at most one byte with scalar tests, and goes to `longer` for any other.
    ///
    /// This is for a set with a single member, whose runs are usually short padding. After a predicted branch, the code
    /// that follows need not wait for the load.
    fn skip_short_run(&mut self, members: ByteSet, longer: Block, ends: Ends) {
        for step in [1, 0] {
            let (pos, end) = (self.pos(), self.end());
            let is_inside = self.is_below(pos, end);
            self.require(is_inside, ends.at_end);
            let byte = self.read(I8, pos, 0);
            let is_member = self.is_member(byte, members, ByteSet::BYTES);
            let member = if step == 0 { self.cold_block() } else { self.continuation() };
            self.branch(is_member, member, ends.stopped);
            self.enter(member);
            let pos = self.add(pos, step);
            self.set_pos(pos);
        }
        self.jump(longer);
    }
}
