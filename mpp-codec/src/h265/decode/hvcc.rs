//! The hvcC record: `HEVCDecoderConfigurationRecord` of ISO/IEC 14496-15.

use bytes::{Buf, Bytes};

use super::ParameterSets;
use crate::h265::NalType;
use crate::nal::Record;

/// `array_completeness`: the samples hold no units of this type.
const COMPLETE: u8 = 0x80;

/// `None` if the record is cut short.
pub fn read(mut bytes: Bytes) -> Option<Record> {
    let mut record = Record::new(*bytes.get(21)?);
    bytes.advance(22);
    for _ in 0..bytes.try_get_u8().ok()? {
        bytes.try_get_u8().ok()?;
        let count = bytes.try_get_u16().ok()?;
        record.take_units(&mut bytes, count)?;
    }
    Some(record)
}

/// The record of sequence parameter set `id`, for a stream with four-byte prefixes.
pub fn write(sets: &ParameterSets, id: u8) -> Option<Vec<u8>> {
    let (sps, sps_unit) = sets.sequence_unit(id)?;
    let mut record = vec![Record::VERSION];
    record.extend(sps.profile_tier_level);
    // No promise of segments or of their kind.
    record.extend([0xf0, 0, 0xfc]);
    record.extend([0xfc | sps.chroma_format as u8, 0xf8 | (sps.bit_depth_luma - 8), 0xf8 | (sps.bit_depth_chroma - 8)]);
    // No frame rate.
    record.extend([0, 0]);
    record.push((sps.sps_max_sub_layers_minus1 + 1) << 3 | u8::from(sps.sps_temporal_id_nesting_flag) << 2 | 3);
    let mut arrays = vec![
        (NalType::VPS, Vec::from_iter(sets.video_unit(sps.sps_video_parameter_set_id))),
        (NalType::SPS, vec![sps_unit]),
        (NalType::PPS, sets.picture_units(id).collect()),
    ];
    arrays.retain(|(_, units)| !units.is_empty());
    record.push(arrays.len() as u8);
    for (kind, units) in arrays {
        record.extend([COMPLETE | kind.0, 0, units.len() as u8]);
        units.into_iter().for_each(|unit| Record::append_unit(&mut record, unit));
    }
    Some(record)
}
