//! Spreads blocks over threads, and hands their results back in input order.
//!
//! Each thread reads a block for itself, so the bytes are in its cache when it parses them. The caller
//! pulls the results. They travel in a fixed set of buffers that go round, which bounds memory: a thread
//! cannot read until it holds a free one. The first blocks are done on the caller's thread, so a small
//! input starts no other.
//!
//! Threads are not joined. One may be waiting on a quiet pipe when the caller has had enough; it ends
//! when its read does.

use std::collections::VecDeque;
use std::num::NonZeroUsize;
use std::panic::{self, AssertUnwindSafe};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::sync::{Arc, Mutex};
use std::thread;

use crate::read::{Block, InputQueue, Portion};

const MAX_THREADS: usize = 256;
const RESULTS_PER_THREAD: usize = 3;
const STACK_BYTES: usize = 8 << 20;

/// The work that one thread does on each of its blocks. Each thread has a clone.
pub(crate) trait Job: Clone + Send + 'static {
    type Result: Default + Send;

    /// Overwrites `result`, which may hold that of an earlier block.
    fn run(&mut self, block: &Block, portion: Portion, result: &mut Self::Result);
}

pub(crate) struct Schedule<J: Job> {
    job: J,
    block: Block,
    source: Arc<Mutex<Numbered>>,
    /// The result that the caller has on loan.
    result: J::Result,
    /// The bytes to do alone before threads are started. `None` once that has been tried.
    head_start: Option<usize>,
    threads: Option<NonZeroUsize>,
    pool: Option<Pool<J::Result>>,
}

/// The source, with the number of blocks that threads have taken from it.
struct Numbered {
    source: InputQueue,
    taken: usize,
}

impl<J: Job> Schedule<J> {
    /// Without a number of `threads` there is one for each core.
    pub(crate) fn new(source: InputQueue, job: J, threads: Option<NonZeroUsize>, head_start: usize) -> Schedule<J> {
        let source = Arc::new(Mutex::new(Numbered { source, taken: 0 }));
        let (block, result) = (Block::new(), J::Result::default());
        Schedule { job, block, source, result, head_start: Some(head_start), threads, pool: None }
    }

    /// The result of the next block.
    pub(crate) fn next(&mut self) -> Option<&mut J::Result> {
        if self.head_start.take_if(|left| *left == 0).is_some() {
            let threads = self.threads.or_else(|| thread::available_parallelism().ok()).map_or(1, NonZeroUsize::get);
            self.pool = Pool::start(&self.source, &self.job, threads.min(MAX_THREADS));
        }
        if let Some(pool) = &mut self.pool {
            self.result = pool.exchange(std::mem::take(&mut self.result))?;
        } else {
            let portion = self.source.lock().ok()?.source.next(&mut self.block)?;
            self.head_start = self.head_start.map(|left| left.saturating_sub(self.block.data().len()));
            self.job.run(&self.block, portion, &mut self.result);
        }
        Some(&mut self.result)
    }

    /// The number of threads that parse.
    pub(crate) fn threads(&self) -> usize {
        self.pool.as_ref().map_or(1, |pool| pool.threads)
    }
}

/// A block's number and result, or the panic of a caller's reader or function.
type Done<R> = thread::Result<(usize, R)>;

struct Pool<R> {
    threads: usize,
    free: SyncSender<R>,
    done: Receiver<Done<R>>,
    /// The results from block `due` on, of which some have come early.
    early: VecDeque<Option<R>>,
    due: usize,
}

impl<R: Default + Send + 'static> Pool<R> {
    /// Returns `None` if one thread is wanted, or the system grants none.
    fn start<J: Job<Result = R>>(source: &Arc<Mutex<Numbered>>, job: &J, wanted: usize) -> Option<Pool<R>> {
        if wanted == 1 {
            return None;
        }
        let capacity = wanted * RESULTS_PER_THREAD;
        let (free, spares) = sync_channel(capacity);
        let (finished, done) = sync_channel(capacity);
        let spares = Arc::new(Mutex::new(spares));
        let spawn = |_| {
            let (source, spares, finished, job) = (source.clone(), spares.clone(), finished.clone(), job.clone());
            let body = move || {
                if let Err(panic) = panic::catch_unwind(AssertUnwindSafe(|| work(&source, &spares, &finished, job))) {
                    // This fails only if the caller has gone.
                    let _ = finished.send(Err(panic));
                }
            };
            thread::Builder::new().name("amethyst".into()).stack_size(STACK_BYTES).spawn(body).ok()
        };
        let threads = (0..wanted).map_while(spawn).count();
        // The caller's own result is the last of the set.
        for _ in 1..capacity {
            free.send(R::default()).ok()?;
        }
        (threads > 0).then(|| Pool { threads, free, done, early: VecDeque::with_capacity(capacity), due: 0 })
    }

    /// Gives back a result that has been used, and waits for the next.
    fn exchange(&mut self, used: R) -> Option<R> {
        // This fails only if every thread has ended, and their results are still to be had.
        let _ = self.free.send(used);
        while !matches!(self.early.front(), Some(Some(_))) {
            let (number, result) = self.done.recv().ok()?.unwrap_or_else(|panic| panic::resume_unwind(panic));
            let place = number - self.due;
            if self.early.len() <= place {
                self.early.resize_with(place + 1, || None);
            }
            self.early[place] = Some(result);
        }
        self.due += 1;
        self.early.pop_front()?
    }
}

/// Does blocks until the source ends or the caller has gone.
fn work<J: Job>(
    source: &Mutex<Numbered>,
    spares: &Mutex<Receiver<J::Result>>,
    finished: &SyncSender<Done<J::Result>>,
    mut job: J,
) -> Option<()> {
    let mut block = Block::new();
    loop {
        let mut result = spares.lock().ok()?.recv().ok()?;
        let (number, portion) = {
            let mut shared = source.lock().ok()?;
            let portion = shared.source.next(&mut block)?;
            shared.taken += 1;
            (shared.taken - 1, portion)
        };
        job.run(&block, portion, &mut result);
        finished.send(Ok((number, result))).ok()?;
    }
}
