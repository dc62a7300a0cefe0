//! What syntax costs, for decisions.
//!
//! Decisions may not read the live contexts, which trail the wavefront. They use fixed prices instead, from the
//! contexts' average over the previous picture of the same kind. That is also quicker than tracking states.

use std::array::from_fn;

use mpp_codec::h264::encode::EncodeJob;

use super::cabac::{self, BlockContexts, ESCAPED_LEVEL, LevelHistory};
use super::{Syntax, initial_states};
use crate::encode::macroblock::{Adjacent, Coding};
use crate::encode::residual::Category;
use mpp_video::cabac::encoder::{Bins, CONTEXTS, States};

/// The price of one bit.
pub const BIT: i32 = 256;

/// A probability of one.
const CERTAIN: u32 = 1 << 16;

/// The probability of a 1 in each state. The less probable bin's falls from 0.5 to 0.01875 in 63 even ratios.
static PROBABILITY: [u32; 128] = {
    let mut table = [0; 128];
    let (mut index, mut unlikely) = (0, CERTAIN as f64 / 2.0);
    while index < 64 {
        table[2 * index] = unlikely as u32;
        table[2 * index + 1] = CERTAIN - unlikely as u32;
        (index, unlikely) = (index + 1, unlikely * 0.949_217);
    }
    table
};

/// The price of an event, by repeated squaring so that it is the same on every platform.
const fn price(probability: u32) -> u16 {
    let mut logarithm = probability.ilog2();
    let mut mantissa = (probability as u64) << (16 - logarithm);
    let mut digits = 0;
    while digits < BIT.ilog2() {
        digits += 1;
        mantissa = (mantissa * mantissa) >> 16;
        let doubled = mantissa >> 17;
        (logarithm, mantissa) = (logarithm << 1 | doubled as u32, mantissa >> doubled);
    }
    (16 * BIT as u32 - logarithm) as u16
}

/// The prices of a 0 and a 1, by the probability of a 1 in steps of 1/512.
static PRICES: [[u16; 2]; 512] = {
    let (mut table, mut index) = ([[0; 2]; 512], 0);
    while index < 512 {
        let one = (2 * index as u32 + 1) * (CERTAIN / 1024);
        table[index] = [price(CERTAIN - one), price(one)];
        index += 1;
    }
    table
};

/// The sum of the contexts' probabilities at points through a picture.
#[derive(Clone, Debug)]
pub struct Statistics {
    sums: [u32; CONTEXTS],
    count: u32,
}

impl Default for Statistics {
    fn default() -> Self {
        Self { sums: [0; CONTEXTS], count: 0 }
    }
}

impl Statistics {
    pub(super) fn add(&mut self, states: &States) {
        for (sum, &state) in self.sums.iter_mut().zip(states) {
            *sum += PROBABILITY[usize::from(state & 127)];
        }
        self.count += 1;
    }
}

/// Adds up the price of bins.
struct Till<'a> {
    prices: &'a [[u16; 2]; CONTEXTS],
    total: i32,
}

impl Bins for Till<'_> {
    #[inline(always)]
    fn bin(&mut self, context: usize, bin: bool) {
        self.total += i32::from(self.prices[context % CONTEXTS][usize::from(bin)]);
    }

    #[inline(always)]
    fn bypass(&mut self, count: u32, _: u32) {
        self.total += count as i32 * BIT;
    }

    #[inline(always)]
    fn terminate(&mut self, _: bool) {}
}

