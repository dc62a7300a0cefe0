//! Tracks of sound, from what containers say of them.

use mpp_core::Bytes;

use super::sound::{SoundForm, aac, opus};
use super::tracks::Declared;
use crate::fields::little;
use crate::{MediaKind, PcmFormat, Sound, SoundCoding};

/// The size of a `WAVEFORMATEX`.
const FIELD_BYTES: usize = 18;
const EXTENSIBLE: u64 = 0xFFFE;
/// What that adds, which ends with a GUID that starts with the real tag.
const EXTENSION_BYTES: usize = 22;

/// A track of plain samples. Those of 8 bits are unsigned.
pub fn pcm(bits: u64, float: bool, big_endian: bool, rate: u32, channels: u16) -> Declared {
    match (bits, float) {
        (8 | 16 | 24 | 32, false) | (32 | 64, true) => {
            let format = PcmFormat { bits: bits as u8, float, big_endian: big_endian && bits > 8 };
            Declared::sound(Sound::new(SoundCoding::Pcm(format), rate, channels))
        }
        _ => Declared::other(MediaKind::Sound, format!("PCM of {bits} bits")),
    }
}

/// Without a configuration, the frames' own headers must describe them.
pub fn aac(extra_data: Bytes, rate: u32, channels: u16) -> Declared {
    aac::describe_raw(extra_data, rate, channels)
        .map_or_else(|| Declared::framed_sound(SoundForm::Mpeg), Declared::sound)
}

pub fn opus(head: Bytes, channels: u16) -> Declared {
    opus::describe(head, channels)
        .map_or_else(|| Declared::other(MediaKind::Sound, "Opus with no header"), Declared::sound)
}

/// From Microsoft's `WAVEFORMATEX`, which describes sound in AVI, and some in Matroska.
pub fn wave(format: &Bytes) -> Declared {
    let (channels, rate, bits) = (little(format, 2, 2) as u16, little(format, 4, 4) as u32, little(format, 14, 2));
    let (tag, fields) = match little(format, 0, 2) {
        EXTENSIBLE => (little(format, 24, 2), FIELD_BYTES + EXTENSION_BYTES),
        tag => (tag, FIELD_BYTES),
    };
    let named = |name| Declared::other(MediaKind::Sound, name);
    match tag {
        1 | 3 => pcm(bits, tag == 3, false, rate, channels),
        6 => Declared::sound(Sound::new(SoundCoding::ALaw, rate, channels)),
        7 => Declared::sound(Sound::new(SoundCoding::MuLaw, rate, channels)),
        0x50 | 0x55 | 0x1600 => Declared::framed_sound(SoundForm::Mpeg),
        0x2000 => Declared::framed_sound(SoundForm::Dolby),
        0xFF | 0x706D | 0x4143 | 0xA106 => aac(format.slice(fields.min(format.len())..), rate, channels),
        2 | 0x11 => named("ADPCM"),
        0x45 | 0x64 => named("G.726"),
        0x160..=0x163 => named("Windows Media Audio"),
        0x2001 => named("DTS"),
        _ => Declared::unknown(MediaKind::Sound, format!("{tag:#06x}").as_bytes()),
    }
}
