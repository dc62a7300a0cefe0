//! What a `TrackEntry` says: RFC 9559, 5.1.4.1, and Matroska's codec mappings.

use mpp_core::encode::Rotation;
use mpp_core::{AspectRatio, Bytes, Coding, Colour, ColourRange, ContentLight, MasteringDisplay};

use super::ebml::Element;
use crate::read::avi::coding_of_bitmap;
use crate::read::declare_sound::{self, pcm};
use crate::read::pace::usual_rate;
use crate::read::sound::SoundForm;
use crate::read::tracks::{Declared, aspect_ratio};
use crate::track::language;
use crate::{Hdr, MediaKind, Time, Video};

pub const TRACK_ENTRY: u32 = 0xAE;
pub const TRACK_NUMBER: u32 = 0xD7;
const FLAG_ENABLED: u32 = 0xB9;
const FLAG_DEFAULT: u32 = 0x88;
const DEFAULT_DURATION: u32 = 0x23_E383;
const LANGUAGE: u32 = 0x22_B59C;
const CODEC_ID: u32 = 0x86;
const CODEC_PRIVATE: u32 = 0x63A2;
const CODEC_DELAY: u32 = 0x56AA;
const BLOCK_ADDITION_MAPPING: u32 = 0x41E4;
const BLOCK_ADD_ID_TYPE: u32 = 0x41E7;
const BLOCK_ADD_ID_EXTRA_DATA: u32 = 0x41ED;

const VIDEO: u32 = 0xE0;
/// Across, and then down.
const PIXELS: [u32; 2] = [0xB0, 0xBA];
const CROPS: [[u32; 2]; 2] = [[0x54CC, 0x54DD], [0x54BB, 0x54AA]];
const DISPLAY_SIZE: [u32; 2] = [0x54B0, 0x54BA];
const DISPLAY_UNIT: u32 = 0x54B2;
const PROJECTION: u32 = 0x7670;
const POSE_YAW: u32 = 0x7673;
const POSE_ROLL: u32 = 0x7675;

const COLOUR: u32 = 0x55B0;
const MATRIX: u32 = 0x55B1;
const CHROMA_SITING: [u32; 2] = [0x55B7, 0x55B8];
const RANGE: u32 = 0x55B9;
const TRANSFER: u32 = 0x55BA;
const PRIMARIES: u32 = 0x55BB;
const LIGHT_LEVELS: [u32; 2] = [0x55BC, 0x55BD];
const MASTERING: u32 = 0x55D0;
/// In the order of the SEI message: green, blue, red and white, and the most and least luminance.
const CHROMATICITIES: [[u32; 2]; 4] = [[0x55D3, 0x55D4], [0x55D5, 0x55D6], [0x55D1, 0x55D2], [0x55D7, 0x55D8]];
const LUMINANCES: [u32; 2] = [0x55D9, 0x55DA];

const AUDIO: u32 = 0xE1;
const SAMPLING_FREQUENCY: u32 = 0xB5;
const OUTPUT_SAMPLING_FREQUENCY: u32 = 0x78B5;
const CHANNELS: u32 = 0x9F;
const BIT_DEPTH: u32 = 0x6264;

const CONTENT_ENCODINGS: u32 = 0x6D80;
const CONTENT_ENCODING: u32 = 0x6240;
const CONTENT_ENCODING_SCOPE: u32 = 0x5032;
const CONTENT_ENCODING_TYPE: u32 = 0x5033;
const CONTENT_COMPRESSION: u32 = 0x5034;
const CONTENT_COMP_ALGO: u32 = 0x4254;
const CONTENT_COMP_SETTINGS: u32 = 0x4255;
const HEADER_STRIPPING: u64 = 3;
/// What is stripped is put back on every frame, so it must not be long.
const MOST_STRIPPED_BYTES: usize = 256;

pub struct Entry {
    pub declared: Declared,
    /// What the muxer took off the start of each frame.
    pub stripped: Bytes,
    /// What is taken off each time.
    pub delay: Time,
}

pub fn nanoseconds(count: u64) -> Time {
    Time::new(count.try_into().unwrap_or(0), 1_000_000_000)
}

