//! Uses every documented item of release 0.1.0, as a program written against it may. Add to these files, but do not
//! edit them to make a change compile: that change breaks such programs too.
//!
//! A function is pinned by its coercion to a pointer. Where it is generic, that happens in a function with the
//! released bounds, so a narrower bound fails as well.

#![allow(clippy::type_complexity, reason = "the signatures are spelled out")]

mod documents;
mod errors;
mod features;
mod grammars;
mod matching;
mod traits;
mod values;
