//! The inverse transforms (8.6.4), and adding their result to a prediction (8.6.7).

use mpp_buffer::PlaneMut;
use mpp_simd::Target;
use mpp_video::Sample;

use super::{Depth, Values};
use crate::tables::{DST, dct};

/// A block of scaled coefficients.
#[derive(Clone, Copy)]
pub struct Coefficients<'a> {
    /// Column after column.
    pub values: &'a Values,
    /// All beyond so many columns, and so many rows, are zero.
    pub columns: usize,
    pub rows: usize,
    /// For a 4x4 block, the DST is meant.
    pub sine: bool,
}

pub trait TransformKernels: Target {
    /// Makes the residual of an `N` by `N` block. What does not fit a word is clamped, which no sample can show.
    #[inline(never)]
    fn inverse_transform<const N: usize>(
        self,
        coefficients: Coefficients<'_>,
        depth: Depth,
        residual: &mut Values,
        between: &mut Values,
    ) {
        let Coefficients { values, columns, rows, sine } = coefficients;
        let matrix = |frequency: usize, sample| if sine { DST[frequency][sample] } else { dct(N, frequency, sample) };
        let pass = |inputs: &mut dyn Iterator<Item = i16>, shift: u32| {
            let mut sums = [1 << (shift - 1); N];
            for (frequency, input) in inputs.enumerate().filter(|&(_, input)| input != 0) {
                for (sample, sum) in sums.iter_mut().enumerate() {
                    *sum += i32::from(input) * i32::from(matrix(frequency, sample));
                }
            }
            sums.map(|sum: i32| (sum >> shift).clamp(-32768, 32767) as i16)
        };
        for x in 0..columns {
            between.0[x * N..][..N].copy_from_slice(&pass(&mut values.0[x * N..][..rows].iter().copied(), 7));
        }
        for y in 0..N {
            let row = pass(&mut (0..columns).map(|x| between.0[x * N + y]), 20 - depth.0);
            residual.0[y * N..][..N].copy_from_slice(&row);
        }
    }

    /// Fills `to`, which is `N` rows of `W` samples, with the prediction plus the residuals of its `W / N` components.
    /// With no `prediction`, `to` already holds it.
    #[inline(never)]
    fn reconstruct<T: Sample, const N: usize, const W: usize>(
        self,
        to: PlaneMut<'_, T>,
        prediction: Option<&Values>,
        residuals: Option<[&Values; 2]>,
        depth: Depth,
    ) {
        for (y, row) in to.into_rows().enumerate() {
            for (x, sample) in row.iter_mut().enumerate() {
                let predicted = prediction.map_or((*sample).into(), |values| values.0[y * W + x].into());
                let residual = residuals.map_or(0, |values| values[x % (W / N)].0[y * N + x / (W / N)]);
                *sample = depth.clip(predicted + i32::from(residual));
            }
        }
    }
}
