//! The sequence parameter set: 7.3.2.2.

use std::sync::Arc;

use mpp_buffer::{ChromaFormat, Rect};

use super::{LongTermEntry, ScalingLists, ShortTermSet};
use crate::Appearance;

/// `seq_parameter_set_rbsp()`. The ranges are those of a set that reaches a job.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Sps {
    /// 0 to 15.
    pub sps_video_parameter_set_id: u8,
    /// 0 to 6.
    pub sps_max_sub_layers_minus1: u8,
    /// A picture refers to none that precedes one of a lower sub-layer.
    pub sps_temporal_id_nesting_flag: bool,
    /// The general part of `profile_tier_level()` as coded, from `general_profile_space` to `general_level_idc`.
    pub profile_tier_level: [u8; 12],
    /// 0 to 15.
    pub sps_seq_parameter_set_id: u8,
    /// `chroma_format_idc`, which is also `ChromaArrayType`.
    pub chroma_format: ChromaFormat,
    /// Refused, so clear in every job.
    pub separate_colour_plane_flag: bool,
    /// A multiple of the smallest coding block, from 8 to 16,888.
    pub pic_width_in_luma_samples: u32,
    /// A multiple of the smallest coding block, from 8 to 16,888.
    pub pic_height_in_luma_samples: u32,
    /// The part that is shown. Never empty.
    pub conformance_window: Rect,
    /// `BitDepthY`: 8 to 12.
    pub bit_depth_luma: u8,
    /// `BitDepthC`: 8 to 12. In a grey stream it equals the luma depth.
    pub bit_depth_chroma: u8,
    /// Bits in `slice_pic_order_cnt_lsb`: 4 to 16.
    pub log2_max_pic_order_cnt_lsb: u8,
    /// Of the highest sub-layer: 0 to 15.
    pub sps_max_dec_pic_buffering_minus1: u8,
    /// Of the highest sub-layer: 0 to 15.
    pub sps_max_num_reorder_pics: u8,
    /// Of the highest sub-layer; 0 for no limit.
    pub sps_max_latency_increase_plus1: u32,
    /// `MinCbLog2SizeY`: 3 to `log2_ctb_size`.
    pub log2_min_cb_size: u8,
    /// `CtbLog2SizeY`: 4 to 6.
    pub log2_ctb_size: u8,
    /// `MinTbLog2SizeY`: from 2, and less than `log2_min_cb_size`.
    pub log2_min_tb_size: u8,
    /// `MaxTbLog2SizeY`: from `log2_min_tb_size` to the lesser of 5 and `log2_ctb_size`.
    pub log2_max_tb_size: u8,
    /// 0 to `log2_ctb_size - log2_min_tb_size`.
    pub max_transform_hierarchy_depth_inter: u8,
    /// 0 to `log2_ctb_size - log2_min_tb_size`.
    pub max_transform_hierarchy_depth_intra: u8,
    /// The coded or default lists, if `scaling_list_enabled_flag` is set. Pictures use those of their [`super::Pps`].
    pub scaling_lists: Option<Arc<ScalingLists>>,
    /// Prediction blocks may be asymmetric.
    pub amp_enabled_flag: bool,
    /// Slices may use sample adaptive offsets.
    pub sample_adaptive_offset_enabled_flag: bool,
    /// What follows `pcm_enabled_flag`.
    pub pcm: Option<Pcm>,
    /// At most 64.
    pub short_term_ref_pic_sets: Vec<ShortTermSet>,
    /// At most 32 candidates, if `long_term_ref_pics_present_flag` is set.
    pub long_term_ref_pics: Option<Vec<LongTermEntry>>,
    /// Slices may predict motion from another picture.
    pub sps_temporal_mvp_enabled_flag: bool,
    /// Smooth 32x32 intra neighbours are interpolated.
    pub strong_intra_smoothing_enabled_flag: bool,
    /// As much of the usability information as could be read.
    pub vui: Vui,
    /// All off if there is none.
    pub range_extension: SpsRangeExtension,
    /// Refused, so clear in every job.
    pub sps_scc_extension_flag: bool,
}

/// What a decoder passes on of `vui_parameters()`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Vui {
    /// Shape and colour.
    pub appearance: Appearance,
    /// Each picture is one field.
    pub field_seq_flag: bool,
    /// Picture timing messages hold `pic_struct`.
    pub frame_field_info_present_flag: bool,
    /// `vui_time_scale` and `vui_num_units_in_tick`, if stated and not 0.
    pub picture_rate: Option<(u32, u32)>,
}

/// How coding units hold raw samples.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Pcm {
    /// `PcmBitDepthY`: 1 to the luma depth.
    pub bit_depth_luma: u8,
    /// `PcmBitDepthC`: 1 to the chroma depth.
    pub bit_depth_chroma: u8,
    /// `Log2MinIpcmCbSizeY`: 3 to 5.
    pub log2_min_size: u8,
    /// `Log2MaxIpcmCbSizeY`: from `log2_min_size` to the lesser of 5 and `log2_ctb_size`.
    pub log2_max_size: u8,
    /// The loop filters leave raw samples alone.
    pub pcm_loop_filter_disabled_flag: bool,
}

/// `sps_range_extension()`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct SpsRangeExtension {
    /// Intra 4x4 residuals with no transform are turned by 180 degrees.
    pub transform_skip_rotation_enabled_flag: bool,
    /// Residuals with no transform have significance contexts of their own.
    pub transform_skip_context_enabled_flag: bool,
    /// Horizontal and vertical intra residuals with no transform are differences.
    pub implicit_rdpcm_enabled_flag: bool,
    /// Inter residuals with no transform may be differences.
    pub explicit_rdpcm_enabled_flag: bool,
    /// Refused, so clear in every job.
    pub extended_precision_processing_flag: bool,
    /// Intra neighbours are never filtered.
    pub intra_smoothing_disabled_flag: bool,
    /// Weighted prediction's offsets are coded at the full depth.
    pub high_precision_offsets_enabled_flag: bool,
    /// The Rice parameter starts from the statistics of earlier blocks.
    pub persistent_rice_adaptation_enabled_flag: bool,
    /// Refused, so clear in every job.
    pub cabac_bypass_alignment_enabled_flag: bool,
}

impl Sps {
    /// `PicWidthInCtbsY`.
    pub fn width_in_ctbs(&self) -> u32 {
        self.pic_width_in_luma_samples.div_ceil(1 << self.log2_ctb_size)
    }

    /// `PicHeightInCtbsY`.
    pub fn height_in_ctbs(&self) -> u32 {
        self.pic_height_in_luma_samples.div_ceil(1 << self.log2_ctb_size)
    }

    /// `PicSizeInCtbsY`.
    pub fn size_in_ctbs(&self) -> u32 {
        self.width_in_ctbs() * self.height_in_ctbs()
    }

    /// The lowest luma QP, `-QpBdOffsetY`.
    pub fn min_qp(&self) -> i8 {
        -6 * (self.bit_depth_luma as i8 - 8)
    }

    /// Whether it names Main, Main 10 or Main Still Picture, which have no extensions.
    pub fn is_of_first_edition(&self) -> bool {
        matches!(self.profile_tier_level[0] & 31, 1..=3)
    }

    /// The greater of the two depths, which is that of the frame's pixel format.
    pub fn bit_depth(&self) -> u8 {
        self.bit_depth_luma.max(self.bit_depth_chroma)
    }
}
