//! Finds *shapes*: short sequences of byte sets, such as ` \d\d:\d\d:\d`, one of which every match contains. They serve
//! as a prefilter for a pattern that has no rare literal text.
//!
//! Each alternative of a choice may contribute its own shapes. If there are too many, pairs are merged by uniting their
//! sets. That only lets more texts through, so it is always safe.

use amethyst_vm::bytecode::charset::{ByteSet, CharSet};

use super::beginnings::{Letter, beginnings, required_steps};
use crate::ir::{Id, Ir, Node};

/// The most steps of a sequence, and the most levels of choices, that are looked at.
const MAX_STEPS: usize = 32;
const MAX_DEPTH: u32 = 2;
/// Shapes pay if they are this rare, and the pattern's first byte is so common that no scan can skip to it.
const MAX_FREQUENCY: f64 = 1e-4;
const COMMON_START: f64 = 0.15;

/// The shapes of one pattern. Each has [`Shapes::LENGTH`] sets: a shorter one is padded at the front with
/// [`ByteSet::ALL`], which also matches before the start of the text.
#[derive(Clone, Debug)]
pub struct Shapes(pub Vec<[ByteSet; Shapes::LENGTH]>);

impl Shapes {
    pub const LENGTH: usize = 8;
    pub const MOST: usize = 8;
}

impl Letter for ByteSet {
    const MAX_LENGTH: usize = Shapes::LENGTH;

    fn of_byte(byte: u8) -> Self {
        Self::range(byte, byte)
    }

    fn spell(set: &CharSet) -> Option<Vec<Vec<Self>>> {
        set.is_narrow().then(|| vec![vec![set.narrow()]])
    }
}

/// A guess at how often a byte of a log is in a set.
fn share(set: &ByteSet) -> f64 {
    let count = |low, high| (*set & ByteSet::range(low, high)).count() as f64;
    let (common, spaces) = (count(b'a', b'z') + count(b'-', b':'), count(b' ', b' '));
    (0.02 * common + 0.08 * spaces + 0.003 * (count(0, 255) - common - spaces)).min(1.0)
}

fn frequency(shape: &[ByteSet]) -> f64 {
    shape.iter().map(share).product()
}

fn total(shapes: &[Vec<ByteSet>]) -> f64 {
    shapes.iter().map(|shape| frequency(shape)).sum()
}

/// The rarest shapes that cover every match of a node.
fn rarest(ir: &Ir, id: Id, depth: u32) -> Vec<Vec<ByteSet>> {
    let mut steps = Vec::new();
    required_steps(ir, id, &mut steps);
    let consuming = (0..steps.len()).filter(|&index| ir.of(steps[index]).max > 0).take(MAX_STEPS);
    let candidates = consuming.flat_map(|index| {
        let apart = match ir.node(steps[index]) {
            Node::Choice(ways) if depth < MAX_DEPTH && ways.len() <= Shapes::MOST => {
                Some(ways.iter().flat_map(|&way| rarest(ir, way, depth + 1)).collect())
            }
            _ => None,
        };
        [beginnings(ir, &steps[index..])].into_iter().chain(apart)
    });
    let scored = candidates.map(|shapes: Vec<Vec<ByteSet>>| (total(&shapes), shapes));
    scored.min_by(|a, b| a.0.total_cmp(&b.0)).map_or_else(|| vec![Vec::new()], |(_, shapes)| shapes)
}

/// The shapes of a pattern, if looking for them pays. Nothing in the pattern may wait for a value.
pub(crate) fn shapes(ir: &Ir, pattern: Id) -> Option<Shapes> {
    let starts =
        beginnings::<ByteSet>(ir, &[pattern]).into_iter().map(|it| it.first().copied().unwrap_or(ByteSet::ALL));
    if share(&starts.fold(ByteSet::EMPTY, |all, first| all | first)) < COMMON_START {
        return None;
    }
    let mut kept: Vec<[ByteSet; Shapes::LENGTH]> = Vec::new();
    for shape in rarest(ir, pattern, 0) {
        let mut padded = [ByteSet::ALL; Shapes::LENGTH];
        padded[Shapes::LENGTH - shape.len()..].copy_from_slice(&shape);
        kept.push(padded);
        if kept.len() > Shapes::MOST {
            let pairs = (0..kept.len()).flat_map(|second| (0..second).map(move |first| (first, second)));
            let merged = pairs.map(|(first, second)| {
                let both: [_; Shapes::LENGTH] = std::array::from_fn(|index| kept[first][index] | kept[second][index]);
                (frequency(&both) - frequency(&kept[first]) - frequency(&kept[second]), first, second, both)
            });
            let (_, first, second, both) = merged.min_by(|a, b| a.0.total_cmp(&b.0))?;
            kept[first] = both;
            kept.swap_remove(second);
        }
    }
    (kept.iter().map(|shape| frequency(shape)).sum::<f64>() <= MAX_FREQUENCY).then_some(Shapes(kept))
}
