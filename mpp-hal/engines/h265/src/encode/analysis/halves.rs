//! Tries a unit in two halves. It needs no search of its own, since its quarters have just been decided.

use mpp_video::Sample;

use super::{Analyser, Choice, Error, SavedCells, Site};
use crate::encode::unit::Unit;
use crate::kernels::intra::DC;
use crate::motion::Motion;
use crate::prediction::Partition;
use crate::prediction::frontier::Cell;

/// Each way to cut, with the quarters in each half.
const HALVINGS: [(Partition, [[usize; 2]; 2]); 2] =
    [(Partition::Stacked(2), [[0, 1], [2, 3]]), (Partition::SideBySide(2), [[0, 2], [1, 3]])];

impl<T: Sample> Analyser<'_, T> {
    /// The block's quarters are the units from `first_unit` on, and its cells were `before`. If two halves cost less
    /// than `limit`, they are the result, and only their groups are left.
    pub(super) fn try_halves(
        &mut self,
        site: &Site,
        (first_unit, before): (usize, &SavedCells),
        limit: f32,
    ) -> Option<Choice> {
        let quarters: &[Unit; 4] = self.units[first_unit..].try_into().ok()?;
        let motions = quarters.each_ref().map(|unit| unit.parts[0].motion);
        let is_flat = motions.iter().all(|motion| motion.canonical() == motions[0].canonical());
        if self.picture.effort.halvings == 0 || is_flat || !motions.iter().all(|motion| motion.is_inter()) {
            return None;
        }
        let apart = |[a, b]: [usize; 2]| {
            let (a, b): (Motion, Motion) = (motions[a].canonical(), motions[b].canonical());
            let distance =
                u32::from(a.vector(0).x.abs_diff(b.vector(0).x)) + u32::from(a.vector(0).y.abs_diff(b.vector(0).y));
            distance.min(8) + u32::from(a != b)
        };
        let spreads = HALVINGS.map(|(_, halves)| apart(halves[0]) + apart(halves[1]));
        let (after, first) = (self.save_cells(site.block), usize::from(spreads[1] < spreads[0]));
        let mut best = Choice { unit: site.unit, bits: 0.0, cost: limit, error: Error::default() };
        for (partition, halves) in (0..self.picture.effort.halvings).map(|turn| HALVINGS[(first + turn) % 2]) {
            let mut unit = Unit { partition, ..site.unit };
            self.restore_cells(site.block, before);
            for (index, block) in unit.blocks().enumerate() {
                self.forget_estimates();
                let spatial = self.near.spatial(block);
                let mut ranked = self.rank_merges(site, block, spatial.without_sibling(partition, index))[0];
                for motion in halves[index].map(|quarter| motions[quarter]) {
                    if self.may_use(site, motion) {
                        ranked = ranked.or(self.rank(
                            site,
                            block,
                            self.picture.spelt_out(&self.near, block, &spatial, motion),
                        ));
                    }
                }
                unit.parts[index] = ranked.part;
                self.near
                    .frontier
                    .record(block, Cell::new(block, ranked.part.motion, DC, unit.log2_size.into(), false));
            }
            if unit.parts.iter().all(|part| part.motion.is_inter()) {
                self.try_prediction(site, unit, &mut best);
            }
        }
        if best.cost < limit {
            self.try_split_transform(site, &mut best);
            return Some(best);
        }
        self.restore_cells(site.block, &after);
        None
    }
}
