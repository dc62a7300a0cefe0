//! Walks the coding tree, and keeps the best of each block's trials.

use mpp_codec::encode::PictureKind;
use mpp_video::Sample;

use super::aims::Aim;
use super::{Analyser, Choice, Error, SavedCells, Site, Vectors};
use crate::encode::syntax::split_flag;
use crate::encode::unit::Unit;
use crate::kernels::copy;
use crate::prediction::Partition;
use crate::prediction::frontier::Block;

/// What a block hands down to its quarters.
#[derive(Clone, Copy)]
struct FromParent {
    aim: Aim,
    vectors: Vectors,
}

impl<T: Sample> Analyser<'_, T> {
    /// Decides a coding tree unit: appends its units and groups, and reconstructs it.
    pub fn decide_ctu(&mut self, block: Block) {
        self.await_above(block, 4);
        self.decide(block, FromParent { aim: Aim::default(), vectors: Vectors::default() });
    }

    /// Gives the block's cost.
    fn decide(&mut self, block: Block, mut inherited: FromParent) -> f32 {
        let (picture, level) = (self.picture, block.width.ilog2() as usize - 3);
        if block.x >= picture.geometry.width || block.y >= picture.geometry.height {
            return 0.0;
        }
        let fits = block.x + block.width <= picture.geometry.width && block.y + block.height <= picture.geometry.height;
        let (aim, is_uniform) = if level == 0 { (inherited.aim, true) } else { self.aim_of(block) };
        let unit = Unit::new(block, &self.near, aim.qp);
        let flag = |is_split| picture.rates.of(|_, counter| split_flag(counter, &unit, unit.log2_size, is_split));
        let may_predict = picture.job.kind != PictureKind::Intra && !aim.rule.must_be_intra;
        inherited.aim = aim;
        if !fits
            || !is_uniform
            || (level == 3 && !may_predict)
            || self.is_among_small(&unit, picture.effort.split_gap[level])
        {
            return self.split(block, inherited, if fits { flag(true) } else { 0.0 }, None);
        }
        self.await_above(block, block.width + 4);
        let (spatial, bit_price) = (self.near.spatial(block), picture.effort.motion_lambda / aim.weight.sqrt());
        let site = Site { block, level, unit, aim, bit_price, spatial, first_group: self.groups.len() };
        let own_flag = if level > 0 { flag(false) } else { 0.0 };
        if may_predict && let Some(cost) = self.skip_if_unchanged(&site) {
            return own_flag + cost;
        }
        let mut best = Choice { unit, bits: f32::INFINITY, cost: f32::INFINITY, error: Error::default() };
        let inter_cost =
            if may_predict { self.try_inter(&site, &mut inherited.vectors, &mut best) } else { f32::INFINITY };
        if level < 3 && best.bits >= picture.effort.intra_from[level] {
            self.try_intra(&site, Partition::Whole, inter_cost, &mut best);
        }
        let is_rich = best.bits >= picture.effort.split_from[level];
        if level == 0 && is_rich && best.unit.is_intra {
            self.try_intra(&site, Partition::Quartered, f32::INFINITY, &mut best);
        }
        best.cost += own_flag;
        if level > 0 && (is_rich || may_predict && self.excess(&site, &best) >= picture.effort.split_excess[level]) {
            let (first_unit, kept_groups, last_qp, before) =
                (self.units.len(), self.groups.len(), self.last_qp, self.save_cells(block));
            let mut cost = self.split(block, inherited, flag(true), Some(best.cost));
            if let Some(halved) = self.try_halves(&site, (first_unit, &before), cost.min(best.cost) - own_flag) {
                (best, cost) = (Choice { cost: halved.cost + own_flag, ..halved }, f32::INFINITY);
            } else if cost < best.cost {
                self.groups.drain(site.first_group..kept_groups);
            } else {
                self.groups.truncate(kept_groups);
            }
            if cost < best.cost {
                return cost;
            }
            self.units.truncate(first_unit);
            self.last_qp = last_qp;
        }
        for plane in 0..2 {
            copy(self.best[level].plane(plane, block.width), self.samples.canvas(plane, block));
        }
        self.add_residuals(&best.unit, site.first_group);
        self.commit(&best.unit);
        best.cost
    }

    /// Decides the quarters of a block, or gives up with no finite cost once they cost more than a `rival` does.
    fn split(&mut self, block: Block, inherited: FromParent, mut cost: f32, rival: Option<f32>) -> f32 {
        let is_final = rival.is_none() && block.width == self.picture.geometry.ctb_size();
        for (index, quarter) in (0..4).filter_map(|index| Partition::Quartered.part(block, index)).enumerate() {
            if is_final && index == 3 {
                self.hand_down(quarter.x);
            }
            cost += self.decide(quarter, inherited);
            if rival.is_some_and(|rival| cost > rival) {
                return f32::INFINITY;
            }
        }
        cost
    }

    pub fn save_cells(&mut self, block: Block) -> SavedCells {
        let (mut saved, cells): (SavedCells, _) = (bytemuck::Zeroable::zeroed(), self.near.frontier.crossing(block));
        saved[..cells.len()].copy_from_slice(cells);
        saved
    }

    pub fn restore_cells(&mut self, block: Block, saved: &SavedCells) {
        let cells = self.near.frontier.crossing(block);
        cells.copy_from_slice(&saved[..cells.len()]);
    }

    /// Takes a unit that has been reconstructed.
    pub(super) fn commit(&mut self, unit: &Unit) {
        unit.record(&mut self.near.frontier);
        if !unit.tree.is_empty() {
            self.last_qp = unit.qp;
        }
        self.units.push(*unit);
    }

    /// Makes a trial the best choice if it costs less, and says so. Its groups are the last, after those of `best`.
    pub(super) fn keep_better(&mut self, site: &Site, best: &mut Choice, trial: Choice) -> bool {
        let (is_better, boundary) = (trial.cost < best.cost, self.groups.len() - trial.unit.tree.group_count());
        if is_better {
            self.groups.drain(site.first_group..boundary);
            *best = trial;
        } else {
            self.groups.truncate(boundary);
        }
        is_better
    }

    /// The same for a trial whose prediction is the one on trial.
    pub(super) fn keep_better_prediction(&mut self, site: &Site, best: &mut Choice, trial: Choice) {
        if self.keep_better(site, best, trial) {
            std::mem::swap(self.trial, &mut self.best[site.level]);
        }
        self.memo.held = None;
    }
}
