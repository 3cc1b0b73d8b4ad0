//! Shortcuts past work that cannot lead to a match.
//!
//! - `skip`: the scan of a search or a lazy loop tests a second byte before it stops at a candidate.
//! - `pivot`: the `Pivot` instruction, which finds a rare byte and backs up to where a match could start.
//! - `ending`: a test of the text's last byte, for a pattern that must match to the end.

pub(crate) mod ending;
pub(crate) mod pivot;
pub(crate) mod skip;
