//! Microsoft's `WAVEFORMATEX`, which describes sound in AVI, and some in Matroska.

use mpp_core::Bytes;

use super::{SoundForm, aac, pcm};
use crate::fields::little;
use crate::read::tracks::Declared;
use crate::{MediaKind, Sound, SoundCoding};

const FIELD_BYTES: usize = 18;
const EXTENSIBLE: u64 = 0xFFFE;
/// What that adds, which ends with a GUID that starts with the real tag.
const EXTENSION_BYTES: usize = 22;

pub fn declare(format: &Bytes) -> Declared {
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
        0xFF | 0x706D | 0x4143 | 0xA106 => aac::declare(format.slice(fields.min(format.len())..), rate, channels),
        2 | 0x11 => named("ADPCM"),
        0x45 | 0x64 => named("G.726"),
        0x160..=0x163 => named("Windows Media Audio"),
        0x2001 => named("DTS"),
        _ => Declared::unknown(MediaKind::Sound, format!("{tag:#06x}").as_bytes()),
    }
}
