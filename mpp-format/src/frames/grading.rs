//! The metadata of HDR video, on its way from an input to an encoder.

use mpp_core::{ContentLight, Frame, MasteringDisplay, Meta, PictureInfo};

use crate::Hdr;

/// The ITU-T T.35 codes that open a message of HDR10+, and one of HDR Vivid.
const DYNAMIC_CODES: [[u8; 5]; 2] = [[0xB5, 0, 0x3C, 0, 1], [0x26, 0, 4, 0, 5]];

fn word(payload: &[u8], index: usize) -> u16 {
    u16::from_be_bytes([payload[2 * index], payload[2 * index + 1]])
}

fn mastering_display(payload: [u8; 24]) -> MasteringDisplay {
    let [green, blue, red, white_point, brightest, darkest] =
        std::array::from_fn(|pair| [0, 1].map(|index| word(&payload, 2 * pair + index)));
    let [max_luminance, min_luminance] = [brightest, darkest].map(|[high, low]| u32::from(high) << 16 | u32::from(low));
    MasteringDisplay { primaries: [green, blue, red], white_point, max_luminance, min_luminance }
}

fn content_light(payload: [u8; 4]) -> ContentLight {
    ContentLight { max_content: word(&payload, 0), max_frame_average: word(&payload, 1) }
}

/// Passes on the static metadata of a decoded frame. Its container's fills in what the stream leaves unstated.
pub(super) fn copy_static(from: &Meta, container: &Hdr, to: &mut Meta) {
    if let Some(display) = from.get().copied().or(container.mastering_display.map(mastering_display)) {
        to.insert(display);
    }
    if let Some(light) = from.get().copied().or(container.content_light.map(content_light)) {
        to.insert(light);
    }
}

/// The same in place, for HDR, whose brightness tone mapping has to know.
pub(super) fn complete(frame: &mut Frame, container: impl FnOnce() -> Hdr) {
    if frame.colour.is_hdr() {
        let mut stated = Meta::default();
        copy_static(&frame.meta, &container(), &mut stated);
        frame.meta.merge(stated);
    }
}

/// Whether a decoded frame has metadata that describes its very pixels, and so cannot be passed on.
pub(super) fn has_dynamic(meta: &Meta, container: &Hdr) -> bool {
    let in_stream = |info: &PictureInfo| {
        let mut messages = info.registered_user_data.iter();
        info.dolby_vision.is_some()
            || messages.any(|message| DYNAMIC_CODES.iter().any(|codes| message.starts_with(codes)))
    };
    container.dolby_vision.is_some() || meta.get().is_some_and(in_stream)
}
