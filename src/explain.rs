//! Finds out why a match failed, by running it again with a program that notes what it expects.

use amethyst_compiler::Want;
use amethyst_vm::machine::{Abort, Explanation};

use crate::Mismatch;
use crate::driver::{Driver, Job};
use crate::plan::{Key, Plans};

/// Explains why the program for `key` has failed on `job`.
///
/// The first run learns how far the match gets, and the second tries every alternative there. An explaining program
/// does more work than the one that failed, so it may meet a limit. That costs the details, never the answer.
pub(crate) fn explain(driver: &mut Driver, plans: &Plans, key: Key, job: &Job<'_>) -> Mismatch {
    let mut key = Key { want: Want::Extent, ..key };
    key.variant.explains = true;
    let mut known = Explanation::default();
    if let Some(finished) = run(driver, plans, &mut key, job, usize::MAX) {
        let farthest = driver.machine.farthest_position();
        known = Explanation { position: farthest, ..driver.machine.take_explanation() };
        if finished && run(driver, plans, &mut key, job, farthest) == Some(true) {
            let thorough = driver.machine.take_explanation();
            if !thorough.expected.is_empty() {
                known = thorough;
            }
        }
    }
    Mismatch::new(known, job.whole_text())
}

/// Whether the run came to its failure. `None` if there is no program to run.
fn run(driver: &mut Driver, plans: &Plans, key: &mut Key, job: &Job<'_>, thorough_from: usize) -> Option<bool> {
    loop {
        driver.machine.explain_from(thorough_from);
        let outcome = driver.machine.run(&plans.get(*key).ok()?.interpreter, job.input(), job.arguments);
        driver.steps += driver.machine.steps();
        match outcome {
            Err(Abort::Wasteful) => *key = key.memoised(),
            Err(Abort::NeedsRules) if !key.variant.named_rules => *key = key.with_named_rules(),
            Err(Abort::Panic(payload)) => std::panic::resume_unwind(payload),
            outcome => return Some(matches!(outcome, Ok(None))),
        }
    }
}
