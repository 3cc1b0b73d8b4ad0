//! Control flow in native code.
//!
//! - `edge` and `branch`: forward jumps with jump threading, and multi-way branches on a byte.
//! - `choice`: pushing choice points, and resuming at them after a failure.
//! - `switch`, `region` and `call`: the instructions `Switch`, `Nested` and `Cut`, `Call` and `Return`.
//! - `machine`: calls into the machine, and the checks on stack room and budget.
//! - `border`: the ways into and out of code for a part of a program.

pub(crate) mod border;
pub(crate) mod branch;
pub(crate) mod call;
pub(crate) mod choice;
pub(crate) mod edge;
pub(crate) mod machine;
pub(crate) mod region;
pub(crate) mod switch;
