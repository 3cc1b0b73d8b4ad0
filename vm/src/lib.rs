//! Amethyst's virtual machine: the instruction set and its verifier, the state of a match, the threaded interpreter,
//! the memo, and what explains a failure or reparses a document.
//!
//! This crate is internal and its interface changes without notice. Use `amethyst-parser`.

#![deny(unsafe_code)]

pub mod bytecode;
mod evaluator;
pub mod explain;
pub mod incremental;
pub mod interpreter;
pub mod machine;
mod memo;
pub mod simd;
pub mod utf8;

pub use crate::bytecode::verify::VerifyError;
