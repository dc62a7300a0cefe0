//! `pic_parameter_set_rbsp()`: 7.3.2.2, ranges from 7.4.2.2.

use mpp_buffer::ChromaFormat;

use super::scaling::read_scaling_lists;
use crate::SyntaxError;
use crate::bit_reader::{BitReader, in_range};
use crate::h264::{Pps, SliceGroupMap, SliceGroups, Sps, profile};

/// Reads the set's own number and that of its sequence parameter set.
pub fn read_pps_ids(bits: &mut BitReader<'_>) -> Result<(u8, u8), SyntaxError> {
    Ok((bits.ue("pic_parameter_set_id", 0..=255)?, bits.ue("seq_parameter_set_id", 0..=31)?))
}

/// Reads a set that names `sps`.
pub fn read_pps(rbsp: &[u8], sps: &Sps) -> Result<Pps, SyntaxError> {
    let bits = &mut BitReader::new(rbsp);
    let (pic_parameter_set_id, seq_parameter_set_id) = read_pps_ids(bits)?;
    let mut pps = Pps {
        pic_parameter_set_id,
        seq_parameter_set_id,
        entropy_coding_mode_flag: bits.flag("entropy_coding_mode_flag")?,
        bottom_field_pic_order_in_frame_present_flag: bits.flag("bottom_field_pic_order_in_frame_present_flag")?,
        slice_groups: read_slice_groups(bits, sps)?,
        num_ref_idx_default_active_minus1: [
            bits.ue("num_ref_idx_l0_default_active_minus1", 0..=31)?,
            bits.ue("num_ref_idx_l1_default_active_minus1", 0..=31)?,
        ],
        weighted_pred_flag: bits.flag("weighted_pred_flag")?,
        weighted_bipred_idc: in_range("weighted_bipred_idc", bits.bits("weighted_bipred_idc", 2)?.into(), 0..=2)?,
        pic_init_qp_minus26: bits.se("pic_init_qp_minus26", -26 - 6 * sps.bit_depth_luma_minus8 as i8..=25)?,
        pic_init_qs_minus26: bits.se("pic_init_qs_minus26", -26..=25)?,
        chroma_qp_index_offset: bits.se("chroma_qp_index_offset", -12..=12)?,
        deblocking_filter_control_present_flag: bits.flag("deblocking_filter_control_present_flag")?,
        constrained_intra_pred_flag: bits.flag("constrained_intra_pred_flag")?,
        redundant_pic_cnt_present_flag: bits.flag("redundant_pic_cnt_present_flag")?,
        scaling_lists: sps.scaling_lists.as_deref().cloned().unwrap_or_default(),
        ..Pps::default()
    };
    pps.second_chroma_qp_index_offset = pps.chroma_qp_index_offset;
    // A stream that promises to keep to A.2.1, A.2.2 or A.2.3 has no more elements, so what follows is padding.
    let constrained = !profile::codes_chroma_format(sps.profile_idc) && (0..3).any(|n| sps.constraint_set(n));
    if !constrained && bits.has_more_data() {
        pps.transform_8x8_mode_flag = bits.flag("transform_8x8_mode_flag")?;
        pps.pic_scaling_matrix_present_flag = bits.flag("pic_scaling_matrix_present_flag")?;
        if pps.pic_scaling_matrix_present_flag {
            let planes = if sps.chroma_format == ChromaFormat::Yuv444 { 3 } else { 1 };
            let count_8x8 = 2 * planes * usize::from(pps.transform_8x8_mode_flag);
            pps.scaling_lists = read_scaling_lists(bits, count_8x8, sps.scaling_lists.as_deref())?;
        }
        pps.second_chroma_qp_index_offset = bits.se("second_chroma_qp_index_offset", -12..=12)?;
    }
    Ok(pps)
}

fn read_slice_groups(bits: &mut BitReader<'_>, sps: &Sps) -> Result<Option<SliceGroups>, SyntaxError> {
    let last_group = bits.ue("num_slice_groups_minus1", 0..=7u8)?;
    if last_group == 0 {
        return Ok(None);
    }
    let width = sps.width_in_mbs();
    let last_unit = width * sps.height_in_map_units() - 1;
    let map = match bits.ue("slice_group_map_type", 0..=6)? {
        0 => {
            let run = |_| bits.ue("run_length_minus1", 0..=last_unit).map(|length| length + 1);
            SliceGroupMap::Interleaved((0..=last_group).map(run).collect::<Result<_, _>>()?)
        }
        1 => SliceGroupMap::Dispersed,
        2 => {
            let rectangle = |_| {
                let top_left = bits.ue("top_left", 0..=last_unit)?;
                let bottom_right = bits.ue("bottom_right", top_left..=last_unit)?;
                if top_left % width > bottom_right % width {
                    return Err(SyntaxError::Inconsistent("a slice group's top_left is right of its bottom_right"));
                }
                Ok((top_left, bottom_right))
            };
            SliceGroupMap::Foreground((0..last_group).map(rectangle).collect::<Result<_, _>>()?)
        }
        6 => {
            bits.ue("pic_size_in_map_units_minus1", last_unit..=last_unit)?;
            let length = last_group.ilog2() + 1;
            let group = |_| in_range("slice_group_id", bits.bits("slice_group_id", length)?.into(), 0..=last_group);
            SliceGroupMap::Explicit((0..=last_unit).map(group).collect::<Result<_, _>>()?)
        }
        slice_group_map_type => SliceGroupMap::Changing {
            slice_group_map_type,
            slice_group_change_direction_flag: bits.flag("slice_group_change_direction_flag")?,
            slice_group_change_rate: bits.ue("slice_group_change_rate_minus1", 0..=last_unit)? + 1,
        },
    };
    Ok(Some(SliceGroups { num_slice_groups: last_group + 1, map }))
}
