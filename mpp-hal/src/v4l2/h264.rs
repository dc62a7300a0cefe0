//! H.264 jobs as the controls of `ext-ctrls-codec-stateless.rst`.

use mpp_buffer::Damage;
use mpp_codec::h264::{
    CodedPicture, Deblocking, DecodeJob, PicOrderCnt, PictureStructure, Pps, PredWeightTable, Reference, ScalingLists,
    Slice, SliceType, Sps, StoredReference, profile,
};
use mpp_codec::{Coding, escape};
use mpp_h264::{ZIGZAG_4X4, ZIGZAG_8X8};
use mpp_osal::v4l2::Control;
use mpp_osal::v4l2::sys::*;

use super::request::{Completion, DriverCaps, HeldPictures, Refusal, Submission, Translate, flags, kept};

pub(super) struct Translator<'a>(pub &'a DecodeJob);

impl Translate for Translator<'_> {
    fn describe(&self) -> (Coding, Control, Vec<Control>, Option<Refusal>) {
        let sps = &self.0.sps;
        // Partitions would show only after the first picture, when it is too late to choose software.
        let may_partition = sps.profile_idc == profile::EXTENDED && !sps.constraint_set(0) && !sps.constraint_set(1);
        (Coding::H264, sequence_set(sps), Vec::new(), may_partition.then_some("the Extended profile's tools"))
    }

    fn starts_afresh(&self) -> bool {
        self.0.pictures[0].stored.is_empty()
    }

    fn refusal(&self, caps: DriverCaps) -> Option<Refusal> {
        let pictures = &self.0.pictures;
        let slices = || pictures.iter().flat_map(|picture| &picture.slices);
        let mixes_sets = |CodedPicture { slices, .. }: &CodedPicture| slices.iter().any(|it| it.pps != slices[0].pps);
        if slices().any(|slice| slice.pps.slice_groups.is_some()) {
            Some("slice groups")
        } else if slices().any(|slice| slice.partitioned) {
            Some("data partitions")
        } else if !caps.by_slice && pictures.iter().any(mixes_sets) {
            Some("several picture parameter sets in one picture")
        } else if !caps.holds_target && (pictures.len() > 1 || caps.by_slice && slices().count() > 1) {
            Some("frames that take several requests")
        } else {
            None
        }
    }

    fn pic_struct(&self) -> u8 {
        0
    }

    fn translate(&self, caps: DriverCaps, held: &HeldPictures) -> (Vec<Submission>, Completion) {
        let job = self.0;
        let mut requests = Vec::new();
        for picture in &job.pictures {
            for slices in picture.slices.chunks(if caps.by_slice { 1 } else { usize::MAX }) {
                let Slice { pps, header, .. } = &slices[0];
                let mut controls = vec![
                    sequence_set(&job.sps),
                    picture_set(pps, &job.sps),
                    scaling_matrix(&pps.scaling_lists),
                    decode_parameters(job, picture, &slices[0], held),
                ];
                if caps.by_slice {
                    controls.push(slice_parameters(&slices[0], &picture.stored));
                    controls.extend(header.pred_weight_table.as_ref().map(weights));
                }
                let mut payload = Vec::new();
                for slice in slices {
                    payload.extend(caps.prefix().iter().chain(&[slice.header.nal.to_byte()]));
                    escape(slice.data.rbsp(), &mut payload);
                }
                requests.push(Submission { controls, payload });
            }
        }
        (requests, completion(job, held))
    }
}

fn completion(job: &DecodeJob, held: &HeldPictures) -> Completion {
    let (mut listed, mut damage) = (Vec::new(), job.damage);
    for CodedPicture { slices, stored, .. } in &job.pictures {
        if slices[0].header.first_mb_in_slice > 0 {
            damage |= Damage::MISSING_SLICES;
        }
        for (index, entry) in slices.iter().flat_map(|slice| &slice.ref_lists).flat_map(|list| list.iter().enumerate())
        {
            // Valid streams have lists that are longer than their references, and unused entries for allowed gaps.
            let was_lost = stored_index(stored, entry).map(|index| stored[index]).is_some_and(|frame| {
                frame.long_term || frame.non_existing && !job.sps.gaps_in_frame_num_value_allowed_flag
            });
            let is_absent = match entry.missing {
                true => was_lost || index == 0 && !job.sps.gaps_in_frame_num_value_allowed_flag,
                false => held.pic_struct(entry.id).is_none(),
            };
            if is_absent {
                damage |= Damage::MISSING_REFERENCE;
            }
            listed.extend(entry.id.filter(|id| !entry.missing && !listed.contains(id)));
        }
    }
    let kept = kept(&job.live, &job.last_used, job.is_reference.then_some(job.id));
    Completion { id: job.id, listed, kept, refreshed_from: job.refreshed_from, damage }
}

