//! Holds the interpreter and the JIT to the reference matcher, on the cases in `tests/cases` and on generated ones.

mod case;
mod cases;
mod generated;
mod json;
