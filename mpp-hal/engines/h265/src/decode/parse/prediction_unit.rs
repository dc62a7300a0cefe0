//! `prediction_unit()` and `mvd_coding()`: 7.3.8.6 and 7.3.8.9.

use mpp_codec::h265::SliceType;
use mpp_simd::{Target, outlined};

use super::Parser;
use crate::decode::plan::{InterBlock, InterSource};
use crate::geometry::BAND;
use crate::kernels::intra::DC;
use crate::motion::{Entry, Motion, Mv};
use crate::prediction::frontier::{Block, Cell};
use crate::prediction::{Spatial, keep_motion};
use crate::tables::contexts::*;

impl Parser<'_> {
    /// Says whether the last block was merged.
    #[inline(always)]
    pub(super) fn parse_prediction_units<C: Target>(&mut self, cpu: C) -> bool {
        let this = self;
        outlined!(cpu, |this| {
            let (unit, partition) = (this.unit.block(), this.unit.partition);
            // Above the least merge level, the blocks of the smallest unit share the candidates of the whole.
            let shares = this.pps.log2_parallel_merge_level > 2 && unit.width == 8;
            let shared = if shares { Some(this.near.spatial(unit)) } else { None };
            let (mut index, mut is_merged) = (0, false);
            while let Some(block) = partition.part(unit, index) {
                is_merged = this.unit.is_skipped || this.bins.flag(MERGE_FLAG);
                let spatial = this.near.spatial(block);
                let motion = if is_merged {
                    let (mut spatial, around, index) =
                        shared.map_or((spatial, block, index), |shared| (shared, unit, 0));
                    let chosen = this.parse_merge_index();
                    if this.pps.log2_parallel_merge_level > 2 {
                        spatial.drop_own_region(around, this.pps.log2_parallel_merge_level);
                    }
                    let motion = this.near.merge_candidate(spatial.without_sibling(partition, index), around, chosen);
                    let is_tiny = block.width + block.height == 12 && motion.entry(0).is_used();
                    if is_tiny { motion.with_second_of(Motion::NONE) } else { motion }
                } else {
                    this.parse_motion(block, &spatial)
                };
                this.plan.filter.mark_motion_edges(&this.near.frontier, block, motion);
                this.near
                    .frontier
                    .record(block, Cell::new(block, motion, DC, this.unit.log2_size, this.unit.is_skipped));
                keep_motion(&mut this.kept_motion, block, motion);
                this.plan_inter_block(block, motion, this.slice.source);
                index += 1;
            }
            is_merged
        })
    }

    #[inline(always)]
    fn parse_merge_index(&mut self) -> usize {
        let most = u32::from(self.slice.header.max_num_merge_cand) - 1;
        if most > 0 && self.bins.flag(MERGE_IDX) { 1 + self.bins.unary(most - 1) as usize } else { 0 }
    }

    #[inline(always)]
    fn parse_motion(&mut self, block: Block, spatial: &Spatial) -> Motion {
        let header = self.slice.header;
        let mut lists = 0..1;
        if header.slice_type == SliceType::B {
            let depth = (self.geometry.log2_ctb - self.unit.log2_size) as u8;
            if block.width + block.height != 12 && self.bins.flag(INTER_PRED_IDC + depth) {
                lists = 0..2;
            } else if self.bins.flag(INTER_PRED_IDC + 4) {
                lists = 1..2;
            }
        }
        let (mut vectors, mut entries) = ([Mv::default(); 2], [Entry::UNUSED; 2]);
        for list in lists.clone() {
            let mut index = 0;
            while index + 1 < header.num_ref_idx_active[list]
                && if index < 2 { self.bins.flag(REF_IDX + index) } else { self.bins.bypass() }
            {
                index += 1;
            }
            entries[list] = self.near.lists.entries[list][usize::from(index) % 16];
            let has_none = list == 1 && lists.start == 0 && header.mvd_l1_zero_flag;
            let difference = if has_none { Mv::default() } else { self.parse_vector_difference() };
            let is_second = self.bins.flag(MVP_FLAG);
            vectors[list] = self.near.predict_vector(block, spatial, list, entries[list], is_second).plus(difference);
        }
        Motion::new(vectors, entries)
    }

    #[inline(always)]
    fn parse_vector_difference(&mut self) -> Mv {
        let bins = &mut self.bins;
        let moves = [bins.flag(ABS_MVD_GREATER0_FLAG), bins.flag(ABS_MVD_GREATER0_FLAG)];
        let is_long = [moves[0] && bins.flag(ABS_MVD_GREATER1_FLAG), moves[1] && bins.flag(ABS_MVD_GREATER1_FLAG)];
        let mut values = [0; 2];
        for axis in 0..2 {
            if moves[axis] {
                let size = if is_long[axis] { 2 + bins.exp_golomb(1) } else { 1 } as i16;
                values[axis] = if bins.bypass() { size.wrapping_neg() } else { size };
            }
        }
        Mv { x: values[0], y: values[1] }
    }

    #[inline(always)]
    pub(super) fn plan_inter_block(&mut self, block: Block, motion: Motion, source: InterSource) {
        let (x, width, y, height) = (block.x as u16, block.width as u16, (block.y % BAND) as u8, block.height as u8);
        // What a fixed camera mostly sends is copied in long rows.
        if let Some(last) = self.plan.inter_blocks.last_mut()
            && (motion.vectors == 0) & (last.motion == motion) & (last.x + last.width == x) & (last.y == y)
            && (last.height, last.source) == (height, source)
        {
            last.width += width;
        } else {
            self.plan.inter_blocks.push(InterBlock { motion, x, width, y, height, source });
        }
    }
}
