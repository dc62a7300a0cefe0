//! What settings mean for a sequence in any video codec.

use mpp_buffer::{AspectRatio, Colour};

use crate::encode::{EncoderSettings, FrameTags, SettingError};
use crate::{Appearance, VideoSignalType};

/// Whether a change of settings starts a new sequence. One of rates, QPs, slices or the palette does not.
pub(crate) fn needs_idr(before: &EncoderSettings, after: &EncoderSettings) -> bool {
    let mut input = after.input.clone();
    input.palette = before.input.palette.clone();
    let timing = |settings: &EncoderSettings| {
        let timing = settings.timing;
        (timing.output_rate(), timing.variable_input || timing.variable_output)
    };
    input != before.input
        || (timing(before) != timing(after) && !after.timing.change_without_idr)
        || (before.preset, before.rate.effective_mode()) != (after.preset, after.rate.effective_mode())
        || (&before.gop, before.h264, before.h265) != (&after.gop, after.h264, after.h265)
}

pub(crate) fn check_even_size(settings: &EncoderSettings) -> Result<(), SettingError> {
    let (width, height) = (settings.input.width, settings.input.height);
    let (smaller, larger) = ((width & !1, height & !1), (width.next_multiple_of(2), height.next_multiple_of(2)));
    let key = if width.is_multiple_of(2) { "prep:height" } else { "prep:width" };
    let nearest = format!("{}x{} and {}x{}", smaller.0, smaller.1, larger.0, larger.1);
    settings.require(smaller == larger, key, format!("4:2:0 needs an even size; the nearest are {nearest}"))
}

/// What the VUI says of pictures made from frames with these tags.
pub(crate) fn appearance(settings: &EncoderSettings, tags: FrameTags) -> Appearance {
    let (colour, aspect_ratio) = settings.input.signalled(tags);
    let signal = VideoSignalType { video_format: VideoSignalType::UNSPECIFIED_FORMAT, colour };
    Appearance {
        sample_aspect_ratio: aspect_ratio.and_then(reduced),
        video_signal_type: (colour != Colour::default()).then_some(signal),
        chroma_sample_loc_type: settings.input.chroma_location.map(|location| [location; 2]),
        ..Appearance::default()
    }
}

/// The ratio in its lowest terms, if the VUI can hold it.
fn reduced(AspectRatio { width, height }: AspectRatio) -> Option<(u16, u16)> {
    let (mut divisor, mut rest) = (width, height);
    while rest > 0 {
        (divisor, rest) = (rest, divisor % rest);
    }
    let side = |side: u32| u16::try_from(side.checked_div(divisor)?).ok().filter(|&side| side > 0);
    side(width).zip(side(height))
}
