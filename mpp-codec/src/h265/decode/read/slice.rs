//! `slice_segment_header()`: 7.3.6, ranges from 7.4.7.

use std::sync::Arc;

use mpp_buffer::ChromaFormat;

use super::pps::read_deblocking;
use super::read_index;
use super::reference_sets::{read_long_term_set, read_short_term_set};
use super::weights::read_weights;
use crate::bit_reader::{BitReader, in_range};
use crate::h265::decode::ParameterSets;
use crate::h265::decode::limits::max_pictures;
use crate::h265::{NalHeader, Pps, SliceHeader, SliceType, Sps};
use crate::{StreamError, SyntaxError};

/// What the slices of a picture share, and those of its neighbours do not, unless both are IDR or BLA pictures.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PictureKey {
    pub nal: NalHeader,
    pub poc_lsb: u16,
}

/// A segment's header up to the order count, which is enough to tell what picture it belongs to.
#[derive(Debug)]
pub struct SegmentStart {
    pub sps: Arc<Sps>,
    pub pps: Arc<Pps>,
    /// 0 for the first segment of a picture, and for no other.
    pub address: u32,
    pub no_output_of_prior_pics_flag: bool,
    /// The picture and the header so far, unless the segment is a dependent one.
    pub slice: Option<(PictureKey, SliceHeader)>,
}

pub fn read_segment_start(
    bits: &mut BitReader<'_>,
    nal: NalHeader,
    sets: &mut ParameterSets,
) -> Result<SegmentStart, StreamError> {
    let is_first = bits.flag("first_slice_segment_in_pic_flag")?;
    let no_output_of_prior_pics_flag = nal.nal_unit_type.is_irap() && bits.flag("no_output_of_prior_pics_flag")?;
    let (sps, pps) = sets.activate(bits.ue("slice_pic_parameter_set_id", 0..=63)?)?;
    let dependent =
        !is_first && pps.dependent_slice_segments_enabled_flag && bits.flag("dependent_slice_segment_flag")?;
    let address = if is_first { 0 } else { read_index(bits, "slice_segment_address", sps.size_in_ctbs() as usize)? };
    if !is_first && address == 0 {
        return Err(SyntaxError::Inconsistent("a slice segment at address 0 is not its picture's first").into());
    }
    let header = (!dependent).then(|| read_slice_start(bits, nal, &sps, &pps)).transpose()?;
    let slice = header.map(|header| (PictureKey { nal, poc_lsb: header.slice_pic_order_cnt_lsb }, header));
    Ok(SegmentStart { sps, pps, address: address as u32, no_output_of_prior_pics_flag, slice })
}

fn read_slice_start(
    bits: &mut BitReader<'_>,
    nal: NalHeader,
    sps: &Sps,
    pps: &Pps,
) -> Result<SliceHeader, SyntaxError> {
    bits.bits("slice_reserved_flag", pps.num_extra_slice_header_bits.into())?;
    let slice_type = [SliceType::B, SliceType::P, SliceType::I][usize::from(bits.ue("slice_type", 0..=2u8)?)];
    let pic_output_flag = !pps.output_flag_present_flag || bits.flag("pic_output_flag")?;
    bits.bits("colour_plane_id", if sps.separate_colour_plane_flag { 2 } else { 0 })?;
    let poc_bits = if nal.nal_unit_type.is_idr() { 0 } else { sps.log2_max_pic_order_cnt_lsb };
    let slice_pic_order_cnt_lsb = bits.bits("slice_pic_order_cnt_lsb", poc_bits.into())? as u16;
    Ok(SliceHeader { slice_type, pic_output_flag, slice_pic_order_cnt_lsb, ..SliceHeader::default() })
}

/// Goes on from [`read_segment_start`] to the end of what the segments of a slice share.
pub fn read_slice_header(
    bits: &mut BitReader<'_>,
    nal: NalHeader,
    header: &mut SliceHeader,
    sps: &Sps,
    pps: &Pps,
) -> Result<(), SyntaxError> {
    if !nal.nal_unit_type.is_idr() {
        read_reference_sets(bits, header, sps)?;
        header.slice_temporal_mvp_enabled_flag =
            sps.sps_temporal_mvp_enabled_flag && bits.flag("slice_temporal_mvp_enabled_flag")?;
    }
    if sps.sample_adaptive_offset_enabled_flag {
        header.slice_sao_luma_flag = bits.flag("slice_sao_luma_flag")?;
        header.slice_sao_chroma_flag = sps.chroma_format != ChromaFormat::Grey && bits.flag("slice_sao_chroma_flag")?;
    }
    (header.collocated_from_l0_flag, header.max_num_merge_cand) = (true, 5);
    if header.slice_type != SliceType::I {
        if nal.nal_unit_type.is_irap() {
            return Err(SyntaxError::Inconsistent("a slice of a random access point is predicted"));
        }
        read_prediction(bits, header, sps, pps)?;
    }
    let qp = 26 + i64::from(pps.init_qp_minus26) + bits.se("slice_qp_delta", -255..=255i64)?;
    header.slice_qp_y = in_range("SliceQpY", qp, sps.min_qp()..=51)?;
    if pps.pps_slice_chroma_qp_offsets_present_flag {
        header.slice_cb_qp_offset = bits.se("slice_cb_qp_offset", -12..=12)?;
        header.slice_cr_qp_offset = bits.se("slice_cr_qp_offset", -12..=12)?;
    }
    header.cu_chroma_qp_offset_enabled_flag =
        !pps.range_extension.chroma_qp_offset_list.is_empty() && bits.flag("cu_chroma_qp_offset_enabled_flag")?;
    let overridden = pps.deblocking_filter_override_enabled_flag && bits.flag("deblocking_filter_override_flag")?;
    header.deblocking = if overridden { read_deblocking(bits)? } else { pps.deblocking };
    let filtered = header.slice_sao_luma_flag || header.slice_sao_chroma_flag || !header.deblocking.disabled;
    header.slice_loop_filter_across_slices_enabled_flag = pps.pps_loop_filter_across_slices_enabled_flag
        && (!filtered || bits.flag("slice_loop_filter_across_slices_enabled_flag")?);
    Ok(())
}

