//! The entry point for libFuzzer. `TARGET` in the environment names the target.
//!
//! With `BLIND` set, each input is replaced by random bytes of that length. libFuzzer still counts the edges that are
//! reached, which shows what its guidance is worth.

#![no_main]

use std::sync::{LazyLock, Mutex};

use amethyst_fuzz::{Tally, Target};

static TARGET: LazyLock<Target> = LazyLock::new(|| {
    // libFuzzer's own hook aborts, which would leave a panic unshrunk. The finding has its message.
    std::panic::set_hook(Box::new(|_| {}));
    std::env::var("TARGET").ok().and_then(|name| Target::named(&name)).expect("TARGET names a target")
});
static BLIND: LazyLock<Option<Mutex<(fastrand::Rng, usize)>>> =
    LazyLock::new(|| Some(Mutex::new((fastrand::Rng::new(), std::env::var("BLIND").ok()?.parse().ok()?))));

libfuzzer_sys::fuzz_target!(|given: &[u8]| {
    let mut bytes = given.to_vec();
    if let Some((rng, length)) = BLIND.as_ref().and_then(|blind| blind.lock().ok()).as_deref_mut() {
        bytes.resize(*length, 0);
        rng.fill(&mut bytes);
    }
    if let Err(finding) = TARGET.run(&bytes, &mut Tally::default()) {
        println!("finding in {}:\n{finding}", TARGET.name);
        std::process::abort();
    }
});

/// About how many bytes at the start decide a generated pattern. Its inputs are drawn from the other end.
const PATTERN_BYTES: usize = 160;
/// Enough for a pattern and some dozens of inputs.
const CASE_BYTES: usize = 1024;

// libFuzzer would spread its changes evenly, and so leave the pattern as it is in most runs.
libfuzzer_sys::fuzz_mutator!(|data: &mut [u8], size: usize, room: usize, seed: u32| {
    let mut rng = fastrand::Rng::with_seed(seed.into());
    if TARGET.takes_raw_bytes() || room < CASE_BYTES {
        return libfuzzer_sys::fuzzer_mutate(data, size, room);
    }
    // Half of the cases are wholly new. Those reach the common code soonest, and give the others something to start from.
    if size < CASE_BYTES || rng.bool() {
        rng.fill(&mut data[..CASE_BYTES]);
        return CASE_BYTES;
    }
    // All that lies after the pattern's bytes is drawn anew, since another pattern reads it differently anyway.
    rng.fill(&mut data[2 * PATTERN_BYTES..CASE_BYTES]);
    let reach = rng.usize(8..PATTERN_BYTES);
    let (at, length) = (rng.usize(..reach), rng.usize(1..12));
    match rng.usize(..4) {
        0 => rng.fill(&mut data[at..=at]),
        1 => rng.fill(&mut data[at..at + length]),
        2 => data.copy_within(at + length..CASE_BYTES, at),
        _ => {
            data.copy_within(at..CASE_BYTES - length, at + length);
            rng.fill(&mut data[at..at + length]);
        }
    }
    CASE_BYTES
});
