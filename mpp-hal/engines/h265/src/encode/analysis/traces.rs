//! What a macroblock's past says about it, and what it leaves for the next picture and for the caller.

use mpp_codec::encode::{BlockCounts, MacroblockMotion};
use mpp_video::Sample;
use mpp_video::encode::Fate;

use super::aims::macroblocks;
use super::{Analyser, Choice, Site};
use crate::encode::picture::Trace;
use crate::encode::unit::Unit;
use crate::motion::Mv;
use crate::prediction::frontier::Block;

/// What is known of the macroblocks of one row of coding tree units.
#[derive(Debug, Default)]
pub struct Report {
    /// In raster order.
    pub traces: Vec<Trace>,
    /// The same, or empty if nobody asks.
    pub motion: Vec<MacroblockMotion>,
    pub blocks: BlockCounts,
    pub qp_sum: u64,
}

impl<'a, T: Sample> Analyser<'a, T> {
    /// That of the first reference.
    #[inline(always)]
    fn trace(&self, block: Block) -> &'a Trace {
        &self.picture.references[0].traces[block.y / 16 * self.picture.job.columns() + block.x / 16]
    }

    /// The squared error of the canvas in at most a macroblock.
    #[inline(always)]
    fn canvas_error(&self, block: Block) -> u32 {
        let of = |plane: usize| {
            let (source, y) = (self.source(plane, block), (block.y - self.samples.top) >> plane);
            let canvas = self.samples.canvas[plane].as_plane().part(block.x, y, source.width(), source.height());
            self.picture.tools.squared_error(&source, &canvas)
        };
        of(0) + of(1)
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
            let (now, before) = (self.canvas_error(part) as f32 * weight, self.trace(part).error as f32 * weight);
            (now <= before * (1.0 + share) + bits).then_some(sum + now)
        })
    }

    /// Whether the units beside a block, and those in its place in the reference, are all much smaller.
    pub(super) fn is_among_small(&self, unit: &Unit, gap: usize) -> bool {
        let is_small = |log2_size: u8| usize::from(log2_size) + gap <= unit.log2_size.into();
        let was_small = || macroblocks(unit.block()).all(|part| is_small(self.trace(part).log2_size));
        unit.sizes_beside.into_iter().all(is_small) && (self.picture.job.references.is_empty() || was_small())
    }

    /// By how many bits a choice's error is over the one that the reference has in its place.
    pub(super) fn excess(&self, site: &Site, choice: &Choice) -> f32 {
        let usual = |part: Block| self.trace(part).error as f32 * self.aims.at(part.x, part.y).weight;
        choice.cost
            - choice.bits
            - macroblocks(site.block).map(usual).sum::<f32>() * if site.level == 0 { 0.25 } else { 1.0 }
    }

    /// Notes the macroblocks of the row. Each goes by the unit at its corner.
    pub fn report(&self, report: &mut Report) {
        let picture = self.picture;
        for unit in self.units.iter().filter(|unit| (unit.x | unit.y) % 16 == 0) {
            let motion = unit.parts[0].motion;
            let vector = motion.vector(usize::from(!motion.entry(0).is_used()));
            let fate = match unit.tree.has(0) {
                _ if unit.is_intra || motion.vectors != 0 => Fate::Replaced,
                true => Fate::Mended,
                false => Fate::Kept,
            };
            let covered = self.visible(Block::square(unit.x.into(), unit.y.into(), 16.max(1 << unit.log2_size)));
            for part in macroblocks(covered) {
                let (column, row) = (part.x / 16, (part.y - self.samples.top) / 16);
                let index = row * picture.job.columns() + column;
                // A macroblock that did not change says nothing for small units.
                report.traces[index] = match unit.is_unchanged {
                    false => {
                        let (error, qp) = (self.canvas_error(part), self.aims.at(part.x, part.y).qp);
                        let log2_size =
                            if picture.job.references.is_empty() { Trace::NONE.log2_size } else { unit.log2_size };
                        Trace { error, qp, fate, log2_size, vector }
                    }
                    true => Trace { fate, log2_size: Trace::NONE.log2_size, vector, ..*self.trace(part) },
                };
                report.qp_sum += u64::from(unit.qp);
                report.blocks.intra += u32::from(unit.is_intra);
                report.blocks.skipped += u32::from(unit.is_skipped());
                report.blocks.inter += u32::from(!unit.is_intra && !unit.is_skipped());
                if let Some(motion) = report.motion.get_mut(index).filter(|_| !picture.job.references.is_empty()) {
                    let there = picture.references[0].whole(0, part, vector.plus(Mv::new(2, 2)));
                    let sad = picture.tools.sad(&self.source(0, part), &there) >> (picture.depth.0 - 8);
                    (motion.sad, motion.vector) = (sad as u16, [vector.x, vector.y]);
                }
            }
        }
    }
}
