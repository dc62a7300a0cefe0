//! The kernels behind two trait objects, so that the decisions are compiled once and not for each CPU level.
//!
//! Each call does a whole block. A block that is twice as wide as high is interleaved chroma.

use bytemuck::{Pod, Zeroable};
use mpp_buffer::{Plane, PlaneMut};
use mpp_simd::{Scalar, Target, outlined};
use mpp_video::Sample;

use super::quantiser::{Draft, Quantiser, Yield};
use super::unit::Group;
use crate::filter::plan::FilterPlan;
use crate::filter::{Filter, Place};
use crate::kernels::forward::Survivors;
use crate::kernels::inter::{InterScratch, Prediction};
use crate::kernels::intra::{Sides, is_smoothed, smooth};
use crate::kernels::measure::EdgeSums;
use crate::kernels::{Depth, Kernels, Values};
use crate::prediction::samples::{IntraBlock, gather};
use crate::residual::{Coefficient, make_residual};
use crate::tables::INTRA_ANGLES;

/// Evaluates `$body` with the constant `$n` as the side of a transform block.
macro_rules! by_side {
    ($side:expr, $n:ident => $body:expr) => {
        by_side!($side, $n in [4, 8, 16] else 32 => $body)
    };
    ($side:expr, $n:ident in [$($size:literal),+] else $last:literal => $body:expr) => {
        match $side {
            $($size => { const $n: usize = $size; $body })+
            _ => { const $n: usize = $last; $body }
        }
    };
}

/// The same for a block of `$n` rows of `$w` samples.
macro_rules! by_shape {
    (($width:expr, $height:expr), $n:ident, $w:ident => $body:expr) => {
        match $width == $height {
            true => by_side!($height, $n => { const $w: usize = $n; $body }),
            false => by_side!($height, $n in [4, 8] else 16 => { const $w: usize = 2 * $n; $body }),
        }
    };
}

/// For each angular mode from 2 on, what the sums of gradients weigh in the squared slope along it.
static SLOPES: [[f32; 32]; 3] = {
    let (mut slopes, mut index) = ([[0.0; 32]; 3], 0);
    while index < 32 {
        let angle = INTRA_ANGLES[index] as f32;
        let ((x, y), length) = (if index < 16 { (-32.0, angle) } else { (angle, -32.0) }, 1024.0 + angle * angle);
        (slopes[0][index], slopes[1][index], slopes[2][index]) = (x * x / length, 2.0 * x * y / length, y * y / length);
        index += 1;
    }
    slopes
};

/// What a residual goes through.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct TransformScratch {
    /// Of luma, or of Cb and Cr.
    pub residuals: [Values; 2],
    pub coefficients: Values,
    between: Values,
    /// All zero between blocks.
    zeros: Values,
    pub survivors: Survivors,
}

/// What the modes of one intra block are tried with.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct IntraScratch {
    /// The block's neighbours as they are, and smoothed.
    sides: [Sides; 2],
    /// The source of a luma block.
    source: Values,
    pub prediction: Values,
    between: Values,
}

