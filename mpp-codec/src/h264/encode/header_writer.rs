//! Writes the headers that this encoder's streams use: progressive 8-bit 4:2:0, no buffer model.

use super::SliceTemplate;
use crate::BitWriter;
use crate::h264::{
    Deblocking, ListModification, Marking, Mmco, NalHeader, NalType, PicOrderCnt, Pps, SliceHeader, SliceType, Sps,
    Vui, profile,
};
use crate::nal::writer;

/// Appends a unit whose payload is what `write` writes, and the trailing bits.
pub(super) fn write_unit(out: &mut Vec<u8>, nal_ref_idc: u8, unit_type: NalType, write: impl FnOnce(&mut BitWriter)) {
    writer::write_unit(out, &[NalHeader { nal_ref_idc, nal_unit_type: unit_type }.to_byte()], write);
}

/// `seq_parameter_set_data()`: 7.3.2.1.1.
pub(super) fn write_sps(bits: &mut BitWriter, sps: &Sps) {
    [sps.profile_idc, sps.constraint_flags, sps.level_idc].into_iter().for_each(|byte| bits.put(8, byte.into()));
    bits.ue(sps.seq_parameter_set_id.into());
    if profile::codes_chroma_format(sps.profile_idc) {
        bits.ue(sps.chroma_array_type().into());
        bits.ue(sps.bit_depth_luma_minus8.into());
        bits.ue(sps.bit_depth_chroma_minus8.into());
        bits.flag(sps.qpprime_y_zero_transform_bypass_flag);
        bits.flag(false); // seq_scaling_matrix_present_flag
    }
    bits.ue(sps.log2_max_frame_num_minus4.into());
    if let PicOrderCnt::Type0 { log2_max_pic_order_cnt_lsb_minus4 } = sps.pic_order_cnt {
        bits.ue(0);
        bits.ue(log2_max_pic_order_cnt_lsb_minus4.into());
    } else {
        bits.ue(2);
    }
    bits.ue(sps.max_num_ref_frames.into());
    bits.flag(sps.gaps_in_frame_num_value_allowed_flag);
    bits.ue(sps.pic_width_in_mbs_minus1.into());
    bits.ue(sps.pic_height_in_map_units_minus1.into());
    bits.flag(true); // frame_mbs_only_flag
    bits.flag(sps.direct_8x8_inference_flag);
    bits.optional(sps.frame_cropping, |bits, crop| {
        [crop.left, crop.right, crop.top, crop.bottom].into_iter().for_each(|offset| bits.ue(offset));
    });
    bits.optional(sps.vui.as_ref(), write_vui);
}

/// `vui_parameters()`: E.1.1.
fn write_vui(bits: &mut BitWriter, vui: &Vui) {
    vui.appearance.write(bits);
    bits.optional(vui.timing, |bits, timing| {
        bits.put(32, timing.num_units_in_tick);
        bits.put(32, timing.time_scale);
        bits.flag(timing.fixed_frame_rate_flag);
    });
    bits.put(2, 0); // nal_hrd_parameters_present_flag, vcl_hrd_parameters_present_flag
    bits.flag(vui.pic_struct_present_flag);
    bits.optional(vui.bitstream_restriction, |bits, promise| {
        bits.flag(promise.motion_vectors_over_pic_boundaries_flag);
        bits.ue(promise.max_bytes_per_pic_denom.into());
        bits.ue(promise.max_bits_per_mb_denom.into());
        bits.ue(promise.log2_max_mv_length_horizontal.into());
        bits.ue(promise.log2_max_mv_length_vertical.into());
        bits.ue(promise.max_num_reorder_frames.into());
        bits.ue(promise.max_dec_frame_buffering.into());
    });
}

/// `pic_parameter_set_rbsp()`: 7.3.2.2. If it has scaling lists, they are the default ones.
pub(super) fn write_pps(bits: &mut BitWriter, pps: &Pps) {
    bits.ue(pps.pic_parameter_set_id.into());
    bits.ue(pps.seq_parameter_set_id.into());
    bits.flag(pps.entropy_coding_mode_flag);
    bits.flag(pps.bottom_field_pic_order_in_frame_present_flag);
    bits.ue(0); // num_slice_groups_minus1
    pps.num_ref_idx_default_active_minus1.into_iter().for_each(|count| bits.ue(count.into()));
    bits.flag(pps.weighted_pred_flag);
    bits.put(2, pps.weighted_bipred_idc.into());
    bits.se(pps.pic_init_qp_minus26.into());
    bits.se(pps.pic_init_qs_minus26.into());
    bits.se(pps.chroma_qp_index_offset.into());
    bits.flag(pps.deblocking_filter_control_present_flag);
    bits.flag(pps.constrained_intra_pred_flag);
    bits.flag(pps.redundant_pic_cnt_present_flag);
    let own_cr_offset = pps.second_chroma_qp_index_offset != pps.chroma_qp_index_offset;
    if pps.transform_8x8_mode_flag || pps.pic_scaling_matrix_present_flag || own_cr_offset {
        bits.flag(pps.transform_8x8_mode_flag);
        bits.flag(pps.pic_scaling_matrix_present_flag);
        if pps.pic_scaling_matrix_present_flag {
            // With no list coded, fall-back rule A gives the default ones.
            bits.put(6 + 2 * u32::from(pps.transform_8x8_mode_flag), 0);
        }
        bits.se(pps.second_chroma_qp_index_offset.into());
    }
}

