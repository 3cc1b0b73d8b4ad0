//! Finds *needles*: literal texts that every match must contain. A search can skip ahead to one, and a list of patterns
//! can pass over the members whose needles are absent.
//!
//! Each step of the pattern's outermost sequence gives a candidate: the texts with which the rest of the pattern can
//! begin. It is kept if those texts are expected to be rare. `[0-9]+ (GET|PUT)` has a needle with the texts `" GET"`
//! and `" PUT"`, after a *lead* of any number of digits.

use amethyst_vm::bytecode::charset::{ByteSet, CharSet};

use super::beginnings::{Letter, beginnings, required_steps};
use crate::ir::rewrite::alphabet;
use crate::ir::{Id, Ir, UNBOUNDED};

/// The most members of a set that a needle spells out.
const MAX_MEMBERS: usize = 4;
/// The most steps of a sequence that are looked at.
pub(super) const MAX_STEPS: usize = 256;
/// The most expected occurrences per byte of text at which a needle still saves time.
const MAX_FREQUENCY: f64 = 0.005;

/// Every match holds one of `texts`, after at most `max_lead` bytes that are all in `lead`.
#[derive(Clone, Debug)]
pub struct Needle {
    pub texts: Vec<Vec<u8>>,
    pub lead: ByteSet,
    pub max_lead: usize,
}

impl Needle {
    /// An estimate of the probability that the needle occurs at a given position of a log or of prose.
    pub fn frequency(&self) -> f64 {
        let of_byte = |&byte: &u8| match byte {
            b' ' => 0.2,
            b'a'..=b'z' | b'0'..=b'9' | b'.' | b':' | b'/' | b'-' => 0.08,
            _ => 0.02,
        };
        self.texts.iter().map(|text| text.iter().take(8).map(of_byte).product::<f64>()).sum()
    }
}

/// The useful needles of a pattern, from left to right. Nothing in the pattern may wait for a value.
pub(crate) fn needles(ir: &Ir, pattern: Id) -> Vec<Needle> {
    let mut steps = Vec::new();
    required_steps(ir, pattern, &mut steps);
    let (mut found, mut lead, mut max_lead) = (Vec::new(), ByteSet::EMPTY, 0usize);
    for (index, &step) in steps.iter().enumerate().take(MAX_STEPS).filter(|(_, step)| ir.of(**step).max > 0) {
        let mut texts = beginnings::<u8>(ir, &steps[index..]);
        texts.sort_unstable();
        texts.dedup_by(|later, earlier| later.starts_with(earlier));
        let needle = Needle { texts, lead, max_lead };
        if !needle.texts.is_empty() && needle.frequency() <= MAX_FREQUENCY {
            found.push(needle);
        }
        lead = lead | alphabet(ir, step).unwrap_or(ByteSet::BYTES);
        let most = ir.of(step).max;
        max_lead = if most == UNBOUNDED { usize::MAX } else { max_lead.saturating_add(most as usize) };
    }
    found
}

impl Letter for u8 {
    const MAX_LENGTH: usize = 64;

    fn of_byte(byte: u8) -> Self {
        byte
    }

    fn spell(set: &CharSet) -> Option<Vec<Vec<u8>>> {
        let members: Vec<Vec<u8>> = if set.is_narrow() {
            set.narrow().bytes().take(MAX_MEMBERS + 1).map(|byte| vec![byte]).collect()
        } else {
            let (ranges, false) = set.chars() else { return None };
            let characters = ranges.into_iter().flat_map(|(low, high)| low..=high);
            characters.take(MAX_MEMBERS + 1).map(|character| character.to_string().into_bytes()).collect()
        };
        (members.len() <= MAX_MEMBERS).then_some(members)
    }
}
