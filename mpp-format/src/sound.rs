//! What the readers and the writers both need to know of the codings of sound.

pub const ADTS_BYTES: usize = 7;

/// For 3 to 8 channels of Opus in Vorbis order: the streams, how many of them are stereo, and the mapping.
pub const OPUS_SURROUND: [&[u8]; 6] = [
    &[2, 1, 0, 2, 1],
    &[2, 2, 0, 1, 2, 3],
    &[3, 2, 0, 4, 1, 2, 3],
    &[4, 2, 0, 4, 1, 2, 3, 5],
    &[4, 3, 0, 4, 1, 2, 3, 5, 6],
    &[5, 3, 0, 6, 1, 2, 3, 4, 5, 7],
];

/// The bits of an ADTS header from the profile to the channels, if it can hold these fields of an `AudioSpecificConfig`.
pub fn adts_fields(object_type: u32, rate_index: u32, channels: u32) -> Option<u16> {
    let fits = (1..=4).contains(&object_type) && rate_index < 13 && (1..=7).contains(&channels);
    fits.then(|| ((object_type - 1) << 8 | rate_index << 4 | channels) as u16)
}

/// The header of a raw frame, unless that is too long. It has no checksum, a variable rate, and one block: ISO/IEC
/// 14496-3, 1.A.2.2.
pub fn adts_header(fields: u16, frame_bytes: usize) -> Option<[u8; ADTS_BYTES]> {
    let length = Some((frame_bytes + ADTS_BYTES) as u64).filter(|&length| length < 1 << 13)?;
    let [_, header @ ..] = (0xFFF1 << 40 | u64::from(fields) << 30 | length << 13 | 0x7FF << 2).to_be_bytes();
    Some(header)
}

/// Changes the fields after the signature of an `OpusHead` into those of MP4's `dOps` box, or back.
pub fn swap_opus_byte_order(fields: &mut [u8]) {
    for field in [2..4, 4..8, 8..10] {
        fields.get_mut(field).map(<[u8]>::reverse);
    }
}
