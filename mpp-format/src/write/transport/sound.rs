//! How each coding of sound is carried in a transport stream.

use crate::sound::{OPUS_SURROUND, adts_fields, adts_header};
use crate::{Sound, SoundCoding};

const SOUND_STREAM: u8 = 0xC0;
const PRIVATE_STREAM: u8 = 0xBD;

/// What goes before each frame.
#[derive(Clone, Copy, Debug)]
enum Prefix {
    None,
    /// The bits of an ADTS header from the profile to the channels.
    Adts(u16),
    /// With the samples that are still to be thrown away at the start.
    Opus(u16),
}

#[derive(Clone, Debug)]
pub struct Carriage {
    pub stream_type: u8,
    pub stream_id: u8,
    pub descriptors: Vec<u8>,
    prefix: Prefix,
}

impl Carriage {
    /// `None` if a transport stream cannot hold it.
    pub fn of(sound: &Sound) -> Option<Self> {
        let registered = |name: &[u8; 4]| [&[5, 4], &name[..]].concat();
        let (stream_type, stream_id, descriptors, prefix) = match sound.coding {
            SoundCoding::Aac => (0x0F, SOUND_STREAM, Vec::new(), Prefix::Adts(aac_fields(&sound.extra_data)?)),
            SoundCoding::Mp2 | SoundCoding::Mp3 => {
                (if sound.sample_rate < 32_000 { 4 } else { 3 }, SOUND_STREAM, Vec::new(), Prefix::None)
            }
            // ATSC A/52, annexes A and G.
            SoundCoding::Ac3 => (0x81, PRIVATE_STREAM, registered(b"AC-3"), Prefix::None),
            SoundCoding::Eac3 => (0x87, PRIVATE_STREAM, registered(b"EAC3"), Prefix::None),
            SoundCoding::Opus => {
                let (channels, skip) = opus_fields(&sound.extra_data)?;
                (6, PRIVATE_STREAM, [registered(b"Opus"), vec![0x7F, 2, 0x80, channels]].concat(), Prefix::Opus(skip))
            }
            SoundCoding::ALaw | SoundCoding::MuLaw | SoundCoding::Pcm(_) => return None,
        };
        Some(Self { stream_type, stream_id, descriptors, prefix })
    }

    /// Appends a frame that lasts so many `samples` at 48 kHz. Says whether it could.
    pub fn append(&mut self, frame: &[u8], samples: i64, out: &mut Vec<u8>) -> bool {
        match &mut self.prefix {
            Prefix::None => {}
            Prefix::Adts(fields) => match adts_header(*fields, frame.len()) {
                Some(header) => out.extend(header),
                None => return false,
            },
            Prefix::Opus(skip) => {
                let trimmed = i64::from(*skip).min(samples.max(0)) as u16;
                out.extend([0x7F, 0xE0 | u8::from(trimmed > 0) << 4]);
                out.extend(std::iter::repeat_n(255, frame.len() / 255).chain([(frame.len() % 255) as u8]));
                out.extend(trimmed.to_be_bytes().into_iter().filter(|_| trimmed > 0));
                *skip -= trimmed;
            }
        }
        out.extend_from_slice(frame);
        true
    }
}

/// From an `AudioSpecificConfig`: ISO/IEC 14496-3, 1.6.2.1. ADTS names only the core of HE-AAC.
fn aac_fields(extra_data: &[u8]) -> Option<u16> {
    let bits = extra_data.iter().chain(&[0; 4]).take(4).fold(0, |bits, &byte| bits << 8 | u32::from(byte));
    let (rate, channels) = (bits >> 23 & 15, bits >> 19 & 15);
    let object_type = match bits >> 27 {
        5 | 29 => bits >> 10 & 31,
        _ if bits >> 18 & 1 == 1 => return None,
        core => core,
    };
    adts_fields(object_type, rate, channels)
}

/// The `channel_config_code` and the pre-skip, from an `OpusHead` whose channels are laid out in the usual way.
fn opus_fields(head: &[u8]) -> Option<(u8, u16)> {
    let (&[_, channels, low, high, .., family], mapping) = head.strip_prefix(b"OpusHead")?.split_first_chunk::<11>()?;
    let is_usual = match (family, channels) {
        (0, 1 | 2) => true,
        (1, 3..=8) => mapping == OPUS_SURROUND[usize::from(channels) - 3],
        _ => false,
    };
    is_usual.then_some((channels, u16::from_le_bytes([low, high])))
}
