//! CABAC's arithmetic decoding engine: H.264 9.3.3.2 and H.265 9.3.4.3.

use std::hint::select_unpredictable;

use super::{NEXT_STATE_LPS, RANGE_LPS};

/// Where the nine bits of `codIRange` end.
const UNIT: u32 = 55;
const REFILL_BYTES: usize = 6;

/// For each `2 * pStateIdx + valMPS`: from bit 62 down the four values of `rangeTabLPS`, and in the low two words what
/// follows the most and the least probable symbol: the next state, and above it the bin. Any byte is an index.
static STATES: [u64; 256] = {
    let (mut table, mut state) = ([0; 256], 0);
    while state < 128 {
        let (index, likely) = (state / 2, state as u64 % 2);
        let after_likely = 2 * (if index < 62 { index + 1 } else { index }) as u64 + likely;
        let after_unlikely = 2 * NEXT_STATE_LPS[index] as u64 + if index == 0 { 1 - likely } else { likely };
        let outcomes = ((1 - likely) << 8 | after_unlikely) << 16 | likely << 8 | after_likely;
        table[state] = (u32::from_be_bytes(RANGE_LPS[index]) as u64) << (UNIT - 24) | outcomes;
        state += 1;
    }
    table
};

/// A context that has been looked up. Done before a branch on a bin, the look-up does not add to the time that a
/// wrongly predicted branch costs.
#[derive(Clone, Copy)]
pub struct Context(u64);

impl Context {
    /// Looks `state` up.
    #[inline(always)]
    pub fn of(state: u8) -> Self {
        Self(STATES[usize::from(state)])
    }
}

/// The bypass bins that [`Engine::peek_bypass`] gives.
pub const PEEKED_BINS: u32 = 21;

/// 2 to the 39th over each `codIRange` from 256, rounded up. A product with it divides 30 bits exactly.
static RECIPROCALS: [u32; 256] = {
    let (mut table, mut index) = ([0; 256], 0);
    while index < 256 {
        table[index] = (1_u64 << 39).div_ceil(256 + index as u64) as u32;
        index += 1;
    }
    table
};

/// The eight bytes from `position` on, or zeros past the padding.
#[inline(always)]
pub fn word_at(bytes: &[u8], position: usize) -> u64 {
    // The mask shows the compiler that the sum cannot wrap.
    let position = position & (usize::MAX >> 3);
    bytes.get(position..position + 8).and_then(<[u8]>::first_chunk).map_or(0, |word| u64::from_be_bytes(*word))
}

/// The bytes that the engine has not yet taken.
#[derive(Clone, Copy)]
pub struct Input<'a> {
    /// The coded data, with zeros after it.
    pub bytes: &'a [u8],
    /// The next to be taken.
    pub position: usize,
}

/// The two registers, small enough to copy into a loop.
#[derive(Clone, Copy)]
pub struct Engine {
    range: u64,
    /// `codIRange - 1 - codIOffset`, so that one subtraction both decides and updates. Below it wait the next bits of
    /// the stream, inverted, then a one that marks their end.
    gap: u64,
}

impl Engine {
    /// Starts at the position of `input`.
    #[inline]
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

    /// A bin with the context `state`.
    #[inline(always)]
    pub fn decision(&mut self, state: &mut u8, input: &mut Input<'_>) -> bool {
        self.decide(Context::of(*state), state, input)
    }

    /// [`Self::decision`], where `state` has been looked up already.
    #[inline(always)]
    pub fn decide(&mut self, Context(entry): Context, state: &mut u8, input: &mut Input<'_>) -> bool {
        let unlikely = self.split(entry << (self.range >> 58 & 0x18) & 0xFF << UNIT, input);
        let outcome = select_unpredictable(unlikely, entry >> 16, entry);
        *state = outcome as u8;
        outcome & 0x100 != 0
    }

    /// A bin with no context.
    #[inline(always)]
    pub fn bypass(&mut self, input: &mut Input<'_>) -> bool {
        let (rest, one) = self.gap.overflowing_sub(self.range >> 1);
        self.gap = select_unpredictable(one, self.gap, rest);
        self.shift(1, input);
        one
    }

    /// The next [`PEEKED_BINS`] bypass bins, the first highest, without taking them.
    ///
    /// Bypass decoding is a long division of the offset by the range, so one quotient holds them all.
    #[inline(always)]
    pub fn peek_bypass(&mut self, input: &mut Input<'_>) -> u32 {
        if self.gap << (64 - (UNIT - PEEKED_BINS)) == 0 {
            let fresh = !word_at(input.bytes, input.position) >> 31 | 1;
            input.position += 4;
            let room = self.gap.trailing_zeros().wrapping_sub(32);
            self.gap = self.gap & self.gap.wrapping_sub(1) | fresh.wrapping_shl(room);
        }
        let reciprocal = u64::from(RECIPROCALS[usize::from((self.range >> UNIT) as u8)]);
        !(((self.gap >> (UNIT - PEEKED_BINS)) * reciprocal) >> 39) as u32 & ((1 << PEEKED_BINS) - 1)
    }

    /// Takes the first `count` of the bins that [`Self::peek_bypass`] has just given as `peeked`, and returns them.
    #[inline(always)]
    pub fn take_bypass(&mut self, peeked: u32, count: u32, input: &mut Input<'_>) -> u32 {
        let quotient = (peeked ^ ((1 << PEEKED_BINS) - 1)) >> (PEEKED_BINS - count);
        self.gap = self.gap.wrapping_sub(u64::from(quotient).wrapping_mul(self.range >> count));
        self.shift(count, input);
        peeked >> (PEEKED_BINS - count)
    }

    /// `count` bypass bins, at most [`PEEKED_BINS`], as a number.
    #[inline(always)]
    pub fn bypass_bins(&mut self, count: u32, input: &mut Input<'_>) -> u32 {
        let peeked = self.peek_bypass(input);
        self.take_bypass(peeked, count, input)
    }

    /// After a one, the engine has read exactly the bits that the encoder flushed, and must start anew.
    #[inline(always)]
    pub fn terminate(&mut self, input: &mut Input<'_>) -> bool {
        self.gap < 2 << UNIT || self.split(2 << UNIT, input)
    }

    /// The Exp-Golomb suffix of order `order` (H.264 9.3.2.3). `None` if it is longer than any legal value.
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bypass_bins_in_a_batch_are_those_taken_one_by_one() {
        let mut dice = fastrand::Rng::with_seed(1);
        for _ in 0..200 {
            let mut bytes: Vec<u8> = (0..600).map(|_| [0, 255, dice.u8(..), dice.u8(..)][dice.usize(..4)]).collect();
            bytes[0] &= 0x7F;
            let mut inputs = [Input { bytes: &bytes, position: 0 }; 2];
            let (mut engines, mut states) = (inputs.each_mut().map(Engine::new), [dice.u8(..126); 2]);
            for _ in 0..200 {
                let count = dice.u32(..=PEEKED_BINS);
                let singly = (0..count).fold(0, |bins, _| 2 * bins + u32::from(engines[0].bypass(&mut inputs[0])));
                assert_eq!(engines[1].bypass_bins(count, &mut inputs[1]), singly);
                let [first, second] = [0, 1].map(|side| engines[side].decision(&mut states[side], &mut inputs[side]));
                assert_eq!((first, engines[0].bits_read(&inputs[0])), (second, engines[1].bits_read(&inputs[1])));
            }
        }
    }
}
