//! What a back end is given to code one picture, in H.264's terms.

use std::ops::RangeInclusive;

use super::SliceTemplate;
use crate::PictureId;
use crate::encode::{
    LoopFilter, PictureKind, Preset, QpRegion, Refresh, RefreshAxis, RegionQp, RowControl, RowSize, Slicing, Wanted,
};

/// What the parameter sets and the slice header say about macroblocks. Pictures are progressive 8-bit 4:2:0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct CodingTools {
    /// CABAC, else CAVLC.
    pub cabac: bool,
    /// 0 to 2.
    pub cabac_init_idc: u8,
    /// `transform_8x8_mode_flag`.
    pub transform_8x8: bool,
    /// The High profile, without which CAVLC's `level_prefix` is at most 15.
    pub high_profile: bool,
    /// `weighted_pred_flag`: the back end may weight the first reference.
    pub weighted_prediction: bool,
    /// `constrained_intra_pred_flag`.
    pub constrained_intra: bool,
    /// The default scaling lists of tables 7-3 and 7-4, else flat ones.
    pub default_scaling_lists: bool,
    /// The QP offsets of Cb and Cr.
    pub chroma_qp_offsets: [i8; 2],
    /// Where to deblock.
    pub loop_filter: LoopFilter,
    /// `FilterOffsetA` and `FilterOffsetB`: twice the values in the slice header.
    pub filter_offsets: [i8; 2],
}

/// An entry of a reference list.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reference {
    /// The picture.
    pub id: PictureId,
    /// How many pictures earlier it is shown, or in list 1 later: 1 or more.
    pub distance: u32,
}

/// One picture to code.
///
/// A job may be run again with the same `id` and other values, and then replaces the earlier run. A job that was
/// dropped is simply never `live`.
#[derive(Clone, Debug)]
pub struct EncodeJob {
    /// Where the back end keeps the reconstruction.
    pub id: PictureId,
    /// The visible width in luma samples, which is even.
    pub width: usize,
    /// The visible height in luma samples, which is even.
    pub height: usize,
    /// The effort.
    pub preset: Preset,
    /// The tools in force.
    pub tools: CodingTools,
    /// Writes slice headers and wraps finished slices.
    pub slice: SliceTemplate,
    /// I, P, B or all skipped.
    pub kind: PictureKind,
    /// Reference list 0, as long as the slice header says. Empty for an intra picture.
    pub references: Vec<Reference>,
    /// Reference list 1 of a B picture, whose one entry is also the collocated picture. It may itself be a B picture.
    pub future: Option<Reference>,
    /// A B picture's depth in its pyramid, from 1. Other pictures have 0.
    pub depth: u8,
    /// The look-ahead has QP offsets for the blocks of `id`. They count where `adaptive_qp` allows.
    pub looked_ahead: bool,
    /// The most pictures that are shown after this one and before the next key frame.
    pub heirs: u32,
    /// The earlier pictures that this job or a later one may use. The back end can reuse the memory of the others.
    pub live: Vec<PictureId>,
    /// Later jobs may refer to this picture.
    pub is_reference: bool,
    /// The picture's QP.
    pub qp: u8,
    /// Moves the QP from row to row: see [`row_qp`](Self::row_qp).
    pub row_control: Option<RowControl>,
    /// The range in which the back end may vary the QP of macroblocks round their row's, if it may at all.
    pub adaptive_qp: Option<RangeInclusive<u8>>,
    /// Regions of interest. Where they overlap, the last one counts.
    pub regions: Vec<QpRegion>,
    /// Intra refresh.
    pub refresh: Option<Refresh>,
    /// The most macroblocks that are skipped in a row: see [`may_skip`](Self::may_skip).
    pub skip_limit: Option<usize>,
    /// Where slices end.
    pub slicing: Slicing,
    /// The level keeps vertical vectors in `-limit..limit` quarter samples. Horizontal ones stay in `-8192..8192`.
    pub vertical_vector_limit: i32,
    /// The most vectors that the level allows in two consecutive macroblocks.
    pub vectors_per_two_macroblocks: u32,
    /// Optional results.
    pub wanted: Wanted,
}

impl EncodeJob {
    /// Macroblocks in a row.
    pub fn columns(&self) -> usize {
        self.width.div_ceil(16)
    }

    /// Rows of macroblocks.
    pub fn rows(&self) -> usize {
        self.height.div_ceil(16)
    }

    /// How many rows from the top must have been entropy-coded before the QP of `row` is known.
    pub fn rows_needed(&self, row: usize) -> usize {
        self.row_control.as_ref().map_or(0, |control| (row + 1).saturating_sub(control.lag))
    }

    /// The QP of `row`. Only the first [`rows_needed`](Self::rows_needed) of `sizes` are read, so the answer does not
    /// depend on how far other threads have come.
    pub fn row_qp(&self, row: usize, sizes: &[RowSize]) -> u8 {
        self.row_control.as_ref().map_or(self.qp, |control| control.qp(self.qp, row, &sizes[..self.rows_needed(row)]))
    }

    /// Whether the macroblock at this address may be skipped. Runs end at fixed places, so no row waits for another.
    #[inline]
    pub fn may_skip(&self, address: usize) -> bool {
        self.skip_limit.is_none_or(|limit| address % (limit + 1) != limit)
    }

    /// The QP of a macroblock that would otherwise have `qp`, and whether regions or refresh force it to be intra.
    #[inline]
    pub fn macroblock_rule(&self, column: usize, row: usize, qp: u8) -> (u8, bool) {
        let refreshed = self.refresh.as_ref().is_some_and(|refresh| match refresh.axis {
            RefreshAxis::Rows => refresh.band.contains(&row),
            RefreshAxis::Columns => refresh.band.contains(&column),
        });
        let region = self.regions.iter().rfind(|region| region.columns.contains(&column) && region.rows.contains(&row));
        let qp = match region.map(|region| region.qp) {
            None => qp,
            Some(RegionQp::Absolute(qp)) => qp,
            Some(RegionQp::Relative(offset)) => qp.saturating_add_signed(offset).min(51),
        };
        (qp, refreshed || region.is_some_and(|region| region.force_intra))
    }
}
