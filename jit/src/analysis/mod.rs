//! Analyses of a [`Part`] of a program that run before any of it is translated: which stacks it uses, which instructions
//! are reached by more than forward branches, and where a failure can resume.
//!
//! The results let the emitter leave work out. A program that pushes no choice point needs no stack pointer, and a
//! failure that can resume in only one place is a direct jump. Every analysis errs on the safe side: a set may be too
//! large, and a length too short.

mod part;
pub(crate) mod units;

use std::ops::RangeInclusive;

use amethyst_vm::bytecode::instruction::Instruction;
use amethyst_vm::bytecode::program::{Program, Region};
use amethyst_vm::machine::BOTTOM;

pub(crate) use self::part::{ByPc, Part};

/// The most candidates that [`Newest::Among`] lists. Beyond that, a failure searches among all of the program's pushes.
const MOST_CANDIDATES: usize = 4;

/// The instructions that may have pushed the newest choice point, and so the places where a failure may resume.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Newest {
    /// In ascending order. [`BOTTOM`] stands for an empty stack.
    Among(Vec<u32>),
    Unknown,
}

impl Newest {
    pub(crate) fn only(pc: u32) -> Self {
        Self::Among(vec![pc])
    }

    pub(crate) fn is_only(&self, pc: u32) -> bool {
        matches!(self, Self::Among(all) if all[..] == [pc])
    }

    /// Adds the candidates of `other`, and returns whether that changed `self`.
    fn absorb(&mut self, other: &Self) -> bool {
        let Self::Among(mine) = self else { return false };
        let before = mine.len();
        if let Self::Among(theirs) = other {
            mine.extend(theirs);
            mine.sort_unstable();
            mine.dedup();
            if mine.len() <= MOST_CANDIDATES {
                return mine.len() > before;
            }
        }
        *self = Self::Unknown;
        true
    }
}

/// The limited resources that some code consumes: room for choice points, room on the trail, and the step budget.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Uses {
    pub(crate) choices: bool,
    pub(crate) trail: bool,
    pub(crate) budget: bool,
}

impl Uses {
    const ALL: Self = Self { choices: true, trail: true, budget: true };
}

pub(crate) struct Analysis<'a> {
    pub(crate) part: &'a Part<'a>,
    /// The number of its instructions that some path leads to.
    pub(crate) size: usize,
    pub(crate) uses: Uses,
    /// Whether any instruction is delegated, that is, executed by `Run::step` and not by native code.
    pub(crate) delegates: bool,
    /// Whether the program may make calls, so that a choice point must save the frame registers.
    pub(crate) frames: bool,
    /// Whether an `Enter` can switch to another text during the match.
    pub(crate) subjects: bool,
    /// For each instruction, whether it is an *entry*: reached by a loop's back edge, a call, a return, or a helper
    /// that names it as the next instruction. The emitter assumes nothing about the text at an entry.
    pub(crate) entries: ByPc<bool>,
    /// For each instruction, whether it is an entry that a helper can return as the next instruction. Open code can
    /// also be entered there.
    pub(crate) served: ByPc<bool>,
    /// For each `Nested`, whether its choice point goes on the stack. If nothing inside the region pushes or leaves
    /// native code, every failure there comes straight back to the `Nested`, and variables can hold the saved state.
    pub(crate) stacked: ByPc<bool>,
    /// For each `Nested`, whether its region contains a loop or a scan, and so may consume any amount of input.
    pub(crate) unbounded: ByPc<bool>,
    /// For each instruction, the candidates for the newest choice point just before it runs.
    pub(crate) newest: ByPc<Newest>,
    /// For each instruction, a lower bound on the bytes that must be consumed from there for anything but a failure to
    /// happen.
    pub(crate) least: ByPc<u32>,
    /// Prefix sums: for each instruction of the part's hull, how many earlier ones use choice points, the trail, and the budget.
    users: Vec<[u32; 3]>,
}

