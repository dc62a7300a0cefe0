//! AAC's `AudioSpecificConfig` and ADTS headers: ISO/IEC 14496-3, 1.6.2.1 and 1.A.2.

use mpp_core::Bytes;

use super::Header;
use crate::fields::{Bits, big};
use crate::{Sound, SoundCoding, Time};

const RATES: [u32; 13] = [96000, 88200, 64000, 48000, 44100, 32000, 24000, 22050, 16000, 12000, 11025, 8000, 7350];
const CHANNELS: [u16; 16] = [0, 1, 2, 3, 4, 5, 6, 8, 0, 0, 0, 7, 8, 24, 8, 0];
const LOW_COMPLEXITY: u8 = 2;

pub struct Config {
    /// Of the output, which spectral band replication doubles.
    pub rate: u32,
    /// 0 if the layout is spelled out.
    pub channels: u16,
    pub frame: Time,
}

impl Config {
    pub fn read(config: &[u8]) -> Option<Self> {
        let bits = &mut Bits::new(config.get(..2).and(Some(config))?);
        let object = |bits: &mut Bits<'_>| match bits.take(5) {
            31 => 32 + bits.take(6),
            object => object,
        };
        let rate = |bits: &mut Bits<'_>| match bits.take(4) {
            15 => Some(bits.take(24)).filter(|&rate| rate > 0),
            index => RATES.get(index as usize).copied(),
        };
        let (mut kind, core_rate, layout) = (object(bits), rate(bits)?, bits.take(4));
        let (mut output_rate, mut channels) = (core_rate, CHANNELS[layout as usize]);
        if let 5 | 29 = kind {
            // Parametric stereo makes two channels of one.
            channels = if kind == 29 { 2 } else { channels };
            (output_rate, kind) = (rate(bits)?, object(bits));
        }
        let samples = match (kind, bits.flag()) {
            (0, _) => return None,
            (23 | 39, is_short) => [512, 480][usize::from(is_short)],
            (_, is_short) => [1024, 960][usize::from(is_short)],
        };
        Some(Self { rate: output_rate, channels, frame: Time::new(samples, core_rate) })
    }
}

fn config(object: u8, rate_index: u8, layout: u8) -> Bytes {
    vec![object << 3 | rate_index >> 1, rate_index << 7 | layout << 3].into()
}

/// The sound of raw frames. Where the container has no configuration, it is that of plain AAC at this rate.
pub fn describe_raw(extra_data: Bytes, rate: u32, channels: u16) -> Option<Sound> {
    let usual = || {
        let layout = CHANNELS.iter().position(|&count| count == channels)?;
        Some(config(LOW_COMPLEXITY, RATES.iter().position(|&usual| usual == rate)? as u8, layout as u8))
    };
    let extra_data = if Config::read(&extra_data).is_some() { extra_data } else { usual().unwrap_or_default() };
    let stated = Config::read(&extra_data)?;
    // Band replication need not be signalled, and then only the container knows of it.
    let rate = if rate == 2 * stated.rate { rate } else { stated.rate };
    let channels = if stated.channels == 0 { channels } else { stated.channels };
    Some(Sound { extra_data, ..Sound::new(SoundCoding::Aac, rate, channels) })
}

pub fn adts_header(bytes: &[u8]) -> Option<Header> {
    let &[0xFF, flags, ..] = bytes.get(..7)? else { return None };
    let rate = *RATES.get(usize::from(bytes[2] >> 2 & 15))?;
    let (length, skipped) = ((big(bytes, 3, 3) >> 5 & 0x1FFF) as usize, if flags & 1 == 1 { 7 } else { 9 });
    (flags & 0xF6 == 0xF0 && length > skipped).then_some(Header { length, skipped, duration: Time::new(1024, rate) })
}

/// The error names what cannot be made raw frames without decoding it.
pub fn describe_adts(frame: &[u8], rate: u32) -> Result<Sound, &'static str> {
    let layout = (big(frame, 2, 2) >> 6 & 7) as u8;
    if layout == 0 {
        return Err("AAC with a channel layout of its own");
    } else if frame[6] & 3 != 0 {
        return Err("AAC with several blocks in a frame");
    }
    let extra_data = config((frame[2] >> 6) + 1, frame[2] >> 2 & 15, layout);
    Ok(Sound { extra_data, ..Sound::new(SoundCoding::Aac, rate, CHANNELS[usize::from(layout)]) })
}
