//! Compares Amethyst with PCRE2 and the `regex` crate on the same patterns and bytes.
//!
//! A [`workload`] is read from a file or made by [`generate`]. [`verify`] checks that all [`engines`] give the same
//! answer, [`measure`] times them in turns, and [`table`] prints the result.

#![deny(unsafe_code)]

pub mod engines;
pub mod generate;
pub mod measure;
pub mod table;
pub mod verify;
pub mod workload;

/// Every failure here ends in a message for the person who runs the benchmark.
pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;
