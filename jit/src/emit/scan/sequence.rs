//! Translates consecutive `Literal`, `Set`, `Mark` and `Put` instructions together, as one fixed-length
//! [`FixedSequence`].
//!
//! A shape needs one bounds check, and is compared by words or vectors. For example, `[0-9][0-9]:[0-9][0-9]` is five
//! byte ranges, which one vector comparison tests on padded input.
//!
//! Each set is assumed to match one byte. If the comparison fails and there is a non-ASCII byte where a set has longer
//! members, a helper matches the instructions one by one.

use amethyst_vm::bytecode::charset::ByteSet;
use amethyst_vm::bytecode::instruction::Instruction;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I8X16, I32};
use cranelift_codegen::ir::{Block, InstBuilder, Type, Value};

use super::classify::LANES;
use crate::emit::Emitter;
use crate::emit::control::branch::hull;
use crate::module::runtime::{self, NO_MATCH};

/// A shape takes no further instruction once it is this long.
const LONGEST: usize = 48;
const ANY_BYTE: (u8, u8) = (0, 255);

#[derive(Default)]
struct FixedSequence {
    /// For each byte, the values that it may have.
    cells: Vec<ByteSet>,
    /// The indices of the cells whose set also has multi-byte members.
    wide: Vec<usize>,
    /// Each `Mark` and `Put`, with the number of cells before it.
    writes: Vec<(u32, usize)>,
    /// The first instruction after the shape.
    next: u32,
}

/// One scalar compare.
enum Test {
    /// This many bytes, a power of two, as a little-endian number.
    Word(usize, u64),
    Member(ByteSet),
}

fn as_range(set: ByteSet) -> Option<(u8, u8)> {
    hull(set).filter(|&(low, high)| usize::from(high - low) + 1 == set.count())
}

/// The scalar tests for `cells`, each with its offset. The last word of a literal may overlap the word before it.
fn scalar_tests(cells: &[ByteSet]) -> Vec<(usize, Test)> {
    let (mut tests, mut at) = (Vec::new(), 0);
    while at < cells.len() {
        let literal: Vec<u8> =
            cells[at..].iter().take_while(|cell| cell.count() == 1).flat_map(|cell| cell.bytes()).collect();
        if let Some(log) = literal.len().checked_ilog2() {
            let size = 1 << log.min(3);
            for start in (0..literal.len()).step_by(size).map(|start| start.min(literal.len() - size)) {
                let word = literal[start..start + size].iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte));
                tests.push((at + start, Test::Word(size, word)));
            }
        } else if cells[at] != ByteSet::BYTES {
            tests.push((at, Test::Member(cells[at])));
        }
        at += literal.len().max(1);
    }
    tests
}

