//! H.265 jobs as the controls of `ext-ctrls-codec-stateless.rst`.

use mpp_buffer::{ChromaFormat, Damage};
use mpp_codec::Coding;
use mpp_codec::h265::{
    DecodeJob, NalHeader, PpsRangeExtension, ReferenceSet, Segment, Slice, SliceHeader, SpsRangeExtension,
};
use mpp_osal::v4l2::Control;
use mpp_osal::v4l2::sys::*;

use super::h265_sets::{picture_set, reference_sets, scaling_matrix, sequence_set, tiles_fit};
use super::request::{Completion, DriverCaps, HeldPictures, Refusal, Submission, Translate, flags, kept};

const RANGE_EXTENSIONS: Refusal = "tools of the range extensions";

pub(super) struct Translator<'a>(pub &'a DecodeJob);

impl Translator<'_> {
    /// The segments of each request.
    fn batches(&self, caps: DriverCaps) -> Vec<Vec<(&Slice, &Segment)>> {
        let all = self.0.slices.iter().flat_map(|slice| slice.segments.iter().map(move |segment| (slice, segment)));
        if caps.by_slice { all.map(|one| vec![one]).collect() } else { vec![all.collect()] }
    }
}

impl Translate for Translator<'_> {
    fn describe(&self) -> (Coding, Control, Vec<Control>, Option<Refusal>) {
        let sps = &self.0.sps;
        let refusal = if sps.bit_depth_luma != sps.bit_depth_chroma {
            Some("different bit depths for luma and chroma")
        } else {
            let is_sampled_plainly = matches!(sps.chroma_format, ChromaFormat::Yuv420 | ChromaFormat::Grey);
            (!is_sampled_plainly || sps.range_extension != SpsRangeExtension::default()).then_some(RANGE_EXTENSIONS)
        };
        (Coding::H265, sequence_set(sps), reference_sets(sps), refusal)
    }

    fn starts_afresh(&self) -> bool {
        self.0.references.iter().all(|reference| reference.id.is_none())
    }

    fn refusal(&self, caps: DriverCaps) -> Option<Refusal> {
        let batches = self.batches(caps);
        let exceeds = |room: Option<usize>, count: fn(&Segment) -> usize| {
            room.is_some_and(|room| {
                batches.iter().any(|batch| batch.iter().map(|it| count(it.1)).sum::<usize>() > room)
            })
        };
        if self.0.pps.range_extension != PpsRangeExtension::default() {
            Some(RANGE_EXTENSIONS)
        } else if !tiles_fit(&self.0.pps) {
            Some("more or larger tiles than the controls can describe")
        } else if exceeds(caps.segments, |_| 1) || exceeds(caps.entry_points, |it| it.entry_points.len()) {
            Some("more slice segments or entry points in a picture than the driver has room for")
        } else if batches.len() > 1 && !caps.holds_target {
            Some("pictures that take several requests")
        } else {
            None
        }
    }

    fn pic_struct(&self) -> u8 {
        self.0.pic_struct
    }

    fn translate(&self, caps: DriverCaps, held: &HeldPictures) -> (Vec<Submission>, Completion) {
        let job = self.0;
        let mut common = vec![
            sequence_set(&job.sps),
            picture_set(&job.pps),
            scaling_matrix(job.pps.scaling_lists.as_deref()),
            decode_parameters(job, held),
        ];
        if caps.reference_sets {
            common.extend(reference_sets(&job.sps));
        }
        let request = |batch: Vec<(&Slice, &Segment)>| {
            let mut controls = common.clone();
            if caps.segments.is_some() {
                let all: Vec<_> = batch.iter().map(|(slice, it)| segment_parameters(job, slice, it, caps)).collect();
                controls.push(Control::new(V4L2_CID_STATELESS_HEVC_SLICE_PARAMS, &all));
            }
            let offsets: Vec<_> = batch.iter().flat_map(|it| &it.1.entry_points).map(|&size| size as u32).collect();
            if caps.entry_points.is_some() && !offsets.is_empty() {
                controls.push(Control::new(V4L2_CID_STATELESS_HEVC_ENTRY_POINT_OFFSETS, &offsets));
            }
            let parts: Vec<_> = batch.iter().flat_map(|(_, segment)| [caps.prefix(), &segment.nal]).collect();
            Submission { controls, payload: parts.concat() }
        };
        (self.batches(caps).into_iter().map(request).collect(), completion(job, held))
    }
}

