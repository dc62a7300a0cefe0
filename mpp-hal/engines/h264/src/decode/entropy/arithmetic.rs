//! CABAC's arithmetic decoding engine: 9.3.1.2 and 9.3.3.2.

use std::hint::select_unpredictable;

use super::bits::word_at;
use crate::tables::cabac::{NEXT_STATE_LPS, RANGE_LPS};

/// Where the nine bits of `codIRange` end.
const UNIT: u32 = 55;
const REFILL_BYTES: usize = 6;

/// For each `2 * pStateIdx + valMPS`: from bit 62 down the four values of `rangeTabLPS`, and in the low two bytes the
/// next state after the most and after the least probable symbol. Any byte is an index.
static STATES: [u64; 256] = {
    let (mut table, mut state) = ([0; 256], 0);
    while state < 128 {
        let (index, likely) = (state / 2, state as u64 % 2);
        let after_likely = 2 * (if index < 62 { index + 1 } else { index }) as u64 + likely;
        let after_unlikely = 2 * NEXT_STATE_LPS[index] as u64 + if index == 0 { 1 - likely } else { likely };
        table[state] =
            (u32::from_be_bytes(RANGE_LPS[index]) as u64) << (UNIT - 24) | after_unlikely << 8 | after_likely;
        state += 1;
    }
    table
};

/// The bytes that the engine has not yet taken.
#[derive(Clone, Copy)]
pub(super) struct Input<'a> {
    pub bytes: &'a [u8],
    pub position: usize,
}

/// The two registers, small enough to copy into a loop.
#[derive(Clone, Copy)]
pub(super) struct Engine {
    range: u64,
    /// `codIRange - 1 - codIOffset`, so that one subtraction both decides and updates. Below it wait the next bits of
    /// the stream, inverted, then a one that marks their end.
    gap: u64,
}

impl Engine {
    pub fn new(input: &mut Input<'_>) -> Self {
        let start = !word_at(input.bytes, input.position) & !0xFF | 0x80;
        input.position += 7;
        Self { range: 510 << UNIT, gap: start.wrapping_sub(2 << UNIT) }
    }

    /// How many bits of the input the standard's decoder would have read.
    #[inline(always)]
    pub fn bits_read(self, input: &Input<'_>) -> usize {
        8 * input.position + self.gap.trailing_zeros() as usize + 1 - UNIT as usize
    }

    #[inline(always)]
    fn shift(&mut self, bits: u32, input: &mut Input<'_>) {
        self.gap <<= bits;
        if self.gap << (64 - 8 * REFILL_BYTES) == 0 {
            mpp_simd::rarely();
            let fresh = !word_at(input.bytes, input.position) >> (63 - 8 * REFILL_BYTES) | 1;
            input.position += REFILL_BYTES;
            let room = self.gap.trailing_zeros().wrapping_sub(8 * REFILL_BYTES as u32);
            self.gap = self.gap & self.gap.wrapping_sub(1) | fresh.wrapping_shl(room);
        }
    }

    /// Takes the part `unlikely` of the range if the offset lies in it, else the rest, and tells which.
    #[inline(always)]
    fn split(&mut self, unlikely: u64, input: &mut Input<'_>) -> bool {
        let (rest, taken) = self.gap.overflowing_sub(unlikely);
        self.gap = select_unpredictable(taken, self.gap, rest);
        let range = select_unpredictable(taken, unlikely, self.range.wrapping_sub(unlikely));
        let bits = range.leading_zeros() & 63;
        self.range = range << bits;
        self.shift(bits, input);
        taken
    }

    #[inline(always)]
    pub fn decision(&mut self, state: &mut u8, input: &mut Input<'_>) -> bool {
        let (before, entry) = (*state, STATES[usize::from(*state)]);
        let unlikely = self.split(entry << (self.range >> 58 & 0x18) & 0xFF << UNIT, input);
        *state = select_unpredictable(unlikely, entry >> 8, entry) as u8;
        (before & 1 != 0) != unlikely
    }

    #[inline(always)]
    pub fn bypass(&mut self, input: &mut Input<'_>) -> bool {
        let (rest, one) = self.gap.overflowing_sub(self.range >> 1);
        self.gap = select_unpredictable(one, self.gap, rest);
        self.shift(1, input);
        one
    }

    /// After a one, the engine has read exactly the bits that the encoder flushed, and must start anew.
    #[inline(always)]
    pub fn terminate(&mut self, input: &mut Input<'_>) -> bool {
        self.gap < 2 << UNIT || self.split(2 << UNIT, input)
    }

    /// The Exp-Golomb suffix of order `order` (9.3.2.3). `None` if it is longer than any legal value.
    #[inline(always)]
    pub fn exp_golomb(&mut self, mut order: u32, input: &mut Input<'_>) -> Option<u32> {
        let first = 1 << order;
        while self.bypass(input) {
            order += 1;
            if order > 22 {
                return None;
            }
        }
        let mut value = 1;
        for _ in 0..order {
            value = 2 * value + u32::from(self.bypass(input));
        }
        Some(value - first)
    }
}
