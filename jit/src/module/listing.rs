//! Disassembles native code for `ame dump asm`. On x86-64, each stretch is headed by the bytecode instruction it comes
//! from.

use amethyst_vm::bytecode::program::Program;
use cranelift_codegen::Context;
use cranelift_codegen::control::ControlPlane;

use super::target;
use crate::{JitError, list_functions};

/// The machine code for padded input.
pub fn asm(program: &Program) -> Result<String, JitError> {
    list_functions(program, |function, isa| {
        let mut context = Context::for_function(function);
        context.set_disasm(!cfg!(target_arch = "x86_64"));
        let code = context.compile(isa, &mut ControlPlane::default()).map_err(|error| target::refusal(error.inner))?;
        let heading = format!("; {} bytes of {} code\n", code.code_buffer().len(), isa.name());
        Ok(heading + &code.vcode.clone().unwrap_or_else(|| x86::listing(program, code)))
    })
}

mod x86 {
    use std::collections::{BTreeMap, BTreeSet};

    use amethyst_vm::bytecode::program::Program;
    use cranelift_codegen::CompiledCode;
    use iced_x86::{Decoder, DecoderOptions, Formatter, IntelFormatter, Mnemonic};

    /// Disassembles the code. Jump tables lie within it and constants after it, and both are recognised by the
    /// instructions that refer to them.
    pub(crate) fn listing(program: &Program, code: &CompiledCode) -> String {
        let bytes = code.code_buffer();
        let sources = code.buffer.get_srclocs_sorted().iter();
        let sources: BTreeMap<_, _> = sources.map(|source| (source.start as usize, source.loc)).collect();
        let mut formatter = IntelFormatter::new();
        formatter.options_mut().set_space_after_operand_separator(true);
        formatter.options_mut().set_first_operand_char_index(10);
        formatter.options_mut().set_branch_leading_zeros(false);
        let (mut lines, mut constants) = (Vec::new(), BTreeSet::new());
        let (mut at, mut table, mut described) = (0, None, None);
        while at < constants.first().copied().unwrap_or(bytes.len()) && bytes[at..].iter().any(|&byte| byte != 0) {
            if table == Some(at) {
                let limit = sources.range(at..).next().map_or(bytes.len(), |(&start, _)| start);
                at = jump_table(&bytes[..limit], at, bytes.len(), &mut lines);
                table = None;
                continue;
            }
            if constants.first().is_some_and(|&first| bytes[at..first].iter().all(|&byte| byte == 0)) {
                break;
            }
            let source = sources.get(&at).filter(|source| !source.is_default()).map(|source| source.bits() as usize);
            if let Some(pc) = source.filter(|_| source != described) {
                lines.push(format!("; {pc}: {}", program.describe(pc)));
                described = source;
            }
            let instruction = Decoder::with_ip(64, &bytes[at..], at as u64, DecoderOptions::NONE).decode();
            if instruction.is_ip_rel_memory_operand() {
                let target = instruction.ip_rel_memory_address() as usize;
                if instruction.mnemonic() == Mnemonic::Lea {
                    table = Some(target);
                } else if (at + instruction.len()..bytes.len()).contains(&target) {
                    constants.insert(target);
                }
            }
            let mut line = format!("{at:6X}  ");
            formatter.format(&instruction, &mut line);
            lines.push(line);
            at += instruction.len().max(1);
        }
        lines.extend((!constants.is_empty()).then(|| "; constants".to_owned()));
        for &start in &constants {
            let end = constants.range(start + 1..).next().map_or(bytes.len(), |&next| next).min(start + 16);
            let hex: Vec<_> = bytes[start..end].iter().map(|byte| format!("{byte:02X}")).collect();
            lines.push(format!("{start:6X}  db        {}", hex.join(" ")));
        }
        lines.join("\n") + "\n"
    }

    /// Lists the offsets at `start` that lead into the `size` bytes of code, and returns where they end.
    fn jump_table(bytes: &[u8], start: usize, size: usize, lines: &mut Vec<String>) -> usize {
        lines.push("; jump table".to_owned());
        let (mut at, mut end) = (start, bytes.len());
        while let Some(&entry) = bytes.get(at..end).and_then(|rest| rest.first_chunk()) {
            let target = start.checked_add_signed(i32::from_le_bytes(entry) as isize);
            let Some(target) = target.filter(|&target| target < size) else { break };
            lines.push(format!("{at:6X}  dd        {target:X}h"));
            at += entry.len();
            if target >= at {
                end = end.min(target);
            }
        }
        at
    }
}
