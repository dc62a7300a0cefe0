//! Opus's packets (RFC 6716, 3.1), its header (RFC 7845, 5.1), and its framing in transport streams.

use mpp_core::Bytes;

use super::Header;
use crate::fields::{big, from, little};
use crate::sound::{OPUS_SURROUND, swap_opus_byte_order};
use crate::{Sound, SoundCoding, Time};

pub const RATE: u32 = 48_000;
const SIGNATURE: &[u8] = b"OpusHead";
const HEAD_BYTES: usize = 19;

pub fn duration(packet: &[u8]) -> Time {
    let toc = big(packet, 0, 1) as usize;
    let samples = match toc >> 3 {
        config @ 0..12 => [480, 960, 1920, 2880][config & 3],
        config @ 12..16 => 480 << (config & 1),
        config => 120 << (config & 3),
    };
    Time::new(samples * [1, 2, 2, big(packet, 1, 1) as i64 & 63][toc & 3], RATE)
}

/// The sound with the usual layout for so many channels.
pub fn usual(channels: u16, priming: u16) -> Option<Sound> {
    let table =
        if let 1 | 2 = channels { &[][..] } else { OPUS_SURROUND.get(usize::from(channels).checked_sub(3)?)? };
    let fields =
        [&[1, channels as u8][..], &priming.to_le_bytes(), &RATE.to_le_bytes(), &[0, 0, u8::from(channels > 2)]];
    Some(of_head([SIGNATURE, &fields.concat(), table].concat().into()))
}

fn of_head(extra_data: Bytes) -> Sound {
    let (channels, priming) = (extra_data[9].into(), little(&extra_data, 10, 2) as u32);
    Sound { extra_data, priming, ..Sound::new(SoundCoding::Opus, RATE, channels) }
}

pub fn describe(head: Bytes, channels: u16) -> Option<Sound> {
    let is_whole = head.len() >= HEAD_BYTES && head.starts_with(SIGNATURE);
    if is_whole { Some(of_head(head)) } else { usual(channels, 0) }
}

/// MP4's `dOps` box has the same fields, but big-endian.
pub fn head_of_box(payload: &[u8]) -> Bytes {
    let mut head = [SIGNATURE, &[1], from(payload, 1)].concat();
    swap_opus_byte_order(&mut head[SIGNATURE.len()..]);
    head.into()
}

/// The control header before each packet in a transport stream, and the samples that it trims from the start.
pub fn control_header(bytes: &[u8]) -> Option<(Header, u16)> {
    let &[0x7F, flags @ 0xE0..=0xFF, ..] = bytes else { return None };
    let full_bytes = bytes[2..].iter().take(256).take_while(|&&byte| byte == 0xFF).count();
    let (size, mut skipped) = (255 * full_bytes + big(bytes, 2 + full_bytes, 1) as usize, 3 + full_bytes);
    let start_trim = if flags & 0x10 != 0 { big(bytes, skipped, 2) as u16 & 0x1FFF } else { 0 };
    skipped += 2 * (flags & 0x18).count_ones() as usize;
    if flags & 4 != 0 {
        skipped += 1 + big(bytes, skipped, 1) as usize;
    }
    Some((Header { length: skipped + size, skipped, duration: duration(from(bytes, skipped)) }, start_trim))
}
