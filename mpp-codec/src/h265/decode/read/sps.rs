//! `seq_parameter_set_rbsp()`: 7.3.2.2, ranges from 7.4.3.2.

use std::sync::Arc;

use mpp_buffer::{ChromaFormat, Rect};

use super::reference_sets::{read_long_term_entry, read_short_term_set};
use super::scaling::{default_scaling_lists, read_scaling_lists};
use super::vui::read_vui;
use crate::bit_reader::{BitReader, in_range};
use crate::h265::decode::limits;
use crate::h265::{Pcm, Sps, SpsRangeExtension};
use crate::{StreamError, SyntaxError};

/// Reads only `sps_seq_parameter_set_id`.
pub fn read_sps_id(rbsp: &[u8]) -> Result<u8, SyntaxError> {
    read_start(&mut BitReader::new(rbsp)).map(|sps| sps.sps_seq_parameter_set_id)
}

/// Reads a set whose pictures are within the decoder's limits.
pub fn read_sps(rbsp: &[u8]) -> Result<Sps, StreamError> {
    let bits = &mut BitReader::new(rbsp);
    let mut sps = read_start(bits)?;
    read_picture_format(bits, &mut sps)?;
    sps.log2_max_pic_order_cnt_lsb = bits.ue("log2_max_pic_order_cnt_lsb_minus4", 0..=12)? + 4;
    read_ordering(bits, &mut sps)?;
    read_block_sizes(bits, &mut sps)?;
    sps.scaling_lists = bits.optional("scaling_list_enabled_flag", |bits| {
        let coded = bits.optional("sps_scaling_list_data_present_flag", read_scaling_lists)?;
        Ok(Arc::new(coded.unwrap_or_else(default_scaling_lists)))
    })?;
    sps.amp_enabled_flag = bits.flag("amp_enabled_flag")?;
    sps.sample_adaptive_offset_enabled_flag = bits.flag("sample_adaptive_offset_enabled_flag")?;
    sps.pcm = bits.optional("pcm_enabled_flag", |bits| read_pcm(bits, &sps))?;
    for _ in 0..bits.ue("num_short_term_ref_pic_sets", 0..=64)? {
        let set = read_short_term_set(bits, &sps.short_term_ref_pic_sets, false)?;
        sps.short_term_ref_pic_sets.push(set);
    }
    sps.long_term_ref_pics = bits.optional("long_term_ref_pics_present_flag", |bits| {
        (0..bits.ue("num_long_term_ref_pics_sps", 0..=32)?).map(|_| read_long_term_entry(bits, &sps)).collect()
    })?;
    sps.sps_temporal_mvp_enabled_flag = bits.flag("sps_temporal_mvp_enabled_flag")?;
    sps.strong_intra_smoothing_enabled_flag = bits.flag("strong_intra_smoothing_enabled_flag")?;
    // Cameras often get the VUI wrong, and no sample depends on it.
    if let Err(error) = read_vui_and_extensions(bits, &mut sps) {
        log::debug!("ignoring the rest of the sequence parameter set: {error}");
    }
    if sps.chroma_format == ChromaFormat::Grey {
        sps.bit_depth_chroma = sps.bit_depth_luma;
    }
    limits::check_buffer(&sps)?;
    Ok(sps)
}

fn read_start(bits: &mut BitReader<'_>) -> Result<Sps, SyntaxError> {
    let mut sps = Sps {
        sps_video_parameter_set_id: bits.byte("sps_video_parameter_set_id", 4)?,
        sps_max_sub_layers_minus1: in_range("sps_max_sub_layers_minus1", bits.bits("sub-layers", 3)?.into(), 0..=6)?,
        sps_temporal_id_nesting_flag: bits.flag("sps_temporal_id_nesting_flag")?,
        ..Sps::default()
    };
    for byte in &mut sps.profile_tier_level {
        *byte = bits.byte("profile_tier_level", 8)?;
    }
    if sps.sps_max_sub_layers_minus1 > 0 {
        // Two flags for each lower sub-layer say whether it has a profile, of 11 bytes, and a level, of one.
        let flags = bits.bits("sub_layer_profile_present_flag", 16)? >> (16 - 2 * sps.sps_max_sub_layers_minus1);
        for _ in 0..11 * (flags & 0xaaaa).count_ones() + (flags & 0x5555).count_ones() {
            bits.byte("a sub-layer's profile or level", 8)?;
        }
    }
    sps.sps_seq_parameter_set_id = bits.ue("sps_seq_parameter_set_id", 0..=15)?;
    Ok(sps)
}

