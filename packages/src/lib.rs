//! Where grammars come from: files, pulled versions with their lock file and cache, and migrations between versions.
//!
//! `files` reads grammars from the disk. `store` finds a pulled version in the cache or a repository, and checks it
//! against the digest in `lock`. `migrate` rewrites a grammar for a later version of what it pulls.
//!
//! This crate is internal and its interface changes without notice. Use `amethyst-parser`.

#![forbid(unsafe_code)]

mod files;
mod lock;
mod migrate;
mod store;

pub use crate::files::{FileLoader, from_marked_utf16, read_grok_patterns};
pub use crate::lock::{LOCK_FILE, Lock};
pub use crate::migrate::{Migration, Refusal, migrate};
pub use crate::store::{Download, MAX_VERSION_BYTES, Store, Version};
