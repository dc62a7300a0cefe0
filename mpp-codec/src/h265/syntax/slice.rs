//! The slice segment header: 7.3.6.

use super::{Deblocking, LongTermEntry, ShortTermSet};

/// `slice_type`: Table 7-7.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum SliceType {
    /// Blocks have up to two predictions.
    B = 0,
    /// Blocks have up to one prediction.
    P = 1,
    /// All blocks are intra.
    #[default]
    I = 2,
}

/// The part of `slice_segment_header()` that all segments of a slice share.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct SliceHeader {
    /// What kinds of prediction the slice may use.
    pub slice_type: SliceType,
    /// The picture is to be shown.
    pub pic_output_flag: bool,
    /// The low bits of the picture order count.
    pub slice_pic_order_cnt_lsb: u16,
    /// The short-term pictures that are kept.
    pub short_term_set: ShortTermSet,
    /// The long-term pictures that are kept. With the short-term ones, at most 16.
    pub long_term_set: Vec<LongTermEntry>,
    /// The bits that `st_ref_pic_set()` and the long-term entries take in this header, which hardware asks for.
    pub reference_set_bits: [u16; 2],
    /// Motion may be predicted from the collocated picture.
    pub slice_temporal_mvp_enabled_flag: bool,
    /// Luma has sample adaptive offsets.
    pub slice_sao_luma_flag: bool,
    /// Chroma has sample adaptive offsets.
    pub slice_sao_chroma_flag: bool,
    /// The length of each list: 1 to 15, or 0 for a list that the slice type lacks.
    pub num_ref_idx_active: [u8; 2],
    /// `list_entry_l0` and `list_entry_l1`. Empty for a list that is not modified.
    pub list_entries: [Vec<u8>; 2],
    /// Blocks with two predictions code no vector difference for the second.
    pub mvd_l1_zero_flag: bool,
    /// P and B slices swap their initial contexts.
    pub cabac_init_flag: bool,
    /// The collocated picture is in list 0.
    pub collocated_from_l0_flag: bool,
    /// In P and B slices, inside the list that holds the collocated picture.
    pub collocated_ref_idx: u8,
    /// As in the table, which hardware asks for even where that is left out. Zeros without explicit weighting.
    pub log2_weight_denom: [u8; 2],
    /// Present if explicit weighting applies and some weight or offset is coded. A table with none predicts just as
    /// default weighting does.
    pub pred_weight_table: Option<PredWeightTable>,
    /// `MaxNumMergeCand`: 1 to 5.
    pub max_num_merge_cand: u8,
    /// `SliceQpY`: `-QpBdOffsetY` to 51.
    pub slice_qp_y: i8,
    /// -12 to 12.
    pub slice_cb_qp_offset: i8,
    /// -12 to 12.
    pub slice_cr_qp_offset: i8,
    /// Coding units may pick chroma offsets from the picture parameter set's list, which is then not empty.
    pub cu_chroma_qp_offset_enabled_flag: bool,
    /// The slice's own controls, or those of the picture parameter set.
    pub deblocking: Deblocking,
    /// The loop filters cross the slice's left and upper edges.
    pub slice_loop_filter_across_slices_enabled_flag: bool,
}

/// `pred_weight_table()`, with the derivations of 7.4.7.3.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct PredWeightTable {
    /// `luma_log2_weight_denom` and `ChromaLog2WeightDenom`: 0 to 7.
    pub log2_weight_denom: [u8; 2],
    /// By list, then by reference index (as many as the list has), then Y, Cb and Cr.
    pub weights: [Vec<[Weight; 3]>; 2],
}

/// How one component of one reference picture is weighted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Weight {
    /// -127 to 255. Where none is coded, 1 shifted left by the denominator's logarithm.
    pub weight: i16,
    /// Already scaled to the component's bit depth, and within half its range either way.
    pub offset: i16,
}
