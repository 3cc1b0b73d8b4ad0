//! The run of a set, which `Scan` and `Span` both start with.
//!
//! A field costs the latency of a load, a compare and a move out of the vector unit, and the next cannot start before
//! it ends. So where scans of one set follow each other, the first keeps its bits as a window, and the others shift them.

use amethyst_vm::charset::{ByteSet, CharSet, Wide};
use amethyst_vm::instruction::Instruction;
use amethyst_vm::scan::PADDING;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I64};
use cranelift_codegen::ir::{Block, InstBuilder, Value};

use super::Emitter;
use super::classify::{Classifier, LANES};
use super::skip::Filter;
use crate::runtime;

/// How many instructions ahead a scan looks for others that could use its window.
const WINDOW_REACH: usize = 24;
/// A set with more bytes than this is expected to have long runs.
const BROAD: usize = 64;
/// In a longer program every scan is a plain loop of one vector, which takes the least time to compile.
const MOST_TUNED: usize = 1500;

/// The blocks in which a run ends, with the position there.
#[derive(Clone, Copy)]
struct Ends {
    /// At a byte that is not sure to start a member.
    stopped: Block,
    at_end: Block,
    /// Where the helper takes over, from the position.
    slow: Block,
}

impl Emitter<'_> {
    fn repeated_set(&self, pc: u32) -> Option<(u32, &CharSet)> {
        match self.program.code().get(pc as usize)? {
            Instruction::Scan { set } | Instruction::Span { set, .. } => {
                Some((*set, &self.program.pool().sets[*set as usize].set))
            }
            _ => None,
        }
    }

    /// Whether `pc` is a `Set` that a run of the same set follows. The two are one run that must not be empty.
    pub(super) fn starts_repeat(&self, pc: u32) -> bool {
        let Instruction::Set { set } = self.program.code()[pc as usize] else { return false };
        let first = &self.program.pool().sets[set as usize].set;
        self.is_interior(pc + 1) && self.repeated_set(pc + 1).is_some_and(|(_, rest)| rest == first)
    }

    /// The `Scan` or `Span` at `pc`, with the `Set` before it if `at_least_one`.
    pub(super) fn repeat(&mut self, pc: u32, at_least_one: bool) -> Option<u32> {
        let (index, _) = self.repeated_set(pc)?;
        let set = &self.program.pool().sets[index as usize].set;
        let (start, stops) = (self.pos(), ByteSet::BYTES - set.certain());
        let may_be_empty = at_least_one && !set.certain().covers(self.facts.next);
        let ends_fail = self.route(pc + 1, ByteSet::ONLY_END).fails;
        let (inside, at_end) = (self.block(), if ends_fail { self.cold_block() } else { self.block() });
        if stops.is_empty() {
            self.jump(at_end);
        } else {
            let filter = if at_least_one { None } else { self.filter(pc, stops) };
            self.run(pc, index, filter, inside, at_end);
        }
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
        // One byte on is as good as one character on: a `Span` that could stop inside a character is delegated.
        let floor = self.add(start, at_least_one.into());
        self.facts.next = stops | ByteSet::ONLY_END;
        self.span(pc, floor, set.first(), follow)
    }

    /// Moves over the run, and goes to `inside` with the position before a byte, or to `at_end` with any position.
    fn run(&mut self, pc: u32, index: u32, filter: Option<Filter>, inside: Block, at_end: Block) {
        let set = &self.program.pool().sets[index as usize].set;
        let is_partial = matches!(set.wide(), Wide::Some { .. });
        let ends = Ends { stopped: if is_partial { self.block() } else { inside }, at_end, slow: self.cold_block() };
        match filter {
            // A search mostly goes a long way, and a lazy loop does not.
            Some(filter) => self.filtered_loop(&filter, if pc == 0 { 3 * LANES } else { 2 * LANES }, ends),
            None => self.vector_loop(pc, set.certain(), ends),
        }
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
            let stop = self.ask(runtime::scan, index.into(), pos);
            self.stop_at(stop, inside, at_end);
        }
    }

    fn stop_at(&mut self, stop: Value, inside: Block, at_end: Block) {
        self.set_pos(stop);
        let end = self.end();
        let is_inside = self.is_below(stop, end);
        self.branch(is_inside, inside, at_end);
    }

    fn vector_loop(&mut self, pc: u32, members: ByteSet, ends: Ends) {
        let (start, stops) = (self.pos(), ByteSet::BYTES - members);
        let classifier = Classifier::new(stops);
        let is_tuned = self.program.code().len() <= MOST_TUNED;
        let is_padding = is_tuned && members.count() == 1;
        let is_shifted = self.facts.window == Some(stops);
        let is_guessed = !is_shifted && self.facts.window.is_some_and(|window| self.profits_from(pc, window));
        let sharers = if is_tuned && self.padded && !is_guessed && !is_padding { self.sharers(pc, stops) } else { 0 };
        let width = match sharers {
            _ if !is_tuned || !classifier.is_cheap() => LANES,
            0 if members.count() <= BROAD => LANES,
            0 | 1 => 2 * LANES,
            _ => 4 * LANES,
        };
        if is_tuned && stops == ByteSet::range(b'\n', b'\n') && sharers == 0 && !is_shifted {
            self.try_rest_of_record(&classifier, ends);
        }
        let (round, found) = (self.block(), self.block());
        if is_shifted {
            self.try_window(found, round);
        } else if is_padding {
            self.skip_short_run(members, round, ends);
        } else {
            self.jump(round);
        }
        let at = self.begin_round(round, width, ends);
        let bits = self.members(&classifier, at, width);
        if sharers > 0 {
            self.b.def_var(self.vars.window, bits);
            self.b.def_var(self.vars.window_start, at);
            self.facts.window = Some(stops);
        } else if is_shifted {
            self.facts.window = None;
        }
        let mut stop = self.end_round(round, width, bits, found, ends);
        if is_guessed {
            stop = self.guess(start, stop);
        }
        self.stop_at(stop, ends.stopped, ends.at_end);
    }

    /// Goes to the end if no line end lies before it, as in most records, and else on with the position before the first.
    ///
    /// Its last round steps back to stay within the text, so no round has to work out where the stop is.
    fn try_rest_of_record(&mut self, stops: &Classifier, ends: Ends) {
        const WIDTH: usize = 4 * LANES;
        let (round, clear, exact, end) = (self.block(), self.block(), self.block(), self.end());
        let is_long = self.b.ins().icmp_imm_u(IntCC::UnsignedGreaterThanOrEqual, end, WIDTH as i64);
        let last = self.add(end, -(WIDTH as i64));
        self.branch(is_long, round, exact);
        self.b.switch_to_block(round);
        let at = self.pos();
        let from = self.b.ins().umin(at, last);
        let [a, b, c, d] = [0, 1, 2, 3].map(|vector| self.lanes(stops, from, vector * LANES));
        let (low, high) = (self.b.ins().bor(a, b), self.b.ins().bor(c, d));
        let any = self.b.ins().bor(low, high);
        let any = self.b.ins().vhigh_bits(I64, any);
        self.branch(any, exact, clear);
        self.enter(clear);
        let beyond = self.add(at, WIDTH as i64);
        self.stop_at(beyond, round, ends.at_end);
        self.b.seal_block(round);
        self.enter(exact);
    }

    fn filtered_loop(&mut self, filter: &Filter, width: usize, ends: Ends) {
        let (round, found) = (self.block(), self.block());
        self.jump(round);
        let at = self.begin_round(round, width + filter.distance, ends);
        let bits = self.filtered_stops(filter, at, width);
        let stop = self.end_round(round, width, bits, found, ends);
        self.stop_at(stop, ends.stopped, ends.at_end);
    }

    /// Starts a loop's body, which reads `reach` bytes from the position that is returned.
    fn begin_round(&mut self, round: Block, reach: usize, ends: Ends) -> Value {
        self.b.switch_to_block(round);
        let at = self.pos();
        if self.padded {
            assert!(reach <= PADDING);
        } else {
            let (beyond, end) = (self.add(at, reach as i64), self.end());
            let crosses = self.is_below(end, beyond);
            self.divert(crosses, ends.slow);
        }
        at
    }

    /// Goes round again unless one of `bits` is set. Returns the position of the first, which may lie past the end.
    fn end_round(&mut self, round: Block, width: usize, bits: Value, found: Block, ends: Ends) -> Value {
        let (again, at) = (self.block(), self.pos());
        self.b.ins().brif(bits, found, &[bits.into()], again, &[]);
        self.enter(again);
        let beyond = self.add(at, width as i64);
        self.stop_at(beyond, round, ends.at_end);
        self.b.seal_block(round);
        let bits = self.b.append_block_param(found, I64);
        self.enter(found);
        let (at, length) = (self.pos(), self.b.ins().ctz(bits));
        self.b.ins().iadd(at, length)
    }

    /// How many of the scans soon after `pc` would use its window. None lasts past an entry.
    fn sharers(&self, pc: u32, window: ByteSet) -> usize {
        let ahead =
            (pc + 1..).take(WINDOW_REACH).take_while(|&later| self.plan.entries.get(later as usize) == Some(&false));
        ahead.filter(|&later| self.profits_from(later, window)).count()
    }

    /// Whether `pc` is a scan that stops at the bytes of `window`, or must be followed by one of them.
    fn profits_from(&self, pc: u32, window: ByteSet) -> bool {
        let Some((_, set)) = self.repeated_set(pc) else { return false };
        let (stops, pool) = (ByteSet::BYTES - set.certain(), self.program.pool());
        let mut following = self.program.code()[pc as usize + 1..].iter();
        let delimiter = match following.find(|next| !matches!(next, Instruction::Mark { .. } | Instruction::Put { .. }))
        {
            Some(Instruction::Literal { text }) => pool.literals[*text as usize].iter().copied().take(1).collect(),
            Some(Instruction::Set { set }) => pool.sets[*set as usize].set.first(),
            _ => stops,
        };
        stops == window || (stops.covers(window) && window.covers(delimiter))
    }

    /// The number `stop`, but taken from the window if that agrees. The processor predicts that it does, and goes on
    /// without waiting for the scan from `start`.
    fn guess(&mut self, start: Value, stop: Value) -> Value {
        let (window, first) = (self.b.use_var(self.vars.window), self.b.use_var(self.vars.window_start));
        let passed = self.b.ins().isub(start, first);
        let bits = self.b.ins().ushr(window, passed);
        let length = self.b.ins().ctz(bits);
        let guess = self.b.ins().iadd(start, length);
        let (wrong, settled) = (self.cold_block(), self.block());
        let result = self.b.append_block_param(settled, I64);
        let agrees = self.b.ins().icmp(IntCC::Equal, guess, stop);
        self.b.ins().brif(agrees, settled, &[guess.into()], wrong, &[]);
        self.enter(wrong);
        self.b.ins().jump(settled, &[stop.into()]);
        self.enter(settled);
        result
    }

    /// Goes to `found` with the window's bits from the position on, if any is set.
    fn try_window(&mut self, found: Block, otherwise: Block) {
        let (pos, start) = (self.pos(), self.b.use_var(self.vars.window_start));
        let passed = self.b.ins().isub(pos, start);
        let within = self.b.ins().icmp_imm_u(IntCC::UnsignedLessThan, passed, 64);
        self.require(within, otherwise);
        let window = self.b.use_var(self.vars.window);
        let bits = self.b.ins().ushr(window, passed);
        self.b.ins().brif(bits, found, &[bits.into()], otherwise, &[]);
    }

    /// Ends the run after at most one byte if it can, and else goes to `longer`. A run of one byte is padding, and
    /// mostly short, and a branch that is predicted waits for no load.
    fn skip_short_run(&mut self, members: ByteSet, longer: Block, ends: Ends) {
        for step in [1, 0] {
            let (pos, end) = (self.pos(), self.end());
            let is_inside = self.is_below(pos, end);
            self.require(is_inside, ends.at_end);
            let byte = self.read(I8, pos, 0);
            let is_member = self.is_member(byte, members, ByteSet::BYTES);
            self.require(is_member, ends.stopped);
            let pos = self.add(pos, step);
            self.set_pos(pos);
        }
        self.jump(longer);
    }
}
