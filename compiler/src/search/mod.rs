//! Every way to know, without running the program, that a match cannot start here.

pub(crate) mod beginnings;
pub(crate) mod list_prefilter;
pub(crate) mod needles;
pub(crate) mod pivot;
pub(crate) mod prefilter;
pub(crate) mod shapes;
