//! The terms on which a running match moves to native code. The JIT follows them, and the library chooses them.

/// The most instructions of a *unit*: a rule, or a stretch of a long one, that is compiled by itself.
pub const LONGEST_UNIT: u32 = 1000;

/// Work is counted in the interpreter's chains of handlers. Each call, return, round of a loop or failure ends one.
#[derive(Clone, Copy)]
pub struct Policy {
    /// The work that a match does before it counts heat or looks for native code.
    pub delay: u64,
    /// The work that a unit must have done for each of its instructions. With zero it is compiled before it first runs.
    pub heat: u64,
    /// Whether a thread is started to compile it, so that the match goes on meanwhile.
    pub in_background: bool,
}
