//! The front ends. Each reads one notation, and all build the one syntax tree of [`ame::ast`].

pub mod ame;
pub(crate) mod check;
pub(crate) mod convert;
pub(crate) mod grok;
pub(crate) mod loader;
pub(crate) mod log_format;
pub(crate) mod package;
pub(crate) mod parsed;
pub(crate) mod regex;
pub mod resolve;
pub mod sources;
pub(crate) mod unit;
