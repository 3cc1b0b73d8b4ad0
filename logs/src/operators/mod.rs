//! The steps between matching and writing. Each works on a batch, on the thread that parsed it, and copies no text.
//!
//! `select` narrows a batch to the rows that pass. `project` says which fields of a row are written and under what
//! names, with `flatten` for nested maps.

mod flatten;
mod project;
mod select;

pub(crate) use self::project::Projector;
pub(crate) use self::select::Selector;
