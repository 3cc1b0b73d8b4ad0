//! Forward edges between instructions, and jump threading along them.
//!
//! Each edge carries [`Facts`], chiefly the set of symbols that can be at the position. Where that set decides the
//! target's test, the edge skips the test and leads to its outcome. The set is an over-approximation, so a test is
//! skipped only if every possible symbol gives the same outcome.
//!
//! ```text
//! Scan     <a-z>
//! Literal  ','
//! ```
//!
//! Here the scan has two exits. The one at the end of the text goes straight to failure. The literal is then reached
//! only before a byte, and needs no bounds check.

use amethyst_vm::bytecode::charset::ByteSet;
use amethyst_vm::bytecode::instruction::Instruction;
use amethyst_vm::bytecode::look::Look;
use cranelift_codegen::ir::Block;

use crate::emit::Emitter;

/// The most instructions that one edge is threaded through. This also bounds the slot writes that are copied onto it.
const LOOKAHEAD: usize = 12;

/// What is known at compile time about the state at one point of the code.
#[derive(Clone, Copy)]
pub(in crate::emit) struct Facts {
    /// The symbols that can be at the position.
    pub(in crate::emit) next: ByteSet,
    /// The set whose members the stop mask marks, if there is a valid mask. See `scan/stop_mask.rs`.
    pub(in crate::emit) mask: Option<ByteSet>,
}

impl Facts {
    pub(in crate::emit) const NONE: Self = Self { next: ByteSet::ALL, mask: None };

    pub(in crate::emit) fn before(self, next: ByteSet) -> Self {
        Self { next, ..self }
    }

    fn merged(self, other: Self) -> Self {
        Self { next: self.next | other.next, mask: self.mask.filter(|_| self.mask == other.mask) }
    }
}

/// The block at which an instruction starts, with the facts that hold on all the edges to it so far.
#[derive(Clone, Copy)]
pub(in crate::emit) struct Label {
    pub(in crate::emit) block: Block,
    pub(in crate::emit) facts: Facts,
}

/// The outcome of an instruction, if the facts decide it and it consumes nothing. Otherwise `Open`.
enum Outcome {
    Goes(u32),
    Fails,
    Open,
}

/// Where an edge leads after jump threading.
#[derive(Default)]
pub(in crate::emit) struct Route {
    /// The `Mark` and `Put` instructions that were skipped, which the edge must perform itself.
    writes: Vec<u32>,
    to: u32,
    pub(in crate::emit) fails: bool,
}

impl Emitter<'_> {
    /// Ends the current block with an edge to a later instruction.
    pub(in crate::emit) fn go(&mut self, to: u32, facts: Facts) {
        let Route { writes, to, fails } = self.route(to, facts.next);
        if !(fails && self.failure_is_final(to)) {
            let pos = self.pos();
            writes.into_iter().for_each(|pc| self.write_slot(pc, pos));
        }
        if fails {
            return self.fail(to);
        }
        if !self.analysis.part.contains(to) {
            return self.leave_for(to);
        }
        let label = match self.labels[to as usize] {
            Some(label) => Label { facts: label.facts.merged(facts), ..label },
            None => Label { block: self.block(), facts },
        };
        self.labels[to as usize] = Some(label);
        self.jump(label.block);
    }

    /// Ends the current block with a jump to an entry, which may be an earlier instruction.
    pub(in crate::emit) fn go_to_entry(&mut self, to: u32) {
        match self.labels[to as usize] {
            // Every entry of the part has a label from the start.
            Some(label) => self.jump(label.block),
            None => self.leave_for(to),
        }
    }

    /// Follows the code from `pc` for as long as `next`, the set of possible symbols, decides each instruction.
    pub(in crate::emit) fn route(&self, mut pc: u32, next: ByteSet) -> Route {
        let (mut route, mut writes) = (Route { to: pc, ..Route::default() }, Vec::new());
        for _ in 0..LOOKAHEAD {
            if let Instruction::Mark { .. } | Instruction::Put { .. } = self.program.code()[pc as usize] {
                writes.push(pc);
                pc += 1;
                continue;
            }
            match self.outcome(pc, next) {
                Outcome::Open => break,
                Outcome::Fails => {
                    route.writes.append(&mut writes);
                    return Route { to: pc, fails: true, ..route };
                }
                Outcome::Goes(to) => {
                    route.writes.append(&mut writes);
                    (route.to, pc) = (to, to);
                }
            }
        }
        route
    }

    fn outcome(&self, pc: u32, next: ByteSet) -> Outcome {
        let pool = self.program.pool();
        match self.program.code()[pc as usize] {
            _ if self.program.is_delegated(pc) || !self.analysis.part.contains(pc) => Outcome::Open,
            Instruction::Jump { target } | Instruction::Stop { target } => Outcome::Goes(target),
            Instruction::Fail => Outcome::Fails,
            Instruction::Literal { text } => match pool.literals[text as usize].first() {
                Some(&byte) if !next.contains(byte.into()) => Outcome::Fails,
                _ => Outcome::Open,
            },
            Instruction::Set { set } if !pool.sets[set as usize].set.first().meets(next) => Outcome::Fails,
            Instruction::Scan { set } if !pool.sets[set as usize].set.first().meets(next) => Outcome::Goes(pc + 1),
            Instruction::Look { look } if pool.looks[look as usize] == Look::End => match next {
                ByteSet::ONLY_END => Outcome::Goes(pc + 1),
                _ if !next.meets(ByteSet::ONLY_END) => Outcome::Fails,
                _ => Outcome::Open,
            },
            Instruction::Switch { table } => {
                let table = &pool.tables[table as usize];
                let mut vectors = next.symbols().map(|symbol| table.vector(symbol));
                match vectors.next().filter(|&first| vectors.all(|vector| vector == first)) {
                    Some(0) => Outcome::Fails,
                    Some(one) if one.is_power_of_two() => Outcome::Goes(table.targets[one.ilog2() as usize]),
                    _ => Outcome::Open,
                }
            }
            _ => Outcome::Open,
        }
    }

    /// Whether only the previous instruction leads to `pc`, so that the two can be translated together.
    pub(in crate::emit) fn is_interior(&self, pc: u32) -> bool {
        self.analysis.part.contains(pc) && self.labels[pc as usize].is_none() && !self.program.is_delegated(pc)
    }
}
