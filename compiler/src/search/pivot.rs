//! Finds a *pivot*: a rare byte that every match has directly after its first part, the *lead*. In `\w+=\d` the lead is
//! `\w+` and the pivot is `=`.
//!
//! A search can then go from one pivot to the next, and try only the positions from which the lead could reach it.
//! Valid because the lead cannot consume the pivot byte: any other attempt fails within the lead, or where the pivot
//! should be.

use amethyst_vm::bytecode::charset::ByteSet;

use super::beginnings::required_steps;
use super::needles::MAX_STEPS;
use crate::ir::rewrite::alphabet;
use crate::ir::{Flags, Id, Ir};

/// The greatest [`ByteSet::commonness`] of a pivot, and how many times commoner a pattern's first byte must be.
const COMMONEST: u32 = 2;
const GAIN: u32 = 4;
/// A lead of a fixed length up to this needs no pivot: native code tests that byte while it scans for the first one.
const NEAR: u32 = 4;

/// Every match begins with `least` to `most` bytes of `lead`, followed by `byte`, which is not in `lead`.
pub(crate) struct Pivot {
    pub(crate) byte: u8,
    pub(crate) lead: ByteSet,
    pub(crate) least: u32,
    pub(crate) most: u32,
}

pub(crate) fn pivot(ir: &Ir, pattern: Id) -> Option<Pivot> {
    let mut steps = Vec::new();
    required_steps(ir, pattern, &mut steps);
    let (mut lead, mut first, mut least, mut most) = (ByteSet::EMPTY, ByteSet::EMPTY, 0u32, 0u32);
    for &step in steps.iter().take(MAX_STEPS) {
        if let Some(&[byte, ..]) = ir.as_literal(step)
            && let commonness = ByteSet::range(byte, byte).commonness()
            && byte.is_ascii()
            && !lead.contains(byte.into())
            && commonness <= COMMONEST
        {
            let is_worthwhile = first.commonness() >= GAIN * commonness && (most > least || most > NEAR);
            return is_worthwhile.then_some(Pivot { byte, lead, least, most });
        }
        let known = ir.of(step);
        // An attempt that is left out must not be one that raises an error.
        if known.has(Flags::FORCES | Flags::CALLS) {
            return None;
        }
        let consumed = if known.max == 0 { ByteSet::EMPTY } else { alphabet(ir, step)? };
        if least == 0 {
            first = first | ir.as_literal(step).map_or(consumed, |text| ByteSet::range(text[0], text[0]));
        }
        (lead, least, most) = (lead | consumed, least.saturating_add(known.min), most.saturating_add(known.max));
    }
    None
}
