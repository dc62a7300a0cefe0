//! The frame headers of MPEG audio: ISO/IEC 11172-3, 2.4.2.3, and 13818-3.

use super::Header;
use crate::{Sound, SoundCoding, Time};

/// In kbit/s: layers 1, 2 and 3 of MPEG-1, then layer 1 and the others at the lower sampling rates.
const BIT_RATES: [[u16; 14]; 5] = [
    [32, 64, 96, 128, 160, 192, 224, 256, 288, 320, 352, 384, 416, 448],
    [32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384],
    [32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320],
    [32, 48, 56, 64, 80, 96, 112, 128, 144, 160, 176, 192, 224, 256],
    [8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160],
];

fn layer(flags: u8) -> usize {
    4 - usize::from(flags >> 1 & 3)
}

pub fn header(bytes: &[u8]) -> Option<Header> {
    let &[0xFF, flags @ 0xE0..=0xFF, rates, _, ..] = bytes else { return None };
    let halvings = [Some(2), None, Some(1), Some(0)][usize::from(flags >> 3 & 3)]?;
    let rate = [44_100, 48_000, 32_000].get(usize::from(rates >> 2 & 3))? >> halvings;
    let (table, samples, slot_bytes) = match (layer(flags), halvings) {
        (1, 0) => (0, 384, 4),
        (1, _) => (3, 384, 4),
        (2, 0) => (1, 1152, 1),
        (2, _) => (4, 1152, 1),
        (3, 0) => (2, 1152, 1),
        (3, _) => (4, 576, 1),
        _ => return None,
    };
    let bit_rate = 1000 * usize::from(*BIT_RATES[table].get(usize::from(rates >> 4).checked_sub(1)?)?);
    let slots = samples / 8 / slot_bytes * bit_rate / rate + usize::from(rates >> 1 & 1);
    Some(Header { length: slots * slot_bytes, skipped: 0, duration: Time::new(samples as i64, rate as u32) })
}

pub fn describe(frame: &[u8], rate: u32) -> Sound {
    let coding = if layer(frame[1]) == 3 { SoundCoding::Mp3 } else { SoundCoding::Mp2 };
    Sound::new(coding, rate, if frame[3] >> 6 == 3 { 1 } else { 2 })
}
