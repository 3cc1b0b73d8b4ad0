//! The times that a Python script prints through `turns.py`.

use indexmap::IndexMap;

use crate::Result;
use crate::measure::median;

/// The median seconds of each engine, ours first.
pub(super) type Times = IndexMap<String, f64>;

/// Reads the last line that a script printed.
pub(super) fn medians(output: &str) -> Result<Times> {
    let turns: IndexMap<String, Vec<f64>> = serde_json::from_str(output.lines().last().unwrap_or_default())?;
    Ok(turns.into_iter().map(|(engine, mut seconds)| (engine, median(&mut seconds))).collect())
}

/// Our speed over that of the fastest engine whose name starts with `peer`.
pub(super) fn lead(times: &Times, peer: &str) -> Result<f64> {
    let theirs = times.iter().filter(|(engine, _)| engine.starts_with(peer)).map(|(_, &time)| time);
    Ok(theirs.reduce(f64::min).ok_or_else(|| format!("{peer} was not timed"))? / times[0])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_peer_counts_with_the_median_of_its_fastest_way() {
        let times =
            medians("a warning\n{\"we\": [9, 2, 1], \"peer, a\": [8, 8, 1], \"peer, b\": [6, 6, 7]}\n").unwrap();
        assert_eq!(lead(&times, "peer").unwrap(), 3.0);
        assert_eq!(lead(&times, "other").unwrap_err().to_string(), "other was not timed");
    }
}
