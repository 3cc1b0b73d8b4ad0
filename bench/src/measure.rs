//! Times the engines on a workload. They take turns within each round, so that a busy machine slows all alike.

use std::hint::black_box;

use cpu_time::ThreadTime;

use crate::Result;
use crate::engines::Contender;
use crate::workload::{Haystack, Workload};

#[derive(Clone, Copy)]
pub struct Method {
    /// The text is repeated to at least this many bytes.
    pub size: usize,
    pub rounds: usize,
}

/// The medians for one engine on one workload.
#[derive(Clone, Copy)]
pub struct Figures {
    pub contender: Contender,
    pub megabytes_per_second: f64,
    pub compile_microseconds: f64,
}

fn timed<T>(seconds: &mut Vec<f64>, work: impl FnOnce() -> T) -> T {
    let start = ThreadTime::now();
    let result = black_box(work());
    seconds.push(start.elapsed().as_secs_f64());
    result
}

fn median(samples: &mut [f64]) -> f64 {
    samples.sort_by(f64::total_cmp);
    samples[(samples.len() - 1) / 2].midpoint(samples[samples.len() / 2])
}

/// An engine that lacks the pattern's syntax has no figures.
pub fn measure(workload: &Workload, contenders: &[Contender], method: Method) -> Result<Vec<Figures>> {
    let (task, haystack) = (workload.task, Haystack::repeat(&workload.text, method.size));
    let mut entrants = Vec::new();
    for &contender in contenders {
        if let Some(mut runner) = contender.compile(&workload.regex, task)? {
            // Fills the caches that an engine builds as it goes.
            runner.totals(task, &Haystack::repeat(&workload.text, 0))?;
            entrants.push((contender, runner, Vec::new(), Vec::new()));
        }
    }
    let mut agreed = [None, None];
    for _ in 0..method.rounds {
        for (contender, runner, passes, compiles) in &mut entrants {
            timed(compiles, || contender.compile(&workload.regex, task))?;
            let totals = timed(passes, || runner.totals(task, &haystack))?;
            let first = *agreed[usize::from(*contender == Contender::JitUnicode)].get_or_insert(totals);
            if totals != first {
                return Err(
                    format!("{} gives {totals:?} where an earlier pass gave {first:?}", contender.name()).into()
                );
            }
        }
    }
    let figures = entrants.iter_mut().map(|(contender, _, passes, compiles)| Figures {
        contender: *contender,
        megabytes_per_second: haystack.text.len() as f64 / 1e6 / median(passes),
        compile_microseconds: median(compiles) * 1e6,
    });
    Ok(figures.collect())
}
