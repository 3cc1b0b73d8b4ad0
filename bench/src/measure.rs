//! Times the engines. They take turns within each round, so that a busy machine slows all alike.

use std::hint::black_box;

use cpu_time::ThreadTime;

use crate::Result;

/// [`Method::size`] in a run that is not quick.
pub const FULL_SIZE: usize = 32_000_000;

#[derive(Clone, Copy)]
pub struct Method {
    /// A text is repeated to at least this many bytes.
    pub size: usize,
    pub rounds: usize,
}

/// One engine's turn. It returns what it measured.
pub type Turn<'a> = Box<dyn FnMut() -> Result<f64> + 'a>;

/// The median of each engine's turns.
pub fn take_turns(rounds: usize, turns: impl IntoIterator<Item = impl FnMut() -> Result<f64>>) -> Result<Vec<f64>> {
    let mut entrants: Vec<_> = turns.into_iter().map(|turn| (turn, Vec::new())).collect();
    for _ in 0..rounds {
        for (turn, samples) in &mut entrants {
            samples.push(turn()?);
        }
    }
    Ok(entrants.iter_mut().map(|(_, samples)| median(samples)).collect())
}

/// The result of `work`, and the seconds of CPU time that it took on this thread.
pub fn timed<T>(work: impl FnOnce() -> Result<T>) -> Result<(T, f64)> {
    let start = ThreadTime::now();
    let result = black_box(work()?);
    Ok((result, start.elapsed().as_secs_f64()))
}

pub fn megabytes_per_second(bytes: usize, seconds: f64) -> f64 {
    bytes as f64 / 1e6 / seconds
}

pub fn median(samples: &mut [f64]) -> f64 {
    samples.sort_by(f64::total_cmp);
    samples[(samples.len() - 1) / 2].midpoint(samples[samples.len() / 2])
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;

    #[test]
    fn engines_alternate_and_each_gets_its_median() {
        let samples = Cell::new(&[9.0, 20.0, 1.0, 30.0, 2.0, 10.0][..]);
        let turn = || Ok(samples.replace(&samples.get()[1..])[0]);
        assert_eq!(take_turns(3, [turn, turn]).unwrap(), [2.0, 20.0]);
    }
}
