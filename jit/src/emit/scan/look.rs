//! `Look`: anchors, word boundaries and one-character lookarounds.
//!
//! Each becomes a branch on the byte before the position, and then one on the byte after it. Where a non-ASCII byte
//! does not decide the test, a helper decodes the character.

use amethyst_vm::bytecode::charset::{ByteSet, CharSet, Wide};
use amethyst_vm::bytecode::look::{Look, is_word_byte};
use cranelift_codegen::ir::Block;

use crate::emit::Emitter;
use crate::emit::control::branch::Side;
use crate::module::runtime;

/// The truth table of a look, as far as single bytes decide it.
struct Rule {
    /// Pairs of sets: the look holds if the previous symbol is in the first and the next symbol is in the second. The
    /// first sets are disjoint.
    rows: Vec<(ByteSet, ByteSet)>,
    /// The bytes before, and the bytes after, the position for which the helper must decide.
    unsure: [ByteSet; 2],
}

/// The symbols that pass a test for `set`, and the bytes that cannot decide it because they are only part of a
/// character.
fn sides(set: &CharSet, negated: bool) -> (ByteSet, ByteSet) {
    let unsure = if matches!(set.wide(), Wide::Some { .. }) { ByteSet::HIGH } else { ByteSet::EMPTY };
    (if negated { !set.certain() } else { set.certain() }, unsure)
}

fn rule(look: &Look) -> Rule {
    const ALL: ByteSet = ByteSet::ALL;
    const NONE: ByteSet = ByteSet::EMPTY;
    let (cr, lf, edge) = (ByteSet::range(b'\r', b'\r'), ByteSet::range(b'\n', b'\n'), ByteSet::ONLY_END);
    let mut unsure = [NONE; 2];
    let rows = match look {
        Look::Start => vec![(edge, ALL)],
        Look::End => vec![(ALL, edge)],
        Look::LineStart { crlf: false } => vec![(edge | lf, ALL)],
        Look::LineStart { crlf: true } => vec![(edge | lf, ALL), (cr, !lf)],
        Look::LineEnd { crlf: false } => vec![(ALL, edge | lf)],
        Look::LineEnd { crlf: true } => vec![(cr, edge | cr), (!cr, edge | cr | lf)],
        Look::Word { edge, unicode } => {
            unsure = [if *unicode { ByteSet::HIGH } else { NONE }; 2];
            let word: ByteSet = (0..=255).filter(|&byte| is_word_byte(byte)).collect();
            let kind = |is_word| if is_word { word } else { !word };
            let after = |before, after| if edge.holds(before, after) { kind(after) } else { NONE };
            [true, false].map(|before| (kind(before), after(before, true) | after(before, false))).into()
        }
        Look::Next { set, negated } => {
            let passing;
            (passing, unsure[1]) = sides(set, *negated);
            vec![(ALL, passing)]
        }
        Look::Previous { set, negated } => {
            let passing;
            (passing, unsure[0]) = sides(set, *negated);
            vec![(passing, ALL)]
        }
    };
    Rule { rows, unsure }
}

impl Emitter<'_> {
    pub(in crate::emit) fn look(&mut self, pc: u32, index: u32) -> Option<u32> {
        let look = &self.program.pool().looks[index as usize];
        let (Rule { mut rows, unsure: [unsure_before, unsure_after] }, next) = (rule(look), self.facts.next);
        let (holds, failure) = (self.block(), self.failure(pc));
        let slow = if (unsure_before | unsure_after).is_empty() { failure } else { self.cold_block() };
        rows.iter_mut().for_each(|(before, _)| *before = *before - unsure_before);
        let mut arms: Vec<(ByteSet, Block)> = rows.iter().map(|&(before, _)| (before, self.block())).collect();
        let listed = rows.iter().fold(unsure_before, |all, &(before, _)| all | before);
        arms.extend([(unsure_before, slow), (!listed, failure)]);
        self.dispatch(Side::Previous, &arms);
        let mut passing = if unsure_before.is_empty() { unsure_after } else { ByteSet::ALL };
        for (&(_, after), &(_, arm)) in rows.iter().zip(&arms) {
            self.enter(arm);
            let sure = next - unsure_after;
            self.dispatch(Side::Next, &[(sure & after, holds), (sure - after, failure), (next & unsure_after, slow)]);
            passing = passing | after;
        }
        if slow != failure {
            self.enter(slow);
            let pos = self.pos();
            let answer = self.call_helper(runtime::look, index.into(), pos);
            self.branch(answer, holds, failure);
        }
        self.enter(holds);
        if !passing.meets(next) {
            self.jump(failure);
            return None;
        }
        if *look == Look::Start {
            // The position is now known to be zero, so the code that follows can read at constant offsets.
            let zero = self.start_of_text();
            self.set_pos(zero);
        }
        self.facts.next = next & passing;
        Some(pc + 1)
    }
}
