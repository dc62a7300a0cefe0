//! The picture parameter set: 7.3.2.2.

use super::ScalingLists;

/// `pic_parameter_set_rbsp()`, as read against its sequence parameter set.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Pps {
    /// 0 to 255.
    pub pic_parameter_set_id: u8,
    /// 0 to 31.
    pub seq_parameter_set_id: u8,
    /// CABAC rather than CAVLC.
    pub entropy_coding_mode_flag: bool,
    /// Frames code the order count of their bottom field.
    pub bottom_field_pic_order_in_frame_present_flag: bool,
    /// The slice groups, if there are several.
    pub slice_groups: Option<SliceGroups>,
    /// `num_ref_idx_l0_default_active_minus1` and `num_ref_idx_l1_default_active_minus1`.
    pub num_ref_idx_default_active_minus1: [u8; 2],
    /// P slices have explicit weights.
    pub weighted_pred_flag: bool,
    /// B slices have default (0), explicit (1) or implicit (2) weights.
    pub weighted_bipred_idc: u8,
    /// What `slice_qp_delta` is added to, less 26.
    pub pic_init_qp_minus26: i8,
    /// The same for SP and SI slices.
    pub pic_init_qs_minus26: i8,
    /// The QP offset of Cb.
    pub chroma_qp_index_offset: i8,
    /// Slices carry deblocking controls.
    pub deblocking_filter_control_present_flag: bool,
    /// Intra prediction ignores inter macroblocks.
    pub constrained_intra_pred_flag: bool,
    /// Slices carry `redundant_pic_cnt`.
    pub redundant_pic_cnt_present_flag: bool,
    /// Macroblocks may use the 8x8 transform.
    pub transform_8x8_mode_flag: bool,
    /// The set codes scaling lists of its own.
    pub pic_scaling_matrix_present_flag: bool,
    /// The lists in force, after every fall-back rule.
    pub scaling_lists: ScalingLists,
    /// The QP offset of Cr; that of Cb if not coded.
    pub second_chroma_qp_index_offset: i8,
}

/// Flexible macroblock ordering.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SliceGroups {
    /// 2 to 8.
    pub num_slice_groups: u8,
    /// How map units are dealt to them.
    pub map: SliceGroupMap,
}

/// `slice_group_map_type` and what depends on it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum SliceGroupMap {
    /// Type 0, with each group's run length.
    Interleaved(Vec<u32>),
    /// Type 1.
    Dispersed,
    /// Type 2, with `top_left` and `bottom_right` of each group but the last.
    Foreground(Vec<(u32, u32)>),
    /// Types 3 (box-out), 4 (raster scan) and 5 (wipe).
    Changing {
        /// 3 to 5.
        slice_group_map_type: u8,
        /// Group 0 grows the other way.
        slice_group_change_direction_flag: bool,
        /// `SliceGroupChangeRate`.
        slice_group_change_rate: u32,
    },
    /// Type 6, with `slice_group_id` of each map unit.
    Explicit(Vec<u8>),
}
