//! H.265's parameter sets as the controls of `ext-ctrls-codec-stateless.rst`.

use mpp_codec::h265::{LongTermEntry, Pps, ScalingLists, ShortTermSet, Sps};
use mpp_osal::v4l2::Control;
use mpp_osal::v4l2::sys::*;

use super::request::flags;

pub(super) fn sequence_set(sps: &Sps) -> Control {
    let mut set = v4l2_ctrl_hevc_sps {
        video_parameter_set_id: sps.sps_video_parameter_set_id,
        seq_parameter_set_id: sps.sps_seq_parameter_set_id,
        pic_width_in_luma_samples: sps.pic_width_in_luma_samples as u16,
        pic_height_in_luma_samples: sps.pic_height_in_luma_samples as u16,
        bit_depth_luma_minus8: sps.bit_depth_luma - 8,
        bit_depth_chroma_minus8: sps.bit_depth_chroma - 8,
        log2_max_pic_order_cnt_lsb_minus4: sps.log2_max_pic_order_cnt_lsb - 4,
        sps_max_dec_pic_buffering_minus1: sps.sps_max_dec_pic_buffering_minus1,
        sps_max_num_reorder_pics: sps.sps_max_num_reorder_pics,
        sps_max_latency_increase_plus1: sps.sps_max_latency_increase_plus1.try_into().unwrap_or(0),
        log2_min_luma_coding_block_size_minus3: sps.log2_min_cb_size - 3,
        log2_diff_max_min_luma_coding_block_size: sps.log2_ctb_size - sps.log2_min_cb_size,
        log2_min_luma_transform_block_size_minus2: sps.log2_min_tb_size - 2,
        log2_diff_max_min_luma_transform_block_size: sps.log2_max_tb_size - sps.log2_min_tb_size,
        max_transform_hierarchy_depth_inter: sps.max_transform_hierarchy_depth_inter,
        max_transform_hierarchy_depth_intra: sps.max_transform_hierarchy_depth_intra,
        num_short_term_ref_pic_sets: sps.short_term_ref_pic_sets.len() as u8,
        num_long_term_ref_pics_sps: sps.long_term_ref_pics.as_ref().map_or(0, Vec::len) as u8,
        chroma_format_idc: sps.chroma_format as u8,
        sps_max_sub_layers_minus1: sps.sps_max_sub_layers_minus1,
        flags: flags(&[
            (sps.scaling_lists.is_some(), V4L2_HEVC_SPS_FLAG_SCALING_LIST_ENABLED),
            (sps.amp_enabled_flag, V4L2_HEVC_SPS_FLAG_AMP_ENABLED),
            (sps.sample_adaptive_offset_enabled_flag, V4L2_HEVC_SPS_FLAG_SAMPLE_ADAPTIVE_OFFSET),
            (sps.pcm.is_some(), V4L2_HEVC_SPS_FLAG_PCM_ENABLED),
            (sps.pcm.is_some_and(|it| it.pcm_loop_filter_disabled_flag), V4L2_HEVC_SPS_FLAG_PCM_LOOP_FILTER_DISABLED),
            (sps.long_term_ref_pics.is_some(), V4L2_HEVC_SPS_FLAG_LONG_TERM_REF_PICS_PRESENT),
            (sps.sps_temporal_mvp_enabled_flag, V4L2_HEVC_SPS_FLAG_SPS_TEMPORAL_MVP_ENABLED),
            (sps.strong_intra_smoothing_enabled_flag, V4L2_HEVC_SPS_FLAG_STRONG_INTRA_SMOOTHING_ENABLED),
        ])
        .into(),
        ..Default::default()
    };
    if let Some(pcm) = sps.pcm {
        set.pcm_sample_bit_depth_luma_minus1 = pcm.bit_depth_luma - 1;
        set.pcm_sample_bit_depth_chroma_minus1 = pcm.bit_depth_chroma - 1;
        set.log2_min_pcm_luma_coding_block_size_minus3 = pcm.log2_min_size - 3;
        set.log2_diff_max_min_pcm_luma_coding_block_size = pcm.log2_max_size - pcm.log2_min_size;
    }
    Control::new(V4L2_CID_STATELESS_HEVC_SPS, &[set])
}

