//! The threaded interpreter. Loading turns each instruction into a cell that holds its handler and its operands.
//!
//! A handler ends by calling the next cell's handler. Rust does not promise to make that tail call a jump, so a chain
//! of handlers returns to a trampoline at every backward edge, call and failure, and whenever it leaves a block of
//! [`CHAIN`] cells. That bounds the stack in a debug build too.
//!
//! This file has the loader and the trampoline, and `handlers` has the code that cells point to.

#![allow(unsafe_code)]

mod handlers;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::bytecode::instruction::Instruction;
use crate::bytecode::look::Look;
use crate::bytecode::program::Program;
use crate::machine::{ACCEPT, Engine, Run};
use handlers::{Cell, Exit, Handler};

/// The most cells that run one after another without a return to the trampoline.
const CHAIN: usize = 128;

pub struct Interpreter {
    program: Arc<Program>,
    /// For `n` instructions: cell `pc` runs instruction `pc`, cell `n + pc` returns to the trampoline with `pc` as the
    /// next instruction, and the last cell fails.
    cells: Vec<Cell>,
    /// For each `Switch`, the cell to go to by the class of the symbol. Null where several alternatives are possible.
    _dispatch: Vec<*const Cell>,
    /// For each instruction, whether it has run. It is empty unless the interpreter [traces](Self::tracing).
    has_run: Box<[AtomicBool]>,
}

// SAFETY: the pointers lead into `program` and the two lists, which never change after loading.
unsafe impl Send for Interpreter {}
// SAFETY: as above.
unsafe impl Sync for Interpreter {}

impl Interpreter {
    pub fn new(program: Arc<Program>) -> Self {
        Self::load(program, false)
    }

    /// A slower interpreter that notes which instructions it runs, by returning to the trampoline before each.
    pub fn tracing(program: Arc<Program>) -> Self {
        Self::load(program, true)
    }

    /// Whether a tracing interpreter has run this instruction. It passes over jumps without running them.
    pub fn has_run(&self, pc: usize) -> bool {
        self.has_run[pc].load(Relaxed)
    }

    /// Runs at most `most` chains of handlers from `pc`, and returns the next instruction or how the run has ended.
    ///
    /// # Safety
    /// [`crate::machine::Machine::run`] has prepared the run for this program, and it has come to `pc`.
    #[inline]
    pub unsafe fn run_chains(&self, pc: u32, most: u64, machine: &mut Run<'_>) -> u32 {
        let (mut exit, mut left) = (Exit { pc, pos: machine.regs.pos }, most);
        while exit.pc < ACCEPT && left > 0 {
            let cell = &self.cells[exit.pc as usize];
            let (base, end) = (machine.regs.base, machine.regs.end);
            // SAFETY: the verifier proved the cell's operands and edges.
            (exit, left) = (unsafe { (cell.run)(cell, exit.pos, machine, base, end) }, left - 1);
        }
        machine.regs.pos = exit.pos;
        exit.pc
    }

