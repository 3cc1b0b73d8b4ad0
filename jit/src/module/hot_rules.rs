//! The units of a program: how hot each is, and the native code of those that have been compiled.
//!
//! All threads that run the program share this. None of them waits for another, as code is published by a store.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicU64};
use std::sync::{Arc, OnceLock, Weak};

use amethyst_vm::bytecode::program::Program;
use amethyst_vm::tiering::Policy;

use super::{Compiled, Entry};
use crate::JitError;
use crate::analysis::Part;
use crate::analysis::units::{Units, rule_at};

#[derive(Default)]
struct Unit {
    /// About how much work the interpreter has done in it.
    heat: AtomicU64,
    is_claimed: AtomicBool,
    code: OnceLock<Result<Arc<Compiled>, JitError>>,
}

pub struct HotRules {
    pub(super) program: Arc<Program>,
    pub(super) padded: bool,
    is_checked: bool,
    division: Units,
    units: Box<[Unit]>,
    /// For each instruction, the function that can be entered there, or null.
    entries: Box<[AtomicPtr<()>]>,
    /// For each instruction, the function of its unit, or null.
    owners: Box<[AtomicPtr<()>]>,
    /// The most instructions that one function is given.
    longest: usize,
    has_worker: AtomicBool,
}

/// A function's fixed cost of compiling, in instructions.
const OVERHEAD: u64 = 20;

impl HotRules {
    /// `padded` and `is_checked` are as for [`crate::Native::compile_with`]. No unit is longer than `longest`.
    pub fn new(program: Arc<Program>, padded: bool, is_checked: bool, longest: u32) -> Arc<Self> {
        let division = Units::new(&program, longest);
        let nulls = || program.code().iter().map(|_| AtomicPtr::default()).collect();
        Arc::new(Self {
            units: division.ranges.iter().map(|_| Unit::default()).collect(),
            entries: nulls(),
            owners: nulls(),
            longest: longest as usize,
            has_worker: AtomicBool::new(false),
            division,
            program,
            padded,
            is_checked,
        })
    }

    /// The rules that have native code, in the program's order. `None` stands for the main code.
    pub fn native_rules(&self) -> impl Iterator<Item = Option<&str>> {
        let native =
            self.units.iter().zip(&self.division.ranges).filter(|(unit, _)| matches!(unit.code.get(), Some(Ok(_))));
        native.map(|(_, range)| rule_at(&self.program, range.start))
    }

    /// Why the system has refused to run native code, if it has.
    pub fn refusal(&self) -> Option<&JitError> {
        self.units[0].code.get()?.as_ref().err().filter(|error| !matches!(error, JitError::TooLarge))
    }

    #[inline]
    pub(super) fn entry(&self, pc: u32) -> Option<Entry> {
        function(&self.entries[pc as usize])
    }

    /// The function that can resume at a choice point of this instruction.
    #[inline]
    pub(super) fn owner(&self, pc: u32) -> Option<Entry> {
        function(&self.owners[pc as usize])
    }

    /// Adds heat to the unit of `pc`, and sees to it that the unit is compiled if it is now hot.
    pub(super) fn warm(self: &Arc<Self>, pc: u32, heat: u64, policy: Policy) {
        let index = self.division.of(pc);
        let unit = &self.units[index];
        if unit.code.get().is_some() {
            return;
        }
        unit.heat.fetch_add(heat, Relaxed);
        if policy.heat == 0 {
            // Threads that come at once each compile it, which costs them no more than waiting would.
            self.compile(&[index]);
        } else if self.density(index) >= policy.heat && !(policy.in_background && self.start_worker(policy)) {
            self.compile_hottest(policy);
        }
    }

    /// The heat for each instruction of a unit that no thread has taken on.
    fn density(&self, index: usize) -> u64 {
        let Unit { heat, is_claimed, .. } = &self.units[index];
        let length = self.division.ranges[index].len() as u64;
        if is_claimed.load(Relaxed) { 0 } else { heat.load(Relaxed) / (length + OVERHEAD.min(self.longest as u64)) }
    }

    /// Returns whether some thread is now compiling the hot units. It is not joined, as the match may end first, and it
    /// stops when the program is dropped.
    fn start_worker(self: &Arc<Self>, policy: Policy) -> bool {
        if self.has_worker.swap(true, Relaxed) {
            return true;
        }
        let shared = Arc::downgrade(self);
        let work = move || {
            while Weak::upgrade(&shared).is_some_and(|rules| rules.compile_hottest(policy)) {}
            shared.upgrade().inspect(|rules| rules.has_worker.store(false, Relaxed));
        };
        let is_started = std::thread::Builder::new().name("amethyst-jit".into()).spawn(work).is_ok();
        self.has_worker.fetch_and(is_started, Relaxed);
        is_started
    }

    /// Compiles the hottest unit, and returns whether there was one. The next hottest share its function as far as they
    /// fit, since a call within a function costs far less than one between two.
    fn compile_hottest(&self, policy: Policy) -> bool {
        let all = (0..self.units.len()).map(|index| (self.density(index), index));
        let mut hot = Vec::from_iter(all.filter(|&(density, _)| density >= policy.heat));
        hot.sort_unstable_by(|a, b| b.cmp(a));
        let (mut chosen, mut length) = (Vec::new(), 0);
        for (_, index) in hot {
            length += self.division.ranges[index].len();
            if (chosen.is_empty() || length <= self.longest) && !self.units[index].is_claimed.swap(true, Relaxed) {
                chosen.push(index);
            }
        }
        if !chosen.is_empty() {
            self.compile(&chosen);
        }
        !chosen.is_empty()
    }

    fn compile(&self, chosen: &[usize]) {
        let ranges = chosen.iter().map(|&index| self.division.ranges[index].clone()).collect();
        let part = Part::open(ranges, &self.division.borders);
        let (code, entries) = match Compiled::new(&self.program, &part, self.padded, self.is_checked) {
            Ok((compiled, entries)) => (Ok(Arc::new(compiled)), entries),
            Err(error) => (Err(error), Vec::new()),
        };
        for &index in chosen {
            // Only code that a unit keeps alive may be published.
            if let (Ok(()), Ok(compiled)) = (self.units[index].code.set(code.clone()), &code) {
                let (range, address) = (&self.division.ranges[index], compiled.code.address().cast_mut().cast());
                range.clone().for_each(|pc| self.owners[pc as usize].store(address, Release));
                let own = entries.iter().filter(|pc| range.contains(pc));
                own.for_each(|&pc| self.entries[pc as usize].store(address, Release));
            }
        }
    }
}

#[inline]
fn function(address: &AtomicPtr<()>) -> Option<Entry> {
    // SAFETY: it is null, which is `None`, or the address of a function with this signature.
    unsafe { std::mem::transmute::<*mut (), Option<Entry>>(address.load(Acquire)) }
}
