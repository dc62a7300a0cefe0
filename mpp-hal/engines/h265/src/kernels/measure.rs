//! How far two blocks differ, which only the encoder asks.
//!
//! Both have the same size. Unless a kernel says otherwise, the width is 8, 16, 32 or 64 and the height a multiple of 4.

use mpp_buffer::Plane;
use mpp_simd::Target;
use mpp_video::Sample;

use super::{Depth, Values};

/// For even and for odd columns, and for each category of edge from 1 to 4: the samples, and the sum of their errors.
pub type EdgeSums = [[[i32; 2]; 4]; 2];

/// An error counts for no more than this in [`EdgeSums`].
pub const MOST_ERROR: i16 = 255;

pub(super) fn difference<T: Sample>(a: Plane<'_, T>, b: Plane<'_, T>, x: usize, y: usize) -> i32 {
    a.row(y)[x].into() - b.row(y)[x].into()
}

fn differences<'a, T: Sample>(a: Plane<'a, T>, b: Plane<'a, T>) -> impl Iterator<Item = i32> {
    a.rows().zip(b.rows()).flat_map(|(a, b)| a.iter().zip(b).map(|(&a, &b)| a.into() - b.into()))
}

/// The upper rows of the cells that tell a block's direction. In a large block, every other one is enough.
#[inline(always)]
pub(super) fn gradient_rows(size: usize) -> impl Iterator<Item = usize> {
    (0..if size > 8 { size - 2 } else { size - 1 }).step_by(if size > 8 { 2 } else { 1 })
}

pub trait MeasureKernels: Target {
    /// The sum of absolute differences.
    fn sad<T: Sample>(self, a: Plane<'_, T>, b: Plane<'_, T>) -> u32 {
        differences(a, b).map(i32::unsigned_abs).sum()
    }

    /// For up to 32 by 32 samples.
    fn squared_error<T: Sample>(self, a: Plane<'_, T>, b: Plane<'_, T>) -> u32 {
        differences(a, b).map(|difference| difference.unsigned_abs().pow(2)).sum()
    }

    /// A quarter of the sum of the absolute 8x8 Hadamard transforms of the differences, whose height is a multiple of
    /// eight. A block of 4x4 gives half the sum of its own transform.
    fn satd<T: Sample>(self, a: Plane<'_, T>, b: Plane<'_, T>) -> u32 {
        let (side, mut total) = (a.width().min(8), 0);
        for (top, left) in (0..a.height()).step_by(side).flat_map(|y| (0..a.width()).step_by(side).map(move |x| (y, x)))
        {
            let values = &mut [0; 64][..side * side];
            (0..values.len()).for_each(|at| values[at] = difference(a, b, left + at % side, top + at / side));
            for span in (0..values.len().ilog2()).map(|stage| 1 << stage) {
                for at in (0..values.len()).filter(|at| at & span == 0) {
                    (values[at], values[at + span]) = (values[at] + values[at + span], values[at] - values[at + span]);
                }
            }
            total += values.iter().map(|value| value.unsigned_abs()).sum::<u32>();
        }
        total / (side as u32 / 2)
    }

    /// Over the cells of 2x2 samples in [`gradient_rows`]: the sums of the squared slope across, of the product of both
    /// slopes, and of the squared slope down.
    fn gradients<const N: usize>(self, block: &Values, depth: Depth) -> [i32; 3] {
        let cells = gradient_rows(N).flat_map(|y| y * N..y * N + N - 1);
        cells.fold([0; 3], |[across, both, down], at| {
            let [a, b, c, d] = [at, at + 1, at + N, at + N + 1].map(|at| i32::from(block.0[at]));
            let (x, y) = ((b + d - a - c) >> (depth.0 - 8), (c + d - a - b) >> (depth.0 - 8));
            [across + x * x, both + x * y, down + y * y]
        })
    }

    /// Classes the samples of `own` against those of `beside` as in 8.7.3.2, and adds up how far they are below
    /// `source`. The width is a multiple of 16, and the height at most 64.
    fn edge_sums<T: Sample>(self, source: Plane<'_, T>, own: Plane<'_, T>, beside: [Plane<'_, T>; 2]) -> EdgeSums {
        let mut sums = EdgeSums::default();
        for (y, x) in (0..own.height()).flat_map(|y| (0..own.width()).map(move |x| (y, x))) {
            let signs: i32 = beside.iter().map(|&beside| difference(own, beside, x, y).signum()).sum();
            if signs != 0 {
                let [count, sum] = &mut sums[x % 2][(signs + 2 - i32::from(signs > 0)) as usize];
                *count += 1;
                *sum += difference(source, own, x, y).clamp((-MOST_ERROR).into(), MOST_ERROR.into());
            }
        }
        sums
    }
}
