//! The functions that native code calls. None of them unwinds, as native frames have no unwind tables.
//!
//! All have one safety condition: the machine is the one that is running the calling code.

#![allow(unsafe_code)]

use std::panic::{AssertUnwindSafe, catch_unwind};

use amethyst_vm::bytecode::instruction::Instruction;
use amethyst_vm::bytecode::program::Program;
use amethyst_vm::machine::{ABORT, Abort, Machine, Registers};
use amethyst_vm::utf8;

/// Takes the machine, an instruction and, for the functions that only look at the text, a position.
pub(crate) type Helper = unsafe extern "C" fn(&mut Machine, usize, usize) -> usize;

/// In place of a position: the text does not match.
pub(crate) const NO_MATCH: usize = usize::MAX;

/// Actions may call the host's functions, whose panics are carried past the native frame as an [`Abort`].
unsafe fn guarded(machine: &mut Machine, work: impl FnOnce(&mut Machine, &Program) -> u32) -> usize {
    // SAFETY: the machine is running, and the reference ends with this call.
    let program = unsafe { machine.program() };
    let next = catch_unwind(AssertUnwindSafe(|| work(machine, program)));
    next.unwrap_or_else(|payload| machine.abort(Abort::Panic(payload))) as usize
}

pub(crate) unsafe extern "C" fn step(machine: &mut Machine, pc: usize, _: usize) -> usize {
    // SAFETY: see the head of this file.
    unsafe { guarded(machine, |machine, program| machine.step(program, pc as u32)) }
}

pub(crate) unsafe extern "C" fn retry(machine: &mut Machine, _: usize, _: usize) -> usize {
    // SAFETY: see the head of this file.
    unsafe { guarded(machine, Machine::retry) }
}

pub(crate) unsafe extern "C" fn checkpoint(machine: &mut Machine, next: usize, _: usize) -> usize {
    // SAFETY: see the head of this file.
    unsafe { guarded(machine, |machine, program| machine.checkpoint(program, next as u32)) }
}

/// 1 if that ends the run, else 0.
pub(crate) unsafe extern "C" fn refuel(machine: &mut Machine, _: usize, _: usize) -> usize {
    // SAFETY: see the head of this file.
    unsafe { guarded(machine, |machine, program| (machine.refuel(program) == ABORT).into()).min(1) }
}

pub(crate) unsafe extern "C" fn watch(machine: &mut Machine, _: usize, pos: usize) -> usize {
    machine.watch(pos);
    0
}

/// The running program, all that may be read of the text's buffer, and the length of the text.
unsafe fn subject(machine: &Machine) -> (&Program, &[u8], usize) {
    // SAFETY: a machine starts with its registers, which describe a live buffer while it runs.
    unsafe {
        let registers = &*std::ptr::from_ref(machine).cast::<Registers>();
        (machine.program(), std::slice::from_raw_parts(registers.base, registers.readable), registers.end)
    }
}

/// Where the run of a set that starts at `pos` ends.
pub(crate) unsafe extern "C" fn scan(machine: &mut Machine, set: usize, pos: usize) -> usize {
    // SAFETY: see the head of this file.
    let (program, buffer, end) = unsafe { subject(machine) };
    program.pool().sets[set].run(buffer, pos, end)
}

/// 1 if a look holds at `pos`, else 0.
pub(crate) unsafe extern "C" fn look(machine: &mut Machine, look: usize, pos: usize) -> usize {
    // SAFETY: see the head of this file.
    let (program, buffer, end) = unsafe { subject(machine) };
    program.pool().looks[look].holds(&buffer[..end], pos).into()
}

/// Where a run of a set that starts at `pos` ends, given the [`pair`] of the set and the most members.
pub(crate) unsafe extern "C" fn count(machine: &mut Machine, operand: usize, pos: usize) -> usize {
    // SAFETY: see the head of this file.
    let (program, buffer, end) = unsafe { subject(machine) };
    let (set, most) = halves(operand);
    program.pool().sets[set].run_at_most(buffer, pos, most, end)
}

/// The first position from `pos` on that holds a byte, or else the end.
pub(crate) unsafe extern "C" fn find(machine: &mut Machine, byte: usize, pos: usize) -> usize {
    // SAFETY: see the head of this file.
    let (_, buffer, end) = unsafe { subject(machine) };
    (pos..end).find(|&at| buffer[at] == byte as u8).unwrap_or(end)
}

/// 1 if a character of the text from `start` on begins at `pos`, else 0.
pub(crate) unsafe extern "C" fn is_boundary(machine: &mut Machine, start: usize, pos: usize) -> usize {
    // SAFETY: see the head of this file.
    let (_, buffer, end) = unsafe { subject(machine) };
    utf8::is_boundary(&buffer[..end], start, pos).into()
}

/// Two numbers as one operand.
pub(crate) fn pair(first: u32, second: u32) -> u64 {
    u64::from(second) << 32 | u64::from(first)
}

fn halves(pair: usize) -> (usize, usize) {
    (pair as u32 as usize, (pair as u64 >> 32) as usize)
}

/// Runs the literals, sets and writes to slots between a [`pair`] of instructions. Returns the position after them,
/// or [`NO_MATCH`].
pub(crate) unsafe extern "C" fn sequence(machine: &mut Machine, operand: usize, mut pos: usize) -> usize {
    // SAFETY: see the head of this file.
    let ((program, buffer, end), slots) =
        unsafe { (subject(machine), (*std::ptr::from_ref(machine).cast::<Registers>()).slots) };
    let (pool, text) = (program.pool(), &buffer[..end]);
    // SAFETY: the verifier proved each slot to be within the record, for which the machine has made room.
    let write = |slot: u32, value: usize| unsafe { slots.add(slot as usize).write(value) };
    let (first, next) = halves(operand);
    for &instruction in &program.code()[first..next] {
        match instruction {
            Instruction::Literal { text: index } if text[pos..].starts_with(&pool.literals[index as usize]) => {
                pos += pool.literals[index as usize].len();
            }
            Instruction::Set { set } => match pool.sets[set as usize].set.length_at(text, pos) {
                Some(length) => pos += length,
                None => return NO_MATCH,
            },
            Instruction::Mark { slot } => write(slot, pos),
            Instruction::Put { slot, number } => write(slot, number as usize),
            _ => return NO_MATCH,
        }
    }
    pos
}