/// The work on samples as they are stored.
pub trait SampleTools<T>: Sync {
    fn sad(&self, a: &Plane<'_, T>, b: &Plane<'_, T>) -> u32;
    fn squared_error(&self, a: &Plane<'_, T>, b: &Plane<'_, T>) -> u32;
    fn satd(&self, a: &Plane<'_, T>, b: &Plane<'_, T>) -> u32;
    fn edge_sums(&self, source: Plane<'_, T>, own: Plane<'_, T>, beside: [Plane<'_, T>; 2]) -> EdgeSums;
    fn predict_luma(&self, prediction: &Prediction<'_, T>, to: &mut PlaneMut<'_, T>, scratch: &mut InterScratch);
    fn predict_chroma(&self, prediction: &Prediction<'_, T>, to: &mut PlaneMut<'_, T>, scratch: &mut InterScratch);
    fn subtract(&self, source: &Plane<'_, T>, prediction: &Plane<'_, T>, residuals: &mut [Values; 2]) -> [u32; 2];
    /// Stores an intra prediction.
    fn put(&self, to: &mut PlaneMut<'_, T>, prediction: &Values, depth: Depth);
    /// Adds residuals to the prediction that `to` holds.
    fn add(&self, to: &mut PlaneMut<'_, T>, residuals: &[Values; 2], depth: Depth);
    /// Gets ready to predict the block whose samples are `source`. `around` has its plane, and the row above it.
    fn gather(
        &self,
        block: IntraBlock,
        source: &Plane<'_, T>,
        around: (Plane<'_, T>, &[T]),
        depth: Depth,
        to: &mut IntraScratch,
    );
    fn deblock(&self, filter: &Filter<'_, T>, place: Place, plan: &FilterPlan, planes: &mut [PlaneMut<'_, T>; 3]);
    fn offset(&self, filter: &mut Filter<'_, T>, place: Place, plan: &FilterPlan, planes: &mut [PlaneMut<'_, T>; 3]);
}

/// The work on words.
pub trait WordTools: Sync {
    /// Transforms residual `index`, and if any coefficient is above the threshold gives the squared sum of all.
    fn transform(
        &self,
        side: usize,
        index: usize,
        tools: u8,
        limits: (Depth, i16),
        scratch: &mut TransformScratch,
    ) -> Option<u32>;
    fn quantise(
        &self,
        quantiser: &Quantiser<'_>,
        survivors: &Survivors,
        least: f32,
        drafts: &mut [Draft; 64],
        to: &mut Vec<Group>,
    ) -> Yield;
    /// Makes residual `index`.
    fn inverse(
        &self,
        side: usize,
        index: usize,
        from: (&[Coefficient], u8),
        depth: Depth,
        scratch: &mut TransformScratch,
    );
    /// Predicts the block that was gathered, which has this width and height.
    fn predict_intra(&self, shape: (usize, usize), mode: u8, depth: Depth, scratch: &mut IntraScratch);
    /// The angular mode along which the luma block that was gathered changes least.
    fn direction(&self, side: usize, depth: Depth, scratch: &IntraScratch) -> u8;
    /// The SATD of a mode for the luma block that was gathered.
    fn intra_cost(&self, side: usize, mode: u8, depth: Depth, scratch: &mut IntraScratch) -> u32;
}

impl<K: Kernels, T: Sample> SampleTools<T> for K {
    fn sad(&self, a: &Plane<'_, T>, b: &Plane<'_, T>) -> u32 {
        let kernels = *self;
        outlined!(kernels, |a, b| kernels.sad(*a, *b))
    }

    fn squared_error(&self, a: &Plane<'_, T>, b: &Plane<'_, T>) -> u32 {
        let kernels = *self;
        outlined!(kernels, |a, b| kernels.squared_error(*a, *b))
    }

    fn satd(&self, a: &Plane<'_, T>, b: &Plane<'_, T>) -> u32 {
        let kernels = *self;
        outlined!(kernels, |a, b| kernels.satd(*a, *b))
    }

    fn edge_sums(&self, source: Plane<'_, T>, own: Plane<'_, T>, beside: [Plane<'_, T>; 2]) -> EdgeSums {
        let kernels = *self;
        outlined!(kernels, |source, own, beside| kernels.edge_sums(source, own, beside))
    }

    fn predict_luma(&self, prediction: &Prediction<'_, T>, to: &mut PlaneMut<'_, T>, scratch: &mut InterScratch) {
        let kernels = *self;
        outlined!(kernels, |prediction, to, scratch| kernels.predict_inter::<T, 1>(prediction, to.reborrow(), scratch));
    }

    fn predict_chroma(&self, prediction: &Prediction<'_, T>, to: &mut PlaneMut<'_, T>, scratch: &mut InterScratch) {
        let kernels = *self;
        outlined!(kernels, |prediction, to, scratch| kernels.predict_inter::<T, 2>(prediction, to.reborrow(), scratch));
    }

    fn subtract(&self, source: &Plane<'_, T>, prediction: &Plane<'_, T>, residuals: &mut [Values; 2]) -> [u32; 2] {
        let kernels = *self;
        outlined!(kernels, |source, prediction, residuals| {
            by_shape!((source.width(), source.height()), N, W => kernels.subtract::<T, N, W>(*source, *prediction, residuals))
        })
    }

    fn put(&self, to: &mut PlaneMut<'_, T>, prediction: &Values, depth: Depth) {
        let kernels = *self;
        outlined!(kernels, |to, prediction, depth| by_shape!((to.width(), to.height()), N, W => {
            kernels.reconstruct::<T, N, W>(to.reborrow(), Some(prediction), None, depth.of::<T>());
        }));
    }

    fn add(&self, to: &mut PlaneMut<'_, T>, residuals: &[Values; 2], depth: Depth) {
        let kernels = *self;
        outlined!(kernels, |to, residuals, depth| by_shape!((to.width(), to.height()), N, W => {
            kernels.reconstruct::<T, N, W>(to.reborrow(), None, Some(residuals.each_ref()), depth.of::<T>());
        }));
    }

    fn gather(
        &self,
        block: IntraBlock,
        source: &Plane<'_, T>,
        around: (Plane<'_, T>, &[T]),
        depth: Depth,
        to: &mut IntraScratch,
    ) {
        let kernels = *self;
        outlined!(kernels, |block, source, around, depth, to| by_shape!((source.width(), source.height()), N, W => {
            let [plain, smoothed] = &mut to.sides;
            gather::<T, N, W>(block, around.0, around.1, depth, plain);
            if W == N {
                let source = mpp_simd::Block::<T, N, N>::at(*source, 0, 0);
                for (y, to) in to.source.0.as_chunks_mut::<N>().0[..N].iter_mut().enumerate() {
                    to.iter_mut().zip(source.row(y)).for_each(|(to, &sample)| *to = sample.into() as i16);
                }
                if N > 4 {
                    smooth::<N>(plain, true, depth, smoothed);
                }
            }
        }));
    }

    fn deblock(&self, filter: &Filter<'_, T>, place: Place, plan: &FilterPlan, planes: &mut [PlaneMut<'_, T>; 3]) {
        filter.deblock(*self, place, plan, planes);
    }

    fn offset(&self, filter: &mut Filter<'_, T>, place: Place, plan: &FilterPlan, planes: &mut [PlaneMut<'_, T>; 3]) {
        filter.offset(*self, place, plan, planes);
    }
}

#[inline(always)]
fn predict_intra<K: Kernels, const N: usize, const W: usize>(
    kernels: K,
    mode: u8,
    depth: Depth,
    scratch: &mut IntraScratch,
) {
    outlined!(kernels, |mode, depth, scratch| {
        let sides = &mut scratch.sides[usize::from(W == N && is_smoothed::<N>(mode))];
        kernels.predict_intra::<N, W>(sides, mode, N < 32, depth, [&mut scratch.prediction, &mut scratch.between]);
    });
}

impl<K: Kernels> WordTools for K {
    fn transform(
        &self,
        side: usize,
        index: usize,
        tools: u8,
        limits: (Depth, i16),
        scratch: &mut TransformScratch,
    ) -> Option<u32> {
        let (kernels, (depth, threshold)) = (*self, limits);
        outlined!(kernels, |side, index, tools, depth, threshold, scratch| by_side!(side, N => {
            let (residual, to) = (&scratch.residuals[index % 2], &mut scratch.coefficients);
            if N == 4 && tools == crate::residual::TRANSFORM_SKIP {
                (0..16).for_each(|at| to.0[at] = residual.0[at % 4 * 4 + at / 4] << (13 - depth.0));
            } else {
                kernels.transform::<N>(residual, tools == crate::residual::SINE, depth, [to, &mut scratch.between]);
            }
            kernels.survivors::<N>(&scratch.coefficients, threshold, &mut scratch.survivors)
        }))
    }

    fn quantise(
        &self,
        quantiser: &Quantiser<'_>,
        survivors: &Survivors,
        least: f32,
        drafts: &mut [Draft; 64],
        to: &mut Vec<Group>,
    ) -> Yield {
        #[inline(always)]
        fn with(
            cpu: impl Target,
            quantiser: &Quantiser<'_>,
            survivors: &Survivors,
            least: f32,
            drafts: &mut [Draft; 64],
            to: &mut Vec<Group>,
        ) -> Yield {
            outlined!(cpu, |quantiser, survivors, least, drafts, to| quantiser.quantise(survivors, least, drafts, to))
        }
        match K::EXTENDED {
            true => with(*self, quantiser, survivors, least, drafts, to),
            false => with(Scalar, quantiser, survivors, least, drafts, to),
        }
    }

    fn inverse(
        &self,
        side: usize,
        index: usize,
        from: (&[Coefficient], u8),
        depth: Depth,
        scratch: &mut TransformScratch,
    ) {
        let kernels = *self;
        outlined!(kernels, |side, index, from, depth, scratch| {
            let memory = [&mut scratch.residuals[index % 2], &mut scratch.zeros, &mut scratch.between];
            by_side!(side, N => make_residual::<K, N>(kernels, from.0, from.1, depth, memory));
        });
    }

    fn predict_intra(&self, (width, height): (usize, usize), mode: u8, depth: Depth, scratch: &mut IntraScratch) {
        by_shape!((width, height), N, W => predict_intra::<K, N, W>(*self, mode, depth, scratch));
    }

    fn direction(&self, side: usize, depth: Depth, scratch: &IntraScratch) -> u8 {
        let kernels = *self;
        outlined!(kernels, |side, depth, scratch| {
            let [across, both, down] = by_side!(side, N => kernels.gradients::<N>(&scratch.source, depth));
            let mut least = u32::MAX;
            for (mode, ((x, xy), y)) in SLOPES[0].iter().zip(&SLOPES[1]).zip(&SLOPES[2]).enumerate() {
                let change = across as f32 * x + both as f32 * xy + down as f32 * y;
                // Floats that are not negative have the order of their bits.
                least = least.min(change.abs().to_bits() & !31 | mode as u32);
            }
            2 + (least % 32) as u8
        })
    }

    fn intra_cost(&self, side: usize, mode: u8, depth: Depth, scratch: &mut IntraScratch) -> u32 {
        let kernels = *self;
        outlined!(kernels, |side, mode, depth, scratch| by_side!(side, N => {
            predict_intra::<K, N, N>(kernels, mode, depth, scratch);
            let [a, b] = [&scratch.source, &scratch.prediction].map(|values| Plane::<u16>::new(bytemuck::cast_slice(&values.0), N, N, N));
            kernels.satd(a, b)
        }))
    }
}
