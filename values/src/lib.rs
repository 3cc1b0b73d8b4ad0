//! The values that rules return, timestamps, and the action language with its methods. Nothing here depends on
//! matching.
//!
//! This crate is internal and its interface changes without notice. Use `amethyst-parser`.

#![deny(unsafe_code)]

pub mod action;
mod error;
pub mod internals;
pub mod time;
pub mod value;
