//! Multi-way branches on one byte of the text.
//!
//! A few arms are tested one after another. With more, a 256-byte table maps the byte to the number of its arm, which
//! is then found by binary search or, for very many arms, through a jump table.

use std::collections::HashSet;

use amethyst_vm::bytecode::charset::{ByteSet, END};
use amethyst_vm::machine::ABORT;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I32, I64};
use cranelift_codegen::ir::{Block, InstBuilder, JumpTableData, MemFlagsData, Value};

use crate::emit::Emitter;

/// The most arms that are tested one after another, and the most that are found by binary search. Both predict far
/// better than an indirect jump, which some systems do not predict at all once it has a second target.
const MOST_TESTED: usize = 5;
const MOST_HALVED: usize = 16;

/// The lookup tables of one program, without duplicates. Each is boxed, because native code holds its address.
#[derive(Default)]
pub(crate) struct ByteTables(HashSet<Box<[u8; 256]>>);

impl ByteTables {
    fn address_of(&mut self, table: [u8; 256]) -> usize {
        if let Some(known) = self.0.get(&table) {
            return known.as_ptr().expose_provenance();
        }
        self.0.insert(Box::new(table));
        self.address_of(table)
    }
}

/// Which byte next to the position a branch tests. At an edge of the text the symbol is [`END`].
#[derive(Clone, Copy)]
pub(in crate::emit) enum Side {
    Next,
    Previous,
}

/// The least and the greatest byte of a set.
pub(in crate::emit) fn hull(set: ByteSet) -> Option<(u8, u8)> {
    Some((set.bytes().next()?, set.bytes().last()?))
}

impl Emitter<'_> {
    /// Ends the current block with a branch to the arm whose set contains the symbol on `side` of the position.
    ///
    /// The sets must be disjoint, and one of them must contain the symbol. When items are matched there are no bytes to
    /// read, and none is read: all bytes then lead to the same arm.
    pub(in crate::emit) fn dispatch(&mut self, side: Side, arms: &[(ByteSet, Block)]) {
        let mut by_byte: Vec<_> = arms.iter().map(|&(set, block)| (set & ByteSet::BYTES, block)).collect();
        by_byte.retain(|(set, _)| !set.is_empty());
        by_byte.sort_by_key(|(set, _)| set.count());
        let pos = self.pos();
        if let Some(&(_, outside)) = arms.iter().find(|(set, _)| set.contains(END)) {
            if by_byte.iter().all(|&(_, block)| block == outside) {
                return self.jump(outside);
            }
            let inside = match side {
                Side::Next => {
                    let end = self.end();
                    self.is_below(pos, end)
                }
                Side::Previous => pos,
            };
            self.require(inside, outside);
        }
        let (&(_, widest), others) = by_byte.split_last().expect("some arm holds a symbol");
        if others.is_empty() {
            return self.jump(widest);
        }
        let byte = self.read(I8, pos, if matches!(side, Side::Next) { 0 } else { -1 });
        if by_byte.len() > MOST_TESTED {
            return self.jump_by_table(byte, &by_byte);
        }
        let mut possible = by_byte.iter().fold(ByteSet::EMPTY, |all, &(set, _)| all | set);
        for &(set, block) in others {
            let found = self.is_member(byte, set, possible);
            self.branch_if(found, block);
            possible = possible - set;
        }
        self.jump(widest);
    }

    fn jump_by_table(&mut self, byte: Value, arms: &[(ByteSet, Block)]) {
        let mut classes = [0; 256];
        for (class, (set, _)) in arms.iter().enumerate() {
            set.bytes().for_each(|byte| classes[usize::from(byte)] = class as u8);
        }
        let class = self.look_up(classes, byte);
        let class = self.b.ins().uextend(I32, class);
        if arms.len() <= MOST_HALVED {
            let numbered: Vec<_> = (0..).zip(arms.iter().map(|&(_, block)| block)).collect();
            return self.branch_on(class, &numbered, None);
        }
        let calls: Vec<_> = arms.iter().map(|&(_, block)| self.b.func.dfg.block_call(block, &[])).collect();
        let last = calls.len() - 1;
        let table = self.b.create_jump_table(JumpTableData::new(calls[last], &calls[..last]));
        self.b.ins().br_table(class, table);
    }

    /// Ends the current block with a binary search for `number` among the keys of `arms`, which are in ascending order.
    /// If `otherwise` is `None`, `number` must be one of the keys.
    pub(in crate::emit) fn branch_on(&mut self, number: Value, arms: &[(u32, Block)], otherwise: Option<Block>) {
        match (arms, otherwise) {
            (&[], Some(block)) | (&[(_, block)], None) => self.jump(block),
            ([], None) => self.exit(ABORT),
            (&[(key, block)], Some(otherwise)) => {
                let found = self.b.ins().icmp_imm_u(IntCC::Equal, number, i64::from(key));
                self.branch(found, block, otherwise);
            }
            _ => {
                let (lower, upper) = arms.split_at(arms.len() / 2);
                let is_lower = self.b.ins().icmp_imm_u(IntCC::UnsignedLessThan, number, i64::from(upper[0].0));
                let blocks = [self.continuation(), self.continuation()];
                self.branch(is_lower, blocks[0], blocks[1]);
                for (half, block) in [lower, upper].into_iter().zip(blocks) {
                    self.enter(block);
                    self.branch_on(number, half, otherwise);
                }
            }
        }
    }

    fn look_up(&mut self, table: [u8; 256], byte: Value) -> Value {
        let table = self.tables.address_of(table);
        let (table, index) = (self.word(table as u64), self.b.ins().uextend(I64, byte));
        let address = self.b.ins().iadd(table, index);
        self.b.ins().load(I8, MemFlagsData::trusted(), address, 0)
    }

    /// A value that is not zero if `byte` is in `set`. The byte is known to be in `possible`, which often lets one
    /// comparison replace a table lookup.
    pub(in crate::emit) fn is_member(&mut self, byte: Value, set: ByteSet, possible: ByteSet) -> Value {
        let (inside, outside) = (set & possible, possible - set);
        let apart = |one, other| hull(one).filter(|&(low, high)| !ByteSet::range(low, high).meets(other));
        let (condition, (low, high)) = match (apart(inside, outside), apart(outside, inside)) {
            (_, Some((low, high))) if low == high => (IntCC::NotEqual, (low, high)),
            (Some((low, high)), _) if low == high => (IntCC::Equal, (low, high)),
            (Some(range), _) => (IntCC::UnsignedLessThanOrEqual, range),
            (_, Some(range)) => (IntCC::UnsignedGreaterThan, range),
            (None, None) => return self.look_up(std::array::from_fn(|byte| set.contains(byte).into()), byte),
        };
        if low == high {
            return self.b.ins().icmp_imm_u(condition, byte, i64::from(low));
        }
        let above_low = self.add(byte, i64::from(low.wrapping_neg() as i8));
        self.b.ins().icmp_imm_u(condition, above_low, i64::from(high - low))
    }
}
