//! Compiles Amethyst's bytecode to native code, through Cranelift.
//!
//! A whole program becomes one function ([`Native`]), or its hot rules become several ([`HotRules`]). They work on the
//! same state as the interpreter, a [`amethyst_vm::machine::Run`], and call the machine for the rare instructions.
//! `analysis` studies the bytecode, `emit` translates it to Cranelift IR, and `module` compiles and runs the result.
//!
//! This crate is internal and its interface changes without notice. Use `amethyst-parser`.

#![deny(unsafe_code)]

mod analysis;
mod emit;
mod module;

use std::fmt;

use amethyst_vm::bytecode::program::Program;
use amethyst_vm::tiering::LONGEST_UNIT;
use cranelift_codegen::ir::Function;
use cranelift_codegen::isa::TargetIsa;

use crate::analysis::Part;
use crate::analysis::units::{Units, rule_at};
pub use crate::module::hot_rules::HotRules;
#[cfg(feature = "asm")]
pub use crate::module::listing::asm;
pub use crate::module::tiered::Tiered;
pub use crate::module::{MOST_WHOLE, Native};

/// Why a program has no native code. The interpreter runs it all the same.
#[derive(Clone, Debug)]
pub enum JitError {
    /// It is too large for one function.
    TooLarge,
    NoExecutableMemory(String),
    /// The processor is not one that code can be generated for.
    Unsupported(String),
}

impl fmt::Display for JitError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::TooLarge => f.write_str("a rule is too large to compile to native code"),
            Self::NoExecutableMemory(error) => write!(f, "the system refuses executable memory: {error}"),
            Self::Unsupported(reason) => write!(f, "native code cannot be generated here: {reason}"),
        }
    }
}

impl std::error::Error for JitError {}

/// The program in Cranelift's intermediate form, for padded input. The `@` column is the instruction, in hexadecimal.
pub fn clif(program: &Program) -> Result<String, JitError> {
    list_functions(program, |function, _| Ok(function.display().to_string()))
}

/// A line for each unit of the program, with its instructions and its rule. The main code has the name `main`.
pub fn units(program: &Program, main: &str) -> String {
    let line = |range: &std::ops::Range<u32>| {
        format!("{:>6}..{:<6}  {}\n", range.start, range.end, rule_at(program, range.start).unwrap_or(main))
    };
    Units::new(program, LONGEST_UNIT).ranges.iter().map(line).collect()
}

/// The program's one function as `list` shows it, or that of each unit if it is too large for one.
fn list_functions(
    program: &Program,
    list: impl Fn(Function, &dyn TargetIsa) -> Result<String, JitError>,
) -> Result<String, JitError> {
    let list_part = |part: Part<'_>| {
        let isa = module::target::host(part.instructions(program).count())?;
        list(emit::translate(program, &part, &*isa, true, false, 0)?.function, &*isa)
    };
    match (program.size() <= MOST_WHOLE).then(|| list_part(Part::whole(program))) {
        None | Some(Err(JitError::TooLarge)) => {}
        Some(listing) => return listing,
    }
    let Units { ranges, borders } = Units::new(program, LONGEST_UNIT);
    let each = ranges.into_iter().map(|range| {
        let heading = format!("; {}, instructions {range:?}\n", rule_at(program, range.start).unwrap_or("main"));
        Ok(heading + &list_part(Part::open(vec![range], &borders))?)
    });
    each.collect()
}
