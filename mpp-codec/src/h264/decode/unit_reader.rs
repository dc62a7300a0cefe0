//! Cuts a stream into access units without decoding it, as a recorder needs.

use std::ops::Range;

use bytes::Bytes;

use super::parameter_sets::ParameterSets;
use super::parser::Findings;
use super::picture_key::PictureKey;
use super::properties::picture_format;
use super::read::{Messages, read_slice_start};
use super::splitter::{Piece, Splitter};
use super::{limits, rbsp};
use crate::h264::{NalHeader, NalType, SliceType};
use crate::{Framing, Input, Stamp, StreamError};

const START_CODE: [u8; 4] = [0, 0, 0, 1];

/// The coded data of one frame: a frame picture, both fields of a pair, or a field that has no partner.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct AccessUnit {
    /// Its NAL units, each after a four-byte start code.
    pub data: Bytes,
    /// Decoding can start here: it is an IDR picture, or an intra picture at a recovery point.
    pub key: bool,
    /// The width in pixels, after cropping.
    pub width: usize,
    /// The height in pixels, after cropping.
    pub height: usize,
    /// The presentation time of the input that its first slice started in.
    pub pts: Option<i64>,
    /// The decoding time of that input.
    pub dts: Option<i64>,
    /// The avcC record of the parameter sets in force, for lengths of four bytes.
    pub avcc: Bytes,
}

impl AccessUnit {
    /// Its NAL units, without start codes.
    pub fn nal_units(&self) -> impl Iterator<Item = &[u8]> {
        self.unit_ranges().map(|range| &self.data[range])
    }

    /// Its NAL units, each after its length in four bytes: an MP4 sample that goes with [`Self::avcc`].
    pub fn to_length_prefixed(&self) -> Vec<u8> {
        let mut sample = self.data.to_vec();
        for range in self.unit_ranges() {
            sample[range.start - START_CODE.len()..range.start].copy_from_slice(&(range.len() as u32).to_be_bytes());
        }
        sample
    }

    fn unit_ranges(&self) -> impl Iterator<Item = Range<usize>> {
        let mut codes = memchr::memmem::find_iter(&self.data, &START_CODE).peekable();
        std::iter::from_fn(move || Some(codes.next()? + START_CODE.len()..*codes.peek().unwrap_or(&self.data.len())))
    }
}

/// The frame whose units are being gathered.
#[derive(Debug)]
struct OpenFrame {
    /// The picture that came last, and whether it is a second field.
    picture: PictureKey,
    is_second_field: bool,
    /// That picture has the slice that starts at the first macroblock.
    has_first_slice: bool,
    /// That picture's end was marked.
    ended: bool,
    key: bool,
    stamp: Stamp,
    avcc: Bytes,
}

/// Reads only headers, so it also takes streams that the decoder refuses. Slices that come before their parameter
/// sets are dropped; all else is passed on unchanged.
#[derive(Debug, Default)]
pub struct AccessUnitReader {
    framing: Framing,
    splitter: Splitter,
    sets: ParameterSets,
    /// The latest record and its `seq_parameter_set_id`, until another parameter set comes.
    record: Option<(u8, Bytes)>,
    messages: Messages,
    open: Option<OpenFrame>,
    /// The units of the open frame, and then those that may belong to the next.
    data: Vec<u8>,
    /// Where the first part of `data` ends.
    frame_bytes: usize,
    findings: Findings,
    any_picture: bool,
    rbsp: Vec<u8>,
}

impl AccessUnitReader {
    /// A reader of inputs that are cut as `framing` says.
    pub fn new(framing: Framing) -> Self {
        Self { framing, ..Self::default() }
    }

    /// Takes the next input. Call it only after [`Self::next_unit`] gave `Ok(None)`.
    pub fn push(&mut self, input: Input) {
        self.findings.any_bytes |= !input.data.is_empty() && !input.extra_data;
        self.splitter.push(input, self.framing);
    }

    /// The next access unit, or `None` if more input is needed. After an error, the cause has been skipped.
    pub fn next_unit(&mut self) -> Result<Option<AccessUnit>, StreamError> {
        while let Some(piece) = self.splitter.next()? {
            let finished = match piece {
                Piece::Unit(unit, stamp) => self.add(&unit, stamp)?,
                Piece::EndOfPicture => self.end_picture(),
                Piece::EndOfStream => self.end_stream()?,
            };
            if finished.is_some() {
                return Ok(finished);
            }
        }
        Ok(None)
    }

