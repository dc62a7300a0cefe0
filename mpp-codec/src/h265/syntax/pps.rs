//! The picture parameter set: 7.3.2.3.

use std::sync::Arc;

use super::ScalingLists;

/// `pic_parameter_set_rbsp()`, as it reads under the active sequence parameter set.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Pps {
    /// 0 to 63.
    pub pps_pic_parameter_set_id: u8,
    /// 0 to 15.
    pub pps_seq_parameter_set_id: u8,
    /// Slices may have several segments.
    pub dependent_slice_segments_enabled_flag: bool,
    /// Slice headers hold `pic_output_flag`.
    pub output_flag_present_flag: bool,
    /// 0 to 7.
    pub num_extra_slice_header_bits: u8,
    /// A sub-block's first sign may be hidden in the parity of its levels.
    pub sign_data_hiding_enabled_flag: bool,
    /// Slice headers hold `cabac_init_flag`.
    pub cabac_init_present_flag: bool,
    /// The length of each list unless a slice says otherwise: 1 to 15.
    pub num_ref_idx_default_active: [u8; 2],
    /// `-(26 + QpBdOffsetY)` to 25.
    pub init_qp_minus26: i8,
    /// Intra blocks predict only from intra blocks.
    pub constrained_intra_pred_flag: bool,
    /// Blocks may skip their transform.
    pub transform_skip_enabled_flag: bool,
    /// Coding units may change the QP.
    pub cu_qp_delta_enabled_flag: bool,
    /// 0 to `log2_ctb_size - log2_min_cb_size`.
    pub diff_cu_qp_delta_depth: u8,
    /// -12 to 12.
    pub pps_cb_qp_offset: i8,
    /// -12 to 12.
    pub pps_cr_qp_offset: i8,
    /// Slice headers hold further chroma offsets.
    pub pps_slice_chroma_qp_offsets_present_flag: bool,
    /// P slices have weights.
    pub weighted_pred_flag: bool,
    /// B slices have weights.
    pub weighted_bipred_flag: bool,
    /// Coding units may be lossless.
    pub transquant_bypass_enabled_flag: bool,
    /// There may be several tiles.
    pub tiles_enabled_flag: bool,
    /// Each row of a tile is a substream: wavefronts.
    pub entropy_coding_sync_enabled_flag: bool,
    /// Tiles are as nearly of one size as can be. Clear if there are none.
    pub uniform_spacing_flag: bool,
    /// `colBd`: strictly rising from 0 to `PicWidthInCtbsY`. It has those two entries if there are no tiles.
    pub column_boundaries: Vec<u32>,
    /// `rowBd`: strictly rising from 0 to `PicHeightInCtbsY`.
    pub row_boundaries: Vec<u32>,
    /// The loop filters cross the edges of tiles.
    pub loop_filter_across_tiles_enabled_flag: bool,
    /// The loop filters may cross the edges of slices.
    pub pps_loop_filter_across_slices_enabled_flag: bool,
    /// The next two fields were coded.
    pub deblocking_filter_control_present_flag: bool,
    /// Slices may have deblocking controls of their own.
    pub deblocking_filter_override_enabled_flag: bool,
    /// The controls of other slices.
    pub deblocking: Deblocking,
    /// The lists in force, from this set, the sequence's or the defaults. `None` means flat scaling.
    pub scaling_lists: Option<Arc<ScalingLists>>,
    /// Slices may reorder their lists.
    pub lists_modification_present_flag: bool,
    /// `Log2ParMrgLevel`: 2 to `log2_ctb_size`.
    pub log2_parallel_merge_level: u8,
    /// Slice headers end in bytes to skip.
    pub slice_segment_header_extension_present_flag: bool,
    /// The inferred values if there is none.
    pub range_extension: PpsRangeExtension,
}

/// The controls of the deblocking filter.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Deblocking {
    /// `slice_deblocking_filter_disabled_flag`.
    pub disabled: bool,
    /// -6 to 6.
    pub beta_offset_div2: i8,
    /// -6 to 6.
    pub tc_offset_div2: i8,
}

/// `pps_range_extension()`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PpsRangeExtension {
    /// `Log2MaxTransformSkipSize`: 2 to 5.
    pub log2_max_transform_skip_size: u8,
    /// Chroma residuals may be predicted from luma's. Set only in 4:4:4.
    pub cross_component_prediction_enabled_flag: bool,
    /// 0 to `log2_ctb_size - log2_min_cb_size`.
    pub diff_cu_chroma_qp_offset_depth: u8,
    /// `cb_qp_offset_list` and `cr_qp_offset_list`: one to six pairs from -12 to 12, or none if
    /// `chroma_qp_offset_list_enabled_flag` is clear.
    pub chroma_qp_offset_list: Vec<[i8; 2]>,
    /// 0 to 2.
    pub log2_sao_offset_scale_luma: u8,
    /// 0 to 2.
    pub log2_sao_offset_scale_chroma: u8,
}

impl Default for PpsRangeExtension {
    fn default() -> Self {
        Self {
            log2_max_transform_skip_size: 2,
            cross_component_prediction_enabled_flag: false,
            diff_cu_chroma_qp_offset_depth: 0,
            chroma_qp_offset_list: Vec::new(),
            log2_sao_offset_scale_luma: 0,
            log2_sao_offset_scale_chroma: 0,
        }
    }
}

impl Pps {
    /// `CtbAddrRsToTs` (6.5.1) for a raster address inside the picture.
    pub fn tile_scan_address(&self, raster_address: u32) -> u32 {
        let span = |boundaries: &[u32], at: u32| {
            let next = boundaries.partition_point(|&boundary| boundary <= at);
            (boundaries[next - 1], boundaries[next] - boundaries[next - 1])
        };
        let picture_width = self.column_boundaries[self.column_boundaries.len() - 1];
        let (x, y) = (raster_address % picture_width, raster_address / picture_width);
        let ((left, width), (top, height)) = (span(&self.column_boundaries, x), span(&self.row_boundaries, y));
        top * picture_width + left * height + (y - top) * width + x - left
    }
}
