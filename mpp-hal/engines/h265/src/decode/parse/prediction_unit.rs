//! `prediction_unit()` and `mvd_coding()`: 7.3.8.6 and 7.3.8.9.

use mpp_codec::h265::SliceType;
use mpp_simd::{Target, outlined};

use super::Parser;
use super::frontier::{Block, Cell};
use crate::decode::geometry::BAND;
use crate::decode::motion::{Entry, Motion, Mv};
use crate::decode::plan::{InterBlock, InterSource};
use crate::kernels::intra::DC;
use crate::tables::contexts::*;

/// `PartMode`. Where a unit is cut in two, the first part takes so many quarters of it.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Partition {
    #[default]
    Whole,
    Stacked(u8),
    SideBySide(u8),
    Quartered,
}

impl Partition {
    /// The prediction blocks of `unit`, while there are any.
    #[inline(always)]
    fn part(self, unit: Block, index: usize) -> Option<Block> {
        let (size, half) = (unit.width, unit.width / 2);
        let cut = |quarters: u8| {
            let first = size / 4 * usize::from(quarters);
            if index == 0 { (0, first) } else { (first, size - first) }
        };
        match (self, index) {
            (Self::Whole, 0) => Some(unit),
            (Self::Stacked(at), 0 | 1) => Some(Block { y: unit.y + cut(at).0, height: cut(at).1, ..unit }),
            (Self::SideBySide(at), 0 | 1) => Some(Block { x: unit.x + cut(at).0, width: cut(at).1, ..unit }),
            (Self::Quartered, 0..4) => Some(Block::square(unit.x + index % 2 * half, unit.y + index / 2 * half, half)),
            _ => None,
        }
    }
}

/// The motion of the five places around a block that it can be predicted from (Figure 8-3), or none.
#[derive(Clone, Copy)]
pub struct Spatial {
    pub below_left: Motion,
    pub left: Motion,
    pub above_right: Motion,
    pub above: Motion,
    pub corner: Motion,
}

impl Parser<'_> {
    /// Says whether the last block was merged.
    #[inline(always)]
    pub(super) fn parse_prediction_units<C: Target>(&mut self, cpu: C) -> bool {
        let this = self;
        outlined!(cpu, |this| {
            let (unit, partition) = (this.unit.block(), this.unit.partition);
            // Above the least merge level, the blocks of the smallest unit share the candidates of the whole.
            let shares = this.pps.log2_parallel_merge_level > 2 && unit.width == 8;
            let shared = if shares { Some(this.spatial(unit)) } else { None };
            let (mut index, mut is_merged) = (0, false);
            while let Some(block) = partition.part(unit, index) {
                is_merged = this.unit.is_skipped || this.bins.flag(MERGE_FLAG);
                let spatial = this.spatial(block);
                let motion = if is_merged {
                    let (spatial, around, index) = shared.map_or((spatial, block, index), |shared| (shared, unit, 0));
                    let chosen = this.parse_merge_index();
                    let motion = this.merge_candidate(spatial, around, index, chosen);
                    let is_tiny = block.width + block.height == 12 && motion.entry(0).is_used();
                    if is_tiny { motion.with_second_of(Motion::NONE) } else { motion }
                } else {
                    this.parse_motion(block, &spatial)
                };
                this.mark_motion_edges(block, motion);
                this.frontier.record(block, Cell::new(block, motion, DC, this.unit.log2_size, this.unit.is_skipped));
                this.keep_motion(block, motion);
                this.plan_inter_block(block, motion, this.slice.source);
                index += 1;
            }
            is_merged
        })
    }

    /// 6.4.2. A cell tells by where its block ends whether the place that is meant has been parsed.
    #[inline(always)]
    fn spatial(&self, Block { x, y, width, height }: Block) -> Spatial {
        let (ctb, around, corner) = (1 << self.geometry.log2_ctb, self.around, self.frontier.diagonal(x, y));
        let (across, down) = (x & (ctb - 1), y & (ctb - 1));
        let (has_left, has_above) = ((across > 0) | around.left, (down > 0) | around.above);
        let has_corner = if across | down == 0 { around.above_left } else { has_left & has_above };
        let has_above_right = if (down == 0) & (across + width == ctb) { around.above_right } else { has_above };
        let (below_left, above_right) =
            (self.frontier.at(corner - 1 - height / 4), self.frontier.at(corner + 1 + width / 4));
        let only_if = |holds: bool, cell: &Cell| Motion {
            entries: cell.motion().entries | u16::from(holds).wrapping_sub(1),
            ..cell.motion()
        };
        Spatial {
            below_left: only_if(has_left & (below_left.bottom() > y + height) & (below_left.right() >= x), below_left),
            left: only_if(has_left, self.frontier.at(corner - height / 4)),
            above_right: only_if(
                has_above_right & (above_right.right() > x + width) & (above_right.bottom() >= y),
                above_right,
            ),
            above: only_if(has_above, self.frontier.at(corner + width / 4)),
            corner: only_if(has_corner, self.frontier.at(corner)),
        }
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
            entries[list] = self.slice.entries[list][usize::from(index) % 16];
            let has_none = list == 1 && lists.start == 0 && header.mvd_l1_zero_flag;
            let difference = if has_none { Mv::default() } else { self.parse_vector_difference() };
            let is_second = self.bins.flag(MVP_FLAG);
            vectors[list] = self.predict_vector(block, spatial, list, entries[list], is_second).plus(difference);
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

    /// Notes the motion at each corner of the 16x16 grid that the block covers.
    #[inline(always)]
    pub(super) fn keep_motion(&mut self, block: Block, motion: Motion) {
        if self.kept_motion.is_empty() {
            return;
        }
        let (columns, top) = (block.x.div_ceil(16)..(block.x + block.width).div_ceil(16), block.y % BAND);
        let rows = top.div_ceil(16)..(top + block.height).div_ceil(16);
        for column in columns {
            for row in rows.clone() {
                self.kept_motion[column * (BAND / 16) + row] = motion;
            }
        }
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
