//! Step sizes, and the choice of levels by rate and distortion.
//!
//! All costs are in 1/256 of a bit: an error is priced at the bits that would be spent to remove it.

use std::array::from_fn;
use std::hint::select_unpredictable;

use mpp_codec::h264::ScalingLists;
use mpp_osal::MemoryError;
use mpp_osal::scratch::reserve;
use mpp_simd::rarely;

use super::entropy::{BIT, BlockRates, ESCAPED_LEVEL, LARGEST_LEVEL, LevelHistory};
use super::kernels::{Thresholds, frequency, lane};
use super::residual::Places;
use crate::tables::quant::{NORM_ADJUST_4X4, NORM_ADJUST_8X8};

/// The price of squared error.
#[derive(Clone, Copy, Debug)]
pub struct Weight(i64);

impl Weight {
    /// The weight at which one bit is worth `lambda` of squared error.
    pub fn new(lambda: f32) -> Self {
        Self((BIT as f32 * 65536.0 / lambda) as i64)
    }

    /// This many sixteenths of it.
    #[inline(always)]
    pub fn times(self, sixteenths: u32) -> Self {
        Self((self.0 * i64::from(sixteenths)) >> 4)
    }

    #[inline(always)]
    pub fn cost(self, squared_error: u32) -> i64 {
        (i64::from(squared_error) * self.0) >> 16
    }
}

/// The quantiser of one coefficient.
#[derive(Clone, Copy, Debug, Default)]
pub struct Step {
    /// 2^24 over the step in the forward transform's units.
    reciprocal: u32,
    /// 256 times the squared error that one step makes in the samples.
    energy: u32,
    /// 64 times the step in the inverse transform's units.
    pub scale: i32,
    /// Where the coefficient is in a flattened spectrum, from its block's first.
    pub offset: u8,
}

impl Step {
    /// The step of a DC coefficient whose further transform is `2^shift` times too large.
    pub fn gathered(self, shift: u32) -> Self {
        Self { reciprocal: self.reciprocal >> shift, ..self }
    }

    /// Whether a coefficient is above `factor` 8192ths of the step.
    #[inline(always)]
    pub fn passes(self, coefficient: i32, factor: u16) -> bool {
        u64::from(coefficient.unsigned_abs()) * u64::from(self.reciprocal) > u64::from(factor) << 11
    }

    /// H.264 8.5.12.1, 8.5.13.1.
    #[inline(always)]
    pub fn dequantise(self, level: i16) -> i16 {
        ((i32::from(level) * self.scale + 32) >> 6) as i16
    }
}

/// The quantisers of a block at one QP.
#[derive(Clone, Debug)]
pub struct Steps {
    /// Eight times the steps in the forward transform's units.
    pub sizes: Thresholds,
    /// In scan order.
    pub places: [Step; 64],
}

impl Steps {
    /// `list` is a scaling list in scan order, and gives the size of the block.
    fn new(qp: usize, list: &[u8]) -> Self {
        // Each basis function's product with its forward twin, and with itself.
        const GAINS: [[f64; 2]; 4] = [[4.0, 4.0], [5.0, 2.5], [4.0, 4.0], [5.0, 2.5]];
        const LARGE_GAINS: [[f64; 2]; 4] = [[8.0; 2], [9.03125; 2], [5.0; 2], [9.03125; 2]];
        let (n, gains) = if list.len() == 16 { (4, GAINS) } else { (8, LARGE_GAINS) };
        let mut steps = Self { sizes: [[0; 8]; 8], places: [Step::default(); 64] };
        for (place, &weight) in list.iter().enumerate() {
            let (u, v) = frequency(n, place);
            let adjust =
                if n == 4 { 4 * NORM_ADJUST_4X4[qp % 6][4 * v + u] } else { NORM_ADJUST_8X8[qp % 6][8 * v + u] };
            let scale = (i32::from(adjust) * i32::from(weight)) << (qp / 6);
            let [gain, norm] = from_fn(|index| gains[u % 4][index] * gains[v % 4][index]);
            let unit = f64::from(scale) / 4096.0;
            let (reciprocal, energy) = (f64::from(1 << 24) / (unit * gain), 256.0 * unit * unit * norm);
            steps.places[place] = Step {
                reciprocal: reciprocal as u32,
                energy: energy as u32,
                scale,
                offset: (16 * u + lane(n, 0, v)) as u8,
            };
            (0..8 / n).for_each(|block| steps.sizes[u][lane(n, block, v)] = (8.0 * unit * gain) as u16);
        }
        steps
    }
}

/// The quantisers of every QP.
#[derive(Debug, Default)]
pub struct Quantisers {
    default_lists: bool,
    /// For inter and for intra blocks, 4x4 and 8x8.
    by_qp: Vec<[[Steps; 2]; 2]>,
}

impl Quantisers {
    /// Makes the tables for flat or default scaling lists, unless they are there.
    pub fn prepare(&mut self, default_lists: bool) -> Result<(), MemoryError> {
        if self.by_qp.is_empty() || self.default_lists != default_lists {
            let lists = if default_lists { ScalingLists::DEFAULT } else { ScalingLists::FLAT };
            let sizes =
                |qp, kind: usize| [Steps::new(qp, &lists.list_4x4[3 * kind]), Steps::new(qp, &lists.list_8x8[kind])];
            self.by_qp.clear();
            reserve(&mut self.by_qp, 52)?;
            self.by_qp.extend((0..52).map(|qp| [sizes(qp, 1), sizes(qp, 0)]));
            self.default_lists = default_lists;
        }
        Ok(())
    }