pub fn read(entry: &Element, time_base: u32) -> Entry {
    let id = entry.child(CODEC_ID).payload;
    let id = id.split(|&byte| byte == 0).next().unwrap_or_default();
    let kind = match id.first() {
        Some(b'V') => MediaKind::Video,
        Some(b'A') => MediaKind::Sound,
        Some(b'S' | b'D') => MediaKind::Subtitles,
        _ => MediaKind::Data,
    };
    let (mut private, mut stripped, mut refusal) = (entry.child(CODEC_PRIVATE).payload, Bytes::new(), None);
    for (index, encoding) in entry.child(CONTENT_ENCODINGS).all(CONTENT_ENCODING).take(2).enumerate() {
        let (compression, scope) = (encoding.child(CONTENT_COMPRESSION), encoding.number(CONTENT_ENCODING_SCOPE));
        let header = compression.child(CONTENT_COMP_SETTINGS).payload;
        let is_stripping = compression.number(CONTENT_COMP_ALGO) == Some(HEADER_STRIPPING);
        if encoding.number(CONTENT_ENCODING_TYPE) > Some(0) {
            refusal = Some("encrypted");
        } else if !is_stripping || index > 0 || header.len() > MOST_STRIPPED_BYTES {
            refusal = Some("compressed by the muxer");
        } else {
            private = if scope.unwrap_or(1) & 2 != 0 { [&header[..], &private].concat().into() } else { private };
            stripped = if scope.unwrap_or(1) & 1 != 0 { header } else { stripped };
        }
    }
    let mut declared = match (kind, refusal) {
        (MediaKind::Video | MediaKind::Sound, Some(name)) => Declared::other(kind, name),
        (MediaKind::Video, None) => video(entry, id, private, time_base),
        (MediaKind::Sound, None) => sound(&entry.child(AUDIO), id, private),
        _ => Declared::unknown(kind, id),
    };
    let delay = nanoseconds(entry.number(CODEC_DELAY).unwrap_or(0));
    declared.prime(delay);
    let track = &mut declared.track;
    track.shown_from = (delay > Time::ZERO).then_some(Time::ZERO);
    track.is_default = [FLAG_ENABLED, FLAG_DEFAULT].iter().all(|&flag| entry.number(flag) != Some(0));
    track.language = entry.child(LANGUAGE).payload.first_chunk().copied().and_then(language);
    Entry { declared, stripped, delay }
}

fn video(entry: &Element, id: &[u8], private: Bytes, time_base: u32) -> Declared {
    let named = |name| Declared::other(MediaKind::Video, name);
    let (coding, extra_data) = match id {
        b"V_MPEG4/ISO/AVC" => (Coding::H264, private),
        b"V_MPEGH/ISO/HEVC" => (Coding::H265, private),
        b"V_MJPEG" => (Coding::Jpeg, private),
        b"V_MS/VFW/FOURCC" => match coding_of_bitmap(&private) {
            Ok(found) => found,
            Err(other) => return *other,
        },
        b"V_VP8" => return named("VP8"),
        b"V_VP9" => return named("VP9"),
        b"V_AV1" => return named("AV1"),
        b"V_MPEG1" | b"V_MPEG2" => return named("MPEG-1 or MPEG-2"),
        b"V_MPEG4/ISO/SP" | b"V_MPEG4/ISO/ASP" => return named("MPEG-4 part 2"),
        other => return Declared::unknown(MediaKind::Video, other),
    };
    let picture = entry.child(VIDEO);
    let (colour, projection) = (picture.child(COLOUR), picture.child(PROJECTION));
    let [width, height] =
        PIXELS.map(|id| picture.number(id).and_then(|side| u16::try_from(side).ok()).unwrap_or(0).into());
    let code = |id| colour.number(id).and_then(|code| code.try_into().ok()).unwrap_or(Colour::UNSPECIFIED);
    let range = match colour.number(RANGE) {
        Some(1) => ColourRange::Limited,
        Some(2) => ColourRange::Full,
        _ => ColourRange::Unspecified,
    };
    // Half a turn of yaw mirrors the picture. The roll comes after it, and is against the clock.
    let mirrored = projection.float(POSE_YAW).is_some_and(|yaw| yaw.abs() > 90.0);
    let quarters = (projection.float(POSE_ROLL).unwrap_or(0.0) / -90.0).round() as i32;
    let video = Video {
        rotation: [Rotation::None, Rotation::Quarter, Rotation::Half, Rotation::ThreeQuarters][(quarters & 3) as usize],
        mirrored,
        aspect_ratio: pixel_shape(&picture),
        colour: Colour { range, primaries: code(PRIMARIES), transfer: code(TRANSFER), matrix: code(MATRIX) },
        chroma_location: match CHROMA_SITING.map(|id| colour.number(id)) {
            [Some(across @ 1..=2), Some(down @ 1..=2)] => Some((across - 1 + 2 * (2 - down)) as u8),
            _ => None,
        },
        hdr: hdr(entry, &colour),
        frame_rate: entry.number(DEFAULT_DURATION).and_then(|period| usual_rate(nanoseconds(period).seconds())),
        ..Video::new(coding, width, height)
    };
    Declared::samples(video, extra_data, time_base)
}

