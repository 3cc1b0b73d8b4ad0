//! Passing over the places where a match cannot start, and failing early where it cannot end.

pub(crate) mod ending;
pub(crate) mod pivot;
pub(crate) mod skip;
