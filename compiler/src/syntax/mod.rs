//! Amethyst's own syntax: from the text of a file or an expression to the [`ast`].

mod action;
pub mod ast;
mod builder;
mod call;
pub(crate) mod cursor;
mod dump;
mod expression;
mod file;
mod generated;
mod mistakes;
mod names;
mod operand;
mod parser;
mod postfix;
pub(crate) mod scope;
mod set;
mod term;
mod versions;

pub use action::filter::{parse_filter, unknown_field};
pub(crate) use builder::Builder;
pub(crate) use dump::dump;
pub(crate) use file::{Shape, outline, parse};
pub(crate) use generated::actions;
pub(crate) use names::{GrammarNames, Outline};
pub(crate) use postfix::holds_stop;
pub(crate) use versions::{Follows, Step};