/// The two controls of RK3588 and RK3576, whose hardware reads slice headers itself. An array cannot be empty.
pub(super) fn reference_sets(sps: &Sps) -> Vec<Control> {
    let long_term = |entry: &LongTermEntry| v4l2_ctrl_hevc_ext_sps_lt_rps {
        lt_ref_pic_poc_lsb_sps: entry.poc_lsb,
        flags: flags(&[(entry.used_by_curr_pic, V4L2_HEVC_EXT_SPS_LT_RPS_FLAG_USED_LT)]) as u16,
    };
    let short: Vec<_> = sps.short_term_ref_pic_sets.iter().map(short_term_set).collect();
    let long: Vec<_> = sps.long_term_ref_pics.iter().flatten().map(long_term).collect();
    let both = [
        Control::new(V4L2_CID_STATELESS_HEVC_EXT_SPS_ST_RPS, &short),
        Control::new(V4L2_CID_STATELESS_HEVC_EXT_SPS_LT_RPS, &long),
    ];
    both.into_iter().filter(|control| !control.payload.is_empty()).collect()
}

/// `st_ref_pic_set()` as it was coded: 7.3.7.
fn short_term_set(set: &ShortTermSet) -> v4l2_ctrl_hevc_ext_sps_st_rps {
    let (earlier, later) = set.entries.split_at(set.entries.partition_point(|entry| entry.delta_poc < 0));
    let mut coded = v4l2_ctrl_hevc_ext_sps_st_rps {
        num_negative_pics: earlier.len() as u8,
        num_positive_pics: later.len() as u8,
        ..Default::default()
    };
    if let Some(prediction) = set.prediction {
        coded.flags = V4L2_HEVC_EXT_SPS_ST_RPS_FLAG_INTER_REF_PIC_SET_PRED as u16;
        coded.delta_idx_minus1 = prediction.delta_idx_minus1;
        coded.delta_rps_sign = (prediction.delta_rps < 0).into();
        coded.abs_delta_rps_minus1 = (prediction.delta_rps.unsigned_abs() - 1) as u16;
        (coded.used_by_curr_pic, coded.use_delta_flag) =
            (prediction.used_by_curr_pic_flags, prediction.use_delta_flags);
        return coded;
    }
    for (steps, entries) in [(&mut coded.delta_poc_s0_minus1, earlier), (&mut coded.delta_poc_s1_minus1, later)] {
        let mut previous = 0;
        for (step, entry) in steps.iter_mut().zip(entries) {
            *step = (entry.delta_poc.abs_diff(std::mem::replace(&mut previous, entry.delta_poc)) - 1) as u16;
        }
    }
    coded.used_by_curr_pic = set.entries.iter().zip(0..).map(|(it, bit)| u32::from(it.used_by_curr_pic) << bit).sum();
    coded
}

/// Whether the control has room for the tiles, each of at most 256 coding tree blocks a side.
pub(super) fn tiles_fit(pps: &Pps) -> bool {
    let room = v4l2_ctrl_hevc_pps::default();
    let fit = |boundaries: &[u32], sizes: &[u8]| {
        boundaries.len() <= sizes.len() + 1 && boundaries.windows(2).all(|tile| tile[1] - tile[0] <= 256)
    };
    !pps.tiles_enabled_flag
        || fit(&pps.column_boundaries, &room.column_width_minus1) && fit(&pps.row_boundaries, &room.row_height_minus1)
}

/// Drivers want every size, the last and uniform ones too.
fn tile_sizes<const ROOM: usize>(boundaries: &[u32]) -> (u8, [u8; ROOM]) {
    let size = |tile: usize| boundaries.get(tile + 1).map_or(0, |end| (end - boundaries[tile] - 1) as u8);
    (boundaries.len() as u8 - 2, std::array::from_fn(size))
}