fn read_picture_format(bits: &mut BitReader<'_>, sps: &mut Sps) -> Result<(), StreamError> {
    let formats = [ChromaFormat::Grey, ChromaFormat::Yuv420, ChromaFormat::Yuv422, ChromaFormat::Yuv444];
    sps.chroma_format = formats[usize::from(bits.ue("chroma_format_idc", 0..=3u8)?)];
    sps.separate_colour_plane_flag =
        sps.chroma_format == ChromaFormat::Yuv444 && bits.flag("separate_colour_plane_flag")?;
    let width = bits.ue("pic_width_in_luma_samples", 8..=u32::MAX)?;
    let height = bits.ue("pic_height_in_luma_samples", 8..=u32::MAX)?;
    limits::check_size(width, height)?;
    (sps.pic_width_in_luma_samples, sps.pic_height_in_luma_samples) = (width, height);
    let cropped = bits.flag("conformance_window_flag")?;
    let mut span = |size: u32, unit: usize| -> Result<(usize, usize), SyntaxError> {
        let most = size / unit as u32 - 1;
        let before = if cropped { bits.ue("conf_win_left_offset or conf_win_top_offset", 0..=most)? } else { 0 };
        let after =
            if cropped { bits.ue("conf_win_right_offset or conf_win_bottom_offset", 0..=most - before)? } else { 0 };
        Ok((unit * before as usize, size as usize - unit * (before + after) as usize))
    };
    let (unit_x, unit_y) = sps.chroma_format.subsampling();
    let ((left, width), (top, height)) = (span(width, unit_x)?, span(height, unit_y)?);
    sps.conformance_window = Rect { left, top, width, height };
    sps.bit_depth_luma = bits.ue("bit_depth_luma_minus8", 0..=8)? + 8;
    sps.bit_depth_chroma = bits.ue("bit_depth_chroma_minus8", 0..=8)? + 8;
    Ok(())
}

/// Keeps the values of the highest sub-layer, which come last.
fn read_ordering(bits: &mut BitReader<'_>, sps: &mut Sps) -> Result<(), SyntaxError> {
    let for_each_sub_layer = bits.flag("sps_sub_layer_ordering_info_present_flag")?;
    for _ in 0..=if for_each_sub_layer { sps.sps_max_sub_layers_minus1 } else { 0 } {
        let buffered = bits.ue("sps_max_dec_pic_buffering_minus1", 0..=15)?;
        sps.sps_max_num_reorder_pics = bits.ue("sps_max_num_reorder_pics", 0..=15)?;
        // Encoders that understate the buffer still keep to their count of reordered pictures.
        sps.sps_max_dec_pic_buffering_minus1 = sps.sps_max_num_reorder_pics.max(buffered);
        sps.sps_max_latency_increase_plus1 = bits.ue("sps_max_latency_increase_plus1", 0..=u32::MAX)?;
    }
    Ok(())
}