/// The display size is that of the cropped picture, and in any known unit gives its shape.
fn pixel_shape(picture: &Element) -> Option<AspectRatio> {
    let cropped = |axis: usize| {
        CROPS[axis]
            .iter()
            .filter_map(|&id| picture.number(id))
            .try_fold(picture.number(PIXELS[axis])?, u64::checked_sub)
    };
    let [width, height] = DISPLAY_SIZE.map(|id| picture.number(id).filter(|_| picture.number(DISPLAY_UNIT) < Some(4)));
    aspect_ratio(width?.checked_mul(cropped(1)?)?, height?.checked_mul(cropped(0)?)?)
}

fn hdr(entry: &Element, colour: &Element) -> Hdr {
    let mastering_display = colour.find(MASTERING).map(|mastering| {
        let scaled = |id, by: f64| (mastering.float(id).unwrap_or(0.0) * by).round();
        let [green, blue, red, white_point] = CHROMATICITIES.map(|point| point.map(|id| scaled(id, 50_000.0) as u16));
        let [max_luminance, min_luminance] = LUMINANCES.map(|id| scaled(id, 10_000.0) as u32);
        MasteringDisplay { primaries: [green, blue, red], white_point, max_luminance, min_luminance }
    });
    let [most, average] = LIGHT_LEVELS.map(|id| colour.number(id).map(|level| level.min(0xFFFF) as u16));
    let content_light = most.map(|max_content| ContentLight { max_content, max_frame_average: average.unwrap_or(0) });
    let is_dolby_vision = |mapping: &Element| {
        mapping.number(BLOCK_ADD_ID_TYPE).is_some_and(|kind| matches!(&(kind as u32).to_be_bytes(), b"dvcC" | b"dvvC"))
    };
    let mapping = entry.all(BLOCK_ADDITION_MAPPING).find(is_dolby_vision);
    let dolby_vision = mapping.map(|mapping| mapping.child(BLOCK_ADD_ID_EXTRA_DATA).payload);
    Hdr { mastering_display, content_light, dolby_vision, ..Hdr::default() }
}

fn sound(audio: &Element, id: &[u8], private: Bytes) -> Declared {
    let core_rate = audio.float(SAMPLING_FREQUENCY).unwrap_or(8000.0);
    // With no extra data, one is made for the plain AAC under any band replication.
    let rate = audio.float(OUTPUT_SAMPLING_FREQUENCY).filter(|_| !private.is_empty()).unwrap_or(core_rate) as u32;
    let (channels, bits) = (audio.number(CHANNELS).unwrap_or(1) as u16, audio.number(BIT_DEPTH).unwrap_or(16));
    let named = |name| Declared::other(MediaKind::Sound, name);
    match id {
        _ if id.starts_with(b"A_AAC") => declare_sound::aac(private, rate, channels),
        _ if id.starts_with(b"A_MPEG/L") => Declared::framed_sound(SoundForm::Mpeg),
        _ if id.starts_with(b"A_AC3") || id == b"A_EAC3" => Declared::framed_sound(SoundForm::Dolby),
        _ if id.starts_with(b"A_DTS") => named("DTS"),
        b"A_OPUS" => declare_sound::opus(private, channels),
        b"A_PCM/INT/LIT" => pcm(bits, false, false, rate, channels),
        b"A_PCM/INT/BIG" => pcm(bits, false, true, rate, channels),
        b"A_PCM/FLOAT/IEEE" => pcm(bits, true, false, rate, channels),
        b"A_MS/ACM" => declare_sound::wave(&private),
        b"A_VORBIS" => named("Vorbis"),
        b"A_FLAC" => named("FLAC"),
        b"A_TRUEHD" => named("TrueHD"),
        other => Declared::unknown(MediaKind::Sound, other),
    }
}
