//! What syntax costs, for decisions.

use std::array::from_fn;

use mpp_codec::h264::encode::EncodeJob;

use super::cabac::{self, BlockContexts, ESCAPED_DIFFERENCE, ESCAPED_LEVEL, HeaderBins, LevelHistory};
use super::{Syntax, initial_states};
use crate::encode::macroblock::{Adjacent, Coding, Vector};
use crate::encode::residual::Category;
use mpp_video::cabac::prices::total;
pub use mpp_video::cabac::prices::{BIT, Statistics};
use mpp_video::cabac::{Bins, CONTEXTS};

/// The prices in a residual block, arranged so that each level can be weighed alone.
#[derive(Clone, Debug)]
pub struct BlockRates {
    /// `coded_block_flag` by context and value.
    pub coded: [[u16; 2]; 4],
    /// What the flags of a place cost more when it holds a level that is not the last.
    pub significant: [i16; 64],
    /// What they cost more again when it is the last, plus the flags of an empty block up to there.
    pub last: [i16; 64],
    /// A level and its sign by history and size, up to [`ESCAPED_LEVEL`]. Size 0 is too dear to be chosen.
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
            row[0] = u16::MAX;
            for size in [1, 2, ESCAPED_LEVEL as usize] {
                row[size] =
                    total(prices, |counter| cabac::level(counter, contexts, LevelHistory(history), size as i16)) as u16;
            }
            let one_more = prices[contexts.level(LevelHistory(history))[1]][1];
            (3..ESCAPED_LEVEL as usize).for_each(|size| row[size] = row[size - 1] + one_more);
        }
        rates
    }
}

/// Vector differences from this size up have one price.
const PRICED_DIFFERENCES: usize = 256;
/// Their table is a ring. The few that are a whole turn long seem cheap to a search, but not to the final choice.
const DIFFERENCE_RING: usize = 4096;

/// The prices for one picture. CAVLC borrows those of CABAC's initial contexts.
#[derive(Clone, Debug)]
pub struct Rates {
    syntax: Syntax,
    prices: [[u16; 2]; CONTEXTS],
    blocks: [BlockRates; 6],
    /// Each of [`Prediction::mode_codes`](crate::encode::macroblock::Prediction::mode_codes).
    pub mode_codes: [i32; 9],
    differences: [u16; DIFFERENCE_RING],
    /// For each axis, the bins after the first, up to the first size with a suffix.
    difference_tails: [[i32; ESCAPED_DIFFERENCE + 1]; 2],
}

impl Rates {
    pub fn new(job: &EncodeJob, learnt: &Statistics) -> Self {
        let prices = learnt.prices(&initial_states(job, job.qp));
        let difference =
            |axis, size: usize| total(&prices, |counter| cabac::vector_difference(counter, axis, 3, size as i16));
        let first_bin = |axis, size| i32::from(prices[cabac::difference_context(axis, 3, 0)][usize::from(size > 0)]);
        let mut differences = [difference(0, PRICED_DIFFERENCES - 1) as u16; DIFFERENCE_RING];
        for size in 0..PRICED_DIFFERENCES {
            differences[size] = difference(0, size) as u16;
            differences[size.wrapping_neg() % DIFFERENCE_RING] = differences[size];
        }
        Self {
            syntax: Syntax::of(job),
            prices,
            blocks: Category::ALL.map(|category| BlockRates::new(&prices, category)),
            mode_codes: from_fn(|code| total(&prices, |counter| cabac::mode_code(counter, code as u8))),
            differences,
            difference_tails: from_fn(|axis| from_fn(|size| difference(axis, size) - first_bin(axis, size))),
        }
    }

    #[inline(always)]
    pub fn block(&self, category: Category) -> &BlockRates {
        &self.blocks[category as usize]
    }

    /// The price of a component of a vector difference, in a middling context.
    #[inline(always)]
    pub fn difference(&self, value: i32) -> u32 {
        self.differences[value as usize % DIFFERENCE_RING].into()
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
        total(&self.prices, |counter| cabac::chroma_pattern(counter, pattern, adjacent))
    }

    #[inline(always)]
    pub fn chroma_mode(&self, mode: u8, adjacent: Adjacent<'_>) -> i32 {
        total(&self.prices, |counter| cabac::chroma_mode(counter, mode, adjacent))
    }

    /// The price of skipping a macroblock.
    #[inline(always)]
    pub fn skip(&self, adjacent: Adjacent<'_>) -> i32 {
        total(&self.prices, |counter| cabac::skip_flag(counter, self.syntax, adjacent, true))
    }

    /// The price of all of a macroblock but its residual blocks.
    #[inline(always)]
    pub fn header(&self, coding: &Coding, adjacent: Adjacent<'_>) -> i32 {
        let mut counter = HeaderCounter { rates: self, total: 0 };
        if self.syntax.references > 0 {
            cabac::skip_flag(&mut counter, self.syntax, adjacent, false);
        }
        cabac::header(&mut counter, self.syntax, &coding.macroblock, &coding.prediction, adjacent);
        counter.total
    }

    /// About the same, for a 16x16 macroblock of a P picture whose vector has this `difference`.
    #[inline(always)]
    pub fn rough_header(&self, difference: Vector) -> i32 {
        let [x, y] = difference.wide();
        (self.difference(x) + self.difference(y)).cast_signed() + 6 * BIT
    }
}

/// Adds up the price of a header.
struct HeaderCounter<'a> {
    rates: &'a Rates,
    total: i32,
}

impl Bins for HeaderCounter<'_> {
    #[inline(always)]
    fn bin(&mut self, context: usize, bin: bool) {
        self.total += i32::from(self.rates.prices[context % CONTEXTS][usize::from(bin)]);
    }

    #[inline(always)]
    fn bypass(&mut self, count: u32, _: u32) {
        self.total += count as i32 * BIT;
    }

    #[inline(always)]
    fn terminate(&mut self, _: bool) {}
}

impl HeaderBins for HeaderCounter<'_> {
    #[inline(always)]
    fn difference(&mut self, axis: usize, nearby: u8, value: i16) {
        let size = usize::from(value.unsigned_abs());
        self.bin(cabac::difference_context(axis, nearby, 0), size > 0);
        self.total += self.rates.difference_tails[axis][size.min(ESCAPED_DIFFERENCE)];
        // The suffix grows by two bins at each doubling.
        self.bypass(2 * ((size.max(ESCAPED_DIFFERENCE) - 1).ilog2() - 3), 0);
    }
}
