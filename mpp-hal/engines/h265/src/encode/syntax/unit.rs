//! `coding_quadtree()`, `coding_unit()`, `prediction_unit()` and `transform_tree()`: 7.3.8.4 to 7.3.8.14.

use mpp_codec::h265::SliceType;
use mpp_video::cabac::Bins;

use super::{Syntax, flag, unary};
use crate::encode::unit::{DERIVED_CHROMA, Part, Unit};
use crate::motion::Mv;
use crate::prediction::Partition;
use crate::tables::contexts::*;

/// `split_cu_flag` of a block that starts where `unit` does.
#[inline(always)]
pub fn split_flag(bins: &mut impl Bins, unit: &Unit, log2_size: u8, is_split: bool) {
    let [left, above] = unit.sizes_beside.map(|size| u8::from(size < log2_size));
    flag(bins, SPLIT_CU_FLAG + left + above, is_split);
}

/// What follows `prev_intra_luma_pred_flag`: see [`Unit::mode_codes`].
#[inline(always)]
pub fn mode_code(bins: &mut impl Bins, code: u8) {
    if code < 3 { unary(bins, code.into(), 2) } else { bins.bypass(5, u32::from(code) - 3) }
}

#[inline(always)]
pub fn vector_difference(bins: &mut impl Bins, Mv { x, y }: Mv) {
    [x, y].into_iter().for_each(|value| flag(bins, ABS_MVD_GREATER0_FLAG, value != 0));
    let moving = [x, y].into_iter().filter(|&value| value != 0);
    moving.clone().for_each(|value| flag(bins, ABS_MVD_GREATER1_FLAG, value.unsigned_abs() > 1));
    moving.for_each(|value| match u32::from(value.unsigned_abs()).checked_sub(2) {
        Some(rest) => bins.escape(1, rest, value < 0),
        None => bins.bypass(1, (value < 0).into()),
    });
}

impl Syntax {
    #[inline(always)]
    fn merge_index(&self, bins: &mut impl Bins, index: u8) {
        if self.merge_candidates > 1 {
            flag(bins, MERGE_IDX, index > 0);
        }
        if index > 0 {
            unary(bins, u32::from(index) - 1, u32::from(self.merge_candidates) - 2);
        }
    }

    #[inline(always)]
    pub fn part(&self, bins: &mut impl Bins, part: &Part, log2_unit: u8) {
        flag(bins, MERGE_FLAG, part.merge.is_some());
        if let Some(index) = part.merge {
            return self.merge_index(bins, index);
        }
        let entries = [part.motion.entry(0), part.motion.entry(1)];
        if self.slice_type == SliceType::B {
            let has_both = entries[0].is_used() && entries[1].is_used();
            flag(bins, INTER_PRED_IDC + self.log2_ctb - log2_unit, has_both);
            if !has_both {
                flag(bins, INTER_PRED_IDC + 4, entries[1].is_used());
            }
        }
        for list in (0..2).filter(|&list| entries[list].is_used()) {
            let index = entries[list].index() as u8;
            for bin in 0..(index + 1).min(self.lengths[list] - 1) {
                if bin < 2 { flag(bins, REF_IDX + bin, bin < index) } else { bins.bypass(1, (bin < index).into()) }
            }
            vector_difference(bins, part.differences[list]);
            flag(bins, MVP_FLAG, part.predictors[list]);
        }
    }

    #[inline(always)]
    fn intra_modes(bins: &mut impl Bins, unit: &Unit) {
        let is_whole = unit.partition == Partition::Whole;
        if unit.log2_size == 3 {
            flag(bins, PART_MODE, is_whole);
        }
        let codes = &unit.mode_codes[..if is_whole { 1 } else { 4 }];
        codes.iter().for_each(|&code| flag(bins, PREV_INTRA_LUMA_PRED_FLAG, code < 3));
        codes.iter().for_each(|&code| mode_code(bins, code));
        flag(bins, INTRA_CHROMA_PRED_MODE, unit.chroma_code != DERIVED_CHROMA);
        if unit.chroma_code != DERIVED_CHROMA {
            bins.bypass(2, unit.chroma_code.into());
        }
    }

