//! Sample entries, which say what a track's coding is: ISO/IEC 14496-12, 12.1.3 and 12.2.3, and QuickTime's.

use mpp_core::{Bytes, Coding, Colour, ColourRange};

use super::boxes::{Atom, Header};
use crate::fields::{big, from};
use crate::hdr::{read_content_light, read_mastering_display};
use crate::read::declare_sound::{self, pcm};
use crate::read::sound::{SoundForm, opus};
use crate::read::tracks::{Declared, aspect_ratio};
use crate::{Hdr, MediaKind, Sound, SoundCoding, Video};

/// The fields of a `VisualSampleEntry`, and of each version of a sound description, which come before their boxes.
const VISUAL_FIELD_BYTES: usize = 78;
const SOUND_FIELD_BYTES: [usize; 3] = [28, 44, 64];
const MOST_BOXES: usize = 32;
/// An `objectTypeIndication`.
const JPEG_OBJECT: u8 = 0x6C;

/// `handler` is the track's `handler_type`.
pub fn declare(handler: [u8; 4], entry: &Atom, timescale: u32) -> Declared {
    match &handler {
        b"vide" => video(entry, timescale),
        b"soun" => sound(entry, timescale),
        b"text" | b"sbtl" | b"subt" | b"subp" | b"clcp" => Declared::unknown(MediaKind::Subtitles, &entry.kind),
        _ => Declared::unknown(MediaKind::Data, &entry.kind),
    }
}

/// The object type and the decoder's own extra data in an `esds` box: ISO/IEC 14496-1, 7.2.6.
fn stream_descriptor(esds: &Atom) -> (u8, Bytes) {
    /// The body of the descriptor at the start, if it has this tag.
    fn body(bytes: &[u8], tag: u8) -> Option<&[u8]> {
        let bytes = bytes.strip_prefix(&[tag])?;
        let (size, rest) = bytes.split_at(bytes.iter().take(4).position(|&byte| byte < 0x80)? + 1);
        let size = size.iter().fold(0, |size, &byte| size << 7 | usize::from(byte & 0x7F));
        Some(&rest[..size.min(rest.len())])
    }
    let stream = body(from(&esds.payload, 4), 3).unwrap_or_default();
    let flags = big(stream, 2, 1) as usize;
    let mut at = 3 + 2 * (flags >> 7);
    at += (flags >> 6 & 1) * (1 + big(stream, at, 1) as usize) + 2 * (flags >> 5 & 1);
    let decoder = body(from(stream, at), 4).unwrap_or_default();
    (big(decoder, 0, 1) as u8, esds.payload.slice_ref(body(from(decoder, 13), 5).unwrap_or_default()))
}

fn video(entry: &Atom, timescale: u32) -> Declared {
    let boxes: Vec<_> = entry.after(VISUAL_FIELD_BYTES).children().take(MOST_BOXES).collect();
    let find = |kind: &[u8; 4]| boxes.iter().find(|atom| atom.kind == *kind);
    let payload = |kind| find(kind).map(|atom| atom.payload.clone());
    let named = |name| Declared::other(MediaKind::Video, name);
    let (coding, extra_data) = match &entry.kind {
        b"avc1" | b"avc2" | b"avc3" | b"avc4" | b"dva1" | b"dvav" | b"H264" | b"h264" => {
            (Coding::H264, payload(b"avcC"))
        }
        b"hvc1" | b"hev1" | b"dvh1" | b"dvhe" => (Coding::H265, payload(b"hvcC")),
        b"jpeg" | b"mjpa" | b"mjpg" | b"MJPG" | b"AVDJ" | b"dmb1" => (Coding::Jpeg, None),
        b"mp4v" => match find(b"esds").map(stream_descriptor) {
            Some((JPEG_OBJECT, _)) => (Coding::Jpeg, None),
            Some((0x21, extra_data)) => (Coding::H264, Some(extra_data)),
            Some((0x60..=0x65 | 0x6A, _)) => return named("MPEG-1 or MPEG-2"),
            Some((0x6D, _)) => return named("PNG"),
            _ => return named("MPEG-4 part 2"),
        },
        b"vp08" => return named("VP8"),
        b"vp09" => return named("VP9"),
        b"av01" => return named("AV1"),
        b"vvc1" | b"vvi1" => return named("H.266"),
        b"s263" | b"h263" => return named("H.263"),
        [b'a', b'p', b'c' | b'4', _] => return named("ProRes"),
        b"png " => return named("PNG"),
        b"encv" => return named("encrypted"),
        // Cameras have their own names for H.264.
        _ if find(b"avcC").is_some() => (Coding::H264, payload(b"avcC")),
        other => return Declared::unknown(MediaKind::Video, other),
    };
    let video = Video {
        colour: boxes.iter().filter(|atom| atom.kind == *b"colr").find_map(colour).unwrap_or_default(),
        aspect_ratio: find(b"pasp").and_then(|pasp| aspect_ratio(pasp.number(0, 4), pasp.number(4, 4))),
        chroma_location: find(b"chrm").and_then(|chrm| chrm.payload.first().copied()).filter(|&siting| siting <= 5),
        hdr: Hdr {
            mastering_display: find(b"mdcv").and_then(|atom| read_mastering_display(&atom.payload)),
            content_light: find(b"clli").and_then(|atom| read_content_light(&atom.payload)),
            ambient_viewing: find(b"amve").and_then(|atom| atom.payload.first_chunk().copied()),
            dolby_vision: payload(b"dvcC").or_else(|| payload(b"dvvC")),
        },
        ..Video::new(coding, entry.number(24, 2) as usize, entry.number(26, 2) as usize)
    };
    Declared::samples(video, extra_data.unwrap_or_default(), timescale)
}

