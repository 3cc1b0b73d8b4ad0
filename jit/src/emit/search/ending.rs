//! Fails at once where a match must reach the end of the text, and cannot end in the byte that is there.

use amethyst_vm::bytecode::charset::{ByteSet, CharSet};
use amethyst_vm::bytecode::instruction::Instruction;
use amethyst_vm::bytecode::look::Look;
use amethyst_vm::bytecode::program::Program;
use amethyst_vm::machine::BOTTOM;
use cranelift_codegen::ir::types::I8;

use crate::analysis::{Newest, reachable};
use crate::emit::Emitter;
use crate::emit::scan::BROAD;

impl Emitter<'_> {
    pub(in crate::emit) fn check_ending(&mut self) {
        if !self.program.only_recognises() || self.analysis.frames {
            return;
        }
        let Some(endings) = endings(self.program).filter(|set| (1..=BROAD).contains(&set.count())) else { return };
        let (end, failure) = (self.end(), self.failure_block(&Newest::only(BOTTOM)));
        self.require(end, failure);
        let last = self.read(I8, end, -1);
        let is_possible = self.is_member(last, endings, ByteSet::BYTES);
        self.require(is_possible, failure);
    }
}

/// The bytes in which a text that matches can end, if a walk back from each `Accept` shows them.
fn endings(program: &Program) -> Option<ByteSet> {
    use Instruction::{Accept, Count, Effect, Jump, Literal, Many, Mark, Put, Scan, Set, Span, Stop, Switch};
    let (pool, mut before) = (program.pool(), vec![Vec::new(); program.code().len()]);
    reachable(program).for_each(|(pc, _)| program.successors(pc).iter().for_each(|&to| before[to as usize].push(pc)));
    let last_of = |set: &CharSet| if set.is_narrow() { set.narrow() } else { set.narrow() | ByteSet::HIGH };
    let accepts = reachable(program).filter(|(_, instruction)| matches!(instruction, Accept));
    // Each with whether the position before it is known to be the end.
    let mut work: Vec<_> = accepts.map(|(pc, _)| (pc, false)).collect();
    let (mut seen, mut endings) = (vec![[false; 2]; before.len()], ByteSet::EMPTY);
    while let Some((later, at_end)) = work.pop() {
        if later == 0 {
            return None;
        }
        if std::mem::replace(&mut seen[later as usize][usize::from(at_end)], true) {
            continue;
        }
        for &pc in &before[later as usize] {
            match program.code()[pc as usize] {
                Instruction::Look { look } => work.push((pc, at_end || pool.looks[look as usize] == Look::End)),
                Mark { .. } | Put { .. } | Effect { .. } => work.push((pc, at_end)),
                Switch { .. } | Jump { .. } | Stop { .. } | Many { .. } => work.push((pc, at_end)),
                Literal { text } if at_end => endings.insert((*pool.literals[text as usize].last()?).into()),
                Set { set } if at_end => endings = endings | last_of(&pool.sets[set as usize].set),
                Scan { set } | Span { set, .. } | Count { set, .. } if at_end => {
                    endings = endings | last_of(&pool.sets[set as usize].set);
                    work.push((pc, true));
                }
                _ => return None,
            }
        }
    }
    Some(endings)
}
