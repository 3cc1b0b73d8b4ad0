//! The steps between matching and writing. Each works on a batch, on the thread that parsed it.
//!
//! `select` takes a batch through them. Most runs only narrow it, and `project` says which fields of each row are written,
//! with `flatten` for nested maps. A run that asks more makes each row a `joined` one:
//!
//! - `reparse`, `row_time` and `expression` add fields, which `extend` runs in order. `listing` lists them for a writer.
//! - `conditions` tests the row.
//! - `group`, `sort` and `merge` each have a part on the workers, and a part on the caller's thread that takes the
//!   blocks' results in order. `sequence` drives those.
//!
//! `shape` finds the columns beforehand, and `tally` counts what deserves a warning at the end.

mod conditions;
mod expression;
mod extend;
mod flatten;
mod group;
mod joined;
mod listing;
mod merge;
mod number;
mod project;
mod reparse;
mod row_time;
mod select;
mod sequence;
mod shape;
mod sort;
mod tally;

pub(crate) use self::extend::Origin;
pub(crate) use self::group::Groups;
pub(crate) use self::joined::Joined;
pub(crate) use self::listing::Listing;
pub(crate) use self::project::Projector;
pub(crate) use self::select::{Context, Selector};
pub(crate) use self::sequence::Sequence;
pub(crate) use self::shape::Shape;
pub(crate) use self::sort::Keyed;
pub(crate) use self::tally::Tally;