fn completion(job: &DecodeJob, held: &HeldPictures) -> Completion {
    let (mut listed, mut damage) = (Vec::new(), job.damage);
    if job.slices[0].segments[0].address > 0 {
        damage |= Damage::MISSING_SLICES;
    }
    for &index in job.slices.iter().flat_map(|slice| &slice.ref_lists).flatten() {
        let reference = job.references[usize::from(index)];
        match reference.id.filter(|_| !reference.missing && held.pic_struct(reference.id).is_some()) {
            Some(id) if !listed.contains(&id) => listed.push(id),
            Some(_) => {}
            None => damage |= Damage::MISSING_REFERENCE,
        }
    }
    let kept = kept(&job.live, &job.last_used, job.is_reference.then_some(job.id));
    Completion { id: job.id, listed, kept, refreshed_from: job.refreshed_from, damage }
}

fn nal_header(segment: &Segment) -> NalHeader {
    NalHeader::read(&segment.nal).unwrap_or_default()
}

/// The table is the job's own, so its lists serve as they are. The missing pictures that it leaves out come after
/// all that a list can name.
fn decode_parameters(job: &DecodeJob, held: &HeldPictures) -> Control {
    let (header, kind) = (&job.slices[0].header, nal_header(&job.slices[0].segments[0]).nal_unit_type);
    let indices = |set: ReferenceSet| {
        let start = job.references.partition_point(|reference| reference.set < set);
        let count = job.references.iter().filter(|reference| reference.set == set).count();
        (count as u8, std::array::from_fn(|place| if place < count { (start + place) as u8 } else { 0 }))
    };
    let mut parameters = v4l2_ctrl_hevc_decode_params {
        pic_order_cnt_val: job.poc,
        short_term_ref_pic_set_size: header.reference_set_bits[0],
        long_term_ref_pic_set_size: header.reference_set_bits[1],
        num_delta_pocs_of_ref_rps_idx: header.short_term_set.prediction.map_or(0, |it| it.model_entries),
        flags: flags(&[
            (kind.is_irap(), V4L2_HEVC_DECODE_PARAM_FLAG_IRAP_PIC),
            (kind.is_idr(), V4L2_HEVC_DECODE_PARAM_FLAG_IDR_PIC),
            (job.no_output_of_prior_pics_flag, V4L2_HEVC_DECODE_PARAM_FLAG_NO_OUTPUT_OF_PRIOR),
        ])
        .into(),
        ..Default::default()
    };
    (parameters.num_poc_st_curr_before, parameters.poc_st_curr_before) = indices(ReferenceSet::StCurrBefore);
    (parameters.num_poc_st_curr_after, parameters.poc_st_curr_after) = indices(ReferenceSet::StCurrAfter);
    (parameters.num_poc_lt_curr, parameters.poc_lt_curr) = indices(ReferenceSet::LtCurr);
    let needed = job.references.iter().filter(|reference| reference.set.is_current() || !reference.missing);
    for (entry, reference) in parameters.dpb.iter_mut().zip(needed) {
        *entry = v4l2_hevc_dpb_entry {
            timestamp: held.name(reference.id, job.id),
            flags: flags(&[(reference.long_term, V4L2_HEVC_DPB_ENTRY_LONG_TERM_REFERENCE)]) as u8,
            field_pic: held.pic_struct(reference.id).unwrap_or(0),
            reserved: 0,
            pic_order_cnt_val: reference.poc,
        };
        parameters.num_active_dpb_entries += 1;
    }
    Control::new(V4L2_CID_STATELESS_HEVC_DECODE_PARAMS, &[parameters])
}

