//! Inter prediction: interpolation (8.5.3.3.3) and weighting (8.5.3.3.4).

use mpp_buffer::{Plane, PlaneMut};
use mpp_simd::Target;
use mpp_video::Sample;

use super::Depth;
use crate::tables::Taps;

/// Where a block is predicted from.
///
/// The plane holds the block, widened to a multiple of eight samples, and [`Window::margins`] around it.
#[derive(Clone, Copy)]
pub struct Window<'a, T> {
    pub plane: Plane<'a, T>,
    pub x: usize,
    pub y: usize,
    /// The filters across and down. A whole-sample position has none.
    pub taps: [Option<&'static Taps>; 2],
}

impl<T> Window<'_, T> {
    /// The samples that filters may read before a block and in all: across, then down.
    #[inline(always)]
    pub const fn margins<const STEP: usize>() -> [(usize, usize); 2] {
        if STEP == 2 { [(2, 8), (1, 3)] } else { [(3, 8), (3, 7)] }
    }
}

/// Explicit weights, in the form of equation 8-277 for one prediction as for two.
#[derive(Clone, Copy, Debug)]
pub struct Weighting {
    /// Of the first and the second prediction, for even and for odd columns.
    pub weights: [[i16; 2]; 2],
    /// What is added before the shift, for even and for odd columns.
    pub offsets: [i32; 2],
    pub shift: u32,
}

/// How a block of up to 64 by 64 samples is predicted. Its width is a multiple of four, and its height of two.
pub struct Prediction<'a, T> {
    pub first: Window<'a, T>,
    pub second: Option<Window<'a, T>>,
    pub weighting: Option<Weighting>,
    pub depth: Depth,
}

/// The working memory of the vector kernels.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(64))]
pub struct InterScratch {
    /// Neighbouring rows, interleaved for the filter down.
    pub(super) pairs: [[[u8; 32]; 4]; 72],
    /// Predictions before they are averaged or weighted.
    pub(super) held: [[[[i16; 16]; 2]; 64]; 2],
    /// A block that is too narrow for a vector, as wide as one.
    pub(super) widened: [u16; 8 * 64],
}

pub trait InterKernels: Target {
    #[inline(never)]
    fn predict_inter<T: Sample, const STEP: usize>(
        self,
        prediction: &Prediction<'_, T>,
        to: PlaneMut<'_, T>,
        _scratch: &mut InterScratch,
    ) {
        let &Prediction { first, second, weighting, depth } = prediction;
        let shift = 14 - depth.0 + u32::from(second.is_some());
        let Weighting { weights, offsets, shift } =
            weighting.unwrap_or(Weighting { weights: [[1; 2]; 2], offsets: [1 << (shift - 1); 2], shift });
        let mut sums = [[0; 64]; 64];
        for (window, weights) in [Some(first), second].into_iter().flatten().zip(weights) {
            interpolate::<T, STEP>(window, to.width(), to.height(), depth, |x, y, value| {
                sums[y][x] += value * i32::from(weights[x % 2]);
            });
        }
        for (row, sums) in to.into_rows().zip(&sums) {
            for (x, (sample, sum)) in row.iter_mut().zip(sums).enumerate() {
                *sample = depth.clip((sum + offsets[x % 2]) >> shift);
            }
        }
    }
}

/// Gives `put` each value of `predSamplesLX`, which has 14 bits.
fn interpolate<T: Sample, const STEP: usize>(
    window: Window<'_, T>,
    width: usize,
    height: usize,
    depth: Depth,
    mut put: impl FnMut(usize, usize, i32),
) {
    // A tap of 64 gives a whole sample the same scale as a filtered one, so one form serves for all positions.
    let [across, down] = window.taps.map(|taps| taps.unwrap_or(&[0, 0, 0, 64, 0, 0, 0, 0]));
    let used = |taps: &'static Taps| (0..8).map(|at| (at, i32::from(taps[at]))).filter(|&(_, tap)| tap != 0);
    let (first, last) = used(down).fold((7, 0), |(first, _), (at, _)| (at.min(first), at));
    let mut rows = [[0; 64]; 71];
    for (y, sums) in rows.iter_mut().enumerate().take(height + last).skip(first) {
        let row = window.plane.row(window.y + y - 3);
        for (at, tap) in used(across) {
            let samples = &row[window.x + at * STEP - 3 * STEP..][..width];
            sums.iter_mut().zip(samples).for_each(|(sum, &sample)| *sum += tap * sample.into());
        }
    }
    for y in 0..height {
        let mut sums = [0; 64];
        for (at, tap) in used(down) {
            sums.iter_mut().zip(&rows[y + at][..width]).for_each(|(sum, value)| *sum += tap * (value >> (depth.0 - 8)));
        }
        sums[..width].iter().enumerate().for_each(|(x, sum)| put(x, y, sum >> 6));
    }
}
