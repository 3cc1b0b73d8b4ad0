//! Native code against the interpreter, on programs that are assembled here.

mod assembler;
mod by_hand;
mod engines;
mod random;
