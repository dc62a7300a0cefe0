//! `transform_tree()` and `transform_unit()`: 7.3.8.8, 7.3.8.10 and 7.3.8.12.

use mpp_buffer::ChromaFormat;
use mpp_simd::{Target, outlined};

use super::Parser;
use super::coding_unit::z_scan;
use crate::decode::plan::{Residual, TransformBlock};
use crate::geometry::BAND;
use crate::kernels::intra::DC;
use crate::prediction::{Neighbours, Partition, Reach};
use crate::tables::contexts::*;

/// `cbf_cb` and `cbf_cr`, each in two bits: the second is for the lower square of 4:2:2.
type ChromaFlags = u8;

/// A leaf of the tree, in luma samples.
#[derive(Clone, Copy)]
struct Leaf {
    x: usize,
    y: usize,
    log2_size: u32,
    /// Its quarter of the coding unit.
    quarter: usize,
    has_luma: bool,
    chroma: ChromaFlags,
}

impl Parser<'_> {
    /// Walks the tree from leaf to leaf, as the coding tree is walked.
    #[inline(always)]
    pub(super) fn parse_transform_tree<C: Target>(&mut self, cpu: C) {
        let this = self;
        outlined!(cpu, |this| {
            let (unit, sps, format) = (this.unit, this.sps, this.geometry.chroma);
            let is_cut = unit.partition != Partition::Whole;
            let (most_depth, is_split) = match unit.is_intra {
                true => (u32::from(sps.max_transform_hierarchy_depth_intra) + u32::from(is_cut), is_cut),
                false => (
                    sps.max_transform_hierarchy_depth_inter.into(),
                    is_cut && sps.max_transform_hierarchy_depth_inter == 0,
                ),
            };
            let log2_most = u32::from(sps.log2_max_tb_size).min(unit.log2_size - u32::from(is_split));
            let log2_least = u32::from(sps.log2_min_tb_size).max(unit.log2_size.saturating_sub(most_depth));
            // The flags of the parent of a node at each depth.
            let mut parents: [ChromaFlags; 8] = [if format == ChromaFormat::Grey { 0 } else { 0b1111 }; 8];
            let (mut index, count): (usize, usize) = (0, 1 << (2 * unit.log2_size - 4));
            while index < count {
                let mut log2_size = 2 + (index | count).trailing_zeros() / 2;
                let (depth, chroma) = loop {
                    let depth = (unit.log2_size - log2_size) as usize % 8;
                    let splits = log2_size > log2_most
                        || log2_size > log2_least && this.bins.flag(SPLIT_TRANSFORM_FLAG + 5 - log2_size as u8);
                    let mut chroma = parents[depth];
                    if log2_size > 2 || format == ChromaFormat::Yuv444 {
                        let has_two = format == ChromaFormat::Yuv422 && (!splits || log2_size == 3);
                        chroma = this.parse_chroma_flags(chroma, depth as u8, has_two);
                    }
                    if !splits {
                        break (depth, chroma);
                    }
                    parents[(depth + 1) % 8] = chroma;
                    log2_size -= 1;
                };
                let has_luma =
                    !unit.is_intra && depth == 0 && chroma == 0 || this.bins.flag(CBF_LUMA + u8::from(depth == 0));
                let (across, down) = z_scan(index);
                let (x, y, quarter) = (unit.x + across, unit.y + down, (4 * index) >> (2 * unit.log2_size - 4));
                if unit.is_intra | has_luma | (chroma != 0) {
                    this.parse_transform_unit(cpu, Leaf { x, y, log2_size, quarter: quarter % 4, has_luma, chroma });
                }
                index += 1 << (2 * log2_size - 4);
            }
        });
    }

    #[inline(always)]
    fn parse_chroma_flags(&mut self, parent: ChromaFlags, depth: u8, has_two: bool) -> ChromaFlags {
        let mut flags = 0;
        for shift in [0, 2] {
            if parent >> shift & 3 != 0 {
                flags |= u8::from(self.bins.flag(CBF_CHROMA + depth)) << shift;
                if has_two {
                    flags |= u8::from(self.bins.flag(CBF_CHROMA + depth)) << (shift + 1);
                }
            }
        }
        flags
    }

    #[inline(always)]
    fn parse_transform_unit<C: Target>(&mut self, cpu: C, leaf: Leaf) {
        let (Leaf { x, y, log2_size, .. }, is_intra, size) = (leaf, self.unit.is_intra, 1 << leaf.log2_size);
        if leaf.has_luma | (leaf.chroma != 0) {
            self.parse_qp_changes(leaf.chroma != 0);
        }
        let reach = if is_intra { self.near.reach(x, y, size) } else { Reach::default() };
        let mode = if is_intra { self.unit.luma_modes[leaf.quarter] } else { TransformBlock::INTER };
        let is_plain = self.unit.is_lossless && self.sps.range_extension.implicit_rdpcm_enabled_flag;
        let mut block = TransformBlock {
            residuals: Default::default(),
            x: x as u16,
            y: (y % BAND) as u8,
            plane: 0,
            log2_size: log2_size as u8,
            mode,
            filters_edges: !is_plain || mode == DC,
            neighbours: if is_intra { self.neighbours(reach, (x, y), size, [0, 0]) } else { Neighbours::default() },
        };
        if leaf.has_luma {
            block.residuals[0] = self.parse_residual(cpu, log2_size, 0, mode);
        }
        if is_intra | leaf.has_luma {
            self.plan.filter.mark_transform_block(x, y, size, is_intra);
            self.plan.transform_blocks.push(block);
        }

        let mode = if is_intra { self.unit.chroma_modes[leaf.quarter] } else { TransformBlock::INTER };
        let block = TransformBlock { residuals: Default::default(), plane: 1, mode, filters_edges: false, ..block };
        match self.geometry.chroma {
            ChromaFormat::Grey => {}
            ChromaFormat::Yuv444 => self.parse_full_chroma(cpu, leaf, block),
            _ if !is_intra && leaf.chroma == 0 => {}
            _ if log2_size > 2 => self.parse_subsampled_chroma(cpu, leaf, reach, block),
            // The last of four 4x4 luma blocks brings the chroma of them all.
            _ if x & y & 4 != 0 => {
                let reach = if is_intra { self.near.reach(x - 4, y - 4, 8) } else { reach };
                self.parse_subsampled_chroma(cpu, Leaf { x: x - 4, y: y - 4, log2_size: 3, ..leaf }, reach, block);
            }
            _ => {}
        }
    }

    #[inline(always)]
    fn parse_subsampled_chroma<C: Target>(&mut self, cpu: C, leaf: Leaf, reach: Reach, mut block: TransformBlock) {
        let (log2_size, size, shift) = (leaf.log2_size - 1, 1 << (leaf.log2_size - 1), self.geometry.row_shift(1));
        let (mut residuals, mut flags) = ([Residual::default(); 4], leaf.chroma);
        while flags != 0 {
            let index = flags.trailing_zeros() as usize % 4;
            residuals[index] = self.parse_residual(cpu, log2_size, 1 + index / 2, block.mode);
            flags &= flags - 1;
        }
        (block.x, block.y, block.log2_size) = (leaf.x as u16, ((leaf.y % BAND) >> shift) as u8, log2_size as u8);
        if shift == 1 {
            if self.unit.is_intra {
                block.neighbours = self.neighbours(reach, (leaf.x, leaf.y), size, [1, 1]);
            }
            return self
                .plan
                .transform_blocks
                .push(TransformBlock { residuals: [residuals[0], residuals[2]], ..block });
        }
        let half = reach.left[0] / 2;
        let upper = Reach { left: [half; 2], ..reach };
        let lower = Reach { above: [2 * size, 0], left: [half, reach.left[1].min(size)], corner: half > 0 };
        for (square, reach) in [upper, lower].into_iter().enumerate() {
            if self.unit.is_intra {
                block.neighbours = self.neighbours(reach, (leaf.x, leaf.y + square * size), size, [1, 0]);
            } else if leaf.chroma >> square & 0b101 == 0 {
                continue;
            }
            let (y, residuals) = (block.y + (square * size) as u8, [residuals[square], residuals[2 + square]]);
            self.plan.transform_blocks.push(TransformBlock { residuals, y, ..block });
        }
    }

    #[inline(always)]
    fn parse_full_chroma<C: Target>(&mut self, cpu: C, leaf: Leaf, block: TransformBlock) {
        let follows_luma = self.pps.range_extension.cross_component_prediction_enabled_flag
            && leaf.has_luma
            && (!self.unit.is_intra || self.unit.derived_modes >> leaf.quarter & 1 != 0);
        for component in 0..2 {
            let (mut residual, mut log2_scale) = (Residual::default(), 0);
            while follows_luma
                && log2_scale < 4
                && self.bins.flag(LOG2_RES_SCALE_ABS_PLUS1 + 4 * component + log2_scale)
            {
                log2_scale += 1;
            }
            let is_negative = log2_scale > 0 && self.bins.flag(RES_SCALE_SIGN_FLAG + component);
            if leaf.chroma >> (2 * component) & 1 != 0 {
                residual = self.parse_residual(cpu, leaf.log2_size, 1 + usize::from(component), block.mode);
            }
            residual.from_luma = (1 << log2_scale >> 1) * if is_negative { -1 } else { 1 };
            if self.unit.is_intra || !residual.is_empty() {
                let residuals = [residual, Residual::default()];
                self.plan.transform_blocks.push(TransformBlock { residuals, plane: 1 + component, ..block });
            }
        }
    }
}
