//! Codes the residual of a prediction on trial, and adds that of a winner.

use mpp_buffer::Plane;
use mpp_video::Sample;

use super::aims::macroblocks;
use super::{Analyser, Choice, Error, Site};
use crate::encode::quantiser::{Quantiser, Step, Yield};
use crate::encode::unit::{TransformBlock, Tree, Unit};
use crate::prediction::frontier::Block;
use crate::residual::{Scaling, TRANSFORM_SKIP};
use crate::tables::chroma_qp;
use crate::tables::contexts::{CBF_CHROMA, CBF_LUMA, TRANSFORM_SKIP_FLAG};
use crate::tables::scan::ScanOrder;

/// Which of a block's predictions is meant.
#[derive(Clone, Copy)]
pub enum Predicted {
    OnTrial,
    Best,
}

/// The samples of a transform block in a plane that starts at its unit's corner.
#[inline(always)]
fn part_of<'a, T>(plane: Plane<'a, T>, block: &TransformBlock) -> Plane<'a, T> {
    plane.part(block.x, block.y, 1 << block.log2_size << u32::from(block.component > 0), 1 << block.log2_size)
}

impl<'a, T: Sample> Analyser<'a, T> {
    #[inline(always)]
    fn scaling(&self, unit: &Unit, block: &TransformBlock) -> Scaling<'a> {
        let (pps, depth, qp) = (&*self.picture.job.pps, self.picture.depth, i32::from(unit.qp));
        let offset = 6 * (depth.0.cast_signed() - 8);
        let of_chroma = |added: i8| chroma_qp((qp + i32::from(added)).min(57).max(-offset), true);
        let qp = match block.component {
            0 => qp,
            1 => of_chroma(pps.pps_cb_qp_offset),
            _ => of_chroma(pps.pps_cr_qp_offset),
        };
        let id = if unit.is_intra { block.component } else { 3 + block.component };
        Scaling::new((qp + offset).cast_unsigned(), depth, block.log2_size, pps.scaling_lists.as_deref(), id)
    }

    /// The error of the prediction on trial.
    pub(super) fn measure(&self, site: &Site) -> Error {
        let (Block { x, y, width: size, .. }, tools, mut error) = (site.block, self.picture.tools, Error::default());
        let step = if self.aims.vary { 16 } else { 32 }.min(size);
        for part in macroblocks(site.block).filter(|part| (part.x | part.y) & (step - 1) == 0) {
            let (part, mut plain) = (Block::square(part.x, part.y, step), 0.0);
            for plane in 0..2 {
                let predicted =
                    self.trial.plane(plane, size).part(part.x - x, (part.y - y) >> plane, step, step >> plane);
                plain += tools.squared_error(&self.source(plane, part), &predicted) as f32;
            }
            error = Error {
                plain: error.plain + plain,
                weighted: error.weighted + plain * self.aims.at(part.x, part.y).weight,
            };
        }
        error
    }

    /// Appends the groups of a block whose residual is at hand and has this squared sum.
    #[inline(always)]
    fn quantise(&mut self, site: &Site, unit: &Unit, block: &TransformBlock, error: u32, least: f32) -> Yield {
        let (picture, effort) = (self.picture, &self.picture.effort);
        let step = Step::new(self.scaling(unit, block), block.log2_size, picture.depth);
        if error as f32 * site.aim.weight <= effort.quiet[usize::from(block.component > 0)] {
            return Yield::default();
        }
        let steps = 0.5 + 0.5 * effort.level_bits / (step.energy * site.aim.weight);
        let (scratch, limits) = (&mut self.scratch.transform, (picture.depth, (steps * step.size) as i16));
        let Some(squares) =
            picture.words.transform(1 << block.log2_size, block.component / 2, block.tools, limits, scratch)
        else {
            return Yield::default();
        };
        let (coefficients, weight) = (&scratch.coefficients, site.aim.weight);
        let quantiser = Quantiser {
            rates: picture.rates,
            block,
            block_rates: picture.rates.block(block),
            coefficients,
            step: &step,
            weight,
        };
        let levels =
            picture.words.quantise(&quantiser, &scratch.survivors, least, &mut self.scratch.drafts, self.groups);
        // The transforms keep the energy only to a thousandth or so, which can be much of what the levels leave.
        Yield { gain: levels.gain * error as f32 * step.size * step.size / (squares as f32 * step.energy), ..levels }
    }

    /// Codes one quadrant's luma (0) or chroma (1), and notes it in the unit's tree. Also gives its error before that.
    pub(super) fn code_block(
        &mut self,
        site: &Site,
        unit: &mut Unit,
        (quadrant, plane): (usize, usize),
        predicted: Predicted,
    ) -> (Yield, f32) {
        let (picture, mut total) = (self.picture, Yield::default());
        unit.tree.untransformed &= !(u8::from(plane == 0) << quadrant);
        let mut block = unit.transform_block(quadrant, plane);
        let tile = if let Predicted::Best = predicted { &self.best[site.level] } else { &*self.trial };
        let (source, prediction) =
            (part_of(self.source(plane, site.block), &block), part_of(tile.plane(plane, site.block.width), &block));
        let errors = picture.tools.subtract(&source, &prediction, &mut self.scratch.transform.residuals);
        let flag = if plane == 0 {
            CBF_LUMA + u8::from(!unit.tree.is_split)
        } else {
            CBF_CHROMA + u8::from(unit.tree.is_split)
        };
        let [empty, coded] = picture.rates.flag(flag);
        for (component, &error) in (plane..=2 * plane).zip(&errors) {
            block.component = component;
            let first = self.groups.len();
            let mut outcome = self.quantise(site, unit, &block, error, (coded - empty).max(0.0));
            let may_skip = picture.rates.syntax.may_skip_transforms && plane == 0 && block.log2_size == 2;
            if may_skip && outcome.bits >= picture.effort.transform_skip_from {
                let ([usual, skipped], boundary) = (picture.rates.flag(TRANSFORM_SKIP_FLAG), self.groups.len());
                let least = outcome.gain * site.aim.weight - outcome.bits + skipped - usual;
                let other = self.quantise(site, unit, &TransformBlock { tools: TRANSFORM_SKIP, ..block }, error, least);
                if self.groups.len() > boundary {
                    self.groups.drain(first..boundary);
                    outcome = Yield { bits: other.bits + skipped - usual, ..other };
                    unit.tree.untransformed |= 1 << quadrant;
                }
            }
            unit.tree.groups[quadrant % 4][component] = (self.groups.len() - first) as u8;
            total += outcome;
        }
        (total, errors[0] as f32 + errors[1] as f32)
    }

    /// A unit whose prediction has this error, and whose levels yield this.
    pub(super) fn choice(&self, site: &Site, unit: Unit, error: Error, levels: Yield) -> Choice {
        let qp_delta = (!unit.tree.is_empty()).then(|| i32::from(unit.qp) - i32::from(self.last_qp));
        let bits =
            levels.bits + self.picture.rates.of(|syntax, counter| syntax.unit(counter, &unit, qp_delta, |_, _, _| ()));
        // Levels spread the error that they leave evenly, wherever it was before.
        let removed = (levels.gain / error.plain.max(1.0)).min(1.0);
        let left = (1.0 - removed) * (error.weighted * (1.0 - removed) + error.plain * site.aim.weight * removed);
        Choice { unit, bits, cost: bits + left, error }
    }

    /// Codes all of an inter unit's residual, unless nothing of it pays.
    pub(super) fn with_residual(
        &mut self,
        site: &Site,
        bare: &Choice,
        is_split: bool,
        predicted: Predicted,
    ) -> Option<Choice> {
        let (mut unit, mut levels) =
            (Unit { tree: Tree { is_split, ..Tree::default() }, ..bare.unit }, Yield::default());
        for quadrant in 0..unit.tree.quadrants() {
            for plane in 0..1 + usize::from(unit.has_chroma_in(quadrant)) {
                levels += self.code_block(site, &mut unit, (quadrant, plane), predicted).0;
            }
        }
        (!unit.tree.is_empty()).then(|| self.choice(site, unit, bare.error, levels))
    }

    /// Adds to the canvas the residual of one quadrant's luma or chroma, whose groups start at `first`. Gives their end.
    pub(super) fn add_residual(&mut self, unit: &Unit, (quadrant, plane): (usize, usize), mut first: usize) -> usize {
        let (picture, counts) = (self.picture, &unit.tree.groups[quadrant % 4][plane..=2 * plane]);
        if counts.iter().all(|&count| count == 0) {
            return first;
        }
        let mut block = unit.transform_block(quadrant, plane);
        let (log2_size, order) = (block.log2_size, ScanOrder::of(block.scan, block.log2_size));
        for (index, &groups) in counts.iter().enumerate() {
            block.component = plane + index;
            let (scaling, mut count) = (self.scaling(unit, &block), 0);
            for group in &self.groups[first..][..groups.into()] {
                let corner = ScanOrder::corner(order.sub_blocks[usize::from(group.index) % 64].into(), log2_size);
                let mut rest = group.significant;
                while rest != 0 {
                    let at = rest.trailing_zeros() as usize % 16;
                    let position = corner + u16::from(order.positions[at]);
                    self.scratch.coefficients[count % 1024] =
                        scaling.scale(group.levels[at].into(), position, log2_size);
                    (count, rest) = (count + 1, rest & (rest - 1));
                }
            }
            let from = (&self.scratch.coefficients[..count], block.tools);
            picture.words.inverse(1 << log2_size, index, from, picture.depth, &mut self.scratch.transform);
            first += usize::from(groups);
        }
        let (x, y) = self.samples.place(plane, unit.block());
        let mut to = self.samples.canvas[plane].reborrow().part(
            x + block.x,
            y + block.y,
            1 << log2_size << plane,
            1 << log2_size,
        );
        picture.tools.add(&mut to, &self.scratch.transform.residuals, picture.depth);
        first
    }

    /// The same for all of a unit.
    pub(super) fn add_residuals(&mut self, unit: &Unit, mut first: usize) {
        for index in 0..if unit.tree.is_empty() { 0 } else { 2 * unit.tree.quadrants() } {
            first = self.add_residual(unit, (index / 2, index % 2), first);
        }
    }
}
