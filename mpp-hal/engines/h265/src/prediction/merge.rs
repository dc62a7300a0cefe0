//! The merge candidates, made only as far as they are wanted: 8.5.3.2.2 to 8.5.3.2.5.

use super::frontier::Block;
use super::{Neighbourhood, Partition, Spatial};
use crate::motion::{Entry, Motion, Mv};
use crate::tables::COMBINED_CANDIDATES;

/// Up to five, and room to write past them.
pub type Candidates = [Motion; 8];

impl Spatial {
    /// A second part does not merge with the first, or the unit would not have been cut.
    #[inline(always)]
    pub fn without_sibling(mut self, partition: Partition, part: usize) -> Self {
        match partition {
            Partition::SideBySide(_) if part == 1 => self.left = Motion::NONE,
            Partition::Stacked(_) if part == 1 => self.above = Motion::NONE,
            _ => {}
        }
        self
    }

    /// Neighbours in the same merge region may be parsed side by side with the block, so they do not count.
    #[inline(never)]
    pub fn drop_own_region(&mut self, Block { x, y, width, height }: Block, log2_region: u8) {
        let (before, above) = (x.wrapping_sub(1), y.wrapping_sub(1));
        for (motion, (column, row)) in [
            (&mut self.below_left, (before, y + height)),
            (&mut self.left, (before, y + height - 1)),
            (&mut self.above_right, (x + width, above)),
            (&mut self.above, (x + width - 1, above)),
            (&mut self.corner, (before, above)),
        ] {
            if (column ^ x | row ^ y) >> log2_region == 0 {
                *motion = Motion::NONE;
            }
        }
    }

    /// The spatial candidates, and how many they are.
    #[inline(always)]
    fn candidates(self) -> (Candidates, usize) {
        let Self { below_left, left, above_right, above, corner } = self;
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
        (candidates, count)
    }
}

impl Neighbourhood<'_> {
    #[inline(always)]
    pub fn merge_candidate(&self, spatial: Spatial, block: Block, chosen: usize) -> Motion {
        if chosen == 0 && spatial.left.is_inter() {
            return spatial.left;
        }
        self.merge_candidates(spatial, block, chosen + 1)[chosen % 8]
    }

    /// The first `wanted` of the result are candidates.
    #[inline(always)]
    pub fn merge_candidates(&self, spatial: Spatial, block: Block, wanted: usize) -> Candidates {
        let (mut candidates, count) = spatial.candidates();
        if count < wanted {
            self.add_later_candidates(&mut candidates, count, block, wanted);
        }
        candidates
    }

    /// Those that follow the `count` spatial candidates.
    #[inline(never)]
    fn add_later_candidates(&self, candidates: &mut Candidates, mut count: usize, block: Block, wanted: usize) {
        let (entries, lengths) = (&self.lists.entries, self.lists.lengths);
        let lists = if lengths[1] > 0 { 2 } else { 1 };
        let (mut vectors, mut used) = ([Mv::default(); 2], [Entry::UNUSED; 2]);
        for list in 0..lists {
            if let Some(vector) = self.temporal_vector(block, list, entries[list][0]) {
                (vectors[list], used[list]) = (vector, entries[list][0]);
            }
        }
        candidates[count] = Motion::new(vectors, used);
        count += usize::from(candidates[count].is_inter());
        let pairs = if lists == 2 && count < wanted { count * count.saturating_sub(1) } else { 0 };
        for &[first, second] in &COMBINED_CANDIDATES[..pairs] {
            let motion = candidates[usize::from(first)].with_second_of(candidates[usize::from(second)]);
            let is_twice = motion.entry(0).slot() == motion.entry(1).slot() && motion.vector(0) == motion.vector(1);
            if motion.entry(0).is_used() && motion.entry(1).is_used() && !is_twice {
                candidates[count] = motion;
                count += 1;
                if count == wanted {
                    return;
                }
            }
        }
        for (index, candidate) in candidates.iter_mut().take(wanted).skip(count).enumerate() {
            let index = if index < lengths[0].min(lengths[lists - 1]) { index } else { 0 };
            *candidate = Motion::new([Mv::default(); 2], [entries[0][index], entries[1][index]]);
        }
    }
}