/// QuickTime's `nclc` is `nclx` without the range.
fn colour(colr: &Atom) -> Option<Colour> {
    let range = match colr.payload.first_chunk()? {
        b"nclc" => ColourRange::Unspecified,
        b"nclx" if colr.payload.get(10)? & 0x80 != 0 => ColourRange::Full,
        b"nclx" => ColourRange::Limited,
        _ => return None,
    };
    let code = |at| u8::try_from(colr.number(at, 2)).ok().filter(|&code| code > 0).unwrap_or(Colour::UNSPECIFIED);
    Some(Colour { range, primaries: code(4), transfer: code(6), matrix: code(8) })
}

fn sound(entry: &Atom, timescale: u32) -> Declared {
    let version = entry.number(8, 2).min(2) as usize;
    let (rate, channels, bits) = match version {
        2 => (f64::from_bits(entry.number(32, 8)) as u32, entry.number(42, 2) as u16, entry.number(48, 4)),
        _ => (entry.number(24, 2) as u32, entry.number(16, 2) as u16, entry.number(18, 2)),
    };
    // The field is too short for the highest rates.
    let rate = if rate <= 1 || rate == timescale & 0xFFFF { timescale } else { rate };
    // ISO's version 1 has no more fields than version 0.
    let has_boxes = |at| Header::read(from(&entry.payload, at)).is_some_and(|header| header.is_named());
    let outer =
        entry.after(SOUND_FIELD_BYTES[if version == 1 && has_boxes(SOUND_FIELD_BYTES[0]) { 0 } else { version }]);
    let inner = outer.children().take(MOST_BOXES).find(|atom| atom.kind == *b"wave").unwrap_or_default();
    let boxes: Vec<_> = inner.children().take(MOST_BOXES).chain(outer.children().take(MOST_BOXES)).collect();
    let child = |kind: &[u8; 4]| boxes.iter().find(|atom| atom.kind == *kind).cloned().unwrap_or_default();
    let named = |name| Declared::other(MediaKind::Sound, name);
    let plain = |bits, float, big_endian| pcm(bits, float, big_endian, rate, channels);
    let big_endian = child(b"enda").number(0, 2) == 0;
    match &entry.kind {
        b"mp4a" => match stream_descriptor(&child(b"esds")) {
            (0 | 0x40 | 0x66..=0x68, extra_data) => declare_sound::aac(extra_data, rate, channels),
            (0x69 | 0x6B, _) => Declared::framed_sound(SoundForm::Mpeg),
            (0xA5 | 0xA6, _) => Declared::framed_sound(SoundForm::Dolby),
            (0xA9..=0xAC, _) => named("DTS"),
            (0xDD, _) => named("Vorbis"),
            (object, _) => Declared::unknown(MediaKind::Sound, format!("mp4a.{object:02x}").as_bytes()),
        },
        b".mp1" | b".mp2" | b".mp3" | b"ms\0P" | b"ms\0U" => Declared::framed_sound(SoundForm::Mpeg),
        b"ac-3" | b"sac3" | b"ec-3" => Declared::framed_sound(SoundForm::Dolby),
        b"Opus" => declare_sound::opus(opus::head_of_box(&child(b"dOps").payload), channels),
        b"alaw" => Declared::sound(Sound::new(SoundCoding::ALaw, rate, channels)),
        b"ulaw" => Declared::sound(Sound::new(SoundCoding::MuLaw, rate, channels)),
        b"twos" | b"sowt" if bits == 8 => named("signed PCM of 8 bits"),
        b"twos" | b"sowt" | b"raw " => plain(bits, false, entry.kind == *b"twos"),
        b"in24" => plain(24, false, big_endian),
        b"in32" => plain(32, false, big_endian),
        b"fl32" => plain(32, true, big_endian),
        b"fl64" => plain(64, true, big_endian),
        b"lpcm" if version == 2 && bits > 8 => plain(bits, entry.number(52, 4) & 1 != 0, entry.number(52, 4) & 2 != 0),
        b"ipcm" | b"fpcm" => {
            let config = child(b"pcmC");
            plain(config.number(5, 1), entry.kind == *b"fpcm", config.number(4, 1) & 1 == 0)
        }
        b"samr" | b"sawb" => named("AMR"),
        b"alac" => named("Apple Lossless"),
        b"fLaC" => named("FLAC"),
        b"ima4" => named("ADPCM"),
        [b'd', b't', b's', _] => named("DTS"),
        b"enca" => named("encrypted"),
        other => Declared::unknown(MediaKind::Sound, other),
    }
}
