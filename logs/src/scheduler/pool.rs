//! Spreads blocks over threads, and hands their results back in input order.
//!
//! Each thread reads a block for itself, so the bytes are in its cache when it parses them. The caller pulls the
//! results. A thread may read another block only while those that the caller has yet to take are within a limit, both
//! in number and in bytes with their rows. That bounds memory whatever the number of threads. The first blocks are
//! parsed on the caller's thread, so a small input starts no other.
//!
//! The same threads take [`Tasks`] from the caller, such as encoding a column, before they read again.
//!
//! Threads are not joined. One may be waiting on a quiet pipe when the caller has had enough; it ends when its read
//! does.

use std::any::Any;
use std::collections::VecDeque;
use std::num::NonZeroUsize;
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;

use super::worker::{Outcome, Worker};
use crate::read::{Block, InputQueue};

const MAX_THREADS: usize = 256;
/// The blocks in flight are one and a half for each thread, and this many more.
const SPARE_BLOCKS: usize = 3;
/// No block is read while those in flight, with their rows, take this much.
const BYTES_IN_FLIGHT: usize = 48 << 20;
const STACK_BYTES: usize = 8 << 20;

type Task = Box<dyn FnOnce() + Send>;

/// What the threads and the caller share.
#[derive(Default)]
struct Board {
    state: Mutex<State>,
    /// `has_work` wakes a thread that has nothing to do, and `has_result` the caller.
    has_work: Condvar,
    has_result: Condvar,
}

#[derive(Default)]
struct State {
    /// `None` while a thread reads from it, and once it has ended.
    inputs: Option<InputQueue>,
    has_ended: bool,
    /// If the caller chooses which inputs are read, those of which it awaits a block.
    requests: Option<VecDeque<usize>>,
    /// The blocks that the caller has yet to take, from number `due` on. Each is `None` until it has been parsed, and
    /// then has its result and its share of `bytes`.
    blocks: VecDeque<Option<(Outcome, usize)>>,
    due: usize,
    most_blocks: usize,
    bytes: usize,
    /// Results whose buffers can be used again.
    spares: Vec<Outcome>,
    tasks: VecDeque<Task>,
    /// A panic caught on one of the threads, as from a reader or a function that the caller supplied.
    panic: Option<Box<dyn Any + Send>>,
    is_abandoned: bool,
}

impl Board {
    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Does tasks and blocks until the caller has gone.
    fn work(&self, mut worker: Worker) {
        let (mut block, mut state) = (Block::new(), self.lock());
        while !state.is_abandoned {
            if let Some(task) = state.tasks.pop_front() {
                drop(state);
                task();
                state = self.lock();
                continue;
            }
            let has_room = state.blocks.len() < state.most_blocks && state.bytes < BYTES_IN_FLIGHT;
            let is_wanted = state.requests.as_ref().is_none_or(|requests| !requests.is_empty());
            let Some(mut inputs) = state.inputs.take_if(|_| has_room && is_wanted) else {
                state = self.has_work.wait(state).unwrap_or_else(PoisonError::into_inner);
                continue;
            };
            let request = state.requests.as_mut().and_then(VecDeque::pop_front);
            drop(state);
            let portion = inputs.next(request, &mut block);
            state = self.lock();
            let Some(portion) = portion else {
                state.has_ended = true;
                self.has_result.notify_one();
                continue;
            };
            // Until its rows are there, they are taken to be as large as the block.
            let (number, expected) = (state.due + state.blocks.len(), 2 * block.data().len());
            let mut outcome = state.spares.pop().unwrap_or_default();
            state.blocks.push_back(None);
            (state.inputs, state.bytes) = (Some(inputs), state.bytes + expected);
            drop(state);
            self.has_work.notify_one();

            worker.run(&block, portion, &mut outcome);
            block.release();
            let bytes = outcome.parsed.bytes();
            state = self.lock();
            let place = number - state.due;
            (state.blocks[place], state.bytes) = (Some((outcome, bytes)), state.bytes - expected + bytes);
            if place == 0 {
                self.has_result.notify_one();
            }
        }
    }
}

pub(crate) struct Schedule {
    worker: Worker,
    block: Block,
    board: Arc<Board>,
    /// The result that the caller is using, and its share of the bytes in flight.
    result: (Outcome, usize),
    /// The bytes to parse on the caller's thread before others are started. `None` once that has been tried.
    head_start: Option<usize>,
    wanted_threads: Option<NonZeroUsize>,
    /// Zero while the caller's thread does all the work.
    threads: usize,
}