    #[inline(always)]
    pub fn steps(&self, qp: u8, intra: bool, large: bool) -> &Steps {
        &self.by_qp[usize::from(qp)][usize::from(intra)][usize::from(large)]
    }
}

/// The places and the cost of a block with no candidates: too dear to be chosen.
pub const NO_LEVELS: (u64, i64) = (0, i64::MAX / 4);

/// Which of `nearest` and the size below it costs less, and its price less the error that it removes.
#[inline(always)]
fn better_size(nearest: i64, exact: i64, worth: i64, price: impl Fn(i64) -> i64) -> (i64, i64) {
    let slope = (2 * exact - 256 * nearest) * worth;
    let upper = price(nearest) - ((nearest * slope) >> 8);
    let lower = price(nearest - 1) - (((nearest - 1) * (slope + 256 * worth)) >> 8);
    (nearest - i64::from(lower < upper), upper.min(lower))
}

/// [`better_size`] for a level that has a suffix.
#[inline(always)]
fn large_size(nearest: i64, exact: i64, worth: i64, prices: &[u16; 16]) -> (i64, i64) {
    rarely();
    let (nearest, escaped) = (nearest.min(LARGEST_LEVEL), i64::from(ESCAPED_LEVEL));
    let (size, cost) = better_size(nearest, exact, worth, |size| prices[size.min(escaped) as usize % 16].into());
    (size, cost + i64::from(2 * BIT) * i64::from((nearest - escaped + 1).max(1).ilog2()))
}

/// Chooses a block's levels among the `candidates`, whose values and steps `coefficient` gives.
///
/// Returns the places that hold a level, and what they cost less the error that they remove. The walk
/// goes from the last place down, as the levels are coded, and keeps one path: at each place it
/// may carry on, leave a zero, or drop all that follows. Prices that do not adapt make that nearly a full trellis.
#[inline(always)]
pub fn choose_levels(
    candidates: u64,
    coefficient: impl Fn(usize) -> (i32, Step),
    rates: &BlockRates,
    weight: Weight,
    levels: &mut [i16],
) -> (u64, i64) {
    let ((mut mask, mut cost), mut history) = (NO_LEVELS, LevelHistory::default());
    for place in Places(candidates).rev() {
        let (value, step) = coefficient(place);
        // In 256ths of a step.
        let exact = (i64::from(value.unsigned_abs()) * i64::from(step.reciprocal)) >> 16;
        let worth = (i64::from(step.energy) * weight.0) >> 24;
        let ending = i64::from(rates.last[place]);
        let ends = ending < cost;
        let before = select_unpredictable(ends, LevelHistory::default(), history);
        let flags = cost.min(ending) + i64::from(rates.significant[place]);
        let (prices, nearest) = (&rates.level[before.index()], ((exact + 128) >> 8).max(1));
        let (size, own) = if nearest < ESCAPED_LEVEL.into() {
            better_size(nearest, exact, worth, |size| prices[size as usize % 16].into())
        } else {
            large_size(nearest, exact, worth, prices)
        };
        let coded = flags + own;
        levels[place] = select_unpredictable(value < 0, -size, size) as i16;
        let kept = coded < cost;
        mask = select_unpredictable(kept, select_unpredictable(ends, 0, mask) | 1 << place, mask);
        history = select_unpredictable(kept, before.after(size as u32), history);
        cost = cost.min(coded);
    }
    (mask, cost)
}

/// As [`choose_levels`], but quicker: sizes are rounded, and a level's price ignores the other levels.
///
/// `rounding` is the 256ths of a step that are added before rounding down.
#[inline(always)]
pub fn round_levels(
    candidates: u64,
    coefficient: impl Fn(usize) -> (i32, Step),
    rates: &BlockRates,
    (weight, rounding): (Weight, u8),
    levels: &mut [i16],
) -> (u64, i64) {
    // The more candidates, the more ones are likely to precede a level.
    let prices = &rates.level[(candidates.count_ones() as usize * 3 / 8).min(3)];
    // The cost of ending at the best place so far, with that place in the low bits.
    let (mut mask, mut running, mut best) = (0, 0, NO_LEVELS.1);
    for place in Places(candidates) {
        let (value, step) = coefficient(place);
        let exact = (i64::from(value.unsigned_abs()) * i64::from(step.reciprocal)) >> 16;
        let mut size = ((exact + i64::from(rounding)) >> 8).max(1);
        let price = if size <= ESCAPED_LEVEL.into() {
            prices[size as usize]
        } else {
            rarely();
            size = size.min(LARGEST_LEVEL);
            prices[ESCAPED_LEVEL as usize]
        };
        let gain = (size * (exact - 128 * size) * ((i64::from(step.energy) * weight.0) >> 24)) >> 7;
        let cost = i64::from(rates.significant[place]) + i64::from(price) - gain;
        levels[place] = ((size as i32 ^ value >> 31) - (value >> 31)) as i16;
        best = best.min((running + cost + i64::from(rates.last[place])) << 6 | place as i64);
        mask |= (cost as u64 >> 63) << place;
        running += cost.min(0);
    }
    let last = 1 << (best & 63);
    if candidates == 0 { NO_LEVELS } else { (mask & (last - 1) | last, best >> 6) }
}
