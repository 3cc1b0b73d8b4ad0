//! The instructions that one native function covers.

use std::ops::{Index, IndexMut, Range};

use amethyst_vm::bytecode::instruction::Instruction;
use amethyst_vm::bytecode::program::Program;

/// A whole program, or some of its [units](super::units).
///
/// Code for a whole program is *closed*: it runs a match from start to end, and keeps only the state that it needs
/// itself. Code for units is *open*: it takes over from the interpreter and hands back, so each must be able to resume at
/// the other's choice points.
pub(crate) struct Part<'a> {
    /// In ascending order.
    ranges: Vec<Range<u32>>,
    /// For open code: whether each instruction of the program can be reached from another unit.
    borders: Option<&'a [bool]>,
}

impl<'a> Part<'a> {
    pub(crate) fn whole(program: &Program) -> Self {
        Self { ranges: std::iter::once(0..program.code().len() as u32).collect(), borders: None }
    }

    pub(crate) fn open(mut ranges: Vec<Range<u32>>, borders: &'a [bool]) -> Self {
        ranges.sort_unstable_by_key(|range| range.start);
        Self { ranges, borders: Some(borders) }
    }

    pub(crate) fn is_open(&self) -> bool {
        self.borders.is_some()
    }

    pub(crate) fn is_border(&self, pc: u32) -> bool {
        self.borders.is_some_and(|borders| borders[pc as usize])
    }

    pub(crate) fn contains(&self, pc: u32) -> bool {
        self.ranges.get(self.ranges.partition_point(|range| range.end <= pc)).is_some_and(|range| range.start <= pc)
    }

    pub(crate) fn ranges(&self) -> &[Range<u32>] {
        &self.ranges
    }

    /// From its first instruction to its last.
    pub(crate) fn hull(&self) -> Range<u32> {
        self.ranges.first().map_or(0, |first| first.start)..self.ranges.last().map_or(0, |last| last.end)
    }

    /// Its instructions that some path of the program leads to.
    pub(crate) fn instructions(&self, program: &Program) -> impl DoubleEndedIterator<Item = (u32, Instruction)> {
        let reachable = self.ranges.iter().cloned().flatten().filter(|&pc| program.place(pc).is_some());
        reachable.map(|pc| (pc, program.code()[pc as usize]))
    }
}

/// A value for each instruction of a part's hull, and one for all the others. So the work for a part does not grow with
/// the program.
pub(crate) struct ByPc<T> {
    first: usize,
    values: Vec<T>,
    outside: T,
}

impl<T> ByPc<T> {
    pub(crate) fn new(part: &Part<'_>, outside: T, value: impl FnMut(u32) -> T) -> Self {
        Self { first: part.hull().start as usize, values: part.hull().map(value).collect(), outside }
    }
}

impl<T> Index<usize> for ByPc<T> {
    type Output = T;

    fn index(&self, pc: usize) -> &T {
        self.values.get(pc.wrapping_sub(self.first)).unwrap_or(&self.outside)
    }
}

impl<T> IndexMut<usize> for ByPc<T> {
    fn index_mut(&mut self, pc: usize) -> &mut T {
        &mut self.values[pc - self.first]
    }
}
