//! The merge candidates, made only as far as the chosen one: 8.5.3.2.2 to 8.5.3.2.5.

use mpp_codec::h265::SliceType;

use super::Parser;
use super::frontier::Block;
use super::prediction_unit::{Partition, Spatial};
use crate::decode::motion::{Entry, Motion, Mv};
use crate::tables::COMBINED_CANDIDATES;

impl Parser<'_> {
    /// Candidate `chosen` of `block`, which is number `part` in its unit.
    #[inline(always)]
    pub(super) fn merge_candidate(&self, mut spatial: Spatial, block: Block, part: usize, chosen: usize) -> Motion {
        if self.pps.log2_parallel_merge_level > 2 {
            self.drop_own_region(&mut spatial, block);
        }
        // A second part does not merge with the first, or the unit would not have been cut.
        match self.unit.partition {
            Partition::SideBySide(_) if part == 1 => spatial.left = Motion::NONE,
            Partition::Stacked(_) if part == 1 => spatial.above = Motion::NONE,
            _ => {}
        }
        let Spatial { below_left, left, above_right, above, corner } = spatial;
        if chosen == 0 && left.is_inter() {
            return left;
        }
        let (mut candidates, mut count) = ([Motion::NONE; 8], 0);
        let differ = |a: Motion, b: Motion| (a.vectors != b.vectors) | (a.entries != b.entries);
        for (motion, is_new) in [
            (left, true),
            (above, differ(above, left)),
            (above_right, differ(above_right, above)),
            (below_left, differ(below_left, left)),
            (corner, differ(corner, left) & differ(corner, above)),
        ] {
            candidates[count % 8] = motion;
            count += usize::from(motion.is_inter() & is_new & (count < 4));
        }
        if chosen < count {
            candidates[chosen % 8]
        } else {
            self.later_candidate(&mut candidates, count, block, chosen)
        }
    }

    /// Neighbours in the same merge region may be parsed side by side with the block, so they do not count.
    #[inline(never)]
    fn drop_own_region(&self, spatial: &mut Spatial, Block { x, y, width, height }: Block) {
        let (before, above) = (x.wrapping_sub(1), y.wrapping_sub(1));
        for (motion, (column, row)) in [
            (&mut spatial.below_left, (before, y + height)),
            (&mut spatial.left, (before, y + height - 1)),
            (&mut spatial.above_right, (x + width, above)),
            (&mut spatial.above, (x + width - 1, above)),
            (&mut spatial.corner, (before, above)),
        ] {
            if (column ^ x | row ^ y) >> self.pps.log2_parallel_merge_level == 0 {
                *motion = Motion::NONE;
            }
        }
    }

    /// One of those that follow the `count` spatial candidates.
    #[inline(never)]
    fn later_candidate(&self, candidates: &mut [Motion; 8], mut count: usize, block: Block, chosen: usize) -> Motion {
        let (header, entries) = (self.slice.header, &self.slice.entries);
        let lists = if header.slice_type == SliceType::B { 2 } else { 1 };
        let (mut vectors, mut used) = ([Mv::default(); 2], [Entry::UNUSED; 2]);
        for list in 0..lists {
            if let Some(vector) = self.temporal_vector(block, list, entries[list][0]) {
                (vectors[list], used[list]) = (vector, entries[list][0]);
            }
        }
        candidates[count] = Motion::new(vectors, used);
        count += usize::from(candidates[count].is_inter());
        if chosen < count {
            return candidates[chosen];
        }
        let pairs = if lists == 2 { count * count.saturating_sub(1) } else { 0 };
        for &[first, second] in &COMBINED_CANDIDATES[..pairs] {
            let motion = candidates[usize::from(first)].with_second_of(candidates[usize::from(second)]);
            let is_twice = motion.entry(0).slot() == motion.entry(1).slot() && motion.vector(0) == motion.vector(1);
            if motion.entry(0).is_used() && motion.entry(1).is_used() && !is_twice {
                if count == chosen {
                    return motion;
                }
                count += 1;
            }
        }
        let shortest = header.num_ref_idx_active[0].min(header.num_ref_idx_active[lists - 1]);
        let index = if chosen - count < shortest.into() { chosen - count } else { 0 };
        Motion::new([Mv::default(); 2], [entries[0][index], entries[1][index]])
    }
}
