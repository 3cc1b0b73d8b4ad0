//! Amethyst's virtual machine: the instruction set, its verifier, the threaded interpreter, the memo, and the
//! values and actions that a match computes.
//!
//! This crate is internal and its interface changes without notice. Use `amethyst-parser`.

#![deny(unsafe_code)]

pub mod action;
pub mod charset;
mod disassemble;
pub mod document;
pub mod effect;
mod evaluator;
pub mod instruction;
pub mod interpreter;
pub mod look;
pub mod machine;
pub mod program;
pub mod record;
pub mod scan;
pub mod utf8;
pub mod value;
mod verify;

pub use verify::VerifyError;
