//! Copies and deblocks luma, as the stage before has planned.

use super::LEAD;
use super::canvas::Canvas;
use crate::deblock::filter_luma;
use crate::encode::kernels::Kernels;
use crate::encode::macroblock::Coding;
use crate::kernels::{Strengths, Thresholds};

/// What the luma of a macroblock needs.
#[derive(Clone, Copy, Debug, Default)]
pub struct LumaPlan {
    /// The picture's memory does not hold its samples already.
    pub is_new: bool,
    /// Those of its vertical edges, and of its horizontal ones.
    pub strengths: [Strengths; 2],
    /// For its left edge, its top edge and those inside it.
    pub thresholds: [Thresholds; 3],
}

/// The last stage of the wavefront. It takes the rows in order.
pub struct LumaFilter<'a>(pub(super) Canvas<'a, 16>);

impl LumaFilter<'_> {
    #[inline(always)]
    pub fn add_row<K: Kernels>(&mut self, kernels: K, row: usize, codings: &[Coding], plans: &[LumaPlan]) {
        let (mut canvas, plans) = (Canvas::<16>(self.0.0.reborrow()), &plans[..codings.len()]);
        for ahead in 0..plans.len() + LEAD {
            if let Some(coding) = codings.get(ahead).filter(|_| plans[ahead].is_new) {
                canvas.paste(&coding.samples.luma, ahead, row);
            }
            let Some(column) = ahead.checked_sub(LEAD) else { continue };
            let LumaPlan { strengths: [vertical, horizontal], thresholds: [left, top, inner], .. } = plans[column];
            let corner = Canvas::<16>::corner(column, row);
            if vertical.any() {
                filter_luma::<K, true>(kernels, &mut canvas.0, corner, vertical, [left, inner]);
            }
            if horizontal.any() {
                filter_luma::<K, false>(kernels, &mut canvas.0, corner, horizontal, [top, inner]);
            }
        }
        canvas.extend::<1>(row, plans.len());
    }
}
