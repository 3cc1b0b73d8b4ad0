//! The vector routines for NEON, which every AArch64 processor has.

use std::arch::aarch64::*;

use super::Vector;
use super::lookup::{ByteTable, Lookup};

/// It is compiled only for a target that has the feature, which makes each intrinsic below safe to call.
#[derive(Clone, Copy, Debug)]
pub struct Neon;

#[inline(always)]
fn load(bytes: &[u8; 16]) -> uint8x16_t {
    // SAFETY: the load reads exactly the 16 bytes.
    unsafe { vld1q_u8(bytes.as_ptr()) }
}

/// A bit for each lane that has all its bits set, where the others have none. NEON has no instruction for this, so each
/// lane keeps a bit of its own, and each half is summed.
#[inline(always)]
fn bits(lanes: uint8x16_t) -> u64 {
    // SAFETY: see `Neon`.
    unsafe {
        let weighted = vandq_u8(lanes, load(&[1, 2, 4, 8, 16, 32, 64, 128, 1, 2, 4, 8, 16, 32, 64, 128]));
        u64::from(vaddv_u8(vget_low_u8(weighted))) | u64::from(vaddv_u8(vget_high_u8(weighted))) << 8
    }
}

impl Neon {
    /// How many bytes at the start of `chunk` are in a set, given its `ByteSet::nibbles` for ASCII and for the rest.
    #[inline(always)]
    pub(super) fn run_length(self, [ascii, high]: &[[u8; 16]; 2], chunk: &[u8; 16]) -> usize {
        // SAFETY: see `Neon`.
        unsafe {
            let bytes = load(chunk);
            // The two tables are one of 32 rows, and a byte's top bit says which half it means.
            let index = vorrq_u8(vandq_u8(bytes, vdupq_n_u8(15)), vandq_u8(vshrq_n_u8::<3>(bytes), vdupq_n_u8(16)));
            let rows = vqtbl2q_u8(uint8x16x2_t(load(ascii), load(high)), index);
            let column = vreinterpretq_s8_u8(vandq_u8(vshrq_n_u8::<4>(bytes), vdupq_n_u8(7)));
            let is_member = vtstq_u8(rows, vshlq_u8(vdupq_n_u8(1), column));
            // Narrowing leaves four bits for each lane, which is cheaper than one.
            let narrowed = vshrn_n_u16::<4>(vreinterpretq_u16_u8(is_member));
            vget_lane_u64::<0>(vreinterpret_u64_u8(narrowed)).trailing_ones() as usize / 4
        }
    }
}

impl Vector<16> for Neon {
    #[inline(always)]
    fn specials(self, bytes: &[u8; 16]) -> u64 {
        // SAFETY: see `Neon`.
        unsafe {
            let bytes = load(bytes);
            let unprintable = vcgtq_u8(vsubq_u8(bytes, vdupq_n_u8(b' ')), vdupq_n_u8(b'~' - b' '));
            let (quote, backslash) = (vceqq_u8(bytes, vdupq_n_u8(b'"')), vceqq_u8(bytes, vdupq_n_u8(b'\\')));
            bits(vorrq_u8(unprintable, vorrq_u8(quote, backslash)))
        }
    }
}

impl Lookup for Neon {
    const LANES: usize = 16;
    type Lanes = uint8x16_t;
    type Table<'a> = [uint8x16_t; 2];

    #[inline(always)]
    fn load(self, table: &ByteTable) -> [uint8x16_t; 2] {
        [load(&table.nibbles[0]), load(&table.nibbles[1])]
    }

    #[inline(always)]
    fn look_up(self, [low, high]: [uint8x16_t; 2], text: &[u8], at: usize) -> uint8x16_t {
        let (rest, mut last) = (text.get(at..).unwrap_or_default(), [0; 16]);
        let bytes = load(rest.first_chunk().unwrap_or_else(|| {
            last[..rest.len()].copy_from_slice(rest);
            &last
        }));
        // SAFETY: see `Neon`.
        unsafe { vandq_u8(vqtbl1q_u8(low, vandq_u8(bytes, vdupq_n_u8(15))), vqtbl1q_u8(high, vshrq_n_u8::<4>(bytes))) }
    }

    #[inline(always)]
    fn and(self, one: uint8x16_t, other: uint8x16_t) -> uint8x16_t {
        // SAFETY: see `Neon`.
        unsafe { vandq_u8(one, other) }
    }

    #[inline(always)]
    fn nonzero(self, lanes: uint8x16_t) -> u64 {
        // SAFETY: see `Neon`.
        unsafe { if vmaxvq_u8(lanes) == 0 { 0 } else { bits(vtstq_u8(lanes, lanes)) } }
    }
}
