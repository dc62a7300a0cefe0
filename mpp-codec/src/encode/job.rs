//! The parts of a job that mean the same in any video codec.

use std::ops::Range;

use mpp_buffer::Frame;

use super::{
    BlockCounts, MacroblockMotion, RefreshAxis, RegionQp, RowSize, WantMotion, WantReconstruction, WantSquaredError,
};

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
