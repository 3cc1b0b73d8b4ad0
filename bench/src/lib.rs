//! Compares Amethyst with other engines on the same patterns and bytes.
//!
//! Input is read from a corpus or made by [`generate`]. Each of the [`parts`] checks that its engines give the same
//! answer, has [`measure`] time them in turns, and adds its figures to a [`report`].

#![deny(unsafe_code)]

pub mod engines;
pub mod generate;
pub mod measure;
pub mod parts;
pub mod report;
pub mod table;
pub mod verify;
pub mod workload;

/// Every failure here ends in a message for the person who runs the benchmark.
pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;
