//! What the headers say about a picture's shape and meaning.

use crate::h265::Sps;
use crate::nal::{Messages, shown_fields};
use crate::{FieldParity, FrameProperties, PictureFormat};

/// The shape of the sequence's pictures.
pub fn picture_format(sps: &Sps) -> PictureFormat {
    PictureFormat {
        coded_width: sps.pic_width_in_luma_samples,
        coded_height: sps.pic_height_in_luma_samples,
        crop: sps.conformance_window,
        chroma: sps.chroma_format,
        bit_depth: sps.bit_depth(),
        unequal_depths: sps.bit_depth_luma != sps.bit_depth_chroma,
        // Only the next picture's header frees a picture, and that picture has its buffer by then.
        frames_held: sps.sps_max_dec_pic_buffering_minus1 + 1,
    }
}

/// Whether pictures of one sequence are stored as those of the other, so that they can serve as references.
pub fn same_storage(one: &Sps, other: &Sps) -> bool {
    let storage = |sps: &Sps| {
        let size = (sps.pic_width_in_luma_samples, sps.pic_height_in_luma_samples, sps.log2_ctb_size);
        (size, sps.chroma_format, sps.bit_depth_luma, sps.bit_depth_chroma)
    };
    storage(one) == storage(other)
}

/// What the picture's timing message says of its fields: Table D.2.
pub fn pic_struct(sps: &Sps, messages: &Messages) -> Option<u8> {
    let timing = messages.timing().filter(|_| sps.vui.frame_field_info_present_flag);
    timing.and_then(|mut bits| bits.byte("pic_struct", 4).ok())
}

/// What the VUI and that message say.
pub fn picture_properties(sps: &Sps, messages: &Messages) -> FrameProperties {
    let pic_struct = pic_struct(sps, messages);
    let (field_order, repeated_fields) = pic_struct.and_then(shown_fields).unwrap_or_default();
    let field = match pic_struct {
        Some(1 | 9 | 11) => Some(FieldParity::Top),
        Some(2 | 10 | 12) => Some(FieldParity::Bottom),
        _ => None,
    };
    let frame_rate = sps.vui.picture_rate;
    FrameProperties { frame_rate, field_order, repeated_fields, field, ..sps.vui.appearance.properties() }
}
