//! Sample entries: ISO/IEC 14496-12, 12.1.3 and 12.2.3, and the bindings of each coding.

use mpp_core::{AccessUnit, AspectRatio, Bytes, Colour, ColourRange};

use super::boxes::{Boxes, fields};
use crate::hdr::{content_light_payload, mastering_display_payload};
use crate::nal::Binding;
use crate::sound::swap_opus_byte_order;
use crate::{PcmFormat, Sound, SoundCoding, Video};

/// What a video sample entry says.
#[derive(Clone, Debug, PartialEq)]
pub struct Pictures {
    pub record: Bytes,
    pub size: [u16; 2],
    pub aspect_ratio: AspectRatio,
    colour: Colour,
}

impl Pictures {
    /// JPEG has no `unit`.
    pub fn new(video: &Video, unit: Option<&AccessUnit>, jpeg: &[u8]) -> Self {
        let own_size = || mpp_core::jpeg::inspect(jpeg).ok().map(|info| [info.width, info.height]);
        let size = unit.map(|unit| [unit.width, unit.height]).or_else(own_size).unwrap_or([video.width, video.height]);
        let full_range = Colour { range: ColourRange::Full, matrix: Colour::BT601, ..Colour::default() };
        let aspect_ratio = video.aspect_ratio_with(unit.and_then(|unit| unit.aspect_ratio));
        Self {
            record: unit.map(|unit| unit.record.clone()).unwrap_or_default(),
            size: size.map(|side| side.try_into().unwrap_or(u16::MAX)),
            aspect_ratio: aspect_ratio.unwrap_or(AspectRatio { width: 1, height: 1 }),
            colour: video.colour_with(unit.map_or(full_range, |unit| unit.colour)),
        }
    }

    /// `in_band` says that the samples may hold other parameter sets than the record does.
    pub fn entry(&self, video: &Video, in_band: bool) -> Boxes<'static> {
        let binding = Binding::of(video.coding);
        let kind = binding.map_or(b"jpeg", |binding| if in_band { binding.in_band_entry } else { binding.entry });
        let dots_to_the_inch = 72_u32 << 16;
        let sizes =
            fields![1_u64, 0_u128, self.size[0], self.size[1], dots_to_the_inch, dots_to_the_inch, 0_u32, 1_u16];
        let start = [&sizes[..], &[0; 32], &fields![24_u16, -1_i16]].concat();
        let Colour { range, primaries, transfer, matrix } = self.colour;
        let colour = [0, primaries, 0, transfer, 0, matrix, u8::from(range == ColourRange::Full) << 7];
        let hdr = &video.hdr;
        // Profiles after 7 have the newer name.
        let dolby = |record: &Bytes| Boxes::plain(if record.get(2) < Some(&16) { b"dvcC" } else { b"dvvC" }, record);
        let children = [
            binding.map(|binding| Boxes::plain(binding.record_box, &self.record)),
            Some(Boxes::plain(b"colr", &[&b"nclx"[..], &colour].concat())),
            Some(Boxes::plain(b"pasp", &fields![self.aspect_ratio.width, self.aspect_ratio.height])),
            // QuickTime's box, with a value for each field. Without it, players take the chroma to lie on the left.
            video.chroma_location.filter(|&siting| siting > 0).map(|siting| Boxes::plain(b"chrm", &[siting; 2])),
            hdr.mastering_display.map(|display| Boxes::plain(b"mdcv", &mastering_display_payload(display))),
            hdr.content_light.map(|light| Boxes::plain(b"clli", &content_light_payload(light))),
            hdr.ambient_viewing.map(|payload| Boxes::plain(b"amve", &payload)),
            hdr.dolby_vision.as_ref().map(dolby),
        ];
        Boxes::with(kind, &start, children.into_iter().flatten())
    }
}

/// The form in which plain samples are stored. QuickTime's names are used, which more players know than MP4's own.
pub fn stored_pcm(coding: SoundCoding) -> Option<(PcmFormat, &'static [u8; 4])> {
    let own = match coding {
        SoundCoding::ALaw | SoundCoding::MuLaw => PcmFormat::new(16),
        SoundCoding::Pcm(format) => format,
        _ => return None,
    };
    let kind = match (own.bits, own.float) {
        (16, false) => return Some((PcmFormat { big_endian: false, ..own }, b"sowt")),
        (8, false) => b"raw ",
        (24, false) => b"in24",
        (32, false) => b"in32",
        (32, true) => b"fl32",
        (64, true) => b"fl64",
        _ => return None,
    };
    Some((PcmFormat { big_endian: true, ..own }, kind))
}

/// `None` if MP4 cannot hold it.
pub fn sound_entry(sound: &Sound) -> Option<Boxes<'static>> {
    let (extra_data, pcm) = (&sound.extra_data[..], stored_pcm(sound.coding));
    let (kind, child) = match sound.coding {
        _ if sound.sample_rate == 0 || sound.channels == 0 => return None,
        SoundCoding::Aac | SoundCoding::Ac3 | SoundCoding::Eac3 if extra_data.is_empty() => return None,
        SoundCoding::Aac => (b"mp4a", stream_descriptor(0x40, extra_data)),
        SoundCoding::Mp2 | SoundCoding::Mp3 => {
            (b"mp4a", stream_descriptor(if sound.sample_rate < 32_000 { 0x69 } else { 0x6B }, &[]))
        }
        SoundCoding::Opus => (b"Opus", opus_box(extra_data)?),
        SoundCoding::Ac3 => (b"ac-3", Boxes::plain(b"dac3", extra_data)),
        SoundCoding::Eac3 => (b"ec-3", Boxes::plain(b"dec3", extra_data)),
        SoundCoding::ALaw | SoundCoding::MuLaw | SoundCoding::Pcm(_) => (pcm?.1, Boxes::default()),
    };
    let bits = pcm.map_or(16, |(format, _)| u16::from(format.bits));
    // Players take a rate that does not fit from the extra data, or from the track's time scale.
    let rate = u16::try_from(sound.sample_rate).unwrap_or(0);
    Some(Boxes::with(kind, &fields![1_u64, 0_u64, sound.channels, bits, 0_u32, rate, 0_u16], [child]))
}

/// ISO/IEC 14496-1, 7.2.6.5 to 7.2.6.7.
fn stream_descriptor(object_type: u8, extra_data: &[u8]) -> Boxes<'static> {
    const SOUND_STREAM: u8 = 5 << 2 | 1;
    let descriptor = |tag: u8, parts: &[&[u8]]| {
        let payload = parts.concat();
        let length = [21, 14, 7, 0].map(|shift| (payload.len() >> shift) as u8 & 0x7F | u8::from(shift > 0) << 7);
        [&[tag], &length[..], &payload].concat()
    };
    let specific = if extra_data.is_empty() { Vec::new() } else { descriptor(5, &[extra_data]) };
    let decoder = descriptor(4, &[&[object_type, SOUND_STREAM], &[0; 11], &specific]);
    Boxes::full(b"esds", 0, 0, &descriptor(3, &[&[0; 3], &decoder, &descriptor(6, &[&[2]])]))
}

/// `dOps` has the fields of `OpusHead` in the other byte order.
fn opus_box(head: &[u8]) -> Option<Boxes<'static>> {
    let mut payload = head.strip_prefix(b"OpusHead").filter(|fields| fields.len() >= 11)?.to_vec();
    payload[0] = 0;
    swap_opus_byte_order(&mut payload);
    if payload[10] == 0 {
        payload.truncate(11);
    }
    Some(Boxes::plain(b"dOps", &payload))
}
