//! `pic_parameter_set_rbsp()`: 7.3.2.3, ranges from 7.4.3.3.

use std::sync::Arc;

use mpp_buffer::ChromaFormat;

use super::scaling::read_scaling_lists;
use crate::SyntaxError;
use crate::bit_reader::BitReader;
use crate::h265::{Deblocking, Pps, PpsRangeExtension, Sps};

/// Reads `pps_pic_parameter_set_id` and `pps_seq_parameter_set_id`.
pub fn read_pps_ids(bits: &mut BitReader<'_>) -> Result<(u8, u8), SyntaxError> {
    Ok((bits.ue("pps_pic_parameter_set_id", 0..=63)?, bits.ue("pps_seq_parameter_set_id", 0..=15)?))
}

pub fn read_pps(rbsp: &[u8], sps: &Sps) -> Result<Pps, SyntaxError> {
    let bits = &mut BitReader::new(rbsp);
    let mut pps = Pps::default();
    (pps.pps_pic_parameter_set_id, pps.pps_seq_parameter_set_id) = read_pps_ids(bits)?;
    pps.dependent_slice_segments_enabled_flag = bits.flag("dependent_slice_segments_enabled_flag")?;
    pps.output_flag_present_flag = bits.flag("output_flag_present_flag")?;
    pps.num_extra_slice_header_bits = bits.byte("num_extra_slice_header_bits", 3)?;
    pps.sign_data_hiding_enabled_flag = bits.flag("sign_data_hiding_enabled_flag")?;
    pps.cabac_init_present_flag = bits.flag("cabac_init_present_flag")?;
    for length in &mut pps.num_ref_idx_default_active {
        *length = bits.ue("num_ref_idx_default_active_minus1", 0..=14)? + 1;
    }
    pps.init_qp_minus26 = bits.se("init_qp_minus26", sps.min_qp() - 26..=25)?;
    pps.constrained_intra_pred_flag = bits.flag("constrained_intra_pred_flag")?;
    pps.transform_skip_enabled_flag = bits.flag("transform_skip_enabled_flag")?;
    pps.cu_qp_delta_enabled_flag = bits.flag("cu_qp_delta_enabled_flag")?;
    if pps.cu_qp_delta_enabled_flag {
        pps.diff_cu_qp_delta_depth = bits.ue("diff_cu_qp_delta_depth", 0..=sps.log2_ctb_size - sps.log2_min_cb_size)?;
    }
    pps.pps_cb_qp_offset = bits.se("pps_cb_qp_offset", -12..=12)?;
    pps.pps_cr_qp_offset = bits.se("pps_cr_qp_offset", -12..=12)?;
    pps.pps_slice_chroma_qp_offsets_present_flag = bits.flag("pps_slice_chroma_qp_offsets_present_flag")?;
    pps.weighted_pred_flag = bits.flag("weighted_pred_flag")?;
    pps.weighted_bipred_flag = bits.flag("weighted_bipred_flag")?;
    pps.transquant_bypass_enabled_flag = bits.flag("transquant_bypass_enabled_flag")?;
    pps.tiles_enabled_flag = bits.flag("tiles_enabled_flag")?;
    pps.entropy_coding_sync_enabled_flag = bits.flag("entropy_coding_sync_enabled_flag")?;
    read_tiles(bits, &mut pps, sps)?;
    pps.pps_loop_filter_across_slices_enabled_flag = bits.flag("pps_loop_filter_across_slices_enabled_flag")?;
    pps.deblocking_filter_control_present_flag = bits.flag("deblocking_filter_control_present_flag")?;
    if pps.deblocking_filter_control_present_flag {
        pps.deblocking_filter_override_enabled_flag = bits.flag("deblocking_filter_override_enabled_flag")?;
        pps.deblocking = read_deblocking(bits)?;
    }
    let own_lists = bits.optional("pps_scaling_list_data_present_flag", read_scaling_lists)?;
    pps.scaling_lists = sps.scaling_lists.clone().map(|inherited| own_lists.map_or(inherited, Arc::new));
    pps.lists_modification_present_flag = bits.flag("lists_modification_present_flag")?;
    pps.log2_parallel_merge_level = bits.ue("log2_parallel_merge_level_minus2", 0..=sps.log2_ctb_size - 2)? + 2;
    pps.slice_segment_header_extension_present_flag = bits.flag("slice_segment_header_extension_present_flag")?;
    if bits.flag("pps_extension_present_flag")? && bits.flag("pps_range_extension_flag")? {
        let extension = read_range_extension(bits, &pps, sps);
        // To the first edition's profiles, all that follows the presence flag is data to skip.
        if !sps.is_of_first_edition() || extension.is_ok() && !bits.has_more_data() {
            pps.range_extension = extension?;
        }
    }
    Ok(pps)
}

