//! `slice_header()`: 7.3.3, ranges from 7.4.3.

use std::sync::Arc;

use super::ANY_OFFSET;
use crate::bit_reader::{BitReader, in_range};
use crate::h264::decode::ParameterSets;
use crate::h264::{
    Deblocking, ListModification, Marking, Mmco, NalHeader, NalType, PicOrderCnt, PictureStructure, Pps,
    PredWeightTable, SliceGroupMap, SliceHeader, SliceType, Sps, Weights,
};
use crate::{StreamError, SyntaxError};

/// Each of 32 reference fields can be made long-term and then dropped; operations 4, 5 and 6 come once each.
const MAX_MARKING_OPERATIONS: usize = 67;

/// All that precedes `slice_data()` in a slice or in its partition A.
#[derive(Debug)]
pub struct SliceStart {
    pub header: SliceHeader,
    pub sps: Arc<Sps>,
    pub pps: Arc<Pps>,
    /// It is an SP or SI slice, which `header` calls P or I.
    pub switching: bool,
    /// Present in partition A.
    pub slice_id: Option<u32>,
    /// Where `slice_data()` starts.
    pub data_bit: usize,
    /// As in [`Slice`](crate::h264::Slice).
    pub element_bits: [u16; 2],
}

/// Reads the start of a NAL unit of type 1, 2 or 5.
pub fn read_slice_start(nal: NalHeader, rbsp: &[u8], sets: &mut ParameterSets) -> Result<SliceStart, StreamError> {
    let bits = &mut BitReader::new(rbsp);
    let first_mb_in_slice = bits.ue("first_mb_in_slice", 0..=u32::MAX)?;
    let coded_type = bits.ue("slice_type", 0..=9u8)? % 5;
    let slice_type = [SliceType::P, SliceType::B, SliceType::I, SliceType::P, SliceType::I][usize::from(coded_type)];
    let switching = coded_type > 2;
    let pic_parameter_set_id = bits.ue("pic_parameter_set_id", 0..=255)?;
    let (sps, pps) = sets.activate(pic_parameter_set_id)?;
    let mut header = SliceHeader { nal, first_mb_in_slice, slice_type, pic_parameter_set_id, ..SliceHeader::default() };
    if header.is_idr() && (slice_type != SliceType::I || !header.is_reference()) {
        return Err(SyntaxError::Inconsistent("an IDR slice is predicted, or is no reference").into());
    }
    read_picture_fields(bits, &mut header, &sps)?;
    let order_bits = counting(bits, |bits| read_order_count(bits, &mut header, &sps, &pps))?;
    header.redundant_pic_cnt = read_redundant_count(bits, &pps)?;
    read_prediction(bits, &mut header, &sps, &pps)?;
    let element_bits = [order_bits, counting(bits, |bits| read_marking(bits, &mut header, &sps))?];
    read_coding(bits, &mut header, switching, &sps, &pps)?;
    let partitioned = nal.nal_unit_type == NalType::PARTITION_A;
    if partitioned && pps.entropy_coding_mode_flag {
        return Err(SyntaxError::Inconsistent("a partitioned slice uses CABAC").into());
    }
    let slice_id = partitioned.then(|| bits.ue("slice_id", 0..=sps.frame_size_in_mbs() - 1)).transpose()?;
    Ok(SliceStart { header, sps, pps, switching, slice_id, data_bit: bits.position(), element_bits })
}

