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
pub mod scope;
mod set;
mod term;
mod versions;

pub use self::action::filter::{parse_filter, unknown_field};
pub(crate) use self::builder::Builder;
pub(crate) use self::dump::dump;
pub(crate) use self::file::parse;
pub use self::file::{Shape, outline};
pub(crate) use self::generated::actions;
pub use self::names::{GrammarNames, Outline};
pub(crate) use self::postfix::holds_stop;
pub use self::versions::{Follows, Step};
