//! Divides a program into *units*, each of which can be compiled without the others.
//!
//! A unit is a rule that is called at run time, with all that is inlined into it. The main code is one too. A long one is
//! cut into stretches, at the head of a loop where there is one, so that a hot loop is compiled without the rest.

use std::ops::Range;

use amethyst_vm::bytecode::instruction::Instruction;
use amethyst_vm::bytecode::program::Program;

pub(crate) struct Units {
    /// The instructions of each, in ascending order and without gaps.
    pub(crate) ranges: Vec<Range<u32>>,
    /// For each instruction, whether a match starts there or an edge from another unit leads there.
    pub(crate) borders: Vec<bool>,
}

impl Units {
    /// No unit has more than `longest` instructions.
    pub(crate) fn new(program: &Program, longest: u32) -> Self {
        let code = program.code();
        let (mut starts_rule, mut starts_loop) = (vec![false; code.len()], vec![false; code.len()]);
        program.draft().symbols.iter().for_each(|&(entry, _)| starts_rule[entry as usize] = true);
        for instruction in code {
            if let Instruction::Many { target } = *instruction {
                starts_loop[target as usize] = true;
            }
        }
        let (mut ranges, mut start) = (Vec::new(), 0);
        for pc in 1..code.len() as u32 {
            let length = pc - start;
            if starts_rule[pc as usize] || length >= longest || (starts_loop[pc as usize] && 2 * length >= longest) {
                ranges.push(std::mem::replace(&mut start, pc)..pc);
            }
        }
        ranges.push(start..code.len() as u32);
        let mut borders = vec![false; code.len()];
        borders[0] = true;
        for range in &ranges {
            let targets = range.clone().filter(|&pc| program.place(pc).is_some()).flat_map(|pc| program.successors(pc));
            targets.filter(|target| !range.contains(target)).for_each(|target| borders[target as usize] = true);
        }
        Self { ranges, borders }
    }

    /// The index of the unit that has this instruction.
    pub(crate) fn of(&self, pc: u32) -> usize {
        self.ranges.partition_point(|range| range.end <= pc)
    }
}

/// The rule whose code the instruction lies in. `None` for the main code.
pub(crate) fn rule_at(program: &Program, pc: u32) -> Option<&str> {
    let earlier = program.draft().symbols.iter().filter(|(entry, _)| *entry <= pc);
    earlier.max_by_key(|(entry, _)| *entry).map(|(_, name)| name.as_str())
}
