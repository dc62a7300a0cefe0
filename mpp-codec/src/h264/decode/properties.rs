//! What the headers say about a frame's shape and meaning.

use mpp_buffer::{FieldOrder, Rect};

use super::limits::buffering;
use crate::h264::{PictureStructure, Sps};
use crate::nal::{Messages, shown_fields};
use crate::{FrameProperties, PictureFormat};

/// The shape of the sequence's frames.
pub fn picture_format(sps: &Sps) -> PictureFormat {
    let (coded_width, coded_height) = (16 * sps.width_in_mbs(), 16 * sps.frame_height_in_mbs());
    let (unit_x, unit_y) = sps.crop_units();
    let offsets = sps.frame_cropping.unwrap_or_default();
    let crop = Rect {
        left: (unit_x * offsets.left) as usize,
        top: (unit_y * offsets.top) as usize,
        width: (coded_width - unit_x * (offsets.left + offsets.right)) as usize,
        height: (coded_height - unit_y * (offsets.top + offsets.bottom)) as usize,
    };
    let frames_held = buffering(sps).frames;
    PictureFormat {
        coded_width,
        coded_height,
        crop,
        chroma: sps.chroma_format,
        bit_depth: sps.bit_depth(),
        unequal_depths: false,
        frames_held,
    }
}

/// Whether frames of one sequence are stored as those of the other, so that they can serve as references.
pub fn same_storage(one: &Sps, other: &Sps) -> bool {
    let storage = |sps: &Sps| {
        let samples = (sps.chroma_format, sps.separate_colour_plane_flag, sps.bit_depth());
        (sps.width_in_mbs(), sps.frame_height_in_mbs(), samples, sps.frame_mbs_only_flag, sps.direct_8x8_inference_flag)
    };
    storage(one) == storage(other)
}

/// The properties that all frames of a sequence share.
pub fn sequence_properties(sps: &Sps) -> FrameProperties {
    let Some(vui) = &sps.vui else { return FrameProperties::default() };
    FrameProperties {
        frame_rate: vui.timing.and_then(|timing| frame_rate(timing.time_scale, timing.num_units_in_tick)),
        ..vui.appearance.properties()
    }
}

/// A frame lasts two ticks: E.2.1.
fn frame_rate(time_scale: u32, tick: u32) -> Option<(u32, u32)> {
    let rate = if time_scale.is_multiple_of(2) { (time_scale / 2, tick) } else { (time_scale, tick.checked_mul(2)?) };
    (time_scale != 0 && tick != 0).then_some(rate)
}

/// `pic_struct` of Table D-1, if the picture has one.
pub fn pic_struct(messages: &Messages, sps: &Sps) -> Option<u8> {
    let vui = sps.vui.as_ref().filter(|vui| vui.pic_struct_present_flag)?;
    let mut bits = messages.timing()?;
    if let Some(hrd) = vui.nal_hrd.as_ref().or(vui.vcl_hrd.as_ref()) {
        bits.bits("cpb_removal_delay", u32::from(hrd.cpb_removal_delay_length_minus1) + 1).ok()?;
        bits.bits("dpb_output_delay", u32::from(hrd.dpb_output_delay_length_minus1) + 1).ok()?;
    }
    bits.byte("pic_struct", 4).ok()
}

/// The field order and the repeated fields of a frame whose first picture is `first`: Table D-1, or else the order of
/// its counts.
pub fn field_timing(sps: &Sps, first: PictureStructure, poc: [i32; 2], pic_struct: Option<u8>) -> (FieldOrder, u8) {
    let [top, bottom] = poc;
    match pic_struct.filter(|_| !first.is_field()).and_then(shown_fields) {
        Some(stated) => stated,
        _ if sps.frame_mbs_only_flag => (FieldOrder::Progressive, 0),
        _ if top > bottom || top == bottom && first.is_bottom() => (FieldOrder::BottomFirst, 0),
        _ if top < bottom || first.is_field() || sps.mb_adaptive_frame_field_flag => (FieldOrder::TopFirst, 0),
        _ => (FieldOrder::Progressive, 0),
    }
}
