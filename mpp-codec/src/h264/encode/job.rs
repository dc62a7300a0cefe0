//! What a back end is given to code one picture, in H.264's terms.

use std::ops::{Deref, DerefMut};

use super::SliceTemplate;
use crate::encode::{LoopFilter, VideoJob};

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

/// One picture to code. The fields of its [`VideoJob`] can be used as its own.
#[derive(Clone, Debug)]
pub struct EncodeJob {
    /// What would be the same in any codec.
    pub picture: VideoJob,
    /// The tools in force.
    pub tools: CodingTools,
    /// Writes slice headers and wraps finished slices.
    pub slice: SliceTemplate,
    /// The most macroblocks that are skipped in a row: see [`may_skip`](Self::may_skip).
    pub skip_limit: Option<usize>,
    /// The level keeps vertical vectors in `-limit..limit` quarter samples. Horizontal ones stay in `-8192..8192`.
    pub vertical_vector_limit: i32,
    /// The most vectors that the level allows in two consecutive macroblocks.
    pub vectors_per_two_macroblocks: u32,
}

impl Deref for EncodeJob {
    type Target = VideoJob;

    #[inline(always)]
    fn deref(&self) -> &VideoJob {
        &self.picture
    }
}

impl DerefMut for EncodeJob {
    fn deref_mut(&mut self) -> &mut VideoJob {
        &mut self.picture
    }
}

impl EncodeJob {
    /// Whether the macroblock at this address may be skipped. Runs end at fixed places, so no row waits for another.
    #[inline]
    pub fn may_skip(&self, address: usize) -> bool {
        self.skip_limit.is_none_or(|limit| address % (limit + 1) != limit)
    }
}
