//! Generators of patterns and inputs. They draw on a slice of bytes, which a seed or a coverage-guided fuzzer supplies.
//!
//! `grammar` writes grammars, with `action` for the code in them, `pairs` writes those of key-value records, and
//! `regex` writes regexes. `input` derives texts from a pattern, and makes values.

mod action;
mod grammar;
mod input;
mod pairs;
mod regex;

pub use self::grammar::grammar;
pub use self::input::{argument, text_for, value};
pub use self::pairs::pairs;
pub use self::regex::{Dialect, regex};

/// A source of decisions. When the bytes run out every decision is the first, which the generators make the simplest.
pub struct Dice<'d> {
    bytes: &'d [u8],
    reserve: Option<fastrand::Rng>,
}

impl<'d> Dice<'d> {
    pub fn new(bytes: &'d [u8]) -> Self {
        Self { bytes, reserve: None }
    }

    /// Dice that go on at random when the bytes run out, so that a fuzzer's short inputs stand for whole patterns too.
    /// The generator is seeded from all of the bytes, so every mutation also brings new inputs.
    pub fn endless(bytes: &'d [u8]) -> Self {
        let seed = bytes.iter().fold(1, |seed: u64, &byte| seed.wrapping_mul(257).wrapping_add(byte.into()));
        Self { bytes, reserve: Some(fastrand::Rng::with_seed(seed)) }
    }

    /// A number below `limit`, which is at least 1.
    pub fn below(&mut self, limit: usize) -> usize {
        let byte = self.bytes.split_off_first().copied().or_else(|| Some(self.reserve.as_mut()?.u8(..)));
        usize::from(byte.unwrap_or(0)) % limit
    }

    pub fn one_in(&mut self, odds: usize) -> bool {
        self.below(odds) == odds - 1
    }

    pub fn pick<T: Copy>(&mut self, options: &[T]) -> T {
        options[self.below(options.len())]
    }
}

/// Bytes enough for one pattern and its inputs.
pub fn bytes_of_seed(seed: u64) -> Vec<u8> {
    let mut bytes = vec![0; 4096];
    fastrand::Rng::with_seed(seed).fill(&mut bytes);
    bytes
}
