//! From a block and its prediction to coefficients. The standard leaves this way to the encoder.

use mpp_buffer::Plane;
use mpp_simd::Target;
use mpp_video::Sample;

use super::measure::difference;
use super::{Depth, Values};
use crate::tables::{DST, dct};

/// A bit for each coefficient of a block, by its position.
pub type Survivors = [u32; 32];

/// The bits that the two passes drop. Between them, four values can be added in a word.
#[inline(always)]
pub(super) fn shifts(size: usize, depth: Depth) -> [u32; 2] {
    [size.ilog2() + depth.0 - 7, size.ilog2() + 4]
}

pub trait ForwardKernels: Target {
    /// Makes the residual of each of the `W / N` components of `N` rows of `W` samples, and gives their squared sums.
    fn subtract<T: Sample, const N: usize, const W: usize>(
        self,
        source: Plane<'_, T>,
        prediction: Plane<'_, T>,
        residuals: &mut [Values; 2],
    ) -> [u32; 2] {
        let mut errors = [0; 2];
        for (y, x) in (0..N * W).map(|at| (at / W, at % W)) {
            let (component, value) = (x % (W / N), difference(source, prediction, x, y));
            residuals[component].0[y * N + x / (W / N)] = value as i16;
            errors[component] += value.unsigned_abs().pow(2);
        }
        errors
    }

    /// Gives the coefficients column after column, on the scale that the inverse transform takes.
    fn transform<const N: usize>(self, residual: &Values, sine: bool, depth: Depth, [to, between]: [&mut Values; 2]) {
        let matrix: [[i16; N]; N] = std::array::from_fn(|frequency| {
            std::array::from_fn(|sample| if sine { DST[frequency][sample] } else { dct(N, frequency, sample) })
        });
        // Each pass takes the lines that the next will find turned.
        let pass = |from: &Values, [along, apart]: [usize; 2], shift: u32, to: &mut Values| {
            for (frequency, line) in (0..N * N).map(|at| (at / N, at % N)) {
                let product =
                    |at: usize| i32::from(matrix[frequency][at]) * i32::from(from.0[at * along + line * apart]);
                to.0[frequency * N + line] = (((0..N).map(product).sum::<i32>() + (1 << (shift - 1))) >> shift) as i16;
            }
        };
        let [first, second] = shifts(N, depth);
        if N > 8 {
            pass(residual, [N, 1], first, between);
            return pass(between, [1, N], second, to);
        }
        // Small blocks go across first, as the vector form of the inverse transform suits.
        pass(residual, [1, N], first, to);
        pass(to, [1, N], second, between);
        (0..N * N).for_each(|at| to.0[at] = between.0[at % N * N + at / N]);
    }

    /// Finds the coefficients whose size is above `threshold`, and if there is any gives the squared sum of all.
    fn survivors<const N: usize>(self, coefficients: &Values, threshold: i16, found: &mut Survivors) -> Option<u32> {
        for (bits, values) in found.iter_mut().zip(coefficients.0[..N * N].chunks(32)) {
            *bits = values.iter().rfold(0, |bits, value| 2 * bits + u32::from(value.abs() > threshold));
        }
        let squares = coefficients.0[..N * N].iter().map(|&value| u32::from(value.unsigned_abs()).pow(2));
        found[..(N * N).div_ceil(32)].iter().any(|&bits| bits != 0).then(|| squares.sum())
    }
}