/// The stored frame that an entry of a list names. Frames of a gap have the id of the one that stands in for them.
fn stored_index(stored: &[StoredReference], entry: &Reference) -> Option<usize> {
    let fits =
        |frame: &StoredReference| (frame.id, frame.poc, frame.long_term) == (entry.id, entry.poc, entry.long_term);
    let exact = stored.iter().position(|frame| fits(frame) && frame.non_existing == entry.missing);
    exact.or_else(|| stored.iter().position(fits))
}

fn sequence_set(sps: &Sps) -> Control {
    let mut set = v4l2_ctrl_h264_sps {
        profile_idc: sps.profile_idc,
        constraint_set_flags: sps.constraint_flags.reverse_bits() & 0x3F,
        level_idc: sps.level_idc,
        seq_parameter_set_id: sps.seq_parameter_set_id,
        chroma_format_idc: sps.chroma_format as u8,
        bit_depth_luma_minus8: sps.bit_depth_luma_minus8,
        bit_depth_chroma_minus8: sps.bit_depth_chroma_minus8,
        log2_max_frame_num_minus4: sps.log2_max_frame_num_minus4,
        max_num_ref_frames: sps.max_num_ref_frames,
        pic_width_in_mbs_minus1: sps.pic_width_in_mbs_minus1,
        pic_height_in_map_units_minus1: sps.pic_height_in_map_units_minus1,
        flags: flags(&[
            (sps.separate_colour_plane_flag, V4L2_H264_SPS_FLAG_SEPARATE_COLOUR_PLANE),
            (sps.qpprime_y_zero_transform_bypass_flag, V4L2_H264_SPS_FLAG_QPPRIME_Y_ZERO_TRANSFORM_BYPASS),
            (sps.gaps_in_frame_num_value_allowed_flag, V4L2_H264_SPS_FLAG_GAPS_IN_FRAME_NUM_VALUE_ALLOWED),
            (sps.frame_mbs_only_flag, V4L2_H264_SPS_FLAG_FRAME_MBS_ONLY),
            (sps.mb_adaptive_frame_field_flag, V4L2_H264_SPS_FLAG_MB_ADAPTIVE_FRAME_FIELD),
            (sps.direct_8x8_inference_flag, V4L2_H264_SPS_FLAG_DIRECT_8X8_INFERENCE),
        ]),
        ..Default::default()
    };
    match &sps.pic_order_cnt {
        &PicOrderCnt::Type0 { log2_max_pic_order_cnt_lsb_minus4: bits } => set.log2_max_pic_order_cnt_lsb_minus4 = bits,
        PicOrderCnt::Type1 {
            delta_pic_order_always_zero_flag: always_zero,
            offset_for_non_ref_pic,
            offset_for_top_to_bottom_field,
            offset_for_ref_frame: cycle,
        } => {
            set.pic_order_cnt_type = 1;
            set.flags |= flags(&[(*always_zero, V4L2_H264_SPS_FLAG_DELTA_PIC_ORDER_ALWAYS_ZERO)]);
            set.offset_for_non_ref_pic = *offset_for_non_ref_pic;
            set.offset_for_top_to_bottom_field = *offset_for_top_to_bottom_field;
            set.num_ref_frames_in_pic_order_cnt_cycle = cycle.len() as u8;
            set.offset_for_ref_frame[..cycle.len()].copy_from_slice(cycle);
        }
        PicOrderCnt::Type2 => set.pic_order_cnt_type = 2,
    }
    Control::new(V4L2_CID_STATELESS_H264_SPS, &[set])
}