/// The flag that disables the filter, and the offsets that follow it here and in a slice header.
pub(super) fn read_deblocking(bits: &mut BitReader<'_>) -> Result<Deblocking, SyntaxError> {
    if bits.flag("deblocking_filter_disabled_flag")? {
        return Ok(Deblocking { disabled: true, ..Deblocking::default() });
    }
    let beta_offset_div2 = bits.se("beta_offset_div2", -6..=6)?;
    Ok(Deblocking { disabled: false, beta_offset_div2, tc_offset_div2: bits.se("tc_offset_div2", -6..=6)? })
}

fn read_tiles(bits: &mut BitReader<'_>, pps: &mut Pps, sps: &Sps) -> Result<(), SyntaxError> {
    let (width, height, tiled) = (sps.width_in_ctbs(), sps.height_in_ctbs(), pps.tiles_enabled_flag);
    let columns = if tiled { bits.ue("num_tile_columns_minus1", 0..=width - 1)? + 1 } else { 1 };
    let rows = if tiled { bits.ue("num_tile_rows_minus1", 0..=height - 1)? + 1 } else { 1 };
    pps.uniform_spacing_flag = tiled && bits.flag("uniform_spacing_flag")?;
    let uniform = pps.uniform_spacing_flag;
    // 6.5.1.
    let mut boundaries = |element, count: u32, size: u32| {
        let mut boundaries = vec![0];
        for tile in 1..count {
            let (start, last_end) = (boundaries[boundaries.len() - 1], size - (count - tile));
            let end =
                if uniform { tile * size / count } else { start + 1 + bits.ue(element, 0..=last_end - start - 1)? };
            boundaries.push(end);
        }
        boundaries.push(size);
        Ok::<_, SyntaxError>(boundaries)
    };
    pps.column_boundaries = boundaries("column_width_minus1", columns, width)?;
    pps.row_boundaries = boundaries("row_height_minus1", rows, height)?;
    pps.loop_filter_across_tiles_enabled_flag = !tiled || bits.flag("loop_filter_across_tiles_enabled_flag")?;
    Ok(())
}

fn read_range_extension(bits: &mut BitReader<'_>, pps: &Pps, sps: &Sps) -> Result<PpsRangeExtension, SyntaxError> {
    bits.bits("the flags of other extensions", 7)?;
    let mut extension = PpsRangeExtension::default();
    if pps.transform_skip_enabled_flag {
        extension.log2_max_transform_skip_size = bits.ue("log2_max_transform_skip_block_size_minus2", 0..=3)? + 2;
    }
    extension.cross_component_prediction_enabled_flag =
        bits.flag("cross_component_prediction_enabled_flag")? && sps.chroma_format == ChromaFormat::Yuv444;
    if bits.flag("chroma_qp_offset_list_enabled_flag")? {
        let deepest = sps.log2_ctb_size - sps.log2_min_cb_size;
        extension.diff_cu_chroma_qp_offset_depth = bits.ue("diff_cu_chroma_qp_offset_depth", 0..=deepest)?;
        for _ in 0..=bits.ue("chroma_qp_offset_list_len_minus1", 0..=5)? {
            let offsets = [bits.se("cb_qp_offset_list", -12..=12)?, bits.se("cr_qp_offset_list", -12..=12)?];
            extension.chroma_qp_offset_list.push(offsets);
        }
    }
    let mut scale = |element, depth: u8| bits.ue(element, 0..=depth.saturating_sub(10));
    extension.log2_sao_offset_scale_luma = scale("log2_sao_offset_scale_luma", sps.bit_depth_luma)?;
    extension.log2_sao_offset_scale_chroma = match sps.chroma_format {
        // No sample depends on it, and the chroma depth that bounds it is not kept.
        ChromaFormat::Grey => scale("log2_sao_offset_scale_chroma", 16).map(|_| 0)?,
        _ => scale("log2_sao_offset_scale_chroma", sps.bit_depth_chroma)?,
    };
    Ok(extension)
}
