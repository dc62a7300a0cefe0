//! Finds H.265's pictures for the access unit reader.

use super::poc::PocCounter;
use super::properties::{picture_format, picture_properties};
use super::read::{PictureKey, read_segment_start};
use super::units::header_of;
use super::{H265, ParameterSets, hvcc};
use crate::bit_reader::BitReader;
use crate::nal::{FrameFinder, FrameHeaders, Messages, NalUnitReader};
use crate::{FrameProperties, StreamError};

/// The [`UnitReader`](crate::UnitReader) of H.265.
pub type H265UnitReader = NalUnitReader<H265Frames>;

#[derive(Debug, Default)]
pub struct H265Frames {
    latest: Option<PictureKey>,
    counter: PocCounter,
}

impl FrameFinder for H265Frames {
    type Syntax = H265;

    fn add_slice(
        &mut self,
        unit: &[u8],
        rbsp: &[u8],
        sets: &mut ParameterSets,
        messages: &Messages,
        open: Option<&mut FrameHeaders>,
    ) -> Result<Option<FrameHeaders>, StreamError> {
        let segment = read_segment_start(&mut BitReader::new(rbsp), header_of(unit), sets)?;
        let Some((key, header)) = segment.slice else { return Ok(None) };
        if self.latest.replace(key) == Some(key) && open.is_some() && segment.address > 0 {
            return Ok(None);
        }
        let sps = &segment.sps;
        let position = self.counter.next(key, sps, messages.recovery_point.is_some());
        Ok(Some(FrameHeaders {
            sps_id: sps.sps_seq_parameter_set_id,
            format: picture_format(sps),
            properties: FrameProperties {
                key: key.nal.nal_unit_type.is_irap(),
                discard: !position.is_decodable || !header.pic_output_flag,
                poc: position.poc,
                ..picture_properties(sps, messages)
            },
            restarts_order: position.starts_sequence || position.is_entry,
            reorder_depth: sps.sps_max_num_reorder_pics,
        }))
    }

    fn write_record(sets: &ParameterSets, id: u8) -> Option<Vec<u8>> {
        hvcc::write(sets, id)
    }

    fn end_sequence(&mut self) {
        self.counter.end_sequence();
    }
}