/// How many bits `read` takes.
fn counting(
    bits: &mut BitReader<'_>,
    read: impl FnOnce(&mut BitReader<'_>) -> Result<(), SyntaxError>,
) -> Result<u16, SyntaxError> {
    let start = bits.position();
    read(bits).map(|()| (bits.position() - start) as u16)
}

fn last_pic_num(header: &SliceHeader, sps: &Sps) -> u32 {
    (sps.max_frame_num() << u8::from(header.structure.is_field())) - 1
}

/// Reads `slice_id`, `colour_plane_id` and `redundant_pic_cnt` of partition B or C: 7.3.2.9.2.
pub fn read_partition_header(bits: &mut BitReader<'_>, sps: &Sps, pps: &Pps) -> Result<(u32, u8, u8), SyntaxError> {
    Ok((bits.ue("slice_id", 0..=u32::MAX)?, read_colour_plane(bits, sps)?, read_redundant_count(bits, pps)?))
}

fn read_colour_plane(bits: &mut BitReader<'_>, sps: &Sps) -> Result<u8, SyntaxError> {
    let length = if sps.separate_colour_plane_flag { 2 } else { 0 };
    in_range("colour_plane_id", bits.bits("colour_plane_id", length)?.into(), 0..=2)
}

fn read_redundant_count(bits: &mut BitReader<'_>, pps: &Pps) -> Result<u8, SyntaxError> {
    if pps.redundant_pic_cnt_present_flag { bits.ue("redundant_pic_cnt", 0..=127) } else { Ok(0) }
}

/// From `colour_plane_id` to `idr_pic_id`.
fn read_picture_fields(bits: &mut BitReader<'_>, header: &mut SliceHeader, sps: &Sps) -> Result<(), SyntaxError> {
    header.colour_plane_id = read_colour_plane(bits, sps)?;
    header.frame_num = bits.bits("frame_num", u32::from(sps.log2_max_frame_num_minus4) + 4)? as u16;
    if !sps.frame_mbs_only_flag && bits.flag("field_pic_flag")? {
        let bottom = bits.flag("bottom_field_flag")?;
        header.structure = if bottom { PictureStructure::BottomField } else { PictureStructure::TopField };
    }
    let halved = header.structure.is_field() || sps.mb_adaptive_frame_field_flag;
    let places = sps.frame_size_in_mbs() >> u8::from(halved);
    in_range("first_mb_in_slice", header.first_mb_in_slice.into(), 0..=places - 1)?;
    if header.is_idr() {
        header.idr_pic_id = bits.ue("idr_pic_id", 0..=u16::MAX)?;
    }
    Ok(())
}

/// From `pic_order_cnt_lsb` to `delta_pic_order_cnt`.
fn read_order_count(
    bits: &mut BitReader<'_>,
    header: &mut SliceHeader,
    sps: &Sps,
    pps: &Pps,
) -> Result<(), SyntaxError> {
    let codes_bottom = pps.bottom_field_pic_order_in_frame_present_flag && !header.structure.is_field();
    match sps.pic_order_cnt {
        PicOrderCnt::Type0 { log2_max_pic_order_cnt_lsb_minus4: extra } => {
            header.pic_order_cnt_lsb = bits.bits("pic_order_cnt_lsb", u32::from(extra) + 4)? as u16;
            if codes_bottom {
                header.delta_pic_order_cnt_bottom = bits.se("delta_pic_order_cnt_bottom", ANY_OFFSET)?;
            }
        }
        PicOrderCnt::Type1 { delta_pic_order_always_zero_flag: false, .. } => {
            for delta in &mut header.delta_pic_order_cnt[..1 + usize::from(codes_bottom)] {
                *delta = bits.se("delta_pic_order_cnt", ANY_OFFSET)?;
            }
        }
        _ => {}
    }
    Ok(())
}

/// From `direct_spatial_mv_pred_flag` to `pred_weight_table()`.
fn read_prediction(
    bits: &mut BitReader<'_>,
    header: &mut SliceHeader,
    sps: &Sps,
    pps: &Pps,
) -> Result<(), SyntaxError> {
    let (lists, weighted) = match header.slice_type {
        SliceType::I => (0, false),
        SliceType::P => (1, pps.weighted_pred_flag),
        SliceType::B => (2, pps.weighted_bipred_idc == 1),
    };
    let fields = u8::from(header.structure.is_field());
    let (last_index, last_pic_num) = ((16 << fields) - 1, last_pic_num(header, sps));
    header.direct_spatial_mv_pred_flag = lists == 2 && bits.flag("direct_spatial_mv_pred_flag")?;
    let overridden = lists > 0 && bits.flag("num_ref_idx_active_override_flag")?;
    for list in 0..lists {
        let element = ["num_ref_idx_l0_active_minus1", "num_ref_idx_l1_active_minus1"][list];
        header.num_ref_idx_active[list] = 1 + match overridden {
            true => bits.ue(element, 0..=last_index)?,
            false => in_range(element, pps.num_ref_idx_default_active_minus1[list].into(), 0..=last_index)?,
        };
    }
    for list in 0..lists {
        if bits.flag("ref_pic_list_modification_flag")? {
            header.ref_pic_list_modification[list] =
                read_modifications(bits, header.num_ref_idx_active[list], last_pic_num)?;
        }
    }
    if weighted {
        header.pred_weight_table = Some(read_weight_table(bits, header.num_ref_idx_active, sps)?);
    }
    Ok(())
}

/// 7.3.3.3.
fn read_marking(bits: &mut BitReader<'_>, header: &mut SliceHeader, sps: &Sps) -> Result<(), SyntaxError> {
    if header.is_idr() {
        header.marking = Marking::Idr {
            no_output_of_prior_pics_flag: bits.flag("no_output_of_prior_pics_flag")?,
            long_term_reference_flag: bits.flag("long_term_reference_flag")?,
        };
    } else if header.is_reference() && bits.flag("adaptive_ref_pic_marking_mode_flag")? {
        header.marking = Marking::Adaptive(read_marking_operations(bits, last_pic_num(header, sps))?);
    }
    Ok(())
}

/// 7.3.3.1.
fn read_modifications(
    bits: &mut BitReader<'_>,
    list_length: u8,
    last_pic_num: u32,
) -> Result<Vec<ListModification>, SyntaxError> {
    let mut steps = Vec::new();
    while steps.len() <= list_length.into() {
        steps.push(match bits.ue("modification_of_pic_nums_idc", 0..=3)? {
            0 => ListModification::Subtract(bits.ue("abs_diff_pic_num_minus1", 0..=last_pic_num)?),
            1 => ListModification::Add(bits.ue("abs_diff_pic_num_minus1", 0..=last_pic_num)?),
            2 => ListModification::LongTerm(bits.ue("long_term_pic_num", 0..=31)?),
            _ => return Ok(steps),
        });
    }
    Err(SyntaxError::Inconsistent("a reference list has more modifications than entries"))
}

/// 7.3.3.2.
fn read_weight_table(bits: &mut BitReader<'_>, lengths: [u8; 2], sps: &Sps) -> Result<PredWeightTable, SyntaxError> {
    let has_chroma = sps.chroma_array_type() != 0;
    let luma_log2_weight_denom = bits.ue("luma_log2_weight_denom", 0..=7)?;
    let chroma_log2_weight_denom = if has_chroma { bits.ue("chroma_log2_weight_denom", 0..=7)? } else { 0 };
    let weight = [luma_log2_weight_denom, chroma_log2_weight_denom, chroma_log2_weight_denom].map(|log2| 1 << log2);
    let mut weights = lengths.map(|length| vec![Weights { weight, ..Weights::default() }; length.into()]);
    for entry in weights.iter_mut().flatten() {
        entry.luma_weight_flag = bits.flag("luma_weight_flag")?;
        if entry.luma_weight_flag {
            entry.weight[0] = bits.se("luma_weight", -128..=127)?;
            entry.offset[0] = bits.se("luma_offset", -128..=127)?;
        }
        entry.chroma_weight_flag = has_chroma && bits.flag("chroma_weight_flag")?;
        if entry.chroma_weight_flag {
            for plane in 1..3 {
                entry.weight[plane] = bits.se("chroma_weight", -128..=127)?;
                entry.offset[plane] = bits.se("chroma_offset", -128..=127)?;
            }
        }
    }
    Ok(PredWeightTable { luma_log2_weight_denom, chroma_log2_weight_denom, weights })
}

fn read_marking_operations(bits: &mut BitReader<'_>, last_pic_num: u32) -> Result<Vec<Mmco>, SyntaxError> {
    let difference = |bits: &mut BitReader<'_>| bits.ue("difference_of_pic_nums_minus1", 0..=last_pic_num);
    let index = |bits: &mut BitReader<'_>| bits.ue("long_term_frame_idx", 0..=15);
    let mut operations = Vec::new();
    while operations.len() <= MAX_MARKING_OPERATIONS {
        operations.push(match bits.ue("memory_management_control_operation", 0..=6)? {
            0 => return Ok(operations),
            1 => Mmco::ForgetShortTerm { difference_of_pic_nums_minus1: difference(bits)? },
            2 => Mmco::ForgetLongTerm { long_term_pic_num: bits.ue("long_term_pic_num", 0..=31)? },
            3 => Mmco::MakeLongTerm {
                difference_of_pic_nums_minus1: difference(bits)?,
                long_term_frame_idx: index(bits)?,
            },
            4 => {
                Mmco::LimitLongTerm { max_long_term_frame_idx_plus1: bits.ue("max_long_term_frame_idx_plus1", 0..=16)? }
            }
            5 => Mmco::ForgetAll,
            _ => Mmco::CurrentToLongTerm { long_term_frame_idx: index(bits)? },
        });
    }
    Err(SyntaxError::Inconsistent("a slice has more marking operations than there can be references"))
}

/// From `cabac_init_idc` to the end.
fn read_coding(
    bits: &mut BitReader<'_>,
    header: &mut SliceHeader,
    switching: bool,
    sps: &Sps,
    pps: &Pps,
) -> Result<(), SyntaxError> {
    if pps.entropy_coding_mode_flag && header.slice_type != SliceType::I {
        header.cabac_init_idc = bits.ue("cabac_init_idc", 0..=2)?;
    }
    let (initial_qp, least_qp) = (26 + pps.pic_init_qp_minus26, -6 * sps.bit_depth_luma_minus8 as i8);
    header.slice_qp = initial_qp + bits.se("slice_qp_delta", least_qp - initial_qp..=51 - initial_qp)?;
    if switching {
        bits.bits("sp_for_switch_flag", (header.slice_type == SliceType::P).into())?;
        bits.se("slice_qs_delta", -26 - pps.pic_init_qs_minus26..=25 - pps.pic_init_qs_minus26)?;
    }
    if pps.deblocking_filter_control_present_flag {
        header.deblocking = match bits.ue("disable_deblocking_filter_idc", 0..=2)? {
            1 => Deblocking::Off,
            idc => Deblocking::On {
                across_slices: idc == 0,
                filter_offset_a: 2 * bits.se("slice_alpha_c0_offset_div2", -6..=6)?,
                filter_offset_b: 2 * bits.se("slice_beta_offset_div2", -6..=6)?,
            },
        };
    }
    if let Some(SliceGroupMap::Changing { slice_group_change_rate: rate, .. }) =
        pps.slice_groups.as_ref().map(|groups| &groups.map)
    {
        let most = (sps.width_in_mbs() * sps.height_in_map_units()).div_ceil(*rate);
        let cycle = bits.bits("slice_group_change_cycle", most.ilog2() + 1)?;
        header.slice_group_change_cycle = in_range("slice_group_change_cycle", cycle.into(), 0..=most)?;
    }
    Ok(())
}