impl SliceTemplate {
    /// `slice_header()`: 7.3.3, but for `first_mb_in_slice`, weights and the QP. `prefix` goes before each slice.
    pub(super) fn new(sps: &Sps, pps: &Pps, header: &SliceHeader, prefix: Vec<u8>) -> Self {
        let (mut bits, mut after_qp) = (BitWriter::new(), BitWriter::new());
        let (predicted, bipredicted) = (header.slice_type != SliceType::I, header.slice_type == SliceType::B);
        // Five more says that all slices have this type. Only I pictures say so, which saves bits on the others.
        bits.ue(header.slice_type as u32 + if predicted { 0 } else { 5 });
        bits.ue(header.pic_parameter_set_id.into());
        bits.put(u32::from(sps.log2_max_frame_num_minus4) + 4, header.frame_num.into());
        if header.is_idr() {
            bits.ue(header.idr_pic_id.into());
        }
        if let PicOrderCnt::Type0 { log2_max_pic_order_cnt_lsb_minus4 } = sps.pic_order_cnt {
            bits.put(u32::from(log2_max_pic_order_cnt_lsb_minus4) + 4, header.pic_order_cnt_lsb.into());
        }
        if bipredicted {
            bits.flag(true); // direct_spatial_mv_pred_flag
        }
        if predicted {
            let active_minus1 = Some(header.num_ref_idx_active[0] - 1);
            let unusual = active_minus1.filter(|&count| count != pps.num_ref_idx_default_active_minus1[0]);
            bits.optional(unusual, |bits, count| {
                bits.ue(count.into());
                if bipredicted {
                    bits.ue(u32::from(header.num_ref_idx_active[1]) - 1);
                }
            });
            let steps = &header.ref_pic_list_modification[0];
            bits.optional(Some(steps).filter(|steps| !steps.is_empty()), |bits, steps| {
                steps.iter().for_each(|&step| write_modification(bits, step));
                bits.ue(3);
            });
        }
        if bipredicted {
            bits.flag(false); // ref_pic_list_modification_flag_l1
        }
        let before_weights = std::mem::take(&mut bits);
        let weighted = header.slice_type == SliceType::P && pps.weighted_pred_flag;
        let weighted_references = if weighted { header.num_ref_idx_active[0] } else { 0 };
        if header.is_reference() {
            write_marking(&mut bits, &header.marking);
        }
        if pps.entropy_coding_mode_flag && predicted {
            bits.ue(header.cabac_init_idc.into());
        }
        match header.deblocking {
            _ if !pps.deblocking_filter_control_present_flag => {}
            Deblocking::Off => after_qp.ue(1),
            Deblocking::On { across_slices, filter_offset_a, filter_offset_b } => {
                after_qp.ue(if across_slices { 0 } else { 2 });
                after_qp.se((filter_offset_a / 2).into());
                after_qp.se((filter_offset_b / 2).into());
            }
        }
        Self {
            prefix,
            nal_header: header.nal.to_byte(),
            before_weights,
            weighted_references,
            before_qp: bits,
            after_qp,
        }
    }
}

/// A step of `ref_pic_list_modification()`: 7.3.3.1.
fn write_modification(bits: &mut BitWriter, step: ListModification) {
    let (idc, value) = match step {
        ListModification::Subtract(value) => (0, value),
        ListModification::Add(value) => (1, value),
        ListModification::LongTerm(value) => (2, value),
    };
    bits.ue(idc);
    bits.ue(value);
}

/// `dec_ref_pic_marking()`: 7.3.3.3.
fn write_marking(bits: &mut BitWriter, marking: &Marking) {
    let operations = match marking {
        Marking::SlidingWindow => return bits.flag(false),
        Marking::Idr { no_output_of_prior_pics_flag, long_term_reference_flag } => {
            bits.flag(*no_output_of_prior_pics_flag);
            return bits.flag(*long_term_reference_flag);
        }
        Marking::Adaptive(operations) => operations,
    };
    bits.flag(true);
    for &operation in operations {
        let values: &[u32] = match operation {
            Mmco::ForgetShortTerm { difference_of_pic_nums_minus1 } => &[1, difference_of_pic_nums_minus1],
            Mmco::ForgetLongTerm { long_term_pic_num } => &[2, long_term_pic_num],
            Mmco::MakeLongTerm { difference_of_pic_nums_minus1, long_term_frame_idx } => {
                &[3, difference_of_pic_nums_minus1, long_term_frame_idx]
            }
            Mmco::LimitLongTerm { max_long_term_frame_idx_plus1 } => &[4, max_long_term_frame_idx_plus1],
            Mmco::ForgetAll => &[5],
            Mmco::CurrentToLongTerm { long_term_frame_idx } => &[6, long_term_frame_idx],
        };
        values.iter().for_each(|&value| bits.ue(value));
    }
    bits.ue(0);
}

/// A prefix NAL unit that gives a base-layer slice its temporal layer: G.7.3.1.1 and G.7.3.2.12.1.
pub(super) fn prefix_unit(slice: &SliceHeader, priority: u8, layer: u8) -> Vec<u8> {
    let header = NalHeader { nal_ref_idc: slice.nal.nal_ref_idc, nal_unit_type: NalType::PREFIX };
    let svc_extension_flag = 0x80;
    let no_inter_layer_pred_flag = 0x80;
    let output_flag_and_reserved_bits = 0x07;
    let mut unit = vec![0, 0, 0, 1, header.to_byte()];
    unit.push(svc_extension_flag | u8::from(slice.is_idr()) << 6 | priority);
    unit.push(no_inter_layer_pred_flag);
    unit.push(layer << 5 | output_flag_and_reserved_bits);
    // Two flags that are off, then the trailing bits. A picture that is no reference has no payload.
    unit.extend(slice.is_reference().then_some(0x20));
    unit
}
