//! `vui_parameters()`: E.1, ranges from E.2.

use crate::SyntaxError;
use crate::bit_reader::BitReader;
use crate::h264::{BitstreamRestriction, Cpb, Hrd, Timing, Vui};

/// Reads the groups of elements that precede the first fault. Cameras often cut this structure short, and no sample
/// depends on it.
pub(super) fn read_vui(bits: &mut BitReader<'_>) -> Vui {
    let mut vui = Vui::default();
    if let Err(error) = read_groups(bits, &mut vui) {
        log::debug!("ignoring the rest of the VUI: {error}");
    }
    vui
}

fn read_groups(bits: &mut BitReader<'_>, vui: &mut Vui) -> Result<(), SyntaxError> {
    vui.appearance.read(bits)?;
    vui.timing = bits.optional("timing_info_present_flag", |bits| {
        Ok(Timing {
            num_units_in_tick: bits.bits("num_units_in_tick", 32)?,
            time_scale: bits.bits("time_scale", 32)?,
            fixed_frame_rate_flag: bits.flag("fixed_frame_rate_flag")?,
        })
    })?;
    vui.nal_hrd = bits.optional("nal_hrd_parameters_present_flag", read_hrd)?;
    vui.vcl_hrd = bits.optional("vcl_hrd_parameters_present_flag", read_hrd)?;
    vui.low_delay_hrd_flag = (vui.nal_hrd.is_some() || vui.vcl_hrd.is_some()) && bits.flag("low_delay_hrd_flag")?;
    vui.pic_struct_present_flag = bits.flag("pic_struct_present_flag")?;
    vui.bitstream_restriction = bits.optional("bitstream_restriction_flag", read_restriction)?;
    Ok(())
}

fn read_hrd(bits: &mut BitReader<'_>) -> Result<Hrd, SyntaxError> {
    let cpb_cnt_minus1 = bits.ue("cpb_cnt_minus1", 0..=31)?;
    Ok(Hrd {
        bit_rate_scale: bits.byte("bit_rate_scale", 4)?,
        cpb_size_scale: bits.byte("cpb_size_scale", 4)?,
        cpbs: (0..=cpb_cnt_minus1).map(|_| read_cpb(bits)).collect::<Result<_, _>>()?,
        initial_cpb_removal_delay_length_minus1: bits.byte("initial_cpb_removal_delay_length_minus1", 5)?,
        cpb_removal_delay_length_minus1: bits.byte("cpb_removal_delay_length_minus1", 5)?,
        dpb_output_delay_length_minus1: bits.byte("dpb_output_delay_length_minus1", 5)?,
        time_offset_length: bits.byte("time_offset_length", 5)?,
    })
}

fn read_cpb(bits: &mut BitReader<'_>) -> Result<Cpb, SyntaxError> {
    Ok(Cpb {
        bit_rate_value_minus1: bits.ue("bit_rate_value_minus1", 0..=u32::MAX - 1)?,
        cpb_size_value_minus1: bits.ue("cpb_size_value_minus1", 0..=u32::MAX - 1)?,
        cbr_flag: bits.flag("cbr_flag")?,
    })
}

fn read_restriction(bits: &mut BitReader<'_>) -> Result<BitstreamRestriction, SyntaxError> {
    Ok(BitstreamRestriction {
        motion_vectors_over_pic_boundaries_flag: bits.flag("motion_vectors_over_pic_boundaries_flag")?,
        max_bytes_per_pic_denom: bits.ue("max_bytes_per_pic_denom", 0..=16)?,
        max_bits_per_mb_denom: bits.ue("max_bits_per_mb_denom", 0..=16)?,
        log2_max_mv_length_horizontal: bits.ue("log2_max_mv_length_horizontal", 0..=16)?,
        log2_max_mv_length_vertical: bits.ue("log2_max_mv_length_vertical", 0..=16)?,
        max_num_reorder_frames: bits.ue("max_num_reorder_frames", 0..=16)?,
        max_dec_frame_buffering: bits.ue("max_dec_frame_buffering", 0..=16)?,
    })
}
