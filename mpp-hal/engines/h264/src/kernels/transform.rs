//! Inverse transforms (8.5.12.2 and 8.5.13) and the adding of residuals (8.5.14).
//!
//! A transform takes all the blocks that lie side by side in 16 samples, in the order of [`position`], which needs no
//! shuffle before the first pass. It leaves its input zeroed for the next macroblock.

use std::array::from_fn;
use std::ops::{Add, Shr, Sub};

use mpp_simd::{Block, BlockMut};

use super::{Coefficient, Depth};

/// Where a coefficient goes among the 256 of a macroblock's plane: the start of its block plus its place in the block.
pub mod position {
    /// The start of a 4x4 luma block, given in raster order.
    pub const fn of_4x4(block: usize) -> u8 {
        (block / 4 * 64 + (block & 2) * 4 + (block & 1)) as u8
    }

    /// The start of a 4x4 block of interleaved chroma, given in raster order with two to a row.
    pub const fn of_chroma(component: usize, block: usize) -> u8 {
        (block / 2 * 64 + (block & 1) * 8 + component) as u8
    }

    /// The start of an 8x8 block.
    pub const fn of_8x8(block: usize) -> u8 {
        (block / 2 * 128 + (block & 1) * 8) as u8
    }

    /// The place of a coefficient in a 4x4 block.
    pub const fn in_4x4(row: usize, column: usize) -> u8 {
        (column * 16 + row * 2) as u8
    }

    /// The place of a coefficient in an 8x8 block.
    pub const fn in_8x8(row: usize, column: usize) -> u8 {
        (column * 16 + row) as u8
    }
}

/// What the butterflies work on: one coefficient, or a vector of them.
pub(crate) trait Lanes: Copy + Add<Output = Self> + Sub<Output = Self> + Shr<u32, Output = Self> {}

impl<T: Copy + Add<Output = T> + Sub<Output = T> + Shr<u32, Output = T>> Lanes for T {}

#[derive(Clone, Copy)]
pub(crate) struct Wrapping<C>(pub C);

macro_rules! wrapping_operator {
    ($operator:ident, $method:ident, $wrapping:ident) => {
        impl<C: Coefficient> $operator for Wrapping<C> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(C::wrap(i32::$wrapping(self.0.into(), other.0.into())))
            }
        }
    };
}

wrapping_operator!(Add, add, wrapping_add);
wrapping_operator!(Sub, sub, wrapping_sub);

impl<C: Coefficient> Shr<u32> for Wrapping<C> {
    type Output = Self;

    #[inline(always)]
    fn shr(self, bits: u32) -> Self {
        Self(C::wrap(self.0.into() >> bits))
    }
}

/// One pass of 8.5.12.2.
#[inline(always)]
pub(super) fn butterfly_4<T: Lanes>(d: [T; 4]) -> [T; 4] {
    let e = [d[0] + d[2], d[0] - d[2], (d[1] >> 1) - d[3], d[1] + (d[3] >> 1)];
    [e[0] + e[3], e[1] + e[2], e[1] - e[2], e[0] - e[3]]
}

/// One pass of 8.5.13.2.
#[inline(always)]
pub(super) fn butterfly_8<T: Lanes>(d: [T; 8]) -> [T; 8] {
    let even = butterfly_4([d[0], d[2], d[4], d[6]]);
    let e1 = d[5] - d[3] - d[7] - (d[7] >> 1);
    let e3 = d[1] + d[7] - d[3] - (d[3] >> 1);
    let e5 = d[7] - d[1] + d[5] + (d[5] >> 1);
    let e7 = d[3] + d[5] + d[1] + (d[1] >> 1);
    let odd = [e7 - (e1 >> 2), (e3 >> 2) - e5, e3 + (e5 >> 2), e1 + (e7 >> 2)];
    [
        even[0] + odd[0],
        even[1] + odd[1],
        even[2] + odd[2],
        even[3] + odd[3],
        even[3] - odd[3],
        even[2] - odd[2],
        even[1] - odd[1],
        even[0] - odd[0],
    ]
}

/// Both passes over one block, rounded, by column and then row. A residual beyond `i16` is clipped away in any case.
#[inline(always)]
fn inverse<C: Coefficient, const N: usize>(
    coefficient: impl Fn(usize, usize) -> C,
    butterfly: impl Fn([Wrapping<C>; N]) -> [Wrapping<C>; N],
) -> [[i16; N]; N] {
    let rows: [_; N] = from_fn(|row| butterfly(from_fn(|column| Wrapping(coefficient(row, column)))));
    let round = |h: Wrapping<C>| (h.0.into().wrapping_add(32) >> 6).clamp(i16::MIN.into(), i16::MAX.into()) as i16;
    from_fn(|column| butterfly(from_fn(|row| rows[row][column])).map(round))
}

/// Kernels from scaled coefficients to samples.
pub trait TransformKernels: Depth {
    /// The residual of four 4x4 blocks: luma from left to right, or two each of Cb and Cr, `INTERLEAVED`.
    #[inline(never)]
    fn inverse_4x4<const INTERLEAVED: bool>(self, from: &mut [Self::Coefficient; 64]) -> [[i16; 16]; 4] {
        let mut residual = [[Default::default(); 16]; 4];
        for block in 0..4 {
            let start = position::of_4x4(block);
            let columns = inverse(|row, column| from[usize::from(start + position::in_4x4(row, column))], butterfly_4);
            for (x, column) in columns.into_iter().enumerate() {
                let x = if INTERLEAVED { block / 2 * 8 + 2 * x + block % 2 } else { 4 * block + x };
                residual.iter_mut().zip(column).for_each(|(row, value)| row[x] = value);
            }
        }
        from.fill(Default::default());
        residual
    }

    /// The residual of two 8x8 blocks.
    #[inline(never)]
    fn inverse_8x8(self, from: &mut [Self::Coefficient; 128]) -> [[i16; 16]; 8] {
        let blocks = [0, 1].map(|block| {
            let start = position::of_8x8(block);
            inverse(|row, column| from[usize::from(start + position::in_8x8(row, column))], butterfly_8)
        });
        from.fill(Default::default());
        from_fn(|y| from_fn(|x| blocks[x / 8][x % 8][y]))
    }

    /// Adds `H` rows, an even number, of residual to the prediction in `to`.
    #[inline(never)]
    fn add_rows<const H: usize>(self, mut to: BlockMut<'_, Self::Sample, 16, H>, residual: &[[i16; 16]; H]) {
        for (y, residual) in residual.iter().enumerate() {
            let row = to.row_mut(y);
            *row = from_fn(|x| self.clip(i32::saturating_add(row[x].into(), residual[x].into())));
        }
    }

    /// Writes a 4x4 or 8x8 `prediction` plus its `residual`.
    #[inline(never)]
    fn construct<const N: usize>(
        self,
        mut to: BlockMut<'_, Self::Sample, N, N>,
        prediction: &[[Self::Sample; N]; N],
        residual: Block<'_, i16, N, N>,
    ) {
        for (y, row) in prediction.iter().enumerate() {
            *to.row_mut(y) = from_fn(|x| self.clip(i32::saturating_add(row[x].into(), residual.row(y)[x].into())));
        }
    }
}