#[inline(always)]
fn total<T>(prices: &[[u16; 2]; CONTEXTS], write: impl FnOnce(&mut Till<'_>) -> T) -> i32 {
    let mut till = Till { prices, total: 0 };
    write(&mut till);
    till.total
}

/// The prices in a residual block, arranged so that each level can be weighed alone.
#[derive(Clone, Debug)]
pub struct BlockRates {
    /// `coded_block_flag` by context and value.
    pub coded: [[u16; 2]; 4],
    /// What the flags of a place cost more when it holds a level that is not the last.
    pub significant: [i16; 64],
    /// What they cost more again when it is the last, plus the flags of an empty block up to there.
    pub last: [i16; 64],
    /// A level and its sign by history and size, up to [`ESCAPED_LEVEL`].
    pub level: [[u16; 16]; LevelHistory::COUNT],
}

impl BlockRates {
    fn new(prices: &[[u16; 2]; CONTEXTS], category: Category) -> Self {
        let contexts = BlockContexts::of(category);
        let mut rates = Self { coded: [[0; 2]; 4], significant: [0; 64], last: [0; 64], level: Default::default() };
        if category != Category::Luma8x8 {
            rates.coded = from_fn(|context| prices[contexts.coded + context]);
        }
        let (places, mut empty) = (category.places(), 0);
        for place in places.start..places.end - 1 {
            let [significant, last] = contexts.flags(place).map(|context| prices[context].map(i32::from));
            empty += significant[0];
            rates.significant[place] = (significant[1] - significant[0] + last[0]) as i16;
            rates.last[place] = (empty + last[1] - last[0]).min(i16::MAX.into()) as i16;
        }
        rates.last[places.end - 1] = empty.min(i16::MAX.into()) as i16;
        for (history, row) in (0..).zip(&mut rates.level) {
            for size in [1, 2, ESCAPED_LEVEL as usize] {
                row[size] =
                    total(prices, |till| cabac::level(till, contexts, LevelHistory(history), size as i16)) as u16;
            }
            let one_more = prices[contexts.level(LevelHistory(history))[1]][1];
            (3..ESCAPED_LEVEL as usize).for_each(|size| row[size] = row[size - 1] + one_more);
        }
        rates
    }
}

/// Vector differences from this size up have one price.
const PRICED_DIFFERENCES: usize = 256;

/// The prices for one picture. CAVLC borrows those of CABAC's initial contexts.
#[derive(Clone, Debug)]
pub struct Rates {
    syntax: Syntax,
    prices: [[u16; 2]; CONTEXTS],
    blocks: [BlockRates; 6],
    /// Each of [`Prediction::mode_codes`](crate::encode::macroblock::Prediction::mode_codes).
    pub mode_codes: [i32; 9],
    differences: [u16; PRICED_DIFFERENCES],
}

impl Rates {
    pub fn new(job: &EncodeJob, learnt: &Statistics) -> Self {
        let (states, scale) = (initial_states(job, job.qp), u64::from(u32::MAX / learnt.count.max(1)));
        let prices = from_fn(|context| {
            let initial = PROBABILITY[usize::from(states[context] & 127)];
            let seen =
                if learnt.count == 0 { initial } else { ((u64::from(learnt.sums[context]) * scale) >> 32) as u32 };
            PRICES[(initial + 3 * seen) as usize / 512 % 512]
        });
        Self {
            syntax: Syntax::of(job),
            prices,
            blocks: Category::ALL.map(|category| BlockRates::new(&prices, category)),
            mode_codes: from_fn(|code| total(&prices, |till| cabac::mode_code(till, code as u8))),
            differences: from_fn(|size| {
                total(&prices, |till| cabac::vector_difference(till, 40, 3, size as i16)) as u16
            }),
        }
    }

    #[inline(always)]
    pub fn block(&self, category: Category) -> &BlockRates {
        &self.blocks[category as usize]
    }

    /// The price of a component of a vector difference, in a middling context.
    #[inline(always)]
    pub fn difference(&self, value: i16) -> u32 {
        self.differences[usize::from(value.unsigned_abs()).min(PRICED_DIFFERENCES - 1)].into()
    }

    /// What it costs more to say that a luma quadrant is coded, given the earlier ones in `pattern`.
    #[inline(always)]
    pub fn quadrant(&self, pattern: u8, index: usize, adjacent: Adjacent<'_>) -> i32 {
        let [empty, coded] = self.prices[cabac::quadrant_context(pattern, index, adjacent)];
        i32::from(coded) - i32::from(empty)
    }

    /// The price of the chroma part of `pattern`.
    #[inline(always)]
    pub fn chroma_pattern(&self, pattern: u8, adjacent: Adjacent<'_>) -> i32 {
        total(&self.prices, |till| cabac::chroma_pattern(till, pattern, adjacent))
    }

    #[inline(always)]
    pub fn chroma_mode(&self, mode: u8, adjacent: Adjacent<'_>) -> i32 {
        total(&self.prices, |till| cabac::chroma_mode(till, mode, adjacent))
    }

    /// The price of skipping a macroblock.
    #[inline(always)]
    pub fn skip(&self, adjacent: Adjacent<'_>) -> i32 {
        total(&self.prices, |till| cabac::skip_flag(till, self.syntax, adjacent, true))
    }

    /// The price of all of a macroblock but its residual blocks.
    #[inline(always)]
    pub fn header(&self, coding: &Coding, adjacent: Adjacent<'_>) -> i32 {
        total(&self.prices, |till| {
            if self.syntax.references > 0 {
                cabac::skip_flag(till, self.syntax, adjacent, false);
            }
            cabac::header(till, self.syntax, &coding.macroblock, &coding.prediction, adjacent);
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn prices_are_the_logarithms_of_probabilities() {
        for probability in (1000..CERTAIN).step_by(97) {
            let exact = -f64::from(BIT) * (f64::from(probability) / f64::from(CERTAIN)).log2();
            assert!((f64::from(price(probability)) - exact).abs() < 1.1, "{probability}");
        }
    }
}
