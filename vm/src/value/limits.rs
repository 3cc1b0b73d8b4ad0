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
pub(crate) fn check_items(count: usize) -> Result<(), String> {
    if count > MAX_ITEMS { Err(too_large()) } else { Ok(()) }
}
