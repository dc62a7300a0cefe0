//! What a macroblock's past says about it.

use mpp_video::Sample;

use super::aims::macroblocks;
use super::{Analyser, Choice, Site};
use crate::encode::picture::Trace;
use crate::encode::unit::Unit;
use crate::encode::zones::Seams;
use crate::motion::Mv;
use crate::prediction::frontier::Block;

impl<'a, T: Sample> Analyser<'a, T> {
    /// That of the first reference.
    #[inline(always)]
    fn trace(&self, block: Block) -> &'a Trace {
        &self.picture.references[0].traces[block.y / 16 * self.picture.job.columns() + block.x / 16]
    }

    /// Whether a block did not move into the reference, and is not to be coded finer than it was there.
    pub(super) fn stood_still(&self, block: Block) -> bool {
        macroblocks(block).all(|part| {
            let trace = self.trace(part);
            trace.vector == Mv::default() && self.aims.at(part.x, part.y).qp + 1 >= trace.qp
        })
    }

    /// The cost of the canvas's error in a block, if that has hardly grown in any macroblock since the reference.
    pub(super) fn error_if_unchanged(&self, block: Block) -> Option<f32> {
        let [bits, share] = self.picture.effort.unchanged;
        macroblocks(block).try_fold(0.0, |sum, part| {
            let weight = self.aims.at(part.x, part.y).weight;
            let (now, before) =
                (self.samples.error(self.picture.tools, part) as f32 * weight, self.trace(part).error as f32 * weight);
            (now <= before * (1.0 + share) + bits).then_some(sum + now)
        })
    }

    /// The first reference's vectors in places that a block's neighbours cannot tell it of: across a seam, and near and
    /// far below it to the right. Motion that enters from there would otherwise be found late, or never.
    #[inline(always)]
    pub(super) fn earlier_vectors(&self, block: Block) -> [Option<Mv>; 3] {
        let (geometry, Seams { left, above, .. }) = (&self.picture.geometry, self.samples.stretch.seams(block, 0));
        let at = |x: usize, y: usize| {
            self.trace(Block { x: x.min(geometry.width - 1), y: y.min(geometry.height - 1), ..block }).vector
        };
        let ahead =
            |gap: usize| (block.width > 8).then(|| at(block.x + block.width + gap, block.y + block.height + gap));
        [(left || above).then(|| at(block.x - usize::from(left), block.y - usize::from(above))), ahead(0), ahead(48)]
    }

    /// Whether the units beside a block, and those in its place in the reference, are all much smaller.
    pub(super) fn is_among_small(&self, unit: &Unit, gap: usize) -> bool {
        let is_small = |log2_size: u8| usize::from(log2_size) + gap <= unit.log2_size.into();
        let was_small = || macroblocks(unit.block()).all(|part| is_small(self.trace(part).log2_size));
        // The largest trial is dear, so at a seam the one side that is known speaks for both.
        let Seams { left, above, .. } = self.samples.stretch.seams(unit.block(), 0);
        let is_ignored = [left, above].map(|is_unknown| is_unknown && left != above && unit.log2_size == 6);
        (0..2).all(|side| is_ignored[side] || is_small(unit.sizes_beside[side]))
            && (self.picture.job.references.is_empty() || was_small())
    }

    /// By how many bits a choice's error is over the one that the reference has in its place.
    pub(super) fn excess(&self, site: &Site, choice: &Choice) -> f32 {
        let usual = |part: Block| self.trace(part).error as f32 * self.aims.at(part.x, part.y).weight;
        choice.cost
            - choice.bits
            - macroblocks(site.block).map(usual).sum::<f32>() * if site.level == 0 { 0.25 } else { 1.0 }
    }
}
