//! Finds H.264's frames for the access unit reader.

use super::limits::buffering;
use super::picture_key::PictureKey;
use super::poc::{PocCounter, final_poc, frame_poc};
use super::properties::{field_timing, pic_struct, picture_format, sequence_properties};
use super::read::read_slice_start;
use super::units::header_of;
use super::{H264, ParameterSets, avcc};
use crate::nal::{FrameFinder, FrameHeaders, Messages, NalUnitReader};
use crate::{FrameProperties, StreamError};

/// The [`UnitReader`](crate::UnitReader) of H.264.
pub type H264UnitReader = NalUnitReader<H264Frames>;

/// The picture that came last.
#[derive(Debug)]
struct Picture {
    key: PictureKey,
    is_second_field: bool,
    /// It has the slice that starts at the first macroblock.
    has_first_slice: bool,
    /// Its end was marked.
    ended: bool,
}

#[derive(Debug, Default)]
pub struct H264Frames {
    latest: Option<Picture>,
    counter: PocCounter,
}

impl FrameFinder for H264Frames {
    type Syntax = H264;

    fn add_slice(
        &mut self,
        unit: &[u8],
        rbsp: &[u8],
        sets: &mut ParameterSets,
        messages: &Messages,
        open: Option<&mut FrameHeaders>,
    ) -> Result<Option<FrameHeaders>, StreamError> {
        let slice = read_slice_start(header_of(unit), rbsp, sets)?;
        let (header, sps) = (&slice.header, &slice.sps);
        let key = PictureKey::new(header, sps);
        let is_first = (header.first_mb_in_slice, header.colour_plane_id, header.redundant_pic_cnt) == (0, 0, 0);
        let mut first_field = None;
        if let (Some(latest), Some(open)) = (&mut self.latest, open) {
            if latest.key == key && !latest.ended && !(is_first && latest.has_first_slice) {
                latest.has_first_slice |= is_first;
                return Ok(None);
            }
            first_field = (!latest.is_second_field && key.completes(&latest.key)).then_some(open);
        }
        let poc = final_poc(&key, self.counter.next(&key));
        let (is_second_field, restarts_order) = (first_field.is_some(), key.restarts());
        self.latest = Some(Picture { key, is_second_field, has_first_slice: is_first, ended: false });
        if let Some(frame) = first_field {
            frame.properties.poc = frame.properties.poc.min(frame_poc(poc));
            return Ok(None);
        }
        let (field_order, _) = field_timing(sps, header.structure, poc, pic_struct(messages, sps));
        Ok(Some(FrameHeaders {
            sps_id: sps.seq_parameter_set_id,
            format: picture_format(sps),
            properties: FrameProperties {
                key: header.is_idr(),
                poc: frame_poc(poc),
                field_order,
                ..sequence_properties(sps)
            },
            restarts_order,
            reorder_depth: buffering(sps).reordered,
        }))
    }

    fn write_record(sets: &ParameterSets, id: u8) -> Option<Vec<u8>> {
        sets.sequence_unit(id).map(|(sps, unit)| avcc::write(sps, unit, sets.picture_units(id)))
    }

    fn end_picture(&mut self) -> bool {
        self.latest.as_mut().is_none_or(|latest| {
            latest.ended = true;
            latest.is_second_field || !latest.key.structure.is_field()
        })
    }
}