impl Schedule {
    /// Without a number of `threads` there is one for each core.
    pub(crate) fn new(
        inputs: InputQueue,
        worker: Worker,
        threads: Option<NonZeroUsize>,
        head_start: usize,
    ) -> Schedule {
        let board = Arc::new(Board::default());
        board.lock().inputs = Some(inputs);
        let (block, result) = Default::default();
        Schedule { worker, block, board, result, head_start: Some(head_start), wanted_threads: threads, threads: 0 }
    }

    /// Has a block of each of these inputs read. From the first call on, no other is, and [`Self::next`] must not be called
    /// more often than blocks have been asked for.
    pub(crate) fn request(&mut self, inputs: impl Iterator<Item = usize>) {
        self.board.lock().requests.get_or_insert_default().extend(inputs);
        self.board.has_work.notify_one();
    }

    /// The result of the next block.
    pub(crate) fn next(&mut self) -> Option<&mut Outcome> {
        self.result.0.parsed.clear();
        if self.head_start.take_if(|left| *left == 0).is_some() {
            self.start_threads();
        }
        if self.threads == 0 {
            let request = self.board.lock().requests.as_mut().and_then(VecDeque::pop_front);
            let portion = self.board.lock().inputs.as_mut()?.next(request, &mut self.block)?;
            self.head_start = self.head_start.map(|left| left.saturating_sub(self.block.data().len()));
            self.worker.run(&self.block, portion, &mut self.result.0);
            self.block.release();
            return Some(&mut self.result.0);
        }
        let ((used, bytes), mut state) = (std::mem::take(&mut self.result), self.board.lock());
        state.spares.push(used);
        state.bytes -= bytes;
        self.board.has_work.notify_one();
        let is_awaited =
            |state: &mut State| state.panic.is_none() && state.blocks.front().map_or(!state.has_ended, Option::is_none);
        state = self.board.has_result.wait_while(state, is_awaited).unwrap_or_else(PoisonError::into_inner);
        if let Some(payload) = state.panic.take() {
            drop(state);
            panic::resume_unwind(payload);
        }
        self.result = state.blocks.pop_front()??;
        state.due += 1;
        Some(&mut self.result.0)
    }

    /// Starts none if one thread is wanted, or the system grants none.
    fn start_threads(&mut self) {
        let wanted = self.wanted_threads.or_else(|| thread::available_parallelism().ok()).map_or(1, NonZeroUsize::get);
        let wanted = if wanted == 1 { 0 } else { wanted.min(MAX_THREADS) };
        self.board.lock().most_blocks = wanted + wanted / 2 + SPARE_BLOCKS;
        let spawn = |_| {
            let (board, worker) = (self.board.clone(), self.worker.clone());
            let body = move || {
                if let Err(payload) = panic::catch_unwind(AssertUnwindSafe(|| board.work(worker))) {
                    board.lock().panic = Some(payload);
                    board.has_result.notify_one();
                }
            };
            thread::Builder::new().name("amethyst".into()).stack_size(STACK_BYTES).spawn(body).ok()
        };
        self.threads = (0..wanted).map_while(spawn).count();
    }

    /// The number of threads that parse.
    pub(crate) fn threads(&self) -> usize {
        self.threads.max(1)
    }

    pub(crate) fn tasks(&self) -> Tasks {
        Tasks(self.board.clone())
    }
}

impl Drop for Schedule {
    fn drop(&mut self) {
        self.board.lock().is_abandoned = true;
        self.board.has_work.notify_all();
    }
}

/// Gives work to the threads of a run. Where there are none, or all are busy, it is done when its result is asked for.
#[derive(Clone)]
#[cfg_attr(not(feature = "parquet"), expect(dead_code))]
pub(crate) struct Tasks(Arc<Board>);

/// The result of a task.
#[cfg(feature = "parquet")]
pub(crate) struct Pending<T>(std::sync::mpsc::Receiver<thread::Result<T>>);

#[cfg(feature = "parquet")]
impl Tasks {
    pub(crate) fn spawn<T: Send + 'static>(&self, work: impl FnOnce() -> T + Send + 'static) -> Pending<T> {
        let (sender, receiver) = std::sync::mpsc::sync_channel(1);
        // Sending fails only if the run has ended.
        self.0.lock().tasks.push_back(Box::new(move || _ = sender.send(panic::catch_unwind(AssertUnwindSafe(work)))));
        self.0.has_work.notify_one();
        Pending(receiver)
    }

    pub(crate) fn wait<T>(&self, Pending(result): Pending<T>) -> T {
        let outcome = loop {
            if let Ok(outcome) = result.try_recv() {
                break outcome;
            }
            let task = self.0.lock().tasks.pop_front();
            match task {
                Some(task) => task(),
                None => break result.recv().expect("a task that has begun always sends its result"),
            }
        };
        outcome.unwrap_or_else(|payload| panic::resume_unwind(payload))
    }
}