pub(super) fn picture_set(pps: &Pps) -> Control {
    let across_tiles = pps.tiles_enabled_flag && pps.loop_filter_across_tiles_enabled_flag;
    let (across_slices, slice_offsets) =
        (pps.pps_loop_filter_across_slices_enabled_flag, pps.pps_slice_chroma_qp_offsets_present_flag);
    let has_extension = pps.slice_segment_header_extension_present_flag;
    let mut set = v4l2_ctrl_hevc_pps {
        pic_parameter_set_id: pps.pps_pic_parameter_set_id,
        num_extra_slice_header_bits: pps.num_extra_slice_header_bits,
        num_ref_idx_l0_default_active_minus1: pps.num_ref_idx_default_active[0] - 1,
        num_ref_idx_l1_default_active_minus1: pps.num_ref_idx_default_active[1] - 1,
        init_qp_minus26: pps.init_qp_minus26,
        diff_cu_qp_delta_depth: pps.diff_cu_qp_delta_depth,
        pps_cb_qp_offset: pps.pps_cb_qp_offset,
        pps_cr_qp_offset: pps.pps_cr_qp_offset,
        pps_beta_offset_div2: pps.deblocking.beta_offset_div2,
        pps_tc_offset_div2: pps.deblocking.tc_offset_div2,
        log2_parallel_merge_level_minus2: pps.log2_parallel_merge_level - 2,
        flags: flags(&[
            (pps.dependent_slice_segments_enabled_flag, V4L2_HEVC_PPS_FLAG_DEPENDENT_SLICE_SEGMENT_ENABLED),
            (pps.output_flag_present_flag, V4L2_HEVC_PPS_FLAG_OUTPUT_FLAG_PRESENT),
            (pps.sign_data_hiding_enabled_flag, V4L2_HEVC_PPS_FLAG_SIGN_DATA_HIDING_ENABLED),
            (pps.cabac_init_present_flag, V4L2_HEVC_PPS_FLAG_CABAC_INIT_PRESENT),
            (pps.constrained_intra_pred_flag, V4L2_HEVC_PPS_FLAG_CONSTRAINED_INTRA_PRED),
            (pps.transform_skip_enabled_flag, V4L2_HEVC_PPS_FLAG_TRANSFORM_SKIP_ENABLED),
            (pps.cu_qp_delta_enabled_flag, V4L2_HEVC_PPS_FLAG_CU_QP_DELTA_ENABLED),
            (slice_offsets, V4L2_HEVC_PPS_FLAG_PPS_SLICE_CHROMA_QP_OFFSETS_PRESENT),
            (pps.weighted_pred_flag, V4L2_HEVC_PPS_FLAG_WEIGHTED_PRED),
            (pps.weighted_bipred_flag, V4L2_HEVC_PPS_FLAG_WEIGHTED_BIPRED),
            (pps.transquant_bypass_enabled_flag, V4L2_HEVC_PPS_FLAG_TRANSQUANT_BYPASS_ENABLED),
            (pps.tiles_enabled_flag, V4L2_HEVC_PPS_FLAG_TILES_ENABLED),
            (pps.entropy_coding_sync_enabled_flag, V4L2_HEVC_PPS_FLAG_ENTROPY_CODING_SYNC_ENABLED),
            (across_tiles, V4L2_HEVC_PPS_FLAG_LOOP_FILTER_ACROSS_TILES_ENABLED),
            (across_slices, V4L2_HEVC_PPS_FLAG_PPS_LOOP_FILTER_ACROSS_SLICES_ENABLED),
            (pps.deblocking_filter_override_enabled_flag, V4L2_HEVC_PPS_FLAG_DEBLOCKING_FILTER_OVERRIDE_ENABLED),
            (pps.deblocking.disabled, V4L2_HEVC_PPS_FLAG_PPS_DISABLE_DEBLOCKING_FILTER),
            (pps.lists_modification_present_flag, V4L2_HEVC_PPS_FLAG_LISTS_MODIFICATION_PRESENT),
            (has_extension, V4L2_HEVC_PPS_FLAG_SLICE_SEGMENT_HEADER_EXTENSION_PRESENT),
            (pps.deblocking_filter_control_present_flag, V4L2_HEVC_PPS_FLAG_DEBLOCKING_FILTER_CONTROL_PRESENT),
            (pps.uniform_spacing_flag, V4L2_HEVC_PPS_FLAG_UNIFORM_SPACING),
        ])
        .into(),
        ..Default::default()
    };
    if pps.tiles_enabled_flag {
        (set.num_tile_columns_minus1, set.column_width_minus1) = tile_sizes(&pps.column_boundaries);
        (set.num_tile_rows_minus1, set.row_height_minus1) = tile_sizes(&pps.row_boundaries);
    }
    Control::new(V4L2_CID_STATELESS_HEVC_PPS, &[set])
}