fn segment_parameters(
    job: &DecodeJob,
    slice: &Slice,
    segment: &Segment,
    caps: DriverCaps,
) -> v4l2_ctrl_hevc_slice_params {
    let (header, nal, prefix) = (&slice.header, nal_header(segment), caps.prefix().len());
    let [ref_idx_l0, ref_idx_l1] =
        slice.ref_lists.each_ref().map(|list| std::array::from_fn(|place| list.get(place).copied().unwrap_or(0)));
    let is_dependent = segment.address != slice.segments[0].address;
    let set_bits = if is_dependent { [0; 2] } else { header.reference_set_bits };
    let across_slices = header.slice_loop_filter_across_slices_enabled_flag;
    v4l2_ctrl_hevc_slice_params {
        bit_size: 8 * (prefix + segment.nal.len()) as u32,
        data_byte_offset: (prefix + segment.header_bytes) as u32,
        num_entry_point_offsets: segment.entry_points.len() as u32,
        nal_unit_type: nal.nal_unit_type.0,
        nuh_temporal_id_plus1: nal.temporal_id + 1,
        slice_type: header.slice_type as u8,
        slice_pic_order_cnt: job.poc,
        num_ref_idx_l0_active_minus1: header.num_ref_idx_active[0].saturating_sub(1),
        num_ref_idx_l1_active_minus1: header.num_ref_idx_active[1].saturating_sub(1),
        collocated_ref_idx: header.collocated_ref_idx,
        five_minus_max_num_merge_cand: 5 - header.max_num_merge_cand,
        slice_qp_delta: header.slice_qp_y - 26 - job.pps.init_qp_minus26,
        slice_cb_qp_offset: header.slice_cb_qp_offset,
        slice_cr_qp_offset: header.slice_cr_qp_offset,
        slice_beta_offset_div2: header.deblocking.beta_offset_div2,
        slice_tc_offset_div2: header.deblocking.tc_offset_div2,
        pic_struct: job.pic_struct,
        slice_segment_addr: segment.address,
        ref_idx_l0,
        ref_idx_l1,
        short_term_ref_pic_set_size: set_bits[0],
        long_term_ref_pic_set_size: set_bits[1],
        pred_weight_table: weights(header, job.sps.bit_depth_luma),
        flags: flags(&[
            (header.slice_sao_luma_flag, V4L2_HEVC_SLICE_PARAMS_FLAG_SLICE_SAO_LUMA),
            (header.slice_sao_chroma_flag, V4L2_HEVC_SLICE_PARAMS_FLAG_SLICE_SAO_CHROMA),
            (header.slice_temporal_mvp_enabled_flag, V4L2_HEVC_SLICE_PARAMS_FLAG_SLICE_TEMPORAL_MVP_ENABLED),
            (header.mvd_l1_zero_flag, V4L2_HEVC_SLICE_PARAMS_FLAG_MVD_L1_ZERO),
            (header.cabac_init_flag, V4L2_HEVC_SLICE_PARAMS_FLAG_CABAC_INIT),
            (header.collocated_from_l0_flag, V4L2_HEVC_SLICE_PARAMS_FLAG_COLLOCATED_FROM_L0),
            (header.deblocking.disabled, V4L2_HEVC_SLICE_PARAMS_FLAG_SLICE_DEBLOCKING_FILTER_DISABLED),
            (across_slices, V4L2_HEVC_SLICE_PARAMS_FLAG_SLICE_LOOP_FILTER_ACROSS_SLICES_ENABLED),
            (is_dependent, V4L2_HEVC_SLICE_PARAMS_FLAG_DEPENDENT_SLICE_SEGMENT),
        ])
        .into(),
        ..Default::default()
    }
}

/// Weights as differences from the neutral one, and offsets as 7.4.7.3 derives them, before they are scaled to `depth`.
fn weights(header: &SliceHeader, depth: u8) -> v4l2_hevc_pred_weight_table {
    let [luma, chroma] = header.log2_weight_denom;
    let list = |list: usize| {
        let entries = header.pred_weight_table.as_ref().map_or(&[][..], |table| &table.weights[list]);
        let delta = |index: usize, component: usize, denominator: u8| {
            entries.get(index).map_or(0, |entry| (entry[component].weight - (1 << denominator)) as i8)
        };
        let offset = |index: usize, component: usize| {
            entries.get(index).map_or(0, |entry| (entry[component].offset >> (depth - 8)) as i8)
        };
        (
            std::array::from_fn(|index| delta(index, 0, luma)),
            std::array::from_fn(|index| offset(index, 0)),
            std::array::from_fn(|index| [1, 2].map(|component| delta(index, component, chroma))),
            std::array::from_fn(|index| [1, 2].map(|component| offset(index, component))),
        )
    };
    let mut table = v4l2_hevc_pred_weight_table::default();
    (table.delta_luma_weight_l0, table.luma_offset_l0, table.delta_chroma_weight_l0, table.chroma_offset_l0) = list(0);
    (table.delta_luma_weight_l1, table.luma_offset_l1, table.delta_chroma_weight_l1, table.chroma_offset_l1) = list(1);
    (table.luma_log2_weight_denom, table.delta_chroma_log2_weight_denom) = (luma, chroma as i8 - luma as i8);
    table
}
