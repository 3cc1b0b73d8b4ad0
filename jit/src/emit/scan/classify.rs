//! Tests sixteen bytes at once for membership of a set.
//!
//! A [`Classifier`] picks the method with the fewest vector instructions: range comparisons, one table lookup, or the
//! general lookup by both nibbles. It also considers testing for the complement, and taking the non-ASCII bytes from
//! their top bits. Every method is exact.

use amethyst_vm::bytecode::charset::ByteSet;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8X16, I16X8, I64};
use cranelift_codegen::ir::{ConstantData, Endianness, InstBuilder, MemFlagsData, Value};

use crate::emit::Emitter;

pub(in crate::emit) const LANES: usize = 16;

/// A way to find the members of a set.
enum Method {
    /// One comparison for each range. A range may wrap round from 255 to 0.
    Ranges(Vec<(u8, u8)>),
    /// For ASCII bytes with distinct low nibbles: looks up the only member with a byte's low nibble, and compares.
    Candidates([u8; LANES]),
    /// For any set: looks up a row of bits by the low nibble, and picks one by the high nibble.
    Nibbles(ByteSet),
}

impl Method {
    fn cheapest(set: ByteSet) -> Self {
        let mut ranges = set.ranges();
        if let [(0, high), .., (low, 255)] = ranges[..] {
            ranges.pop();
            ranges[0] = (low, high);
        }
        let mut candidates = [0x80; LANES];
        let distinct = set
            .bytes()
            .all(|byte| byte.is_ascii() && std::mem::replace(&mut candidates[usize::from(byte & 15)], byte) == 0x80);
        let is_proper = !set.is_empty() && set != ByteSet::BYTES;
        let others = [is_proper.then_some(Self::Ranges(ranges)), distinct.then_some(Self::Candidates(candidates))];
        others
            .into_iter()
            .flatten()
            .filter(|method| method.cost() < 7)
            .min_by_key(Self::cost)
            .unwrap_or(Self::Nibbles(set))
    }

    /// In vector instructions.
    fn cost(&self) -> usize {
        match self {
            Self::Ranges(ranges) => ranges.iter().map(|(low, high)| if low == high { 2 } else { 3 }).sum::<usize>() - 1,
            Self::Candidates(_) => 2,
            Self::Nibbles(set) => 6 + 3 * usize::from(set.meets(ByteSet::HIGH)),
        }
    }
}

/// The way in which vector code tests for one set.
pub(in crate::emit) struct Classifier {
    method: Method,
    /// Whether the method finds the bytes outside the set.
    inverted: bool,
    /// Whether all non-ASCII bytes are members too. They need no test, as their top bit is set already.
    with_high: bool,
}

impl Classifier {
    pub(in crate::emit) fn new(set: ByteSet) -> Self {
        let direct = Self { method: Method::cheapest(set), inverted: false, with_high: false };
        let inverse = Self { method: Method::cheapest(ByteSet::BYTES - set), inverted: true, with_high: false };
        let ascii = Self { method: Method::cheapest(set - ByteSet::HIGH), inverted: false, with_high: true };
        let others = [inverse].into_iter().chain(set.covers(ByteSet::HIGH).then_some(ascii));
        others.fold(direct, |best, other| if other.cost() < best.cost() { other } else { best })
    }

    fn cost(&self) -> usize {
        self.method.cost() + usize::from(self.with_high)
    }

    pub(in crate::emit) fn is_cheap(&self) -> bool {
        self.cost() <= 3
    }
}