impl Emitter<'_> {
    /// Collects the shape that starts at `first`.
    ///
    /// Slots are written only after the whole shape has matched. So writes are included only if a failure here ends the
    /// match, when nothing can observe that they were skipped.
    fn shape(&self, first: u32) -> FixedSequence {
        let (pool, mut shape) = (self.program.pool(), FixedSequence { next: first, ..FixedSequence::default() });
        loop {
            let pc = shape.next;
            if pc > first && (!self.is_interior(pc) || shape.cells.len() >= LONGEST) {
                return shape;
            }
            match self.program.code()[pc as usize] {
                Instruction::Literal { text } => {
                    shape.cells.extend(pool.literals[text as usize].iter().map(|&byte| ByteSet::range(byte, byte)));
                }
                Instruction::Set { set } if !self.starts_repeat(pc) => {
                    let set = &pool.sets[set as usize].set;
                    shape.wide.extend((!set.is_narrow()).then_some(shape.cells.len()));
                    shape.cells.push(set.narrow());
                }
                Instruction::Mark { .. } | Instruction::Put { .. } if self.failure_is_final(first) => {
                    shape.writes.push((pc, shape.cells.len()));
                }
                _ => return shape,
            }
            shape.next += 1;
        }
    }

    pub(in crate::emit) fn sequence(&mut self, pc: u32) -> Option<u32> {
        let mut shape = self.shape(pc);
        let (pos, failure, length) = (self.pos(), self.failure(pc), shape.cells.len());
        let after = self.after(pos, length);
        // A shape of one byte needs no bounds check if the position is known not to be the end.
        if length > usize::from(!self.facts.next.meets(ByteSet::ONLY_END)) {
            let end = self.end();
            let crosses = self.is_below(end, after);
            self.branch_if(crosses, failure);
        }
        if let Some(first) = shape.cells.first_mut() {
            // The facts may already prove that the first byte matches.
            if first.covers(self.facts.next & ByteSet::BYTES) {
                *first = ByteSet::BYTES;
                shape.wide.retain(|&cell| cell != 0);
            }
            self.facts.next = ByteSet::ALL;
        }
        let mismatch = if shape.wide.is_empty() { failure } else { self.cold_block() };
        for (index, cells) in shape.cells.chunks(LANES).enumerate() {
            if !self.is_too_large() {
                self.compare(cells, pos, index * LANES, mismatch);
            }
        }
        for &(write, offset) in &shape.writes {
            let at = if offset == length { after } else { self.add(pos, offset as i64) };
            self.write_slot(write, at);
        }
        self.set_pos(after);
        if mismatch != failure {
            let matched = self.block();
            self.jump(matched);
            self.enter(mismatch);
            self.match_wide(pc, &shape, failure);
            self.jump(matched);
            self.enter(matched);
        }
        Some(shape.next)
    }

    /// Compares up to a vector's worth of cells, which lie within the text at `pos + offset`.
    fn compare(&mut self, cells: &[ByteSet], pos: Value, offset: usize, mismatch: Block) {
        let mut tests = scalar_tests(cells);
        if self.padded || cells.len() == LANES {
            let irregular = |&cell: &ByteSet| if as_range(cell).is_some() { ByteSet::BYTES } else { cell };
            let remaining = scalar_tests(&cells.iter().map(irregular).collect::<Vec<_>>());
            if tests.len() > remaining.len() + 2 {
                let ranges =
                    std::array::from_fn(|lane| cells.get(lane).copied().and_then(as_range).unwrap_or(ANY_BYTE));
                let bytes = self.read(I8X16, pos, offset as i32);
                let outside = self.lanes_outside(bytes, ranges);
                let differs = self.b.ins().vhigh_bits(I32, outside);
                self.branch_if(differs, mismatch);
                tests = remaining;
            }
        }
        let is_irregular = |(_, test): &(usize, Test)| matches!(test, Test::Member(set) if as_range(*set).is_none());
        let (irregular, tests): (Vec<_>, Vec<_>) = tests.into_iter().partition(is_irregular);
        // The sets that are not ranges share one branch, so that they can also share the address of a table.
        let members = irregular.into_iter().map(|(at, test)| self.passes(test, pos, offset + at)).collect::<Vec<_>>();
        if let Some(all) = members.into_iter().reduce(|all, one| self.b.ins().band(all, one)) {
            self.require(all, mismatch);
        }
        for (at, test) in tests {
            let matches = self.passes(test, pos, offset + at);
            self.require(matches, mismatch);
        }
    }

    /// 1 if the text at `pos + offset` passes the test, else 0.
    fn passes(&mut self, test: Test, pos: Value, offset: usize) -> Value {
        match test {
            Test::Word(size, word) => {
                let found = self.read(Type::int_with_byte_size(size as u16).unwrap_or(I8), pos, offset as i32);
                self.b.ins().icmp_imm_u(IntCC::Equal, found, word as i64)
            }
            Test::Member(set) => {
                let byte = self.read(I8, pos, offset as i32);
                self.is_member(byte, set, ByteSet::BYTES)
            }
        }
    }

    /// After a mismatch, retries the shape with a helper if a wide cell holds a non-ASCII byte.
    ///
    /// Testing the cells at their fixed offsets is enough: everything before the first multi-byte character of a match
    /// is one byte long, so that character starts at its own cell.
    fn match_wide(&mut self, pc: u32, shape: &FixedSequence, failure: Block) {
        let pos = self.pos();
        let mut bits = self.b.ins().iconst(I8, 0);
        for &cell in &shape.wide {
            let byte = self.read(I8, pos, cell as i32);
            bits = self.b.ins().bor(bits, byte);
        }
        let is_wide = self.b.ins().icmp_imm_s(IntCC::SignedLessThan, bits, 0);
        self.require(is_wide, failure);
        let after = self.call_helper(runtime::sequence, runtime::pair(pc, shape.next), pos);
        let failed = self.b.ins().icmp_imm_s(IntCC::Equal, after, NO_MATCH as i64);
        self.branch_if(failed, failure);
        self.set_pos(after);
    }
}
