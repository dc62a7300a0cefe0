//! The DCT with its quantiser, in both directions, two blocks at a time: T.81 A.3.
//!
//! The weights, the order of the passes and their rounding are those of libjpeg's accurate integer method, so both give
//! the same samples and the same coefficients.
//!
//! The inverse transform meets the accuracy limits of IEEE 1180. On x86 the transforms add neighbouring products. NEON
//! cannot, so `by_lanes` has transforms for it that give the same results: they take one block at a time, and in
//! decoding leave out the high frequencies of a block that has none.

mod by_lanes;
mod forward;
mod inverse;
mod scalar;
#[cfg(test)]
mod tests;

use bytemuck::{Pod, Zeroable};
use mpp_buffer::{Plane, PlaneMut};
use mpp_codec::jpeg::{QuantTable, ZIGZAG};
use mpp_simd::{Cpu, Target, Vector};

/// For each frequency, its weights at the first four samples. Those of the other four mirror them, negated for odd
/// frequencies. They are the cosines of A.3.3 times the square root of 2, with 13 fraction bits.
const BASIS: [[i16; 4]; 8] = [
    [8192, 8192, 8192, 8192],
    [11363, 9633, 6437, 2260],
    [10703, 4433, -4433, -10703],
    [9633, -2259, -11362, -6436],
    [8192, -8192, -8192, 8192],
    [6437, -11362, 2261, 9633],
    [4433, -10704, 10704, -4433],
    [2260, -6436, 9633, -11363],
];

/// Whether [`by_lanes`] has the transforms, in place of [`inverse`] and [`forward`]. It decides where coefficients lie.
const BY_LANES: bool = cfg!(target_arch = "aarch64");

/// The first pass keeps two fraction bits.
const FIRST_SHIFT: u32 = 11;
/// The forward transform's results are eight times the coefficients.
const FORWARD_SHIFT: u32 = 15;
const INVERSE_SHIFT: u32 = 18;

/// Added to the first column between the inverse passes, it shifts the level by 128 and rounds the result.
const INVERSE_BIAS: i32 = (128 << 5) + 16;

/// How the two blocks of a pair share a tile's rows of 16 bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Weave {
    /// Eight bytes each: neighbours in one component.
    SideBySide,
    /// Every other byte: Cb and Cr.
    Alternating,
}

impl Weave {
    /// The byte that holds column `x` of a block.
    const fn byte(self, side: usize, x: usize) -> usize {
        match self {
            Self::SideBySide => 8 * side + x,
            Self::Alternating => 2 * x + side,
        }
    }
}

/// The coefficients of two blocks: eight vectors, of which each block has one half.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C, align(32))]
pub struct Pair(pub [[i16; 16]; 8]);

impl Pair {
    pub const LEN: usize = 128;
    /// From a coefficient of the first block to the same of the second.
    pub const SECOND: usize = 8;

    /// The pair that has `value(side, place)` for each place in the zigzag sequence.
    fn from_zigzag(places: &[u8; 64], value: impl Fn(usize, usize) -> i16) -> Self {
        let mut pair = Self::zeroed();
        for (side, (place, &at)) in (0..2).flat_map(|side| std::iter::repeat(side).zip(places.iter().enumerate())) {
            pair.0.as_flattened_mut()[usize::from(at) + side * Self::SECOND] = value(side, place);
        }
        pair
    }

    /// The two blocks' quantisation steps, for the inverse transform.
    pub fn steps(tables: [&QuantTable; 2]) -> Self {
        Self::from_zigzag(&INVERSE_PLACES, |side, place| tables[side][usize::from(ZIGZAG[place])] as i16)
    }
}

/// The frequencies in the order in which the inverse transform multiplies them, two at a time.
const INVERSE_ORDER: [usize; 8] = [0, 4, 2, 6, 1, 3, 5, 7];
/// The horizontal frequencies in the order in which the forward transform gives them.
const FORWARD_ORDER: [usize; 8] = [0, 2, 1, 3, 4, 6, 5, 7];

