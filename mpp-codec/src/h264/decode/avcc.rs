//! The avcC record: `AVCDecoderConfigurationRecord` of ISO/IEC 14496-15.

use bytes::{Buf, Bytes};

use crate::h264::{Sps, profile};
use crate::nal::Record;

/// `None` if the record is cut short.
pub fn read(mut bytes: Bytes) -> Option<Record> {
    let mut record = Record::new(*bytes.get(4)?);
    bytes.advance(5);
    for count_mask in [31, 255] {
        let count = bytes.try_get_u8().ok()? & count_mask;
        record.take_units(&mut bytes, count.into())?;
    }
    Some(record)
}

/// The record of a stream with four-byte prefixes. `sps_unit` is `sps` as coded, and each unit is under 64 KiB.
pub fn write<'a>(sps: &Sps, sps_unit: &[u8], pps_units: impl Iterator<Item = &'a [u8]>) -> Vec<u8> {
    let mut record = vec![Record::VERSION, sps.profile_idc, sps.constraint_flags, sps.level_idc, 0xfc | 3, 0xe0 | 1];
    Record::append_unit(&mut record, sps_unit);
    let pps_units: Vec<_> = pps_units.take(255).collect();
    record.push(pps_units.len() as u8);
    pps_units.into_iter().for_each(|unit| Record::append_unit(&mut record, unit));
    if profile::codes_chroma_format(sps.profile_idc) {
        let chroma_format = sps.chroma_format as u8;
        record.extend([0xfc | chroma_format, 0xf8 | sps.bit_depth_luma_minus8, 0xf8 | sps.bit_depth_chroma_minus8, 0]);
    }
    record
}
