//! Writes the headers that this encoder's streams use: one layer of progressive 4:2:0, with no buffer model.

use super::SliceTemplate;
use crate::BitWriter;
use crate::h265::{Deblocking, NalHeader, Pps, ShortTermSet, SliceHeader, SliceType, Sps};

/// The number of sub-layers and their nesting, and then `profile_tier_level()`, with `between` before it: 7.3.3.
fn write_profile(bits: &mut BitWriter, sps: &Sps, between: &[u8]) {
    bits.put(3, sps.sps_max_sub_layers_minus1.into());
    bits.flag(sps.sps_temporal_id_nesting_flag);
    between.iter().chain(&sps.profile_tier_level).for_each(|&byte| bits.put(8, byte.into()));
    if sps.sps_max_sub_layers_minus1 > 0 {
        bits.put(16, 0); // No sub-layer has a profile or a level of its own.
    }
}

/// The buffering of all sub-layers.
fn write_ordering(bits: &mut BitWriter, sps: &Sps) {
    bits.flag(false); // sub_layer_ordering_info_present_flag
    bits.ue(sps.sps_max_dec_pic_buffering_minus1.into());
    bits.ue(sps.sps_max_num_reorder_pics.into());
    bits.ue(sps.sps_max_latency_increase_plus1);
}

/// `video_parameter_set_rbsp()`: 7.3.2.1.
pub(super) fn write_vps(bits: &mut BitWriter, sps: &Sps) {
    bits.put(4, sps.sps_video_parameter_set_id.into());
    bits.put(2, 3); // vps_base_layer_internal_flag, vps_base_layer_available_flag
    bits.put(6, 0); // vps_max_layers_minus1
    write_profile(bits, sps, &[0xFF; 2]);
    write_ordering(bits, sps);
    bits.put(6, 0); // vps_max_layer_id
    bits.ue(0); // vps_num_layer_sets_minus1
    bits.put(2, 0); // vps_timing_info_present_flag, vps_extension_flag
}

/// `seq_parameter_set_rbsp()`: 7.3.2.2. If it has scaling lists, they are the default ones.
pub(super) fn write_sps(bits: &mut BitWriter, sps: &Sps) {
    bits.put(4, sps.sps_video_parameter_set_id.into());
    write_profile(bits, sps, &[]);
    let (width, height, window) =
        (sps.pic_width_in_luma_samples, sps.pic_height_in_luma_samples, sps.conformance_window);
    [sps.sps_seq_parameter_set_id.into(), 1, width, height].into_iter().for_each(|value| bits.ue(value));
    let cropped = [0, width - window.width as u32, 0, height - window.height as u32];
    bits.optional((cropped != [0; 4]).then_some(cropped), |bits, sides| {
        sides.into_iter().for_each(|side| bits.ue(side / 2))
    });
    let numbers = |bits: &mut BitWriter, values: &[u8]| values.iter().for_each(|&value| bits.ue(value.into()));
    numbers(bits, &[sps.bit_depth_luma - 8, sps.bit_depth_chroma - 8, sps.log2_max_pic_order_cnt_lsb - 4]);
    write_ordering(bits, sps);
    numbers(bits, &[sps.log2_min_cb_size - 3, sps.log2_ctb_size - sps.log2_min_cb_size]);
    numbers(bits, &[sps.log2_min_tb_size - 2, sps.log2_max_tb_size - sps.log2_min_tb_size]);
    numbers(bits, &[sps.max_transform_hierarchy_depth_inter, sps.max_transform_hierarchy_depth_intra]);
    bits.optional(sps.scaling_lists.as_ref(), |bits, _| bits.flag(false));
    bits.flag(sps.amp_enabled_flag);
    bits.flag(sps.sample_adaptive_offset_enabled_flag);
    bits.flag(false); // pcm_enabled_flag
    bits.ue(sps.short_term_ref_pic_sets.len() as u32);
    sps.short_term_ref_pic_sets.iter().enumerate().for_each(|(index, set)| write_short_term_set(bits, set, index));
    bits.optional(sps.long_term_ref_pics.as_ref(), |bits, _| bits.ue(0));
    bits.flag(sps.sps_temporal_mvp_enabled_flag);
    bits.flag(sps.strong_intra_smoothing_enabled_flag);
    bits.flag(true); // vui_parameters(): E.2.1
    sps.vui.appearance.write(bits);
    bits.put(4, 0); // From neutral_chroma_indication_flag to default_display_window_flag.
    bits.optional(sps.vui.picture_rate, |bits, (time_scale, num_units_in_tick)| {
        bits.put(32, num_units_in_tick);
        bits.put(32, time_scale);
        bits.put(2, 0); // vui_poc_proportional_to_timing_flag, vui_hrd_parameters_present_flag
    });
    bits.put(2, 0); // bitstream_restriction_flag, sps_extension_present_flag
}

/// `st_ref_pic_set()`: 7.3.7.
fn write_short_term_set(bits: &mut BitWriter, set: &ShortTermSet, index: usize) {
    if index > 0 {
        bits.flag(false); // inter_ref_pic_set_prediction_flag
    }
    let (earlier, later) = set.entries.split_at(set.entries.partition_point(|entry| entry.delta_poc < 0));
    [earlier, later].into_iter().for_each(|entries| bits.ue(entries.len() as u32));
    for entries in [earlier, later] {
        let mut last = 0;
        for entry in entries {
            bits.ue(entry.delta_poc.abs_diff(std::mem::replace(&mut last, entry.delta_poc)) - 1);
            bits.flag(entry.used_by_curr_pic);
        }
    }
}