impl Emitter<'_> {
    /// A word with a bit for each member among the `width` bytes at `at`. `width` is a multiple of 16, at most 64.
    pub(in crate::emit) fn members(&mut self, classifier: &Classifier, at: Value, width: usize) -> Value {
        self.bits(width, |this, offset| this.lanes(classifier, at, offset))
    }

    /// Packs the top bits of `width` lanes into a word. `lanes` makes the vector for each offset.
    pub(in crate::emit) fn bits(&mut self, width: usize, lanes: impl Fn(&mut Self, usize) -> Value) -> Value {
        let mut parts = Vec::new();
        for offset in (0..width).step_by(LANES) {
            let lanes = lanes(self, offset);
            let bits = self.b.ins().vhigh_bits(I64, lanes);
            parts.push(if offset == 0 { bits } else { self.b.ins().ishl_imm_u(bits, offset as i64) });
        }
        while parts.len() > 1 {
            let join = |pair: &[Value]| pair.get(1).map_or(pair[0], |&high| self.b.ins().bor(pair[0], high));
            parts = parts.chunks(2).map(join).collect();
        }
        parts[0]
    }

    /// Classifies the sixteen bytes at `at + offset`. The top bit of a lane is set if its byte is a member.
    pub(in crate::emit) fn lanes(&mut self, classifier: &Classifier, at: Value, offset: usize) -> Value {
        let bytes = self.read(I8X16, at, offset as i32);
        let found = match &classifier.method {
            Method::Ranges(ranges) => self.lanes_in_ranges(bytes, ranges),
            Method::Candidates(candidates) => {
                let candidate = self.shuffle(*candidates, bytes);
                // Load again: a load with a single use is folded into that use, and costs no instruction.
                let bytes = self.read(I8X16, at, offset as i32);
                self.b.ins().icmp(IntCC::Equal, candidate, bytes)
            }
            Method::Nibbles(set) if classifier.inverted => return self.lanes_by_nibbles(bytes, *set, true),
            Method::Nibbles(set) => self.lanes_by_nibbles(bytes, *set, false),
        };
        let found = if classifier.with_high { self.b.ins().bor(found, bytes) } else { found };
        if classifier.inverted { self.b.ins().bnot(found) } else { found }
    }

    fn lanes_in_ranges(&mut self, bytes: Value, ranges: &[(u8, u8)]) -> Value {
        let mut found = None;
        for &(low, high) in ranges {
            let lanes = if low == high {
                let wanted = self.vector([low; LANES]);
                self.b.ins().icmp(IntCC::Equal, wanted, bytes)
            } else {
                self.lanes_outside(bytes, [(high.wrapping_add(1), low.wrapping_sub(1)); LANES])
            };
            found = Some(found.map_or(lanes, |found| self.b.ins().bor(found, lanes)));
        }
        found.unwrap_or_else(|| self.vector([0; LANES]))
    }

    /// The lanes whose byte is outside that lane's range. x86 compares only signed bytes, so each range is shifted to
    /// start at -128.
    pub(in crate::emit) fn lanes_outside(&mut self, bytes: Value, ranges: [(u8, u8); LANES]) -> Value {
        let shift = self.vector(ranges.map(|(low, _)| 0x80u8.wrapping_sub(low)));
        let greatest = self.vector(ranges.map(|(low, high)| high.wrapping_sub(low) ^ 0x80));
        let moved = self.b.ins().iadd(shift, bytes);
        self.b.ins().icmp(IntCC::SignedGreaterThan, moved, greatest)
    }

    fn lanes_by_nibbles(&mut self, bytes: Value, set: ByteSet, inverted: bool) -> Value {
        let mut rows = self.shuffle(set.nibbles(false), bytes);
        if set.meets(ByteSet::HIGH) {
            let top_bit = self.vector([0x80; LANES]);
            let flipped = self.b.ins().bxor(bytes, top_bit);
            let high_rows = self.shuffle(set.nibbles(true), flipped);
            rows = self.b.ins().bor(rows, high_rows);
        }
        // x86 has no shift of bytes.
        let order = MemFlagsData::new().with_endianness(Endianness::Little);
        let pairs = self.b.ins().bitcast(I16X8, order, bytes);
        let shifted = self.b.ins().ushr_imm_u(pairs, 4);
        let (shifted, low_bits) = (self.b.ins().bitcast(I8X16, order, shifted), self.vector([15; LANES]));
        let high_nibbles = self.b.ins().band(shifted, low_bits);
        let columns = self.shuffle(std::array::from_fn(|nibble| 1 << (nibble % 8)), high_nibbles);
        let picked = self.b.ins().band(rows, columns);
        let wanted = if inverted { self.vector([0; LANES]) } else { columns };
        self.b.ins().icmp(IntCC::Equal, picked, wanted)
    }

    /// Looks each ASCII byte up by its low nibble, and gives zero for the others.
    fn shuffle(&mut self, table: [u8; LANES], bytes: Value) -> Value {
        let table = self.vector(table);
        if cfg!(target_arch = "x86_64") {
            return self.b.ins().x86_pshufb(table, bytes);
        }
        let kept = self.vector([0x8F; LANES]);
        let indices = self.b.ins().band(bytes, kept);
        self.b.ins().swizzle(table, indices)
    }

    fn vector(&mut self, lanes: [u8; LANES]) -> Value {
        let constant = self.b.func.dfg.constants.insert(ConstantData::from(&lanes[..]));
        self.b.ins().vconst(I8X16, constant)
    }
}
