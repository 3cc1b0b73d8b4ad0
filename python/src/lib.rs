//! `amethyst._native`, on which the Python package is built. `amethyst/_native.pyi` describes it.
//!
//! A `pattern` is compiled once. A `reader` joins patterns and `settings`, and starts a `run` for each call, whose
//! batches cross through `arrow`. Single results cross through `value`.

#![cfg(feature = "extension")]
#![deny(unsafe_code)]

mod arrow;
mod error;
mod pattern;
mod reader;
mod run;
mod settings;
mod value;

#[pyo3::pymodule(name = "_native")]
mod native {
    #[pymodule_export]
    use crate::arrow::{Batch, Schema};
    #[pymodule_export]
    use crate::pattern::{Matcher, Pattern};
    #[pymodule_export]
    use crate::reader::Reader;
    #[pymodule_export]
    use crate::run::{Run, Summary};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
