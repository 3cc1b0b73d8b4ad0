//! The size past which a value is refused instead of built.

use super::Value;

/// The most bytes that one text, or the slots of one array or map, may take.
pub const MAX_VALUE_BYTES: usize = 1 << 30;

/// The most elements that an array may have.
pub(crate) const MAX_ITEMS: usize = MAX_VALUE_BYTES / size_of::<Value>();

#[cold]
pub(crate) fn too_large() -> String {
    format!("value too large: the limit on the size of a value is {} GiB", MAX_VALUE_BYTES >> 30)
}

#[inline]
pub(crate) fn check_bytes(len: usize) -> Result<(), String> {
    if len > MAX_VALUE_BYTES { Err(too_large()) } else { Ok(()) }
}

#[inline]
pub fn check_items(count: usize) -> Result<(), String> {
    if count > MAX_ITEMS { Err(too_large()) } else { Ok(()) }
}

/// The most work that one run of an action may do. A step is an operation, a call of a block, an element
/// made or visited, or 32 bytes of text.
pub const MAX_ACTION_STEPS: u64 = 50_000_000;
