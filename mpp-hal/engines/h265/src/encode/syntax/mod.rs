//! Turns decisions into bins (7.3.8 and 9.3.3), for the stream or for their price.

mod residual;
mod sao;
mod unit;

use mpp_codec::h265::SliceType;
use mpp_codec::h265::encode::EncodeJob;
use mpp_video::cabac::{Bins, CONTEXTS, States};

pub use self::residual::{last_prefix, last_suffix, remainder_bits};
pub use self::unit::{mode_code, split_flag, vector_difference};
use crate::kernels::Depth;
use crate::tables::contexts::initial_contexts;

/// What the headers say about the syntax of slice data.
#[derive(Clone, Copy, Debug)]
pub struct Syntax {
    pub slice_type: SliceType,
    pub log2_ctb: u8,
    /// Of each reference list.
    pub lengths: [u8; 2],
    pub merge_candidates: u8,
    pub hides_signs: bool,
    pub may_skip_transforms: bool,
    /// Luma has sample adaptive offsets, and chroma has.
    pub has_offsets: [bool; 2],
    pub depth: Depth,
}

impl Syntax {
    pub fn of(job: &EncodeJob) -> Self {
        let header = &job.header;
        Self {
            slice_type: header.slice_type,
            log2_ctb: job.sps.log2_ctb_size,
            lengths: header.num_ref_idx_active,
            merge_candidates: header.max_num_merge_cand,
            hides_signs: job.pps.sign_data_hiding_enabled_flag,
            may_skip_transforms: job.pps.transform_skip_enabled_flag,
            has_offsets: [header.slice_sao_luma_flag, header.slice_sao_chroma_flag],
            depth: Depth(job.sps.bit_depth().into()),
        }
    }

    /// The contexts at the start of a slice.
    pub fn initial_states(&self, qp: u8) -> States {
        let (contexts, mut states) = (initial_contexts(2 - self.slice_type as usize, qp.into()), [0; CONTEXTS]);
        states[..contexts.len()].copy_from_slice(&contexts);
        states
    }
}

#[inline(always)]
fn flag(bins: &mut impl Bins, context: u8, value: bool) {
    bins.bin(context.into(), value);
}

/// `value` bypass ones, and then a zero unless that is the `most`.
#[inline(always)]
fn unary(bins: &mut impl Bins, mut value: u32, most: u32) {
    let end = u32::from(value < most);
    if value > 15 {
        bins.bypass(16, 0xFFFF);
        value -= 16;
    }
    bins.bypass(value + end, ((1 << value) - 1) << end);
}
