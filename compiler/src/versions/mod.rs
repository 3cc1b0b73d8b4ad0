//! Versioned grammars: what `pull 'name:version'` names, where its text is found, and what pins that text.

mod lock;
mod package;
mod store;

pub use lock::{LOCK_FILE, Lock};
pub use package::Package;
pub use store::{Download, MAX_VERSION_BYTES, Store, Version};
