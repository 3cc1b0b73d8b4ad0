//! `Switch`, which maps the next symbol to a bit vector of the alternatives that are still possible.
//!
//! Native code branches on the symbol, with one arm for each distinct vector. Within an arm the vector is a constant:
//! the arm jumps straight to its first alternative, after pushing a choice point if there are others. Only a failure
//! examines bits at run time.

use std::mem::offset_of;

use amethyst_vm::bytecode::charset::ByteSet;
use amethyst_vm::bytecode::program::Table;
use amethyst_vm::machine::Choice;
use cranelift_codegen::ir::InstBuilder;
use cranelift_codegen::ir::types::I64;

use super::branch::Side;
use super::edge::Facts;
use crate::emit::Emitter;

fn without_first(vector: u64) -> u64 {
    vector & vector.wrapping_sub(1)
}

/// The table's vectors for the symbols in `possible`, each with the symbols that have it.
fn classes_among(table: &Table, possible: ByteSet) -> Vec<(ByteSet, u64)> {
    let mut symbols = vec![ByteSet::EMPTY; table.vectors.len()];
    possible.symbols().for_each(|symbol| symbols[usize::from(table.classes[symbol])].insert(symbol));
    symbols.into_iter().zip(table.vectors.iter().copied()).filter(|(set, _)| !set.is_empty()).collect()
}

/// A bit for each alternative that can be tried after another has failed.
fn tried_later(classes: &[(ByteSet, u64)]) -> u64 {
    classes.iter().fold(0, |all, &(_, vector)| all | without_first(vector))
}

impl Emitter<'_> {
    pub(in crate::emit) fn switch(&mut self, pc: u32, table: &Table) {
        let (classes, is_open) = (classes_among(table, self.facts.next), self.analysis.part.is_open());
        let later = tried_later(&classes);
        let failure = self.failure(pc);
        let arms: Vec<_> =
            classes.iter().map(|&(set, vector)| (set, if vector == 0 { failure } else { self.block() })).collect();
        self.dispatch(Side::Next, &arms);
        for (&(set, vector), &(_, arm)) in classes.iter().zip(&arms).filter(|((_, vector), _)| *vector != 0) {
            self.enter(arm);
            if without_first(vector) != 0 {
                let choice = self.push(pc);
                // If only one alternative can ever be resumed, the resume block knows which without a vector.
                if is_open || !later.is_power_of_two() {
                    let others = self.word(without_first(vector));
                    self.store(others, choice, offset_of!(Choice, aux));
                }
            }
            self.go(table.targets[vector.trailing_zeros() as usize], self.facts.before(set));
        }
        if later != 0 {
            // In open code, the interpreter may have pushed the choice point at any symbol.
            let classes = if is_open { classes_among(table, ByteSet::ALL) } else { classes };
            self.resume_switch(pc, table, &classes, tried_later(&classes));
        }
    }

    /// Emits the resume block, for the alternatives that are [tried later](tried_later).
    fn resume_switch(&mut self, pc: u32, table: &Table, classes: &[(ByteSet, u64)], later: u64) {
        let facts = |bit: u32| {
            let reaching = classes.iter().filter(|(_, vector)| without_first(*vector) >> bit & 1 != 0);
            Facts::NONE.before(reaching.fold(ByteSet::EMPTY, |all, &(set, _)| all | set))
        };
        let choice = self.begin_resume(pc);
        let popped = self.move_top(-1);
        let last = later.ilog2();
        if later.is_power_of_two() {
            return self.go(table.targets[last as usize], facts(last));
        }
        let vector = self.load(I64, choice, offset_of!(Choice, aux));
        let below = self.add(vector, -1);
        let others = self.b.ins().band(vector, below);
        self.store(others, choice, offset_of!(Choice, aux));
        // The choice point stays on the stack while it has alternatives left.
        let top = self.b.ins().select(others, choice, popped);
        self.b.def_var(self.vars.top, top);
        let arms: Vec<_> = (0..=last).filter(|bit| later >> bit & 1 != 0).map(|bit| (bit, self.block())).collect();
        let first = self.b.ins().ctz(vector);
        self.branch_on(first, &arms, None);
        for (bit, arm) in arms {
            self.enter(arm);
            self.go(table.targets[bit as usize], facts(bit));
        }
    }
}
