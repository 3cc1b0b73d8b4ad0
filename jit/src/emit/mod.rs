//! Translates bytecode to Cranelift IR, in one forward pass.
//!
//! Only entries (see [`Analysis::entries`]) can be reached from later code. So when the pass comes to any other
//! instruction it has seen every edge that leads there, and knows the [`Facts`] that hold on all of them.
//!
//! This file has the [`Emitter`] and its loop over the instructions. `control/` translates branches, backtracking and
//! calls, `scan/` the instructions that read the text, and `search.rs` the ways past what cannot match.
//! `builder.rs` is shorthand for Cranelift's builder, and `checks.rs` adds tests of bounds for fuzzing.

mod builder;
mod checks;
pub(crate) mod control;
mod scan;
mod search;

use std::collections::{BTreeMap, HashMap};
use std::mem::offset_of;
use std::ops::Range;

use amethyst_vm::bytecode::charset::ByteSet;
use amethyst_vm::bytecode::instruction::Instruction;
use amethyst_vm::bytecode::program::{Program, Shortcuts};
use amethyst_vm::machine::{ACCEPT, EFFECT_SHIFT, POSITION_SHIFT, Registers};
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{
    AbiParam, Block, Function, InstBuilder, MemFlagsData, SigRef, Signature, SourceLoc, Type, UserFuncName, Value,
};
use cranelift_codegen::isa::TargetIsa;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext, Variable};

pub(crate) use self::control::branch::ByteTables;
use self::control::edge::{Facts, Label};
use crate::JitError;
use crate::analysis::{Analysis, ByPc, Newest, Part};

/// The most Cranelift instructions of one function. Beyond that, compiling takes seconds.
const MOST_OPERATIONS: usize = 400_000;

pub(crate) struct Translation {
    pub(crate) function: Function,
    /// The lookup tables whose addresses the function holds. The code must not outlive them.
    pub(crate) tables: ByteTables,
    /// The instructions at which open code can be entered.
    pub(crate) entries: Vec<u32>,
}

/// Translates a part of a program into one function. `trampoline` is the address of the function in
/// [`crate::module::trampoline`], and may be zero if the code is only listed.
pub(crate) fn translate(
    program: &Program,
    part: &Part<'_>,
    isa: &dyn TargetIsa,
    padded: bool,
    is_checked: bool,
    trampoline: usize,
) -> Result<Translation, JitError> {
    let mut function = Function::with_name_signature(UserFuncName::default(), signature(isa, 4, I32));
    let mut context = FunctionBuilderContext::new();
    let analysis = Analysis::new(program, part);
    let mut emitter =
        Emitter::new(FunctionBuilder::new(&mut function, &mut context), program, &analysis, isa, padded, trampoline);
    (emitter.is_checked, emitter.kept_stops) = (is_checked, emitter.stops_to_keep());
    if part.is_open() {
        emitter.take_over();
    } else {
        emitter.reset_registers();
        emitter.check_last_byte();
    }
    emitter.instructions()?;
    emitter.b.set_srcloc(SourceLoc::default());
    emitter.shared_return();
    emitter.shared_failures();
    emitter.shared_services();
    emitter.shared_cold_exit();
    emitter.shared_hand_back();
    emitter.b.seal_all_blocks();
    emitter.b.finalize(isa.frontend_config());
    let tables = emitter.tables;
    let entries = part.instructions(program).map(|(pc, _)| pc).filter(|&pc| analysis.served[pc as usize]).collect();
    Ok(Translation { function, tables, entries })
}

pub(crate) fn signature(isa: &dyn TargetIsa, words: usize, result: Type) -> Signature {
    let (params, returns) = (vec![AbiParam::new(I64); words], vec![AbiParam::new(result)]);
    Signature { params, returns, call_conv: isa.default_call_conv() }
}

/// The state of the match that native code keeps in Cranelift variables.
struct Variables {
    base: Variable,
    end: Variable,
    pos: Variable,
    /// The address of the newest choice point. The machine's own `top` is an index.
    top: Variable,
    trail_len: Variable,
    /// The stop mask: a bit for each stop byte that a recent scan found. See `scan/stop_mask.rs`.
    mask: Variable,
    /// The position that bit 0 of the mask stands for.
    mask_start: Variable,
    /// The position that the mask's lowest set bit stands for.
    mask_stop: Variable,
    /// The kept mask, and the position that its bit 0 stands for. See `scan/kept_mask.rs`.
    kept_mask: Variable,
    kept_start: Variable,
    /// Where the previous scan began, for [`Emitter::predict_position`].
    last_scan: Variable,
}

