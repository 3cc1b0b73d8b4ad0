//! Control flow: branches, choice points, regions, calls, and handing an instruction to the machine.

pub(crate) mod branch;
pub(crate) mod call;
pub(crate) mod choice;
pub(crate) mod edge;
pub(crate) mod machine;
pub(crate) mod region;
pub(crate) mod switch;
