//! The encoder's own pixel kernels. Each has a plain twin in `scalar` and a vector body that gives the same values.
//!
//! They are inlined into their callers, which must be compiled for the target with `outlined!`.

mod butterflies;
mod directions;
mod scalar;
#[cfg(test)]
mod tests;
mod vector;

use mpp_simd::{Block, BlockMut};
use mpp_video::encode::TileKernels;

pub use self::butterflies::hadamard_4;
pub use self::directions::{Directions, Edge};
use super::macroblock::{Half, Luma, Vector};
use crate::kernels::position;
use crate::tables::scan::{ZIGZAG_4X4, ZIGZAG_8X8};

/// Four rows of sixteen samples: four 4x4 blocks side by side.
pub type Quarter = [[u8; 16]; 4];

/// The coefficients of blocks that lie side by side, in the order of [`position`].
pub type Spectrum<const N: usize> = [[i16; 16]; N];

/// The horizontal and vertical frequency at a place in the scan of an `n` by `n` block.
pub const fn frequency(n: usize, place: usize) -> (usize, usize) {
    let raster = if n == 4 { ZIGZAG_4X4[place] } else { ZIGZAG_8X8[place] } as usize;
    (raster % n, raster / n)
}

/// Where vertical frequency `v` of the `block`-th block of size `n` is in a row of a spectrum.
pub const fn lane(n: usize, block: usize, v: usize) -> usize {
    (if n == 4 {
        position::of_4x4(block) + position::in_4x4(v, 0)
    } else {
        position::of_8x8(block) + position::in_8x8(v, 0)
    }) as usize
}

/// A value for each coefficient in the left half of a [`Spectrum`].
pub type Thresholds = [[u16; 8]; 8];

/// A block of the source, prepared for many comparisons.
#[repr(C, align(32))]
#[derive(Clone, Debug)]
pub struct Pattern {
    samples: [[u8; 16]; 16],
    /// The first stage of the Hadamard transform. Only the vector kernels use it.
    pairs: [[i16; 16]; 16],
}

impl Pattern {
    pub const EMPTY: Self = Self { samples: [[0; 16]; 16], pairs: [[0; 16]; 16] };
}

/// Sums over the 2x2 blocks of a macroblock. In each, `x` is the right column less the left one and `y` the lower row
/// less the upper one, of the source and the prediction together, and `r` is the source less the prediction.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Gradients {
    /// Those of `x * x` and `y * y`.
    pub squares: [i32; 2],
    /// Those of `x * r` and `y * r`.
    pub residuals: [i32; 2],
    /// That of `x * y`.
    pub cross: i32,
}

/// `N` blocks, one or two, whose rounded mean is a prediction. A narrow partition is their left half.
pub type Blend<'a, const H: usize, const N: usize> = [Block<'a, u8, 16, H>; N];

/// The samples that interpolating 32 by 16 reads: two before and three after, and what vector loads take besides.
pub type Surroundings<'a> = Block<'a, u8, 40, 21>;

/// Partitions are `W` by `H`, each 8 or 16. With `CHROMA`, rows hold Cb and Cr in turn, and so do blocks.
pub trait Kernels: crate::kernels::Kernels<Sample = u8, Coefficient = i16> + TileKernels {
    /// Prepares `source` for [`sad`](Self::sad) and [`satd`](Self::satd).
    fn prepare<const W: usize, const H: usize>(self, source: Block<'_, u8, W, H>, pattern: &mut Pattern);

    /// The sum of absolute differences.
    fn sad<const W: usize, const H: usize, const N: usize>(self, pattern: &Pattern, blend: Blend<'_, H, N>) -> u32;

    /// The same for the blocks one sample left of, right of, above and below the one at `(1, 1)`.
    fn sads_around<const W: usize, const H: usize>(self, pattern: &Pattern, framed: Block<'_, u8, 18, 18>) -> [u32; 4];

    /// Half the sum of the absolute 4x4 Hadamard transforms of the differences.
    fn satd<const W: usize, const H: usize, const N: usize>(self, pattern: &Pattern, blend: Blend<'_, H, N>) -> u32;

    /// Rounds vectors to whole samples, and holds them between two `corners`. Also gives a bit for each that then differs
    /// from all before it. Only the first and the next `N` may differ.
    fn distinct_starts<const N: usize>(self, vectors: [Vector; 8], corners: [Vector; 2]) -> ([Vector; 8], u8);

    /// How the differences between a macroblock and its prediction follow their gradients.
    fn gradients(self, source: &Luma, prediction: &Luma) -> Gradients;

    /// Writes the prediction.
    fn mean<const W: usize, const H: usize>(self, blend: Blend<'_, H, 2>, out: BlockMut<'_, u8, W, H>);

    /// [`interpolate_luma`](crate::kernels::InterKernels::interpolate_luma) for a whole macroblock. With its size known,
    /// rows are stored in pairs, as the next kernel loads them. A load that spans two fresh stores would stall.
    fn interpolate_whole(self, source: Block<'_, u8, 24, 21>, fraction: (usize, usize), out: &mut Luma);

    /// The 4x4 transforms of the difference.
    fn forward_4x4<const CHROMA: bool>(self, source: &Quarter, prediction: &Quarter, out: &mut Spectrum<4>);

    /// The 8x8 transforms of the difference.
    fn forward_8x8(self, source: &Half, prediction: &Half, out: &mut Spectrum<8>);

    /// For each block, the places in scan order whose size is above `steps * factor >> 16`.
    fn survivors_4x4(self, spectrum: &Spectrum<4>, steps: &Thresholds, factor: u16) -> [u16; 4];

    /// As [`survivors_4x4`](Self::survivors_4x4).
    fn survivors_8x8(self, spectrum: &Spectrum<8>, steps: &Thresholds, factor: u16) -> [u64; 2];

    /// Predicts an `N` by `N` block, 4 or 8, in all nine intra modes, and costs each by a Hadamard transform of that
    /// size.
    fn directions<const N: usize>(self, edge: &Edge, source: Block<'_, u8, N, N>, out: &mut Directions);

    /// The half-sample planes `b`, `h` and `j`: H.264 8.4.2.2.1.
    fn half_samples(self, samples: Surroundings<'_>, out: [BlockMut<'_, u8, 32, 16>; 3]);
}