    fn add(&mut self, unit: &[u8], stamp: Stamp) -> Result<Option<AccessUnit>, StreamError> {
        let Some(nal) = self.findings.note(unit) else { return Ok(None) };
        if let Err(error) = limits::check_access_unit(self.data.len() + unit.len()) {
            (self.open, self.data, self.frame_bytes) = (None, Vec::new(), 0);
            return Err(error);
        }
        let outcome = match nal.nal_unit_type {
            NalType::SLICE | NalType::PARTITION_A | NalType::IDR_SLICE => return self.add_slice(nal, unit, stamp),
            NalType::SPS => self.sets.add_sps(unit),
            NalType::PPS => self.sets.add_pps(unit),
            NalType::SEI => {
                rbsp::unescape(&unit[1..], &mut self.rbsp);
                self.messages.read(&self.rbsp)
            }
            _ => Ok(()),
        };
        if let Err(fault) = outcome {
            log::debug!("passing on a malformed unit of type {}: {fault}", nal.nal_unit_type.0);
        }
        if matches!(nal.nal_unit_type, NalType::SPS | NalType::PPS) {
            self.record = None;
        }
        // These types may open an access unit; all others stay with the picture before them: 7.4.1.2.3.
        if matches!(nal.nal_unit_type.0, 6..=9 | 13..=18) {
            self.append(unit);
        } else if self.open.is_some() {
            self.append(unit);
            self.frame_bytes = self.data.len();
        }
        Ok(None)
    }

    fn append(&mut self, unit: &[u8]) {
        self.data.extend_from_slice(&START_CODE);
        self.data.extend_from_slice(unit);
    }

    fn add_slice(&mut self, nal: NalHeader, unit: &[u8], stamp: Stamp) -> Result<Option<AccessUnit>, StreamError> {
        let at_recovery_point = std::mem::take(&mut self.messages).recovery_point.is_some();
        rbsp::unescape_header(&unit[1..], &mut self.rbsp);
        let slice = match read_slice_start(nal, &self.rbsp, &mut self.sets) {
            Err(StreamError::Malformed(fault)) => {
                log::debug!("dropping a slice: {fault}");
                if !self.sets.has_sequence() {
                    self.data.clear();
                }
                return Ok(None);
            }
            slice => slice?,
        };
        let (header, picture) = (&slice.header, PictureKey::new(&slice.header, &slice.sps));
        let intra = header.slice_type == SliceType::I;
        let is_first = (header.first_mb_in_slice, header.colour_plane_id, header.redundant_pic_cnt) == (0, 0, 0);
        let mut finished = None;
        match &mut self.open {
            Some(open) if open.picture == picture && !open.ended && !(is_first && open.has_first_slice) => {
                open.has_first_slice |= is_first;
                open.key &= intra || open.is_second_field;
            }
            Some(open) if !open.is_second_field && picture.completes(&open.picture) => {
                (open.picture, open.is_second_field, open.has_first_slice, open.ended) =
                    (picture, true, is_first, false);
            }
            _ => {
                finished = self.finish();
                let key = header.is_idr() || intra && at_recovery_point;
                let avcc = self.record(slice.sps.seq_parameter_set_id);
                let (is_second_field, has_first_slice, ended) = (false, is_first, false);
                self.open = Some(OpenFrame { picture, is_second_field, has_first_slice, ended, key, stamp, avcc });
            }
        }
        self.append(unit);
        self.frame_bytes = self.data.len();
        self.any_picture = true;
        Ok(finished)
    }

    fn record(&mut self, sps_id: u8) -> Bytes {
        self.record.take_if(|(id, _)| *id != sps_id);
        self.record.get_or_insert_with(|| (sps_id, self.sets.record(sps_id).unwrap_or_default().into())).1.clone()
    }

    fn end_picture(&mut self) -> Option<AccessUnit> {
        let open = self.open.as_mut()?;
        open.ended = true;
        if open.picture.structure.is_field() && !open.is_second_field { None } else { self.finish() }
    }

    fn end_stream(&mut self) -> Result<Option<AccessUnit>, StreamError> {
        let last = self.finish();
        self.data.clear();
        self.messages = Messages::default();
        let any_picture = std::mem::take(&mut self.any_picture);
        match std::mem::take(&mut self.findings).error(&self.sets) {
            Some(error) if !any_picture => Err(error),
            _ => Ok(last),
        }
    }

    fn finish(&mut self) -> Option<AccessUnit> {
        let OpenFrame { picture, key, stamp, avcc, .. } = self.open.take()?;
        let next = self.data.split_off(std::mem::take(&mut self.frame_bytes));
        let data = std::mem::replace(&mut self.data, next).into();
        let crop = picture_format(&picture.sps).crop;
        let (width, height) = (crop.width, crop.height);
        Some(AccessUnit { data, key, width, height, pts: stamp.pts, dts: stamp.dts, avcc })
    }
}