fn picture_set(pps: &Pps, sps: &Sps) -> Control {
    let has_matrix = pps.pic_scaling_matrix_present_flag || sps.scaling_lists.is_some();
    let counts_bottom = pps.bottom_field_pic_order_in_frame_present_flag;
    let set = v4l2_ctrl_h264_pps {
        pic_parameter_set_id: pps.pic_parameter_set_id,
        seq_parameter_set_id: pps.seq_parameter_set_id,
        num_slice_groups_minus1: 0,
        num_ref_idx_l0_default_active_minus1: pps.num_ref_idx_default_active_minus1[0],
        num_ref_idx_l1_default_active_minus1: pps.num_ref_idx_default_active_minus1[1],
        weighted_bipred_idc: pps.weighted_bipred_idc,
        pic_init_qp_minus26: pps.pic_init_qp_minus26,
        pic_init_qs_minus26: pps.pic_init_qs_minus26,
        chroma_qp_index_offset: pps.chroma_qp_index_offset,
        second_chroma_qp_index_offset: pps.second_chroma_qp_index_offset,
        flags: flags(&[
            (pps.entropy_coding_mode_flag, V4L2_H264_PPS_FLAG_ENTROPY_CODING_MODE),
            (counts_bottom, V4L2_H264_PPS_FLAG_BOTTOM_FIELD_PIC_ORDER_IN_FRAME_PRESENT),
            (pps.weighted_pred_flag, V4L2_H264_PPS_FLAG_WEIGHTED_PRED),
            (pps.deblocking_filter_control_present_flag, V4L2_H264_PPS_FLAG_DEBLOCKING_FILTER_CONTROL_PRESENT),
            (pps.constrained_intra_pred_flag, V4L2_H264_PPS_FLAG_CONSTRAINED_INTRA_PRED),
            (pps.redundant_pic_cnt_present_flag, V4L2_H264_PPS_FLAG_REDUNDANT_PIC_CNT_PRESENT),
            (pps.transform_8x8_mode_flag, V4L2_H264_PPS_FLAG_TRANSFORM_8X8_MODE),
            (has_matrix, V4L2_H264_PPS_FLAG_SCALING_MATRIX_PRESENT),
        ]) as u16,
    };
    Control::new(V4L2_CID_STATELESS_H264_PPS, &[set])
}

fn scaling_matrix(lists: &ScalingLists) -> Control {
    fn in_raster_order<const COUNT: usize>(list: [u8; COUNT], scan: [u8; COUNT]) -> [u8; COUNT] {
        let mut matrix = [0; COUNT];
        scan.into_iter().zip(list).for_each(|(place, value)| matrix[usize::from(place)] = value);
        matrix
    }
    let matrix = v4l2_ctrl_h264_scaling_matrix {
        scaling_list_4x4: lists.list_4x4.map(|list| in_raster_order(list, ZIGZAG_4X4)),
        scaling_list_8x8: lists.list_8x8.map(|list| in_raster_order(list, ZIGZAG_8X8)),
    };
    Control::new(V4L2_CID_STATELESS_H264_SCALING_MATRIX, &[matrix])
}

/// The order counts of the fields that are there, and 0 for one that is not.
fn counts(poc: [i32; 2], present: [bool; 2]) -> [i32; 2] {
    [0, 1].map(|parity| if present[parity] { poc[parity] } else { 0 })
}

fn field_bits([top, bottom]: [bool; 2]) -> u8 {
    flags(&[(top, V4L2_H264_TOP_FIELD_REF), (bottom, V4L2_H264_BOTTOM_FIELD_REF)]) as u8
}

fn fields_of(structure: PictureStructure) -> [bool; 2] {
    [structure != PictureStructure::BottomField, structure != PictureStructure::TopField]
}

fn decode_parameters(job: &DecodeJob, picture: &CodedPicture, slice: &Slice, held: &HeldPictures) -> Control {
    let header = &slice.header;
    let is_second_field = !std::ptr::eq(picture, &job.pictures[0]);
    let [top, bottom] = counts(picture.poc, fields_of(picture.structure).map(|own| own || is_second_field));
    let mut parameters = v4l2_ctrl_h264_decode_params {
        nal_ref_idc: header.nal.nal_ref_idc.into(),
        frame_num: header.frame_num,
        top_field_order_cnt: top,
        bottom_field_order_cnt: bottom,
        idr_pic_id: header.idr_pic_id,
        pic_order_cnt_lsb: header.pic_order_cnt_lsb,
        delta_pic_order_cnt_bottom: header.delta_pic_order_cnt_bottom,
        delta_pic_order_cnt0: header.delta_pic_order_cnt[0],
        delta_pic_order_cnt1: header.delta_pic_order_cnt[1],
        pic_order_cnt_bit_size: slice.element_bits[0].into(),
        dec_ref_pic_marking_bit_size: slice.element_bits[1].into(),
        flags: flags(&[
            (header.is_idr(), V4L2_H264_DECODE_PARAM_FLAG_IDR_PIC),
            (picture.structure.is_field(), V4L2_H264_DECODE_PARAM_FLAG_FIELD_PIC),
            (picture.structure.is_bottom(), V4L2_H264_DECODE_PARAM_FLAG_BOTTOM_FIELD),
            (header.slice_type == SliceType::P, V4L2_H264_DECODE_PARAM_FLAG_PFRAME),
            (header.slice_type == SliceType::B, V4L2_H264_DECODE_PARAM_FLAG_BFRAME),
        ]),
        ..Default::default()
    };
    for (entry, frame) in parameters.dpb.iter_mut().zip(&picture.stored) {
        let has_fields = frame.field_pictures.contains(&true);
        let [top, bottom] = counts(frame.poc, frame.field_pictures.map(|coded| coded || !has_fields));
        // `FrameNumWrap`: 8.2.4.1.
        let wrap = if !frame.long_term && frame.number > header.frame_num { job.sps.max_frame_num() } else { 0 };
        *entry = v4l2_h264_dpb_entry {
            reference_ts: held.name(frame.id, job.id),
            pic_num: u32::from(frame.number).wrapping_sub(wrap),
            frame_num: frame.number,
            fields: field_bits(frame.referenced),
            top_field_order_cnt: top,
            bottom_field_order_cnt: bottom,
            flags: flags(&[
                (true, V4L2_H264_DPB_ENTRY_FLAG_VALID | V4L2_H264_DPB_ENTRY_FLAG_ACTIVE),
                (frame.long_term, V4L2_H264_DPB_ENTRY_FLAG_LONG_TERM),
                (has_fields, V4L2_H264_DPB_ENTRY_FLAG_FIELD),
            ]),
            ..Default::default()
        };
    }
    Control::new(V4L2_CID_STATELESS_H264_DECODE_PARAMS, &[parameters])
}