impl<'a> Analysis<'a> {
    pub(crate) fn new(program: &Program, part: &'a Part<'a>) -> Self {
        // Open code shares its state with the rest of the program, so it must keep all of that up to date.
        let delegates = part.is_open() || part.instructions(program).any(|(pc, _)| program.is_delegated(pc));
        let is_call = |(_, instruction)| matches!(instruction, Instruction::Call { .. } | Instruction::Return);
        let mut analysis = Self {
            part,
            size: part.instructions(program).count(),
            uses: Uses::ALL,
            delegates,
            frames: delegates || part.instructions(program).any(is_call),
            subjects: delegates && program.code().iter().any(|any| matches!(any, Instruction::Enter { .. })),
            entries: ByPc::new(part, false, |_| false),
            served: ByPc::new(part, false, |_| false),
            stacked: ByPc::new(part, true, |pc| !part.contains(pc)),
            unbounded: ByPc::new(part, true, |_| false),
            newest: ByPc::new(part, Newest::Unknown, |_| Newest::Among(Vec::new())),
            least: least_lengths(program, part),
            users: vec![[0; 3]; part.hull().len() + 1],
        };
        // Count twice: finding the stacked regions needs the counts, and a stacked region itself uses a choice point.
        analysis.count_users(program);
        analysis.find_entries_and_regions(program);
        analysis.count_users(program);
        if !part.is_open() {
            analysis.uses = analysis.uses_within(0..=part.hull().end - 1);
        }
        analysis.find_newest(program);
        analysis
    }

    fn count_users(&mut self, program: &Program) {
        use Instruction::*;
        for (index, pc) in self.part.hull().enumerate() {
            let uses = match program.code()[pc as usize] {
                _ if program.place(pc).is_none() => [false; 3],
                _ if program.is_delegated(pc) || !self.part.contains(pc) => [true; 3],
                Switch { table } => [program.pool().tables[table as usize].pushes(), false, false],
                _ if program.gives_back(pc) => [true, false, true],
                Nested { .. } => [self.stacked[pc as usize], false, true],
                Effect { .. } => [false, true, false],
                Cut { .. } | Call { .. } => [false, false, true],
                _ => [false; 3],
            };
            self.users[index + 1] = std::array::from_fn(|kind| self.users[index][kind] + u32::from(uses[kind]));
        }
    }

    fn add_entry(&mut self, pc: u32, is_served: bool) {
        if self.part.contains(pc) {
            self.entries[pc as usize] = true;
            self.served[pc as usize] |= is_served;
        }
    }

    fn find_entries_and_regions(&mut self, program: &Program) {
        let part = self.part;
        callables(program).for_each(|entry| self.add_entry(entry, true));
        for (pc, instruction) in part.instructions(program) {
            let serves = match instruction {
                Instruction::Many { target } => {
                    // A long match may never leave a loop, so open code must be able to take over there.
                    let is_outermost = matches!(program.place(pc), Some((Region::Main | Region::Rule, _)));
                    (part.is_open() && is_outermost) || self.uses_within(target..=pc) != Uses::default()
                }
                _ => program.is_delegated(pc) || matches!(instruction, Instruction::Call { .. }),
            };
            if serves || matches!(instruction, Instruction::Many { .. }) {
                // The memo can skip to the `Cut` that ends a region.
                let skipped_to = matches!(instruction, Instruction::Cut { .. }).then_some(pc);
                program.successors(pc).into_iter().chain(skipped_to).for_each(|entry| self.add_entry(entry, serves));
            }
            if part.is_border(pc) {
                self.add_entry(pc, true);
            }
            if serves || part.is_border(pc) || self.uses_within(pc..=pc).choices {
                mark_regions_around(program, pc, &mut self.stacked);
            }
            if part.is_open() {
                let exits = program.successors(pc).into_iter().filter(|&to| !part.contains(to));
                exits.for_each(|to| mark_regions_around(program, to, &mut self.stacked));
            }
            if let Instruction::Many { .. } | Instruction::Scan { .. } | Instruction::Count { .. } | Instruction::Skip =
                instruction
            {
                mark_regions_around(program, pc, &mut self.unbounded);
            }
        }
    }

    /// The resources that the instructions in `span` use. A loop's back edge checks only those of its own span, which
    /// is enough because an instruction can run again only after a jump back over it.
    pub(crate) fn uses_within(&self, span: RangeInclusive<u32>) -> Uses {
        if span.is_empty() {
            return Uses::default();
        }
        let users = |pc: u32| self.users.get(pc.checked_sub(self.part.hull().start)? as usize);
        let (Some(before), Some(after)) = (users(*span.start()), users(*span.end() + 1)) else { return Uses::ALL };
        Uses { choices: after[0] > before[0], trail: after[1] > before[1], budget: after[2] > before[2] }
    }

