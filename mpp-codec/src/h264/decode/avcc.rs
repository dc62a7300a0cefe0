//! The avcC record: `AVCDecoderConfigurationRecord` of ISO/IEC 14496-15.

use std::collections::VecDeque;

use bytes::{Buf, Bytes};

use crate::SyntaxError;
use crate::h264::{Sps, profile};

/// The first byte of a record, which tells it from a byte stream.
pub const VERSION: u8 = 1;

/// Gives the bytes in each length prefix of the stream, and the record's parameter sets.
pub fn read(mut record: Bytes) -> Result<(usize, VecDeque<Bytes>), SyntaxError> {
    let mut take = |count: usize| match count <= record.len() {
        true => Ok(record.split_to(count)),
        false => Err(SyntaxError::Truncated { element: "the avcC record" }),
    };
    let prefix_bytes = usize::from(take(5)?[4] & 3) + 1;
    let mut sets = VecDeque::new();
    for count_mask in [31, 255] {
        for _ in 0..take(1)?[0] & count_mask {
            let length = take(2)?.get_u16();
            sets.push_back(take(length.into())?);
        }
    }
    Ok((prefix_bytes, sets))
}

/// The record of a stream with four-byte prefixes. `sps_unit` is `sps` as coded, and each unit is under 64 KiB.
pub fn write<'a>(sps: &Sps, sps_unit: &[u8], pps_units: impl Iterator<Item = &'a [u8]>) -> Vec<u8> {
    let append = |record: &mut Vec<u8>, unit: &[u8]| {
        record.extend((unit.len() as u16).to_be_bytes());
        record.extend(unit);
    };
    let mut record = vec![VERSION, sps.profile_idc, sps.constraint_flags, sps.level_idc, 0xfc | 3, 0xe0 | 1];
    append(&mut record, sps_unit);
    let pps_units: Vec<_> = pps_units.take(255).collect();
    record.push(pps_units.len() as u8);
    pps_units.into_iter().for_each(|unit| append(&mut record, unit));
    if profile::codes_chroma_format(sps.profile_idc) {
        let chroma_format = sps.chroma_format as u8;
        record.extend([0xfc | chroma_format, 0xf8 | sps.bit_depth_luma_minus8, 0xf8 | sps.bit_depth_chroma_minus8, 0]);
    }
    record
}