fn read_reference_sets(bits: &mut BitReader<'_>, header: &mut SliceHeader, sps: &Sps) -> Result<(), SyntaxError> {
    let sets = &sps.short_term_ref_pic_sets;
    let from_sps = bits.flag("short_term_ref_pic_set_sps_flag")?;
    let start = bits.position();
    header.short_term_set = match from_sps {
        true => sets[read_index(bits, "short_term_ref_pic_set_idx", sets.len())?].clone(),
        false => read_short_term_set(bits, sets, true)?,
    };
    if from_sps {
        header.short_term_set.prediction = None;
    }
    let middle = bits.position();
    header.long_term_set = read_long_term_set(bits, sps)?;
    header.reference_set_bits =
        [if from_sps { 0 } else { middle - start }, bits.position() - middle].map(|it| it as u16);
    let kept = header.short_term_set.entries.len() + header.long_term_set.len();
    in_range("the size of the reference picture set", kept as i64, 0..=max_pictures(sps)).map(drop)
}

/// From `num_ref_idx_active_override_flag` to `five_minus_max_num_merge_cand`.
fn read_prediction(
    bits: &mut BitReader<'_>,
    header: &mut SliceHeader,
    sps: &Sps,
    pps: &Pps,
) -> Result<(), SyntaxError> {
    let is_b = header.slice_type == SliceType::B;
    let lists = 0..1 + usize::from(is_b);
    let usable = header.short_term_set.entries.iter().filter(|entry| entry.used_by_curr_pic).count()
        + header.long_term_set.iter().filter(|entry| entry.used_by_curr_pic).count();
    if usable == 0 {
        return Err(SyntaxError::Inconsistent("a predicted slice has no reference picture"));
    }
    let overridden = bits.flag("num_ref_idx_active_override_flag")?;
    for list in lists.clone() {
        header.num_ref_idx_active[list] = match overridden {
            true => bits.ue("num_ref_idx_active_minus1", 0..=14)? + 1,
            false => pps.num_ref_idx_default_active[list],
        };
    }
    for list in lists.filter(|_| pps.lists_modification_present_flag && usable > 1) {
        if bits.flag("ref_pic_list_modification_flag")? {
            header.list_entries[list] = (0..header.num_ref_idx_active[list])
                .map(|_| read_index(bits, "list_entry", usable).map(|entry| entry as u8))
                .collect::<Result<_, _>>()?;
        }
    }
    header.mvd_l1_zero_flag = is_b && bits.flag("mvd_l1_zero_flag")?;
    header.cabac_init_flag = pps.cabac_init_present_flag && bits.flag("cabac_init_flag")?;
    if header.slice_temporal_mvp_enabled_flag {
        header.collocated_from_l0_flag = !is_b || bits.flag("collocated_from_l0_flag")?;
        let last = header.num_ref_idx_active[usize::from(!header.collocated_from_l0_flag)] - 1;
        header.collocated_ref_idx = if last > 0 { bits.ue("collocated_ref_idx", 0..=last)? } else { 0 };
    }
    if if is_b { pps.weighted_bipred_flag } else { pps.weighted_pred_flag } {
        read_weights(bits, header, sps)?;
    }
    header.max_num_merge_cand = 5 - bits.ue("five_minus_max_num_merge_cand", 0..=4)?;
    Ok(())
}

/// Reads the end of any segment's header, and gives the size of each substream but the last, as escaped.
pub fn read_entry_points(bits: &mut BitReader<'_>, sps: &Sps, pps: &Pps) -> Result<Vec<u64>, SyntaxError> {
    let mut sizes = Vec::new();
    if pps.tiles_enabled_flag || pps.entropy_coding_sync_enabled_flag {
        let count = bits.ue("num_entry_point_offsets", 0..=sps.size_in_ctbs() - 1)?;
        let length = if count > 0 { bits.ue("offset_len_minus1", 0..=31)? + 1 } else { 0 };
        for _ in 0..count {
            sizes.push(u64::from(bits.bits("entry_point_offset_minus1", length)?) + 1);
        }
    }
    if pps.slice_segment_header_extension_present_flag {
        for _ in 0..bits.ue("slice_segment_header_extension_length", 0..=256)? {
            bits.byte("slice_segment_header_extension_data_byte", 8)?;
        }
    }
    let alignment = 8 - bits.position() as u32 % 8;
    if bits.bits("byte_alignment", alignment)? != 1 << (alignment - 1) {
        return Err(SyntaxError::Inconsistent("a slice segment header does not end in its alignment bits"));
    }
    Ok(sizes)
}