pub(super) fn scaling_matrix(lists: Option<&ScalingLists>) -> Control {
    const FLAT: ScalingLists =
        ScalingLists { matrices_4x4: [[16; 16]; 6], matrices_8x8: [[[16; 64]; 6]; 3], dc: [[16; 6]; 2] };
    let &ScalingLists { matrices_4x4, matrices_8x8: [small, middle, large], dc } = lists.unwrap_or(&FLAT);
    let matrix = v4l2_ctrl_hevc_scaling_matrix {
        scaling_list_4x4: matrices_4x4,
        scaling_list_8x8: small,
        scaling_list_16x16: middle,
        scaling_list_32x32: [large[0], large[3]],
        scaling_list_dc_coef_16x16: dc[0],
        scaling_list_dc_coef_32x32: [dc[1][0], dc[1][3]],
    };
    Control::new(V4L2_CID_STATELESS_HEVC_SCALING_MATRIX, &[matrix])
}

#[cfg(test)]
mod tests {
    use mpp_codec::h265::ShortTermEntry;
    use mpp_codec::{Coding, Event, Framing, Input, Job, ParserOptions};

    use super::*;

    /// What a driver makes of the control, by 7.4.8.
    fn derived(coded: &v4l2_ctrl_hevc_ext_sps_st_rps, before: &[Vec<ShortTermEntry>]) -> Vec<ShortTermEntry> {
        let has = |mask: u32, bit: usize| mask >> bit & 1 != 0;
        let entry = |(bit, delta_poc)| ShortTermEntry { delta_poc, used_by_curr_pic: has(coded.used_by_curr_pic, bit) };
        if coded.flags == 0 {
            let side = |steps: [u16; 16], count: u8, sign: i32| {
                (1..=count.into()).map(move |n| sign * steps[..n].iter().map(|&it| i32::from(it) + 1).sum::<i32>())
            };
            let earlier = side(coded.delta_poc_s0_minus1, coded.num_negative_pics, -1);
            return earlier
                .chain(side(coded.delta_poc_s1_minus1, coded.num_positive_pics, 1))
                .enumerate()
                .map(entry)
                .collect();
        }
        let shift = (1 - 2 * i32::from(coded.delta_rps_sign)) * (i32::from(coded.abs_delta_rps_minus1) + 1);
        let model = &before[before.len() - 1 - usize::from(coded.delta_idx_minus1)];
        let candidates = model.iter().map(|it| it.delta_poc + shift).chain([shift]).enumerate();
        let mut set: Vec<_> =
            candidates.filter(|&(bit, poc)| has(coded.use_delta_flag, bit) && poc != 0).map(entry).collect();
        set.sort_by_key(|it| (it.delta_poc > 0, it.delta_poc.abs()));
        set
    }

    #[test]
    #[ignore = "needs the corpus that MPP_CORPUS names"]
    fn the_reference_sets_of_rk3588_come_to_those_of_the_stream() {
        let corpus = std::path::Path::new(&std::env::var("MPP_CORPUS").unwrap()).join("h265");
        let files = ["field", "conformance/supplement"].map(|folder| std::fs::read_dir(corpus.join(folder)).unwrap());
        let mut counts = [0; 2];
        for path in files.into_iter().flatten().map(|entry| entry.unwrap().path()) {
            let mut parser =
                mpp_codec::new_parser(Coding::H265, ParserOptions { framing: Framing::Split, ..Default::default() });
            parser.push(Input { data: std::fs::read(&path).unwrap().into(), end_of_stream: true, ..Input::default() });
            let Ok(Some(Event::Decode(picture))) = parser.next_event() else { continue };
            let Job::H265(job) = picture.job else { unreachable!() };
            let control =
                reference_sets(&job.sps).into_iter().find(|it| it.id == V4L2_CID_STATELESS_HEVC_EXT_SPS_ST_RPS);
            let mut sets = Vec::new();
            for coded in control.iter().flat_map(Control::elements::<v4l2_ctrl_hevc_ext_sps_st_rps>) {
                sets.push(derived(&coded, &sets));
                counts[usize::from(coded.flags)] += 1;
            }
            assert!(sets.iter().eq(job.sps.short_term_ref_pic_sets.iter().map(|set| &set.entries)), "{path:?}");
        }
        assert!(counts.iter().all(|&count| count > 10), "plain and predicted sets: {counts:?}");
    }
}