/// `pic_parameter_set_rbsp()`: 7.3.2.3.
pub(super) fn write_pps(bits: &mut BitWriter, pps: &Pps) {
    bits.ue(pps.pps_pic_parameter_set_id.into());
    bits.ue(pps.pps_seq_parameter_set_id.into());
    bits.put(5, 0); // From dependent_slice_segments_enabled_flag to num_extra_slice_header_bits.
    bits.flag(pps.sign_data_hiding_enabled_flag);
    bits.flag(false); // cabac_init_present_flag
    pps.num_ref_idx_default_active.into_iter().for_each(|count| bits.ue(u32::from(count) - 1));
    bits.se(pps.init_qp_minus26.into());
    bits.flag(pps.constrained_intra_pred_flag);
    bits.flag(pps.transform_skip_enabled_flag);
    bits.optional(pps.cu_qp_delta_enabled_flag.then_some(pps.diff_cu_qp_delta_depth.into()), BitWriter::ue);
    bits.se(pps.pps_cb_qp_offset.into());
    bits.se(pps.pps_cr_qp_offset.into());
    bits.put(6, 0); // From pps_slice_chroma_qp_offsets_present_flag to entropy_coding_sync_enabled_flag.
    bits.flag(pps.pps_loop_filter_across_slices_enabled_flag);
    bits.optional(Some(pps.deblocking).filter(|&controls| controls != Deblocking::default()), |bits, controls| {
        bits.flag(false); // deblocking_filter_override_enabled_flag
        bits.flag(controls.disabled);
        if !controls.disabled {
            bits.se(controls.beta_offset_div2.into());
            bits.se(controls.tc_offset_div2.into());
        }
    });
    bits.put(2, 0); // pps_scaling_list_data_present_flag, lists_modification_present_flag
    bits.ue(u32::from(pps.log2_parallel_merge_level) - 2);
    bits.put(2, 0); // slice_segment_header_extension_present_flag, pps_extension_present_flag
}

/// The order count and the reference picture set of a picture that is not IDR.
fn write_references(bits: &mut BitWriter, sps: &Sps, header: &SliceHeader) {
    let lsb_bits = sps.log2_max_pic_order_cnt_lsb.into();
    bits.put(lsb_bits, header.slice_pic_order_cnt_lsb.into());
    // The sequence has one set, whose index takes no bits.
    let is_usual = sps.short_term_ref_pic_sets.contains(&header.short_term_set);
    bits.flag(is_usual);
    if !is_usual {
        write_short_term_set(bits, &header.short_term_set, sps.short_term_ref_pic_sets.len());
    }
    if sps.long_term_ref_pics.is_some() {
        bits.ue(header.long_term_set.len() as u32);
    }
    let mut last = 0;
    for entry in &header.long_term_set {
        bits.put(lsb_bits, entry.poc_lsb.into());
        bits.flag(entry.used_by_curr_pic);
        bits.optional(entry.delta_poc_msb_cycle, |bits, cycles| bits.ue(cycles - std::mem::replace(&mut last, cycles)));
    }
    if sps.sps_temporal_mvp_enabled_flag {
        bits.flag(header.slice_temporal_mvp_enabled_flag);
    }
}

impl SliceTemplate {
    /// `slice_segment_header()`: 7.3.6.1, but for its start and the QP.
    pub(super) fn new(sps: &Sps, pps: &Pps, nal: NalHeader, header: &SliceHeader) -> Self {
        let (mut bits, mut after_qp, is_b) = (BitWriter::new(), BitWriter::new(), header.slice_type == SliceType::B);
        bits.ue(header.slice_type as u32);
        if !nal.nal_unit_type.is_idr() {
            write_references(&mut bits, sps, header);
        }
        if sps.sample_adaptive_offset_enabled_flag {
            bits.flag(header.slice_sao_luma_flag);
            bits.flag(header.slice_sao_chroma_flag);
        }
        if header.slice_type != SliceType::I {
            let lengths = &header.num_ref_idx_active[..1 + usize::from(is_b)];
            bits.optional(
                Some(lengths).filter(|lengths| !pps.num_ref_idx_default_active.starts_with(lengths)),
                |bits, lengths| {
                    lengths.iter().for_each(|&length| bits.ue(u32::from(length) - 1));
                },
            );
            if is_b {
                bits.flag(header.mvd_l1_zero_flag);
            }
            if header.slice_temporal_mvp_enabled_flag {
                if is_b {
                    bits.flag(header.collocated_from_l0_flag);
                }
                if lengths[usize::from(!header.collocated_from_l0_flag)] > 1 {
                    bits.ue(header.collocated_ref_idx.into());
                }
            }
            bits.ue(5 - u32::from(header.max_num_merge_cand));
        }
        let is_filtered = header.slice_sao_luma_flag || header.slice_sao_chroma_flag || !header.deblocking.disabled;
        if pps.pps_loop_filter_across_slices_enabled_flag && is_filtered {
            after_qp.flag(header.slice_loop_filter_across_slices_enabled_flag);
        }
        let address_bits = sps.size_in_ctbs().next_power_of_two().ilog2();
        Self { nal, address_bits, before_qp: bits, init_qp_minus26: pps.init_qp_minus26, after_qp }
    }
}
