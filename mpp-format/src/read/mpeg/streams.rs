//! What a stream is, by its type and descriptors (H.222.0, table 2-34 and 2.6) or else by its first bytes.

use mpp_core::{Bytes, Coding};

use super::pes::TICKS;
use crate::fields::{big, from};
use crate::read::sound::SoundForm;
use crate::read::tracks::Declared;
use crate::{MediaKind, Sound, SoundCoding};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// The stream's own headers may yet show another coding.
    Video(Coding),
    Sound(SoundForm),
    /// Cameras' G.711, with its rate and channels.
    Law(SoundCoding, u32, u16),
    Other(MediaKind, &'static str),
    /// With its type.
    Unknown(u8),
}

/// Each descriptor's tag and body.
fn descriptors(mut bytes: &[u8]) -> impl Iterator<Item = (u8, &[u8])> {
    std::iter::from_fn(move || {
        let (&[tag, length], rest) = bytes.split_first_chunk()?;
        let body;
        (body, bytes) = rest.split_at_checked(length.into())?;
        Some((tag, body))
    })
}

pub fn language(described: &[u8]) -> Option<[u8; 3]> {
    let letters = descriptors(described).find(|&(tag, _)| tag == 0x0A)?.1.first_chunk::<3>()?;
    crate::track::language(letters.map(|letter| letter.to_ascii_lowercase()))
}

impl Kind {
    /// `is_blu_ray` says that the private types are those of Blu-ray and AVCHD.
    pub fn of_type(stream_type: u8, described: &[u8], is_blu_ray: bool) -> Self {
        let (video, sound) = (|name| Self::Other(MediaKind::Video, name), |name| Self::Other(MediaKind::Sound, name));
        match stream_type {
            0x1B | 0xB0 => Self::Video(Coding::H264),
            0x24 => Self::Video(Coding::H265),
            0x01 | 0x02 => video("MPEG-1 or MPEG-2"),
            0x10 => video("MPEG-4 part 2"),
            0x33 => video("H.266"),
            0xEA => video("VC-1"),
            0x03 | 0x04 | 0x0F => Self::Sound(SoundForm::Mpeg),
            0x81 | 0x84 | 0x87 | 0xA1 => Self::Sound(SoundForm::Dolby),
            0x11 => Self::Sound(SoundForm::Latm),
            0x80 if is_blu_ray => sound("Blu-ray's PCM"),
            0x82 | 0x85 | 0x86 | 0xA2 if is_blu_ray => sound("DTS"),
            // That format has no type for AAC or MPEG audio, so muxers give them the private one.
            0x06 if is_blu_ray => Self::of_descriptors(described).unwrap_or(Self::Sound(SoundForm::Mpeg)),
            0x83 => sound("TrueHD"),
            0x90 | 0x92 if is_blu_ray => Self::Other(MediaKind::Subtitles, "Blu-ray's subtitles"),
            // These are the types of GB/T 28181, which cameras use.
            0x90 => Self::Law(SoundCoding::ALaw, 8000, 1),
            0x91 if !is_blu_ray => Self::Law(SoundCoding::MuLaw, 8000, 1),
            0x92 => sound("G.722.1"),
            0x93 => sound("G.723.1"),
            0x96 => sound("G.726"),
            0x99 => sound("G.729"),
            _ => Self::of_descriptors(described).unwrap_or(Self::Unknown(stream_type)),
        }
    }

    fn of_descriptors(described: &[u8]) -> Option<Self> {
        descriptors(described).find_map(|(tag, body)| match (tag, body.get(..4).unwrap_or_default()) {
            (0x6A | 0x7A, _) | (0x05, b"AC-3" | b"EAC3") => Some(Self::Sound(SoundForm::Dolby)),
            (0x05, b"HEVC") => Some(Self::Video(Coding::H265)),
            (0x05, b"AV01") => Some(Self::Other(MediaKind::Video, "AV1")),
            (0x05, b"Opus") => {
                let layout = descriptors(described).find(|&(tag, body)| tag == 0x7F && body.first() == Some(&0x80));
                let channels = layout.map_or(2, |(_, body)| big(body, 1, 1) as u16);
                Some(Self::Sound(SoundForm::Opus { channels: if channels == 0 { 2 } else { channels } }))
            }
            (0x7B, _) | (0x05, [b'D', b'T', b'S', _]) => Some(Self::Other(MediaKind::Sound, "DTS")),
            (0x05, b"BSSD") => Some(Self::Other(MediaKind::Sound, "SMPTE 302M")),
            (0x56, _) => Some(Self::Other(MediaKind::Subtitles, "teletext")),
            (0x59, _) => Some(Self::Other(MediaKind::Subtitles, "DVB subtitles")),
            _ => None,
        })
    }

    /// For a stream that no table describes.
    pub fn of_packet(stream_id: u8, payload: &[u8]) -> Option<Self> {
        match (stream_id, payload) {
            (0xE0..=0xEF, _) => Some(Self::Video(Coding::H264)),
            (0xBD | 0xC0..=0xDF, [0x0B, 0x77, ..]) => Some(Self::Sound(SoundForm::Dolby)),
            (0xC0..=0xDF, [0x56, 0xE0..=0xFF, ..]) => Some(Self::Sound(SoundForm::Latm)),
            (0xC0..=0xDF, _) => Some(Self::Sound(SoundForm::Mpeg)),
            _ => None,
        }
    }

    /// Streams of one family can follow each other in a track, as when a table moves them or files are joined.
    pub fn family(self) -> u64 {
        match self {
            Self::Video(_) => 0,
            Self::Sound(SoundForm::Mpeg) => 1,
            Self::Sound(SoundForm::Dolby) => 2,
            Self::Sound(SoundForm::Opus { .. }) => 3,
            Self::Law(coding, ..) => 4 + u64::from(coding == SoundCoding::ALaw),
            Self::Other(kind, _) => 6 + kind as u64,
            Self::Sound(SoundForm::Latm) => 14,
            Self::Unknown(_) => 15,
        }
    }

    pub fn declare(self) -> Declared {
        match self {
            Self::Video(coding) => Declared::stream(coding, Bytes::new(), TICKS),
            Self::Sound(form) => Declared::framed_sound(form),
            Self::Law(coding, rate, channels) => Declared::sound(Sound::new(coding, rate, channels)),
            Self::Other(kind, name) => Declared::other(kind, name),
            Self::Unknown(stream_type) => Declared::unknown(MediaKind::Data, format!("{stream_type:#04x}").as_bytes()),
        }
    }
}

/// The entries of a program stream map or a programme's table: each one's type, its ID in `id_bytes`, and descriptors.
pub fn entries(mut bytes: &[u8], id_bytes: usize) -> impl Iterator<Item = (u8, u16, &[u8])> {
    std::iter::from_fn(move || {
        let header = bytes.get(..id_bytes + 3)?;
        let (rest, length) = (from(bytes, header.len()), big(header, id_bytes + 1, 2) as usize & 0xFFF);
        bytes = from(rest, length);
        Some((header[0], big(header, 1, id_bytes) as u16 & 0x1FFF, &rest[..length.min(rest.len())]))
    })
}

pub fn is_blu_ray(described: &[u8]) -> bool {
    descriptors(described).any(|(tag, body)| tag == 0x05 && body.starts_with(b"HDMV"))
}