    /// Computes [`Self::newest`] by forward data flow.
    fn find_newest(&mut self, program: &Program) {
        let any = if self.uses.choices { Newest::Unknown } else { Newest::only(BOTTOM) };
        let mut work = vec![(0, Newest::only(BOTTOM))];
        work.extend(callables(program).map(|entry| (entry, any.clone())));
        // The code after a region has the same newest choice point as the region's `Nested`, so it is revisited
        // whenever the candidates there grow.
        let mut exits = ByPc::new(self.part, Vec::new(), |_| Vec::new());
        for (pc, instruction) in self.part.instructions(program) {
            if let (Instruction::Cut { .. }, Some((Region::Nested(opener), _))) = (instruction, program.place(pc)) {
                if self.part.is_open() && self.stacked[opener as usize] {
                    work.push((pc + 1, Newest::Unknown));
                } else {
                    exits[opener as usize].push(pc + 1);
                }
            }
            // The interpreter may have come to an entry, or have pushed a choice point, by any path.
            if self.part.is_open() && (self.served[pc as usize] || self.uses_within(pc..=pc).choices) {
                work.push((pc, Newest::Unknown));
            }
        }
        while let Some((pc, arriving)) = work.pop() {
            if !self.part.contains(pc) || !self.newest[pc as usize].absorb(&arriving) {
                continue;
            }
            let here = &self.newest[pc as usize];
            let mut tell =
                |targets: &[u32], newest: &Newest| work.extend(targets.iter().map(|&to| (to, newest.clone())));
            match program.code()[pc as usize] {
                Instruction::Cut { .. } => {}
                _ if program.is_delegated(pc) => tell(&program.successors(pc), &any),
                Instruction::Switch { table } => {
                    let table = &program.pool().tables[table as usize];
                    // While any but the last alternative of a vector runs, the switch's own choice point is the newest.
                    let last = |vector: u64| vector.checked_ilog2().map_or(0, |bit| 1 << bit);
                    let pushing = table.vectors.iter().fold(0, |all, &vector| all | (vector ^ last(vector)));
                    let plain = table.vectors.iter().fold(0, |all, &vector| all | last(vector));
                    for (bit, &target) in table.targets.iter().enumerate() {
                        if pushing >> bit & 1 != 0 {
                            tell(&[target], &Newest::only(pc));
                        }
                        if plain >> bit & 1 != 0 {
                            tell(&[target], here);
                        }
                    }
                }
                _ if program.gives_back(pc) => tell(&[pc + 1], &Newest::only(pc)),
                Instruction::Nested { otherwise } => {
                    tell(&[pc + 1], &Newest::only(pc));
                    tell(otherwise.as_slice(), here);
                    tell(&exits[pc as usize], here);
                }
                Instruction::Call { target, empty, .. } => {
                    tell(&[target], here);
                    tell(&[pc + 1, empty.unwrap_or(pc + 1)], &any);
                }
                _ => tell(&program.successors(pc), here),
            }
        }
    }
}

/// Computes [`Analysis::least`] in one backward pass. Loops, calls, regions and delegated instructions end the count.
fn least_lengths(program: &Program, part: &Part<'_>) -> ByPc<u32> {
    use Instruction::*;
    let mut least = ByPc::new(part, 0u32, |_| 0);
    for (pc, instruction) in part.instructions(program).rev().filter(|&(pc, _)| !program.is_delegated(pc)) {
        let own = match instruction {
            Literal { text } => program.pool().literals[text as usize].len().try_into().unwrap_or(u32::MAX),
            Set { .. } => 1,
            Scan { .. } | Span { .. } | Count { .. } | Look { .. } | Switch { .. } | Jump { .. } | Stop { .. } => 0,
            Mark { .. } | Put { .. } | Effect { .. } => 0,
            _ => continue,
        };
        let rest = program.successors(pc).into_iter().map(|next| least[next as usize]).min();
        least[pc as usize] = own.saturating_add(rest.unwrap_or(0));
    }
    least
}

/// Sets the flag of every region that encloses `pc`. A region is indexed by the instruction that opens it.
fn mark_regions_around(program: &Program, mut pc: u32, by_opener: &mut ByPc<bool>) {
    while let Some((Region::Nested(opener) | Region::Behind(opener), _)) = program.place(pc)
        && !by_opener[opener as usize]
    {
        by_opener[opener as usize] = true;
        pc = opener;
    }
}

fn callables(program: &Program) -> impl Iterator<Item = u32> {
    program.pool().callables.iter().flat_map(|callable| [callable.text, callable.items]).flatten()
}
