//! Frames of sound whose headers are sound and whose data is filler. All are at 48 kHz.

/// AAC-LC in stereo.
pub const AAC_CONFIG: [u8; 2] = [0x11, 0x90];

fn padded(header: &[u8], length: usize, number: usize) -> Vec<u8> {
    header.iter().copied().chain(std::iter::repeat(0x20 + number as u8 % 64)).take(length).collect()
}

pub fn aac(number: usize) -> Vec<u8> {
    padded(&[], 40 + number % 7, number)
}

pub fn adts(frame: &[u8]) -> Vec<u8> {
    let length = frame.len() + 7;
    [&[0xFF, 0xF1, 0x4C, 0x80, (length >> 3) as u8, (length << 5) as u8 | 0x1F, 0xFC], frame].concat()
}

/// Mono at 32 kbit/s.
pub fn mpeg(layer: u8, number: usize) -> Vec<u8> {
    padded(&[0xFF, 0xF9 | (4 - layer) << 1, 0x14, 0xC0], 96, number)
}

/// 5.1 at 32 kbit/s.
pub fn ac3(number: usize) -> Vec<u8> {
    padded(&[0x0B, 0x77, 0, 0, 0, 0x40, 0xE1, 0], 128, number)
}

/// Three blocks of 5.1, and of a dependent substream that adds two rear channels.
pub fn eac3(number: usize) -> Vec<u8> {
    let independent = padded(&[0x0B, 0x77, 0x00, 31, 0x2F, 0x80, 0, 0], 64, number);
    [independent, padded(&[0x0B, 0x77, 0x40, 31, 0x24, 0x80, 0x10, 0x20, 0], 64, number)].concat()
}

/// 20 ms.
pub fn opus(number: usize) -> Vec<u8> {
    padded(&[0xFC], 30 + 250 * (number % 2), number)
}

pub fn opus_head(priming: u16) -> Vec<u8> {
    [&b"OpusHead\x01\x02"[..], &priming.to_le_bytes(), &48_000_u32.to_le_bytes(), &[0; 3]].concat()
}