struct Emitter<'a> {
    b: FunctionBuilder<'a>,
    program: &'a Program,
    analysis: &'a Analysis<'a>,
    /// Whether the code may read [`amethyst_vm::simd::PADDING`] bytes past the end of the text.
    padded: bool,
    is_checked: bool,
    /// The address of the `Run`, which starts with its [`Registers`].
    machine: Value,
    slots: Value,
    vars: Variables,
    helper: SigRef,
    trampoline: (SigRef, usize),
    tables: ByteTables,
    /// What holds in the current block.
    facts: Facts,
    labels: ByPc<Option<Label>>,
    /// The resume block of each instruction that saves a choice point in native code.
    resumes: BTreeMap<u32, Block>,
    /// The failure blocks still to be filled in. They are kept in order of creation, so that the output is
    /// deterministic.
    failures: Vec<(Newest, Block)>,
    failure_blocks: HashMap<Newest, Block>,
    openings: HashMap<u32, control::region::SavedState>,
    /// Positions at a constant offset from another: the base (`None` for the start of the text), and the offset.
    offsets: HashMap<Value, (Option<Value>, i64)>,
    scans_seen: usize,
    /// The bytes that the kept mask marks, if the program has one.
    kept_stops: Option<ByteSet>,
    shared: control::machine::Shared,
}

impl<'a> Emitter<'a> {
    fn new(
        mut b: FunctionBuilder<'a>,
        program: &'a Program,
        analysis: &'a Analysis<'a>,
        isa: &dyn TargetIsa,
        padded: bool,
        trampoline: usize,
    ) -> Self {
        let start = b.create_block();
        b.append_block_params_for_function_params(start);
        b.switch_to_block(start);
        b.seal_block(start);
        let [machine, arguments @ ..]: [Value; 4] = std::array::from_fn(|index| b.block_params(start)[index]);
        let [base, end, pos, top, trail_len, mask, mask_start, mask_stop, kept_mask, kept_start, last_scan] =
            [(); 11].map(|()| b.declare_var(I64));
        [base, end, pos].into_iter().zip(arguments).for_each(|(variable, value)| b.def_var(variable, value));
        let slots = b.ins().load(I64, MemFlagsData::trusted(), machine, offset_of!(Registers, slots) as i32);
        let zero = b.ins().iconst(I64, 0);
        let choices = match analysis.uses.choices {
            true => b.ins().load(I64, MemFlagsData::trusted(), machine, offset_of!(Registers, choices) as i32),
            false => zero,
        };
        b.def_var(top, choices);
        [trail_len, kept_mask, kept_start, last_scan].into_iter().for_each(|variable| b.def_var(variable, zero));
        let label = |pc| analysis.entries[pc as usize].then(|| Label { block: b.create_block(), facts: Facts::NONE });
        let labels = ByPc::new(analysis.part, None, label);
        Self {
            helper: b.import_signature(signature(isa, 3, I64)),
            trampoline: (b.import_signature(crate::module::trampoline::signature()), trampoline),
            b,
            program,
            analysis,
            padded,
            is_checked: false,
            machine,
            slots,
            vars: Variables {
                base,
                end,
                pos,
                top,
                trail_len,
                mask,
                mask_start,
                mask_stop,
                kept_mask,
                kept_start,
                last_scan,
            },
            tables: ByteTables::default(),
            facts: Facts::NONE,
            labels,
            resumes: BTreeMap::new(),
            failures: Vec::new(),
            failure_blocks: HashMap::new(),
            openings: HashMap::new(),
            offsets: HashMap::new(),
            scans_seen: 0,
            kept_stops: None,
            shared: control::machine::Shared::default(),
        }
    }

    fn instructions(&mut self) -> Result<(), JitError> {
        let part = self.analysis.part;
        part.ranges().iter().try_for_each(|range| self.stretch(range.clone(), !part.is_open()))
    }

