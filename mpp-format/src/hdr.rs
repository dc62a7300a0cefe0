//! The metadata of HDR video: as containers state it, and on its way from an input to an encoder.

use mpp_core::{Bytes, ContentLight, Frame, MasteringDisplay, Meta, PictureInfo};

use crate::fields::big;

/// The ITU-T T.35 codes that open a message of HDR10+, and one of HDR Vivid.
const DYNAMIC_CODES: [[u8; 5]; 2] = [[0xB5, 0, 0x3C, 0, 1], [0x26, 0, 4, 0, 5]];

/// What a container says of high dynamic range. The stream may say it too, and its frames then have it in their meta.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Hdr {
    /// The display that the video was graded on.
    pub mastering_display: Option<MasteringDisplay>,
    /// How bright the video gets.
    pub content_light: Option<ContentLight>,
    /// The ambient viewing environment, as the payload of MP4's `amve` box.
    pub ambient_viewing: Option<[u8; 8]>,
    /// Dolby Vision's configuration, as the payload of MP4's `dvcC` or `dvvC` box.
    pub dolby_vision: Option<Bytes>,
}

impl Hdr {
    /// Passes on the static metadata of a decoded frame. The container's fills in what the stream leaves unstated.
    pub(crate) fn copy_static(&self, from: &Meta, to: &mut Meta) {
        if let Some(display) = from.get().copied().or(self.mastering_display) {
            to.insert(display);
        }
        if let Some(light) = from.get().copied().or(self.content_light) {
            to.insert(light);
        }
    }

    /// The same in place, since tone mapping has to know the brightness.
    pub(crate) fn complete(&self, frame: &mut Frame) {
        let mut stated = Meta::default();
        self.copy_static(&frame.meta, &mut stated);
        frame.meta.merge(stated);
    }

    /// Whether a decoded frame has metadata that describes its very pixels, and so cannot be passed on.
    pub(crate) fn has_dynamic(&self, meta: &Meta) -> bool {
        let in_stream = |info: &PictureInfo| {
            let mut messages = info.registered_user_data.iter();
            info.dolby_vision.is_some()
                || messages.any(|message| DYNAMIC_CODES.iter().any(|codes| message.starts_with(codes)))
        };
        self.dolby_vision.is_some() || meta.get().is_some_and(in_stream)
    }
}

/// From the payload of MP4's `mdcv` box, which is that of the SEI message.
pub(crate) fn read_mastering_display(payload: &[u8]) -> Option<MasteringDisplay> {
    let payload = payload.get(..24)?;
    let [green, blue, red, white_point] = [0, 4, 8, 12].map(|at| [at, at + 2].map(|at| big(payload, at, 2) as u16));
    let [max_luminance, min_luminance] = [16, 20].map(|at| big(payload, at, 4) as u32);
    Some(MasteringDisplay { primaries: [green, blue, red], white_point, max_luminance, min_luminance })
}

pub(crate) fn mastering_display_payload(display: MasteringDisplay) -> Vec<u8> {
    let points = display.primaries.into_iter().chain([display.white_point]).flatten().flat_map(u16::to_be_bytes);
    points.chain([display.max_luminance, display.min_luminance].into_iter().flat_map(u32::to_be_bytes)).collect()
}

/// From the payload of `clli`.
pub(crate) fn read_content_light(payload: &[u8]) -> Option<ContentLight> {
    let [max_content, max_frame_average] = [0, 2].map(|at| big(payload, at, 2) as u16);
    (payload.len() >= 4).then_some(ContentLight { max_content, max_frame_average })
}

pub(crate) fn content_light_payload(light: ContentLight) -> Vec<u8> {
    [light.max_content, light.max_frame_average].map(u16::to_be_bytes).concat()
}
