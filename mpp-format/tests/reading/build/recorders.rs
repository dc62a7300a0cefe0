//! DAV and AVI.

use super::clip::Clip;

/// Its date is `time` milliseconds after the start of 2024, within a day, and its count starts near its wrap.
pub fn dav_frame(kind: u8, time: u64, extensions: &[u8], data: &[u8]) -> Vec<u8> {
    let (length, seconds) = (((32 + extensions.len() + data.len()) as u32).to_le_bytes(), time as u32 / 1000);
    let date = 24 << 26 | 1 << 22 | 1 << 17 | (seconds / 3600) << 12 | (seconds / 60 % 60) << 6 | (seconds % 60);
    let count = ((time + 65_000) as u16).to_le_bytes();
    let header = [&b"DHAV"[..], &[kind], &[0; 7], &length, &date.to_le_bytes(), &count, &[extensions.len() as u8]];
    let sum = header.concat().iter().fold(0_u8, |sum, &byte| sum.wrapping_add(byte));
    [&header.concat(), &[sum][..], extensions, data, b"dhav", &length].concat()
}

pub fn dav_frames(clip: &Clip) -> Vec<Vec<u8>> {
    let frames = clip.access_units().into_iter().zip(&clip.pictures).zip(0..).map(|((unit, picture), number)| {
        match picture.key {
            true => dav_frame(0xFD, 40 * number, &[0x80, 0, 8, 4, 0x81, 0, 8, 25], &unit),
            false => dav_frame(0xFC, 40 * number, &[], &unit),
        }
    });
    frames.collect()
}

pub fn chunk(id: &[u8; 4], parts: &[&[u8]]) -> Vec<u8> {
    let payload = parts.concat();
    [&id[..], &(payload.len() as u32).to_le_bytes(), &payload, &[0][..payload.len() % 2]].concat()
}

fn stream(kind: &[u8; 4], rate: u32, sample_bytes: u32, format: &[u8]) -> Vec<u8> {
    let fields = [0, 0, 0, 0, 1, rate, 0, 30, 0, 0, sample_bytes].map(u32::to_le_bytes);
    chunk(b"LIST", &[b"strl", &chunk(b"strh", &[kind, fields.as_flattened()]), &chunk(b"strf", &[format])])
}

pub fn avi_video(code: &[u8; 4], extra_data: &[u8]) -> Vec<u8> {
    stream(b"vids", 25, 0, &[[40, 64, 32, 0].map(u32::to_le_bytes).as_flattened(), code, &[0; 20], extra_data].concat())
}

/// Stereo at 48 kHz.
pub fn avi_sound(tag: u16, bytes_a_second: u32) -> Vec<u8> {
    stream(b"auds", bytes_a_second, 1, [tag, 2, 48_000, 0, 0, 0, 1, 16].map(u16::to_le_bytes).as_flattened())
}

pub fn avi(streams: &[&[u8]], chunks: &[u8]) -> Vec<u8> {
    let headers = chunk(b"LIST", &[b"hdrl", &chunk(b"avih", &[&[0; 56]]), &streams.concat()]);
    chunk(b"RIFF", &[b"AVI ", &headers, &chunk(b"JUNK", &[&[0; 9]]), &chunk(b"LIST", &[b"movi", chunks])])
}

pub fn video_chunks(frames: &[Vec<u8>]) -> Vec<u8> {
    frames.iter().flat_map(|frame| chunk(b"00dc", &[frame])).collect()
}

pub fn plain_avi(clip: &Clip) -> Vec<u8> {
    avi(&[&avi_video(b"H264", &[])], &video_chunks(&clip.access_units()))
}