    /// `residual` is called with the quadrant and the component of each block that has levels.
    #[inline(always)]
    pub fn unit<B: Bins>(
        &self,
        bins: &mut B,
        unit: &Unit,
        qp_delta: Option<i32>,
        residual: impl FnMut(&mut B, usize, usize),
    ) {
        if self.slice_type != SliceType::I {
            flag(bins, CU_SKIP_FLAG + unit.skipped_beside, unit.is_skipped());
            if let Some(index) = unit.parts[0].merge.filter(|_| unit.is_skipped()) {
                return self.merge_index(bins, index);
            }
            flag(bins, PRED_MODE_FLAG, unit.is_intra);
        }
        if unit.is_intra {
            Self::intra_modes(bins, unit);
        } else {
            let is_whole = unit.partition == Partition::Whole;
            flag(bins, PART_MODE, is_whole);
            if !is_whole {
                flag(bins, PART_MODE + 1, matches!(unit.partition, Partition::Stacked(_)));
            }
            for part in &unit.parts[..2 - usize::from(is_whole)] {
                self.part(bins, part, unit.log2_size);
            }
            if !unit.is_merged_whole() {
                flag(bins, RQT_ROOT_CBF, !unit.tree.is_empty());
            }
        }
        if unit.is_intra || !unit.tree.is_empty() {
            self.transform_tree(bins, unit, qp_delta, residual);
        }
    }

    /// Inter units may split once, and intra units only with their parts.
    #[inline(always)]
    fn transform_tree<B: Bins>(
        &self,
        bins: &mut B,
        unit: &Unit,
        mut qp_delta: Option<i32>,
        mut residual: impl FnMut(&mut B, usize, usize),
    ) {
        let (tree, has_chroma) = (&unit.tree, [unit.tree.has(1), unit.tree.has(2)]);
        if !unit.is_intra && unit.log2_size <= 5 {
            flag(bins, SPLIT_TRANSFORM_FLAG + 5 - unit.log2_size, tree.is_split);
        }
        has_chroma.into_iter().for_each(|has| flag(bins, CBF_CHROMA, has));
        for (quadrant, groups) in tree.groups.iter().enumerate().take(tree.quadrants()) {
            let mut own_chroma = has_chroma;
            if tree.is_split && unit.log2_size > 3 {
                own_chroma = [groups[1] > 0, groups[2] > 0];
                (0..2).filter(|&at| has_chroma[at]).for_each(|at| flag(bins, CBF_CHROMA + 1, own_chroma[at]));
            }
            if unit.is_intra || tree.is_split || has_chroma != [false; 2] {
                flag(bins, CBF_LUMA + u8::from(!tree.is_split), groups[0] > 0);
            }
            if let Some(delta) = qp_delta.take_if(|_| groups[0] > 0 || own_chroma != [false; 2]) {
                self.qp_delta(bins, delta);
            }
            (0..3).filter(|&component| groups[component] > 0).for_each(|component| residual(bins, quadrant, component));
        }
    }

    /// A long way goes round the other end of the QPs: 7.4.9.14.
    #[inline(always)]
    fn qp_delta(&self, bins: &mut impl Bins, delta: i32) {
        let half = 26 + 3 * (self.depth.0.cast_signed() - 8);
        let delta = delta + 2 * half * (i32::from(delta < -half) - i32::from(delta >= half));
        let size = delta.unsigned_abs();
        (0..(size + 1).min(5)).for_each(|bin| flag(bins, CU_QP_DELTA_ABS + u8::from(bin > 0), bin < size));
        match size {
            0 => {}
            1..5 => bins.bypass(1, (delta < 0).into()),
            _ => bins.escape(0, size - 5, delta < 0),
        }
    }
}
