//! Prefilters: ways to rule out a position, or a whole text, without running the program.
//!
//! All of them are conservative: they may let a non-match through, but never reject a match.
//!
//! - `needles` finds literal texts that every match contains, and `shapes` finds sequences of byte sets. Both build on
//!   `beginnings`.
//! - `prefilter` searches a text for those, and `list_prefilter` uses needles to select from a list of patterns.
//! - `pivot` finds a rare byte that the program's own search loop can jump to.

pub(crate) mod beginnings;
pub(crate) mod list_prefilter;
pub(crate) mod needles;
pub(crate) mod pivot;
pub(crate) mod prefilter;
pub(crate) mod shapes;
