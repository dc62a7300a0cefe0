//! One transform block: its intra prediction, if it has one, plus its residual.

use mpp_buffer::PlaneMut;
use mpp_simd::outlined;
use mpp_video::Sample;

use super::Constructor;
use crate::decode::plan::TransformBlock;
use crate::kernels::Kernels;
use crate::kernels::intra::{DC, is_smoothed, smooth};
use crate::prediction::samples::{IntraBlock, gather};
use crate::residual::{Coefficient, add_luma_share, make_residual};

impl<T: Sample> Constructor<'_, T> {
    #[inline(always)]
    pub(super) fn construct_block<K: Kernels>(
        &mut self,
        kernels: K,
        block: &TransformBlock,
        coefficients: &[Coefficient],
        plane: &mut PlaneMut<'_, T>,
    ) {
        let is_interleaved = block.plane > 0 && self.geometry.is_interleaved();
        match block.log2_size + 4 * u8::from(is_interleaved) {
            2 => self.construct::<K, 4, 4>(kernels, block, coefficients, plane),
            3 => self.construct::<K, 8, 8>(kernels, block, coefficients, plane),
            4 => self.construct::<K, 16, 16>(kernels, block, coefficients, plane),
            5 => self.construct::<K, 32, 32>(kernels, block, coefficients, plane),
            6 => self.construct::<K, 4, 8>(kernels, block, coefficients, plane),
            7 => self.construct::<K, 8, 16>(kernels, block, coefficients, plane),
            _ => self.construct::<K, 16, 32>(kernels, block, coefficients, plane),
        }
    }

    /// A block of `N` rows of `W` samples.
    #[inline(always)]
    fn construct<K: Kernels, const N: usize, const W: usize>(
        &mut self,
        kernels: K,
        block: &TransformBlock,
        coefficients: &[Coefficient],
        plane: &mut PlaneMut<'_, T>,
    ) {
        let this = self;
        outlined!(kernels, |this, block, coefficients, plane| {
            let (x, y, depth) = (block.x.into(), block.y.into(), this.geometry.depth(block.plane.into()).of::<T>());
            if block.mode < TransformBlock::INTER {
                this.predict_intra::<K, N, W>(kernels, block, plane);
            } else if block.mode == TransformBlock::RAW {
                this.scratch.prediction.0.fill(0);
            }
            let scratch = &mut *this.scratch;
            let has_residual = !block.residuals[0].is_empty() | (W > N && !block.residuals[1].is_empty());
            let first = usize::from(block.plane > 0);
            if has_residual {
                for (index, residual) in block.residuals[..W / N].iter().enumerate() {
                    let own = &coefficients[residual.first as usize..][..residual.count.into()];
                    let memory =
                        [&mut scratch.residuals[first + index], &mut scratch.coefficients, &mut scratch.between];
                    make_residual::<K, N>(kernels, own, residual.tools, depth, memory);
                }
                if W == N && block.residuals[0].from_luma != 0 {
                    add_luma_share(&mut scratch.residuals, N, block.residuals[0].from_luma, this.geometry.depths);
                }
            }
            let (to, residuals) =
                (plane.reborrow().part(x, y, W, N), [&scratch.residuals[first], &scratch.residuals[2]]);
            match (block.mode == TransformBlock::INTER, has_residual) {
                (true, _) => kernels.reconstruct::<T, N, W>(to, None, Some(residuals), depth),
                (false, true) => kernels.reconstruct::<T, N, W>(to, Some(&scratch.prediction), Some(residuals), depth),
                (false, false) => kernels.reconstruct::<T, N, W>(to, Some(&scratch.prediction), None, depth),
            }
        });
    }

    #[inline(always)]
    fn predict_intra<K: Kernels, const N: usize, const W: usize>(
        &mut self,
        kernels: K,
        block: &TransformBlock,
        plane: &PlaneMut<'_, T>,
    ) {
        let (sps, scratch, index) = (&*self.work.job.sps, &mut *self.scratch, usize::from(block.plane));
        let (depth, [plain, smoothed]) = (self.geometry.depth(index).of::<T>(), &mut scratch.sides);
        let above = if block.y == 0 { &self.above[index] } else { plane.as_plane().row(usize::from(block.y) - 1) };
        // Other modes never look below the block, but for one sample that smoothing reads, and the test of straightness.
        let looks_below = (block.mode < 10 || N == 32) && block.mode != DC;
        let place = IntraBlock { x: block.x.into(), y: block.y.into(), neighbours: block.neighbours, looks_below };
        gather::<T, N, W>(place, plane.as_plane(), above, depth, plain);
        let mut sides = plain;
        if W == N && is_smoothed::<N>(block.mode) && !sps.range_extension.intra_smoothing_disabled_flag {
            smooth::<N>(sides, index == 0 && sps.strong_intra_smoothing_enabled_flag, depth, smoothed);
            sides = smoothed;
        }
        let memory = [&mut scratch.prediction, &mut scratch.between];
        kernels.predict_intra::<N, W>(sides, block.mode, N < 32 && block.filters_edges, depth, memory);
    }
}
