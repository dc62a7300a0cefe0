//! What syntax costs in one picture, in bits, arranged so that each level can be weighed alone.

use std::array::from_fn;

use mpp_video::cabac::prices::{BIT, BitCounter, Prices, Statistics, total};

use super::syntax::{Syntax, last_prefix, last_suffix, mode_code, vector_difference};
use super::unit::TransformBlock;
use crate::motion::Mv;
use crate::tables::contexts::*;
use crate::tables::scan::{Scan, ScanOrder, significance_offsets};

/// Longer vector differences are priced as this many.
const PRICED_DIFFERENCES: usize = 512;

/// The flags of the places of one sub-block.
#[derive(Clone, Copy, Debug)]
pub struct PlaceRates {
    /// What a level costs more than a zero.
    pub significant: [f32; 16],
    /// The zeros before each place, and all sixteen.
    pub zeros: [f32; 17],
}

/// For one size and scan of luma or chroma.
#[derive(Clone, Copy, Debug)]
pub struct BlockRates {
    /// In the first sub-block and in others, by `prevCsbf`.
    pub places: [[PlaceRates; 4]; 2],
    /// Of the last coefficient's column, and of its row.
    pub last: [[f32; 32]; 2],
}

impl BlockRates {
    fn new(prices: &Prices, log2_size: u32, is_luma: bool, scan: Scan) -> Self {
        let ((offsets, dc_context), order) =
            (significance_offsets(log2_size, is_luma, scan), ScanOrder::of(scan, log2_size));
        let places = |later: usize, pattern: &[u8; 16]| {
            let mut rates = PlaceRates { significant: [0.0; 16], zeros: [0.0; 17] };
            for (at, context) in pattern.iter().enumerate() {
                let context = if later + at == 0 { dc_context } else { offsets[later] + context };
                let [zero, level] = pair(prices, SIG_COEFF_FLAG + context);
                (rates.significant[at], rates.zeros[at + 1]) = (level - zero, rates.zeros[at] + zero);
            }
            rates
        };
        let mut last = [[0.0; 32]; 2];
        for (axis, value) in (0..2).flat_map(|axis| (0..1 << log2_size).map(move |value| (axis, value))) {
            let prefix = total(prices, |counter| last_prefix(counter, axis, value, log2_size, is_luma));
            last[axis ^ usize::from(scan == Scan::Vertical)][value as usize] = bits(prefix) + last_suffix(value) as f32;
        }
        Self { places: from_fn(|later| from_fn(|beside| places(later, &order.significance[beside]))), last }
    }
}

#[inline(always)]
fn bits(price: i32) -> f32 {
    price as f32 * (1.0 / BIT as f32)
}

#[inline(always)]
fn pair(prices: &Prices, context: u8) -> [f32; 2] {
    prices[usize::from(context)].map(|price| bits(price.into()))
}

/// The contexts of a sub-block's next level, but for `ctxSet` and the Rice parameter: how many levels it has had, up to
/// eight, and eight more once one was above 1, unless there are eight.
pub type History = u8;

/// Levels up to this size have their flags priced, and the others differ only in their remainders.
pub const FLAGGED_SIZES: usize = 3;

/// For one `ctxSet` and each [`History`] and size: a level's flags and sign, and the size that its remainder counts from.
pub type LevelRates = [[(f32, u32); 4]; 16];

fn level_rates(prices: &Prices, set: u8) -> LevelRates {
    let second = pair(prices, COEFF_ABS_LEVEL_GREATER2_FLAG + set);
    from_fn(|history| {
        let first = pair(
            prices,
            COEFF_ABS_LEVEL_GREATER1_FLAG + 4 * set + if history < 8 { (history as u8 + 1).min(3) } else { 0 },
        );
        from_fn(|size| match (history, size) {
            (8, _) => (1.0, 1),
            (_, ..2) => (1.0 + first[0], 2),
            (9.., _) => (1.0 + first[1], 2),
            _ => (1.0 + first[1] + second[size - 2], 3),
        })
    })
}

pub struct Rates {
    pub syntax: Syntax,
    prices: Prices,
    /// The same in bits.
    flags: [[f32; 2]; 256],
    /// Luma of 4x4 and of 8x8, then chroma of 4x4, in each scan. Then luma of 16 and 32, and chroma of 8 and 16.
    blocks: [BlockRates; 13],
    /// By `ctxSet`, with those of chroma last.
    pub levels: [LevelRates; 6],
    /// By the size of one component.
    differences: [f32; PRICED_DIFFERENCES],
    /// By [`Unit::mode_codes`](super::unit::Unit::mode_codes), up to the first that is not likely.
    pub modes: [f32; 4],
}

impl Rates {
    pub fn new(syntax: Syntax, qp: u8, learnt: &Statistics) -> Self {
        let prices = learnt.prices(&syntax.initial_states(qp));
        let blocks = from_fn(|index| match index {
            0..9 => BlockRates::new(&prices, [2, 3, 2][index / 3], index < 6, Scan::ALL[index % 3]),
            _ => BlockRates::new(&prices, [4, 5, 3, 4][index - 9], index < 11, Scan::Diagonal),
        });
        let difference =
            |size: usize| bits(total(&prices, |counter| vector_difference(counter, Mv::new(size as i16, size as i16))));
        let modes = from_fn(|code| {
            pair(&prices, PREV_INTRA_LUMA_PRED_FLAG)[usize::from(code < 3)]
                + bits(total(&prices, |counter| mode_code(counter, code as u8)))
        });
        let (flags, differences) =
            (from_fn(|context| pair(&prices, context as u8)), from_fn(|size| difference(size) / 2.0));
        Self {
            syntax,
            prices,
            flags,
            blocks,
            levels: from_fn(|set| level_rates(&prices, set as u8)),
            differences,
            modes,
        }
    }

    /// The bits of what `write` writes.
    #[inline(always)]
    pub fn of(&self, write: impl FnOnce(&Syntax, &mut BitCounter<'_>)) -> f32 {
        bits(total(&self.prices, |counter| write(&self.syntax, counter)))
    }

    /// A 0 and a 1.
    #[inline(always)]
    pub fn flag(&self, context: u8) -> [f32; 2] {
        self.flags[usize::from(context)]
    }

    #[inline(always)]
    pub fn block(&self, block: &TransformBlock) -> &BlockRates {
        let (log2_size, scan) = (block.log2_size as usize, block.scan as usize);
        &self.blocks[match (block.component, log2_size) {
            (0, ..4) => 3 * (log2_size - 2) + scan,
            (0, _) => 5 + log2_size,
            (_, 2) => 6 + scan,
            _ => 8 + log2_size,
        }]
    }

    #[inline(always)]
    pub fn difference(&self, Mv { x, y }: Mv) -> f32 {
        let of = |value: i16| self.differences[usize::from(value.unsigned_abs()).min(PRICED_DIFFERENCES - 1)];
        of(x) + of(y)
    }
}
