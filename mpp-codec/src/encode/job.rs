//! The parts of a job that mean the same in any video codec.

use std::ops::{Range, RangeInclusive};

use mpp_buffer::Frame;

use super::{
    BlockCounts, MacroblockMotion, Preset, RefreshAxis, RegionQp, RowControl, RowSize, WantMotion, WantReconstruction,
    WantSquaredError,
};
use crate::PictureId;

/// How a picture is predicted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PictureKind {
    /// I slices.
    Intra,
    /// P slices.
    Predicted,
    /// P slices in which every macroblock is skipped, whatever the source holds.
    Skipped,
    /// B slices, with spatial direct prediction and no weights. Each list has one entry, which is short-term.
    Bipredicted,
}

/// A region of interest, in macroblocks.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct QpRegion {
    /// Its columns.
    pub columns: Range<usize>,
    /// Its rows.
    pub rows: Range<usize>,
    /// Its QP.
    pub qp: RegionQp,
    /// Its macroblocks must be intra.
    pub force_intra: bool,
}

/// One step of intra refresh. The job then has exactly one reference.
///
/// Macroblocks before `band.end` are clean: a decoder that joined when the sweep began has them right. They must not
/// be predicted from anything else. So with columns, intra prediction in column `band.end - 1` must not read the
/// macroblock above and to the right.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Refresh {
    /// Whether the other fields count rows or columns.
    pub axis: RefreshAxis,
    /// These macroblock rows or columns must be intra.
    pub band: Range<usize>,
    /// Macroblocks before the band, skipped ones too, may read only this many luma rows or columns of the reference,
    /// interpolation taps included. It allows for deblocking, and leaves a zero vector 12 samples to spare.
    pub clean_samples: usize,
}

/// Where a picture is cut into slices.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Slicing {
    /// One slice.
    #[default]
    Whole,
    /// No slice is longer than this, start code included, unless it is a single macroblock.
    Bytes(u32),
    /// Every slice but the last has this many macroblocks.
    Macroblocks(u32),
}

/// The results that cost extra work.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Wanted {
    /// The squared error of each component.
    pub squared_error: bool,
    /// The motion of each macroblock.
    pub motion: bool,
    /// The deblocked picture, even if it is not a reference.
    pub reconstruction: bool,
}

impl Wanted {
    /// What a frame's meta asks for.
    pub(crate) fn by(frame: &Frame) -> Self {
        Self {
            squared_error: frame.meta.get::<WantSquaredError>().is_some(),
            motion: frame.meta.get::<WantMotion>().is_some(),
            reconstruction: frame.meta.get::<WantReconstruction>().is_some(),
        }
    }
}

/// An entry of a reference list.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reference {
    /// The picture.
    pub id: PictureId,
    /// How many pictures earlier it is shown, or in list 1 later: 1 or more.
    pub distance: u32,
}

/// One picture to code, in any video codec. A macroblock is a block of 16x16 luma samples.
///
/// A job may be run again with the same `id` and other values, and then replaces the earlier run. A job that was
/// dropped is simply never `live`.
#[derive(Clone, Debug)]
pub struct VideoJob {
    /// Where the back end keeps the reconstruction.
    pub id: PictureId,
    /// The visible width in luma samples, which is even.
    pub width: usize,
    /// The visible height in luma samples, which is even.
    pub height: usize,
    /// The effort.
    pub preset: Preset,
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
    pub dependants: u32,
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
    /// Where slices end.
    pub slicing: Slicing,
    /// Optional results.
    pub wanted: Wanted,
}

impl VideoJob {
    /// Macroblocks in a row.
    #[inline]
    pub fn columns(&self) -> usize {
        self.width.div_ceil(16)
    }

    /// Rows of macroblocks.
    #[inline]
    pub fn rows(&self) -> usize {
        self.height.div_ceil(16)
    }

    /// Whether the back end must still hold an earlier picture.
    pub fn needs(&self, id: PictureId) -> bool {
        let is_reference = self.references.iter().chain(&self.future).any(|other| other.id == id);
        id != self.id && (is_reference || self.live.contains(&id))
    }

    /// Whether anyone will look at the reconstruction.
    pub fn keeps_picture(&self) -> bool {
        self.is_reference || self.wanted.reconstruction || self.wanted.squared_error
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

/// How the first reference is weighted: each of Y, Cb and Cr becomes `sample * scale / 2^shift + offset`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Weights {
    /// 0 to 7.
    pub shift: u8,
    /// The factors.
    pub scales: [i8; 3],
    /// What is added.
    pub offsets: [i8; 3],
}

/// The figures of a finished job. Its slices were handed out as they finished, each in Annex B form.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct EncodeResult {
    /// Every row's cost.
    pub rows: Vec<RowSize>,
    /// The sum over all macroblocks, skipped ones too, of the QP chosen for them.
    pub qp_sum: u64,
    /// Macroblocks by kind.
    pub blocks: BlockCounts,
    /// The squared error of the visible Y, Cb and Cr samples, if wanted.
    pub squared_error: Option<[u64; 3]>,
    /// An entry for each macroblock in raster order, if wanted.
    pub motion: Vec<MacroblockMotion>,
}