fn slice_parameters(Slice { header, pps, ref_lists, data, .. }: &Slice, stored: &[StoredReference]) -> Control {
    let (disable_deblocking_filter_idc, offsets) = match header.deblocking {
        Deblocking::Off => (1, [0; 2]),
        Deblocking::On { across_slices, filter_offset_a, filter_offset_b } => {
            (if across_slices { 0 } else { 2 }, [filter_offset_a, filter_offset_b])
        }
    };
    let [ref_pic_list0, ref_pic_list1] = ref_lists.each_ref().map(|list| {
        let reference = |entry: &Reference| v4l2_h264_reference {
            fields: field_bits(fields_of(entry.structure)),
            // Drivers index their tables with it, so even an entry that names no picture must lie inside them.
            index: stored_index(stored, entry).unwrap_or(0) as u8,
        };
        std::array::from_fn(|index| list.get(index).map(reference).unwrap_or_default())
    });
    let parameters = v4l2_ctrl_h264_slice_params {
        // It counts the NAL unit's header, and no emulation prevention byte.
        header_bit_size: 8 + data.start_bit as u32,
        first_mb_in_slice: header.first_mb_in_slice,
        slice_type: header.slice_type as u8,
        colour_plane_id: header.colour_plane_id,
        redundant_pic_cnt: header.redundant_pic_cnt,
        cabac_init_idc: header.cabac_init_idc,
        slice_qp_delta: header.slice_qp - 26 - pps.pic_init_qp_minus26,
        disable_deblocking_filter_idc,
        slice_alpha_c0_offset_div2: offsets[0] / 2,
        slice_beta_offset_div2: offsets[1] / 2,
        num_ref_idx_l0_active_minus1: header.num_ref_idx_active[0].saturating_sub(1),
        num_ref_idx_l1_active_minus1: header.num_ref_idx_active[1].saturating_sub(1),
        ref_pic_list0,
        ref_pic_list1,
        flags: flags(&[(header.direct_spatial_mv_pred_flag, V4L2_H264_SLICE_FLAG_DIRECT_SPATIAL_MV_PRED)]),
        ..Default::default()
    };
    Control::new(V4L2_CID_STATELESS_H264_SLICE_PARAMS, &[parameters])
}

fn weights(table: &PredWeightTable) -> Control {
    let weight_factors = table.weights.each_ref().map(|list| {
        let mut factors = v4l2_h264_weight_factors::default();
        for (index, entry) in list.iter().enumerate() {
            let ([luma_weight, chroma_weight @ ..], [luma_offset, chroma_offset @ ..]) = (entry.weight, entry.offset);
            (factors.luma_weight[index], factors.luma_offset[index]) = (luma_weight, luma_offset);
            (factors.chroma_weight[index], factors.chroma_offset[index]) = (chroma_weight, chroma_offset);
        }
        factors
    });
    let weights = v4l2_ctrl_h264_pred_weights {
        luma_log2_weight_denom: table.luma_log2_weight_denom.into(),
        chroma_log2_weight_denom: table.chroma_log2_weight_denom.into(),
        weight_factors,
    };
    Control::new(V4L2_CID_STATELESS_H264_PRED_WEIGHTS, &[weights])
}