fn read_block_sizes(bits: &mut BitReader<'_>, sps: &mut Sps) -> Result<(), SyntaxError> {
    let min_cb = bits.ue("log2_min_luma_coding_block_size_minus3", 0..=3u8)? + 3;
    let ctb = min_cb + bits.ue("log2_diff_max_min_luma_coding_block_size", 4u8.saturating_sub(min_cb)..=6 - min_cb)?;
    let min_tb = bits.ue("log2_min_luma_transform_block_size_minus2", 0..=min_cb - 3)? + 2;
    let max_tb = min_tb + bits.ue("log2_diff_max_min_luma_transform_block_size", 0..=ctb.min(5) - min_tb)?;
    (sps.log2_min_cb_size, sps.log2_ctb_size, sps.log2_min_tb_size, sps.log2_max_tb_size) =
        (min_cb, ctb, min_tb, max_tb);
    sps.max_transform_hierarchy_depth_inter = bits.ue("max_transform_hierarchy_depth_inter", 0..=ctb - min_tb)?;
    sps.max_transform_hierarchy_depth_intra = bits.ue("max_transform_hierarchy_depth_intra", 0..=ctb - min_tb)?;
    if !(sps.pic_width_in_luma_samples | sps.pic_height_in_luma_samples).is_multiple_of(1 << min_cb) {
        return Err(SyntaxError::Inconsistent("the picture's size is no multiple of the smallest coding block"));
    }
    Ok(())
}

fn read_pcm(bits: &mut BitReader<'_>, sps: &Sps) -> Result<Pcm, SyntaxError> {
    let mut depth = |element, most| in_range(element, i64::from(bits.bits(element, 4)?) + 1, 1..=most);
    let bit_depth_luma = depth("PcmBitDepthY", sps.bit_depth_luma)?;
    let bit_depth_chroma = depth("PcmBitDepthC", sps.bit_depth_chroma)?;
    let largest = sps.log2_ctb_size.min(5);
    let log2_min_size = bits.ue("log2_min_pcm_luma_coding_block_size_minus3", 0..=largest - 3)? + 3;
    let range = bits.ue("log2_diff_max_min_pcm_luma_coding_block_size", 0..=largest - log2_min_size)?;
    Ok(Pcm {
        bit_depth_luma,
        bit_depth_chroma,
        log2_min_size,
        log2_max_size: log2_min_size + range,
        pcm_loop_filter_disabled_flag: bits.flag("pcm_loop_filter_disabled_flag")?,
    })
}

fn read_vui_and_extensions(bits: &mut BitReader<'_>, sps: &mut Sps) -> Result<(), SyntaxError> {
    if bits.flag("vui_parameters_present_flag")? {
        read_vui(bits, sps.sps_max_sub_layers_minus1 + 1, &mut sps.vui)?;
    }
    if !bits.flag("sps_extension_present_flag")? {
        return Ok(());
    }
    let has_range_extension = bits.flag("sps_range_extension_flag")?;
    bits.bits("sps_multilayer_extension_flag and sps_3d_extension_flag", 2)?;
    let has_screen_content = bits.flag("sps_scc_extension_flag")?;
    bits.bits("sps_extension_4bits", 4)?;
    let extension = if has_range_extension { read_range_extension(bits)? } else { SpsRangeExtension::default() };
    if sps.is_of_first_edition() && bits.has_more_data() {
        return Err(SyntaxError::Inconsistent("the profile has no extensions"));
    }
    (sps.range_extension, sps.sps_scc_extension_flag) = (extension, has_screen_content);
    Ok(())
}

fn read_range_extension(bits: &mut BitReader<'_>) -> Result<SpsRangeExtension, SyntaxError> {
    Ok(SpsRangeExtension {
        transform_skip_rotation_enabled_flag: bits.flag("transform_skip_rotation_enabled_flag")?,
        transform_skip_context_enabled_flag: bits.flag("transform_skip_context_enabled_flag")?,
        implicit_rdpcm_enabled_flag: bits.flag("implicit_rdpcm_enabled_flag")?,
        explicit_rdpcm_enabled_flag: bits.flag("explicit_rdpcm_enabled_flag")?,
        extended_precision_processing_flag: bits.flag("extended_precision_processing_flag")?,
        intra_smoothing_disabled_flag: bits.flag("intra_smoothing_disabled_flag")?,
        high_precision_offsets_enabled_flag: bits.flag("high_precision_offsets_enabled_flag")?,
        persistent_rice_adaptation_enabled_flag: bits.flag("persistent_rice_adaptation_enabled_flag")?,
        cabac_bypass_alignment_enabled_flag: bits.flag("cabac_bypass_alignment_enabled_flag")?,
    })
}