    fn load(program: Arc<Program>, traces: bool) -> Self {
        let (code, pool) = (program.code(), program.pool());
        let length = code.len();
        let blank = |run: Handler, pc: usize| Cell {
            run,
            next: std::ptr::null(),
            data: std::ptr::null(),
            word: 0,
            pc: pc as u32,
        };
        let bounces = (0..2 * length).map(|index| blank(handlers::bounce, index % length));
        let mut cells: Vec<Cell> = bounces.chain([blank(handlers::fail, 0)]).collect();
        let first = cells.as_mut_ptr();
        let failure = first.wrapping_add(2 * length).cast_const();
        // The cell that leads from one instruction to another. Jumps are followed now, and an edge that goes backwards
        // or leaves its block goes by way of the trampoline.
        let link = |from: usize, mut to: usize| {
            while let Some(Instruction::Jump { target } | Instruction::Stop { target }) = code.get(to) {
                to = *target as usize;
            }
            let direct = !traces && to > from && to / CHAIN == from / CHAIN;
            first.wrapping_add(if direct { to } else { length + to }).cast_const()
        };
        // The list must not move, so it has room for all the switches from the start.
        let vectors = code.iter().map(|any| match any {
            Instruction::Switch { table } => pool.tables[*table as usize].vectors.len(),
            _ => 0,
        });
        let mut dispatch: Vec<*const Cell> = Vec::with_capacity(vectors.sum());
        for (pc, &instruction) in code.iter().enumerate().filter(|(pc, _)| program.place(*pc as u32).is_some()) {
            let mut cell = blank(handlers::delegate, pc);
            if instruction.falls_through() {
                cell.next = link(pc, pc + 1);
            }
            if let Instruction::Set { set } | Instruction::Scan { set } | Instruction::Span { set, .. } = instruction {
                cell.data = std::ptr::from_ref(&pool.sets[set as usize]).cast();
            }
            let (run, word): (Handler, usize) = match instruction {
                _ if program.is_delegated(pc as u32) => (handlers::delegate, 0),
                Instruction::Literal { text } => {
                    let text = &pool.literals[text as usize];
                    cell.data = text.as_ptr().cast();
                    if let [byte] = text[..] { (handlers::byte, byte.into()) } else { (handlers::literal, text.len()) }
                }
                Instruction::Set { .. } => (handlers::set, 0),
                Instruction::Scan { .. } => (handlers::scan, 0),
                Instruction::Span { .. } => (handlers::span, 0),
                Instruction::Count { .. } | Instruction::Skip => (handlers::delegate, 0),
                Instruction::Look { look } => match &pool.looks[look as usize] {
                    Look::Start => (handlers::at_start, 0),
                    Look::End => (handlers::at_end, 0),
                    look => {
                        cell.data = std::ptr::from_ref(look).cast();
                        (handlers::look, 0)
                    }
                },
                Instruction::Switch { table: index } => {
                    let (table, own) = (&pool.tables[index as usize], dispatch.len());
                    dispatch.extend(table.vectors.iter().map(|&vector| match vector {
                        0 => failure,
                        one if one.is_power_of_two() => link(pc, table.targets[one.trailing_zeros() as usize] as usize),
                        _ => std::ptr::null(),
                    }));
                    (cell.data, cell.next) =
                        (table.classes.as_ptr().cast(), dispatch.as_ptr().wrapping_add(own).cast());
                    (if table.reads() { handlers::switch::<true> } else { handlers::switch::<false> }, index as usize)
                }
                Instruction::Jump { target } | Instruction::Stop { target } => {
                    cell.next = link(pc, target as usize);
                    (handlers::jump, 0)
                }
                Instruction::Many { target } => (handlers::many, target as usize),
                Instruction::Nested { .. } => (handlers::nested, 0),
                Instruction::Cut { rewind, forget } => (handlers::cut, usize::from(rewind) | usize::from(forget) << 1),
                Instruction::Call { target, .. } => (handlers::call, target as usize),
                Instruction::Return => (handlers::leave, 0),
                Instruction::Effect { effect } => (handlers::effect, effect as usize),
                Instruction::Mark { slot } => (handlers::mark, slot as usize),
                Instruction::Put { slot, number } => {
                    cell.data = std::ptr::without_provenance(number as usize);
                    (handlers::put, slot as usize)
                }
                Instruction::Watch => (handlers::watch, 0),
                Instruction::Cold => (handlers::cold, 0),
                Instruction::Accept => (handlers::accept, 0),
                _ => (handlers::fail, 0),
            };
            // SAFETY: `pc` is less than `length`, and nothing else refers to the cells yet.
            unsafe { first.add(pc).write(Cell { run, word, ..cell }) };
        }
        let has_run = (0..if traces { length } else { 0 }).map(|_| AtomicBool::new(false)).collect();
        Self { program, cells, _dispatch: dispatch, has_run }
    }
}

// SAFETY: each handler does what its instruction says, and reads input only below `end` or through a checked slice.
unsafe impl Engine for Interpreter {
    #[inline]
    fn program(&self) -> &Program {
        &self.program
    }

    #[inline]
    fn needs_padding(&self) -> bool {
        false
    }

    unsafe fn execute(&self, machine: &mut Run<'_>) -> u32 {
        if self.has_run.is_empty() {
            // SAFETY: `Machine::run` has prepared the machine, and a match starts at instruction 0.
            return unsafe { self.run_chains(0, u64::MAX, machine) };
        }
        let mut pc = 0;
        while let Some(has_run) = self.has_run.get(pc as usize) {
            if !has_run.load(Relaxed) {
                has_run.store(true, Relaxed);
            }
            // SAFETY: as above.
            pc = unsafe { self.run_chains(pc, 1, machine) };
        }
        pc
    }
}
