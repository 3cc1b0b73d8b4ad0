//! What the compiler hands to the engines: instructions, the pool that their operands index, and the verifier.

pub mod charset;
pub mod effect;
pub mod instruction;
mod listing;
pub mod look;
pub mod program;
pub mod record;
pub mod tape;
pub(crate) mod verify;
