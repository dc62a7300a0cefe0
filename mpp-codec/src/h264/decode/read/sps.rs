//! `seq_parameter_set_rbsp()`: 7.3.2.1.1, ranges from 7.4.2.1.1.

use mpp_buffer::ChromaFormat;

use super::ANY_OFFSET;
use super::scaling::read_scaling_lists;
use super::vui::read_vui;
use crate::bit_reader::BitReader;
use crate::h264::decode::limits;
use crate::h264::{FrameCropping, PicOrderCnt, Sps, profile};
use crate::{StreamError, SyntaxError};

/// Reads only `seq_parameter_set_id`.
pub fn read_sps_id(rbsp: &[u8]) -> Result<u8, SyntaxError> {
    read_start(&mut BitReader::new(rbsp)).map(|sps| sps.seq_parameter_set_id)
}

/// Reads a set whose pictures are within the decoder's limits.
pub fn read_sps(rbsp: &[u8]) -> Result<Sps, StreamError> {
    let bits = &mut BitReader::new(rbsp);
    let mut sps = read_start(bits)?;
    if profile::codes_chroma_format(sps.profile_idc) {
        read_sample_format(bits, &mut sps)?;
    }
    sps.log2_max_frame_num_minus4 = bits.ue("log2_max_frame_num_minus4", 0..=12)?;
    sps.pic_order_cnt = read_pic_order_cnt(bits)?;
    sps.max_num_ref_frames = bits.ue("max_num_ref_frames", 0..=16)?;
    sps.gaps_in_frame_num_value_allowed_flag = bits.flag("gaps_in_frame_num_value_allowed_flag")?;
    let width_minus1 = bits.ue("pic_width_in_mbs_minus1", 0..=u32::MAX)?;
    let height_minus1 = bits.ue("pic_height_in_map_units_minus1", 0..=u32::MAX)?;
    sps.frame_mbs_only_flag = bits.flag("frame_mbs_only_flag")?;
    sps.mb_adaptive_frame_field_flag = !sps.frame_mbs_only_flag && bits.flag("mb_adaptive_frame_field_flag")?;
    sps.direct_8x8_inference_flag = bits.flag("direct_8x8_inference_flag")?;
    if !sps.frame_mbs_only_flag && !sps.direct_8x8_inference_flag {
        return Err(SyntaxError::Inconsistent("an interlaced sequence lacks direct_8x8_inference_flag").into());
    }
    let height = (u64::from(height_minus1) + 1) << u8::from(!sps.frame_mbs_only_flag);
    limits::check_size(u64::from(width_minus1) + 1, height, sps.max_num_ref_frames)?;
    sps.pic_width_in_mbs_minus1 = width_minus1 as u16;
    sps.pic_height_in_map_units_minus1 = height_minus1 as u16;
    sps.frame_cropping = bits.optional("frame_cropping_flag", |bits| read_cropping(bits, &sps))?;
    sps.vui = bits.optional("vui_parameters_present_flag", |bits| Ok(read_vui(bits)))?;
    Ok(sps)
}

fn read_start(bits: &mut BitReader<'_>) -> Result<Sps, SyntaxError> {
    let profile_idc = bits.byte("profile_idc", 8)?;
    let original = matches!(profile_idc, profile::BASELINE | profile::MAIN | profile::EXTENDED);
    if !original && !profile::codes_chroma_format(profile_idc) {
        return Err(SyntaxError::Inconsistent("profile_idc names no profile of H.264"));
    }
    Ok(Sps {
        profile_idc,
        constraint_flags: bits.byte("constraint_set0_flag", 8)?,
        level_idc: bits.byte("level_idc", 8)?,
        seq_parameter_set_id: bits.ue("seq_parameter_set_id", 0..=31)?,
        ..Sps::default()
    })
}

fn read_sample_format(bits: &mut BitReader<'_>, sps: &mut Sps) -> Result<(), SyntaxError> {
    sps.chroma_format = match bits.ue("chroma_format_idc", 0..=3)? {
        0 => ChromaFormat::Grey,
        1 => ChromaFormat::Yuv420,
        2 => ChromaFormat::Yuv422,
        _ => ChromaFormat::Yuv444,
    };
    let full_chroma = sps.chroma_format == ChromaFormat::Yuv444;
    sps.separate_colour_plane_flag = full_chroma && bits.flag("separate_colour_plane_flag")?;
    sps.bit_depth_luma_minus8 = bits.ue("bit_depth_luma_minus8", 0..=6)?;
    sps.bit_depth_chroma_minus8 = bits.ue("bit_depth_chroma_minus8", 0..=6)?;
    sps.qpprime_y_zero_transform_bypass_flag = bits.flag("qpprime_y_zero_transform_bypass_flag")?;
    sps.scaling_lists = bits.optional("seq_scaling_matrix_present_flag", |bits| {
        read_scaling_lists(bits, if full_chroma { 6 } else { 2 }, None).map(Box::new)
    })?;
    Ok(())
}

fn read_pic_order_cnt(bits: &mut BitReader<'_>) -> Result<PicOrderCnt, SyntaxError> {
    Ok(match bits.ue("pic_order_cnt_type", 0..=2)? {
        0 => PicOrderCnt::Type0 {
            log2_max_pic_order_cnt_lsb_minus4: bits.ue("log2_max_pic_order_cnt_lsb_minus4", 0..=12)?,
        },
        1 => PicOrderCnt::Type1 {
            delta_pic_order_always_zero_flag: bits.flag("delta_pic_order_always_zero_flag")?,
            offset_for_non_ref_pic: bits.se("offset_for_non_ref_pic", ANY_OFFSET)?,
            offset_for_top_to_bottom_field: bits.se("offset_for_top_to_bottom_field", ANY_OFFSET)?,
            offset_for_ref_frame: (0..bits.ue("num_ref_frames_in_pic_order_cnt_cycle", 0..=255)?)
                .map(|_| bits.se("offset_for_ref_frame", ANY_OFFSET))
                .collect::<Result<_, _>>()?,
        },
        _ => PicOrderCnt::Type2,
    })
}

fn read_cropping(bits: &mut BitReader<'_>, sps: &Sps) -> Result<FrameCropping, SyntaxError> {
    let (unit_x, unit_y) = sps.crop_units();
    let most_x = sps.width_in_mbs() * 16 / unit_x - 1;
    let most_y = sps.frame_height_in_mbs() * 16 / unit_y - 1;
    let left = bits.ue("frame_crop_left_offset", 0..=most_x)?;
    let right = bits.ue("frame_crop_right_offset", 0..=most_x - left)?;
    let top = bits.ue("frame_crop_top_offset", 0..=most_y)?;
    let bottom = bits.ue("frame_crop_bottom_offset", 0..=most_y - top)?;
    Ok(FrameCropping { left, right, top, bottom })
}
