//! `vui_parameters()`: E.2, ranges from E.3.

use crate::SyntaxError;
use crate::bit_reader::BitReader;
use crate::h265::Vui;

/// Reads into `vui` what precedes the first fault.
pub(super) fn read_vui(bits: &mut BitReader<'_>, sub_layers: u8, vui: &mut Vui) -> Result<(), SyntaxError> {
    vui.appearance.read(bits)?;
    bits.flag("neutral_chroma_indication_flag")?;
    vui.field_seq_flag = bits.flag("field_seq_flag")?;
    vui.frame_field_info_present_flag = bits.flag("frame_field_info_present_flag")?;
    if bits.flag("default_display_window_flag")? {
        skip_numbers(bits, "def_disp_win_offset", 4)?;
    }
    if bits.flag("vui_timing_info_present_flag")? {
        let (tick, time_scale) = (bits.bits("vui_num_units_in_tick", 32)?, bits.bits("vui_time_scale", 32)?);
        vui.picture_rate = (tick != 0 && time_scale != 0).then_some((time_scale, tick));
        if bits.flag("vui_poc_proportional_to_timing_flag")? {
            skip_numbers(bits, "vui_num_ticks_poc_diff_one_minus1", 1)?;
        }
        if bits.flag("vui_hrd_parameters_present_flag")? {
            skip_hrd(bits, sub_layers)?;
        }
    }
    if bits.flag("bitstream_restriction_flag")? {
        bits.bits("the flags of the bit stream restriction", 3)?;
        skip_numbers(bits, "the bounds of the bit stream restriction", 5)?;
    }
    Ok(())
}

fn skip_numbers(bits: &mut BitReader<'_>, element: &'static str, count: u8) -> Result<(), SyntaxError> {
    (0..count).try_for_each(|_| bits.ue(element, 0..=u32::MAX).map(drop))
}

/// `hrd_parameters()`: E.2.2 and E.2.3.
fn skip_hrd(bits: &mut BitReader<'_>, sub_layers: u8) -> Result<(), SyntaxError> {
    let models = bits.bits("nal_hrd_parameters_present_flag and vcl_hrd_parameters_present_flag", 2)?.count_ones();
    let sub_pictures = models > 0 && bits.flag("sub_pic_hrd_params_present_flag")?;
    if sub_pictures {
        bits.bits("the decoding units' lengths and scale", 8 + 5 + 1 + 5 + 4)?;
    }
    if models > 0 {
        bits.bits("the buffer model's scales and lengths", 4 + 4 + 5 + 5 + 5)?;
    }
    for _ in 0..sub_layers {
        let fixed_rate = bits.flag("fixed_pic_rate_general_flag")? || bits.flag("fixed_pic_rate_within_cvs_flag")?;
        skip_numbers(bits, "elemental_duration_in_tc_minus1", fixed_rate.into())?;
        let low_delay = !fixed_rate && bits.flag("low_delay_hrd_flag")?;
        let schedules = if low_delay { 1 } else { bits.ue("cpb_cnt_minus1", 0..=31)? + 1 };
        for _ in 0..models * schedules {
            skip_numbers(bits, "sub_layer_hrd_parameters", if sub_pictures { 4 } else { 2 })?;
            bits.flag("cbr_flag")?;
        }
    }
    Ok(())
}
