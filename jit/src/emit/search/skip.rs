//! The loop of a search or of a lazy repeat: scan to a candidate, try what follows, and on failure step over it.
//!
//! Its scan tests a second byte of what follows as well, and passes over the candidates that would fail there. That
//! leaves out only their writes to slots, which no program relies on: a `Switch` leaves out such attempts too.

use amethyst_vm::bytecode::charset::ByteSet;
use amethyst_vm::bytecode::instruction::Instruction;
use cranelift_codegen::ir::{InstBuilder, Value};

use crate::emit::Emitter;
use crate::emit::scan::classify::{Classifier, LANES};

/// How many instructions are visited to learn what an attempt needs at one offset.
const FUEL: usize = 96;
/// A second byte that is commoner than this is not worth testing.
const COMMONEST: u32 = 40;
/// A lazy loop is short, so with candidates as rare as this its first is mostly the right one.
const RARE: u32 = 2;

/// Where a scan in such a loop must stop.
pub(in crate::emit) struct Filter {
    /// The stops that are not candidates.
    always: Option<Classifier>,
    candidates: Classifier,
    /// What a candidate needs `distance` bytes on.
    second: Classifier,
    pub(in crate::emit) distance: usize,
    /// How many bytes at the end of the text hold no stop, as an attempt there would run out of input.
    pub(in crate::emit) hopeless: u32,
}

impl Emitter<'_> {
    /// The filter for the `Scan` at `pc`, if it heads such a loop.
    pub(in crate::emit) fn filter(&self, pc: u32, stops: ByteSet) -> Option<Filter> {
        let [Instruction::Scan { .. }, Instruction::Switch { table }] =
            *self.program.code()[pc as usize..].first_chunk()?
        else {
            return None;
        };
        let table = &self.program.pool().tables[table as usize];
        let &[attempt, onward] = &table.targets[..] else { return None };
        let both: ByteSet = stops.bytes().filter(|&byte| table.vector(byte.into()) == 0b11).collect();
        let candidates = both & self.stepped_over(onward, pc)?;
        let is_rare = pc > 0 && candidates.commonness() <= RARE;
        if candidates.is_empty() || is_rare || self.program.is_delegated(pc + 1) {
            return None;
        }
        let mut filter = self.filter_for(attempt, candidates)?;
        if stops == candidates {
            let least = self.analysis.least[attempt as usize];
            filter.hopeless = if least as usize > LANES { least - 1 } else { 0 };
        } else {
            filter.always = Some(Classifier::new(stops - candidates));
        }
        Some(filter)
    }

    /// The filter for the code from `attempt`, which is tried at the bytes of `candidates`.
    pub(in crate::emit) fn filter_for(&self, attempt: u32, candidates: ByteSet) -> Option<Filter> {
        let needs = |distance| Some((distance, self.needed(attempt, distance, candidates, &mut { FUEL })?));
        let (distance, second) = (1..LANES).rev().filter_map(needs).min_by_key(|&(_, set)| set.commonness())?;
        (second.commonness() <= COMMONEST).then(|| Filter {
            always: None,
            candidates: Classifier::new(candidates),
            second: Classifier::new(second),
            distance,
            hopeless: 0,
        })
    }

    /// The bytes that the code from `pc` consumes alone, on its way straight back to `head`.
    fn stepped_over(&self, mut pc: u32, head: u32) -> Option<ByteSet> {
        let mut consumed = None;
        for _ in 0..4 {
            match self.program.code()[pc as usize] {
                _ if pc == head => return consumed,
                Instruction::Many { target } | Instruction::Jump { target } => pc = target,
                Instruction::Set { set } if consumed.is_none() => {
                    consumed = Some(self.program.pool().sets[set as usize].set.narrow());
                    pc += 1;
                }
                _ => break,
            }
        }
        None
    }

    /// The bytes of which the code from `pc` needs one, `distance` bytes on. `next` holds the byte at the position.
    fn needed(&self, pc: u32, distance: usize, next: ByteSet, fuel: &mut usize) -> Option<ByteSet> {
        use Instruction::*;
        *fuel = fuel.checked_sub(1)?;
        let pool = self.program.pool();
        match self.program.code()[pc as usize] {
            Mark { .. } | Put { .. } | Effect { .. } | Look { .. } => self.needed(pc + 1, distance, next, fuel),
            Jump { target } | Stop { target } => self.needed(target, distance, next, fuel),
            Literal { text } => match &pool.literals[text as usize] {
                text if distance < text.len() => Some(ByteSet::range(text[distance], text[distance])),
                text => self.needed(pc + 1, distance - text.len(), ByteSet::ALL, fuel),
            },
            Set { set } => match &pool.sets[set as usize].set {
                set if distance == 0 => Some(set.first()),
                set if set.is_narrow() || ByteSet::ASCII.covers(next) => {
                    self.needed(pc + 1, distance - 1, ByteSet::ALL, fuel)
                }
                _ => None,
            },
            Switch { table } => {
                let mut targets = pool.tables[table as usize].targets.iter();
                targets.try_fold(ByteSet::EMPTY, |all, &target| Some(all | self.needed(target, distance, next, fuel)?))
            }
            Fail => Some(ByteSet::EMPTY),
            _ => None,
        }
    }

    /// A word with a bit for each stop among the `width` bytes at `at`. It reads the filter's distance further.
    pub(in crate::emit) fn filtered_stops(&mut self, filter: &Filter, at: Value, width: usize) -> Value {
        self.bits(width, |this, offset| {
            let candidates = this.lanes(&filter.candidates, at, offset);
            let seconds = this.lanes(&filter.second, at, offset + filter.distance);
            let promising = this.b.ins().band(candidates, seconds);
            let Some(always) = &filter.always else { return promising };
            let always = this.lanes(always, at, offset);
            this.b.ins().bor(always, promising)
        })
    }
}
