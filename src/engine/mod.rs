//! Which program runs, and on which tier. Nothing here is public.

pub(crate) mod driver;
pub(crate) mod executable;
pub(crate) mod explain;
pub(crate) mod native;