const fn rank(order: &[usize; 8], frequency: usize) -> usize {
    let mut rank = 0;
    while order[rank] != frequency {
        rank += 1;
    }
    rank
}

const fn places(inverse: bool) -> [u8; 64] {
    let mut places = [0; 64];
    let mut place = 0;
    while place < 64 {
        let (row, column) = (ZIGZAG[place] as usize / 8, ZIGZAG[place] as usize % 8);
        places[place] = if inverse && BY_LANES {
            16 * row + column
        } else if inverse {
            let (row, column) = (rank(&INVERSE_ORDER, row), rank(&INVERSE_ORDER, column));
            16 * (column / 4 * 4 + row / 2) + column % 4 * 2 + row % 2
        } else {
            16 * row + rank(&FORWARD_ORDER, column)
        } as u8;
        place += 1;
    }
    places
}

/// Where the inverse transform wants each coefficient of the zigzag sequence, for the first block of a pair.
pub const INVERSE_PLACES: [u8; 64] = places(true);
/// Where the forward transform leaves each.
pub const FORWARD_PLACES: [u8; 64] = places(false);

/// Two blocks' quantisation steps, for the forward transform. Two multiplications make an exact division: the first
/// keeps the high word, and the second rounds. A reciprocal is a little too large, so that halves round away from zero.
#[derive(Clone, Debug)]
pub struct Divisors {
    halves: Pair,
    reciprocals: Pair,
    scales: Pair,
}

impl Divisors {
    /// No step is 0.
    pub fn new(tables: [&[u8; 64]; 2]) -> Self {
        let each = |term: fn(u32, u32) -> u32| {
            Pair::from_zigzag(&FORWARD_PLACES, |side, place| {
                let divisor = 8 * u32::from(tables[side][usize::from(ZIGZAG[place])]);
                term(divisor, (divisor - 1).ilog2()) as i16
            })
        };
        Self {
            halves: each(|divisor, _| divisor / 2),
            reciprocals: each(|divisor, bits| (1 << (15 + bits)) / divisor + 1),
            scales: each(|_, bits| 1 << (16 - bits)),
        }
    }
}

/// Each works on a row of tiles, one for each pair.
pub trait Kernels: Target {
    /// Multiplies by the steps, transforms, and leaves the pairs zero.
    fn inverse(self, pairs: &mut [Pair], steps: &Pair, weave: Weave, tiles: PlaneMut<'_>);

    /// Transforms and quantises. Each block gets a mask of its coefficients that are not zero, in zigzag order.
    fn forward(self, tiles: Plane<'_>, weave: Weave, divisors: &Divisors, pairs: &mut [Pair], masks: &mut [[u64; 2]]);
}

impl<S: Cpu> Kernels for Vector<S> {
    #[inline(always)]
    fn inverse(self, pairs: &mut [Pair], steps: &Pair, weave: Weave, tiles: PlaneMut<'_>) {
        if BY_LANES {
            by_lanes::inverse(self.0, pairs, steps, weave, tiles);
        } else {
            inverse::row(self.0, pairs, steps, weave, tiles);
        }
    }

    #[inline(always)]
    fn forward(self, tiles: Plane<'_>, weave: Weave, divisors: &Divisors, pairs: &mut [Pair], masks: &mut [[u64; 2]]) {
        if BY_LANES {
            by_lanes::forward(self.0, tiles, weave, divisors, pairs, masks);
        } else {
            forward::row(self.0, tiles, weave, divisors, pairs, masks);
        }
    }
}

/// Repeats `$body` with `$index` as each of the numbers, so that tables indexed by it fold into constants.
macro_rules! unrolled {
    ($index:ident in [$($number:literal),+] => $body:expr) => {
        [$({
            let $index: usize = $number;
            $body
        }),+]
    };
}
use unrolled;