    /// Translates consecutive instructions. With `falls_in`, the current block leads to the first.
    fn stretch(&mut self, Range { start: mut pc, end }: Range<u32>, mut falls_in: bool) -> Result<(), JitError> {
        while pc < end {
            if falls_in && self.labels[pc as usize].is_some() {
                self.go(pc, self.facts);
            }
            if let Some(Label { block, facts }) = self.labels[pc as usize] {
                self.b.switch_to_block(block);
                if !self.analysis.entries[pc as usize] {
                    self.b.seal_block(block);
                }
                (self.facts, falls_in) = (facts, true);
            }
            self.b.set_srcloc(SourceLoc::new(pc));
            let next = if falls_in { self.instruction(pc) } else { None };
            (pc, falls_in) = (next.unwrap_or(pc + 1), next.is_some());
            if self.is_too_large() {
                return Err(JitError::TooLarge);
            }
        }
        if falls_in {
            self.go(pc, self.facts);
        }
        Ok(())
    }

    fn shortcuts(&self) -> Shortcuts {
        self.program.draft().shortcuts
    }

    /// Whether the code is closed, and keeps nothing from one run to the next. It then sets the registers itself.
    fn restarts(&self) -> bool {
        !self.analysis.part.is_open() && self.program.only_recognises()
    }

    fn is_too_large(&self) -> bool {
        self.b.func.dfg.num_insts() > MOST_OPERATIONS
    }

    /// Translates one instruction, or several at once. Returns the one that the current block falls into, if any.
    fn instruction(&mut self, pc: u32) -> Option<u32> {
        use Instruction::*;
        if self.program.is_delegated(pc) {
            self.delegate(pc);
            return None;
        }
        match self.program.code()[pc as usize] {
            Set { .. } if self.starts_repeat(pc) => return self.repeat(pc + 1, true),
            Scan { .. } | Span { .. } => return self.repeat(pc, false),
            Count { set, most, follow } => return self.count(pc, set, most, follow),
            Skip => return Some(self.skip(pc)),
            Literal { .. } | Set { .. } => return self.sequence(pc),
            Look { look } => return self.look(pc, look),
            Mark { .. } | Put { .. } => {
                let pos = self.pos();
                self.write_slot(pc, pos);
                return Some(pc + 1);
            }
            Effect { effect } => {
                self.effect(effect);
                return Some(pc + 1);
            }
            Watch => {
                self.watch();
                return Some(pc + 1);
            }
            Nested { otherwise } => return Some(self.nested(pc, otherwise)),
            Cut { rewind, forget } => return Some(self.cut(pc, rewind, forget)),
            Switch { table } => self.switch(pc, &self.program.pool().tables[table as usize]),
            Jump { target } | Stop { target } => self.go(target, self.facts),
            Many { target } => self.many(pc, target),
            Call { target, .. } => self.call(pc, target),
            Return => self.leave_rule(),
            Accept => self.accept(),
            Cold => self.leave_for_cold_code(),
            Fail => self.fail(pc),
            _ => self.delegate(pc),
        }
        None
    }

    /// Emits the store of the `Mark` or `Put` at `pc`. A `Mark` stores `pos`.
    fn write_slot(&mut self, pc: u32, pos: Value) {
        let (slot, value) = match self.program.code()[pc as usize] {
            Instruction::Mark { slot } => (slot, pos),
            Instruction::Put { slot, number } => (slot, self.word(number.into())),
            _ => return,
        };
        self.store(value, self.slots, slot as usize * size_of::<usize>());
    }

    fn effect(&mut self, effect: u32) {
        let (pos, length) = (self.pos(), self.trail_len());
        self.check_trail(length);
        let entry = self.b.ins().ishl_imm_u(pos, i64::from(POSITION_SHIFT));
        let entry = self.b.ins().bor_imm_u(entry, i64::from(effect) << EFFECT_SHIFT);
        let trail = self.load(I64, self.machine, offset_of!(Registers, trail));
        let address = self.element::<u64>(trail, length);
        self.store(entry, address, 0);
        let length = self.add(length, 1);
        self.b.def_var(self.vars.trail_len, length);
    }

    fn accept(&mut self) {
        self.save_progress();
        self.exit(ACCEPT);
    }

    fn exit(&mut self, outcome: u32) {
        let outcome = self.half(outcome);
        self.b.ins().return_(&[outcome]);
    }
}
