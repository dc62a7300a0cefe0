//! Cuts a stream into access units without decoding it, as a recorder needs.

use std::fmt::Debug;

use bytes::Bytes;
use mpp_buffer::AspectRatio;

use super::access_unit::START_CODE;
use super::diagnosis::Diagnosis;
use super::splitter::{Piece, Splitter};
use super::{AccessUnit, Messages, ParameterSets, RecoveryPoint, Syntax, UnitKind, limits, rbsp};
use crate::error::reserve;
use crate::{FrameProperties, FrameRate, Framing, Input, PictureFormat, Stamp, StreamError, SyntaxError};

/// Reads only headers, so it also takes streams that the decoder refuses. Slices whose headers cannot be read are
/// dropped, with an error once a picture has been found; all else is passed on unchanged.
pub trait UnitReader: Debug + Send + Sync {
    /// Takes the next input. Call it only after [`Self::next_unit`] gave `Ok(None)`.
    fn push(&mut self, input: Input);

    /// The next access unit, or `None` if more input is needed. After an error, the cause has been skipped.
    fn next_unit(&mut self) -> Result<Option<AccessUnit>, StreamError>;
}

/// What a frame's headers say. See [`AccessUnit`].
#[derive(Debug)]
pub struct FrameHeaders {
    pub sps_id: u8,
    pub format: PictureFormat,
    pub properties: FrameProperties,
    pub restarts_order: bool,
    pub reorder_depth: u8,
}

/// Tells from the slice headers of one codec where its frames start.
pub trait FrameFinder: Debug + Default + Send + Sync {
    type Syntax: Syntax;

    /// Reads a slice, given its unit and the start of its `rbsp`. Describes the frame that it starts, or else adds
    /// to the description of the `open` frame.
    fn add_slice(
        &mut self,
        unit: &[u8],
        rbsp: &[u8],
        sets: &mut ParameterSets<Self::Syntax>,
        messages: &Messages,
        open: Option<&mut FrameHeaders>,
    ) -> Result<Option<FrameHeaders>, StreamError>;

    /// The avcC or hvcC record, for lengths of four bytes, of sequence parameter set `id` and the sets that go with it.
    fn write_record(sets: &ParameterSets<Self::Syntax>, id: u8) -> Option<Vec<u8>>;

    /// The caller has marked the end of a picture. Says whether that is the end of a frame.
    fn end_picture(&mut self) -> bool {
        true
    }

    /// The stream has marked the end of a sequence.
    fn end_sequence(&mut self) {}
}

/// The frame whose units are being gathered.
#[derive(Debug)]
struct OpenFrame {
    headers: FrameHeaders,
    recovery_point: Option<RecoveryPoint>,
    stamp: Stamp,
    record: Bytes,
}

/// The [`UnitReader`] of a codec that has NAL units.
#[derive(Debug, Default)]
pub struct NalUnitReader<F: FrameFinder> {
    framing: Framing,
    splitter: Splitter,
    finder: F,
    sets: ParameterSets<F::Syntax>,
    /// The latest record and the number of its sequence parameter set, until another parameter set comes.
    record: Option<(u8, Bytes)>,
    messages: Messages,
    open: Option<OpenFrame>,
    /// The units of the open frame, and then those that may belong to the next.
    data: Vec<u8>,
    /// Where the first part of `data` ends.
    frame_bytes: usize,
    diagnosis: Diagnosis,
    any_picture: bool,
    rbsp: Vec<u8>,
}

impl<F: FrameFinder> UnitReader for NalUnitReader<F> {
    fn push(&mut self, input: Input) {
        self.diagnosis.note_input(&input);
        self.splitter.push(input, self.framing);
    }

    fn next_unit(&mut self) -> Result<Option<AccessUnit>, StreamError> {
        while let Some(piece) = self.splitter.next::<F::Syntax>()? {
            let finished = match piece {
                Piece::Unit(unit, stamp) => self.add(&unit, stamp)?,
                Piece::EndOfPicture if self.finder.end_picture() => self.finish(0)?,
                Piece::EndOfPicture => None,
                Piece::EndOfStream => self.end_stream()?,
            };
            if finished.is_some() {
                return Ok(finished);
            }
        }
        Ok(None)
    }
}

impl<F: FrameFinder> NalUnitReader<F> {
    /// A reader of inputs that are cut as `framing` says.
    pub fn new(framing: Framing) -> Self {
        Self { framing, ..Self::default() }
    }

    fn add(&mut self, unit: &[u8], stamp: Stamp) -> Result<Option<AccessUnit>, StreamError> {
        self.diagnosis.note_unit::<F::Syntax>(unit);
        let kind = F::Syntax::kind(unit);
        if !F::Syntax::has_valid_header(unit) {
            return match kind {
                UnitKind::Slice { .. } => {
                    self.drop_slice(SyntaxError::Inconsistent("a slice's NAL unit header is illegal"))
                }
                _ => Ok(None),
            };
        }
        limits::check_access_unit(self.data.len() + unit.len()).inspect_err(|_| self.drop_frame())?;
        let outcome = match kind {
            UnitKind::Slice { .. } => return self.add_slice(unit, stamp),
            UnitKind::VideoSet | UnitKind::SequenceSet | UnitKind::PictureSet => {
                self.record = None;
                self.sets.add(unit)
            }
            UnitKind::Messages => self.messages.read(unit, &mut self.sets, &mut self.rbsp),
            UnitKind::EndOfSequence => {
                self.finder.end_sequence();
                Ok(())
            }
            UnitKind::Opening | UnitKind::Trailing => Ok(()),
        };
        if let Err(fault) = outcome {
            log::debug!("passing on a malformed unit ({kind:?}): {fault}");
        }
        if !matches!(kind, UnitKind::Trailing | UnitKind::EndOfSequence) {
            self.append(unit)?;
        } else if self.open.is_some() {
            self.append(unit)?;
            self.frame_bytes = self.data.len();
        }
        Ok(None)
    }

    fn drop_frame(&mut self) {
        (self.open, self.data, self.frame_bytes) = (None, Vec::new(), 0);
    }

    fn append(&mut self, unit: &[u8]) -> Result<(), StreamError> {
        reserve(&mut self.data, START_CODE.len() + unit.len()).inspect_err(|_| self.drop_frame())?;
        self.data.extend_from_slice(&START_CODE);
        self.data.extend_from_slice(unit);
        Ok(())
    }

    fn add_slice(&mut self, unit: &[u8], stamp: Stamp) -> Result<Option<AccessUnit>, StreamError> {
        let messages = self.messages.take(&self.sets);
        rbsp::unescape_header(&unit[F::Syntax::HEADER_BYTES..], &mut self.rbsp);
        let open = self.open.as_mut().map(|open| &mut open.headers);
        let started = match self.finder.add_slice(unit, &self.rbsp, &mut self.sets, &messages, open) {
            Err(StreamError::Malformed(fault)) => return self.drop_slice(fault),
            Ok(None) if self.open.is_none() => {
                return self.drop_slice(SyntaxError::Inconsistent("a slice segment has lost its picture"));
            }
            started => started?,
        };
        let mut finished = None;
        if let Some(mut headers) = started {
            finished = self.finish(START_CODE.len() + unit.len())?;
            let (recovery_point, record) = (messages.recovery_point, self.record(headers.sps_id));
            messages.describe(&mut headers.properties);
            self.open = Some(OpenFrame { headers, recovery_point, stamp, record });
        }
        self.append(unit)?;
        self.frame_bytes = self.data.len();
        self.any_picture = true;
        Ok(finished)
    }

    /// Before the first picture, the stream may merely have been joined ahead of its parameter sets.
    fn drop_slice(&mut self, fault: SyntaxError) -> Result<Option<AccessUnit>, StreamError> {
        if self.any_picture {
            return Err(fault.into());
        }
        log::debug!("dropping a slice: {fault}");
        if !self.sets.has_sequence() {
            self.data.clear();
        }
        Ok(None)
    }

    fn record(&mut self, sps_id: u8) -> Bytes {
        self.record.take_if(|(id, _)| *id != sps_id);
        let write = || (sps_id, F::write_record(&self.sets, sps_id).unwrap_or_default().into());
        self.record.get_or_insert_with(write).1.clone()
    }

    fn end_stream(&mut self) -> Result<Option<AccessUnit>, StreamError> {
        let last = self.finish(0);
        self.data.clear();
        (self.messages, self.finder) = Default::default();
        let any_picture = std::mem::take(&mut self.any_picture);
        match std::mem::take(&mut self.diagnosis).error(&self.sets) {
            Some(error) if !any_picture => Err(error),
            _ => last,
        }
    }

    /// Gives the open frame, and leaves `room` for more bytes of the next, so that appending them cannot lose this one.
    fn finish(&mut self, room: usize) -> Result<Option<AccessUnit>, StreamError> {
        let Some(OpenFrame { headers, recovery_point, stamp, record }) = self.open.take() else { return Ok(None) };
        let FrameHeaders { format, properties, restarts_order, reorder_depth, .. } = headers;
        let (end, mut next) = (std::mem::take(&mut self.frame_bytes), Vec::new());
        reserve(&mut next, self.data.len() - end + room).inspect_err(|_| self.drop_frame())?;
        next.extend(self.data.drain(end..));
        let coding = F::Syntax::CODING;
        Ok(Some(AccessUnit {
            data: std::mem::replace(&mut self.data, next).into(),
            key: properties.key || recovery_point.is_some(),
            width: format.crop.width,
            height: format.crop.height,
            pts: stamp.pts,
            dts: stamp.dts,
            avcc: if coding.has_avcc() { record.clone() } else { Bytes::new() },
            coding,
            record,
            recovery_frames: recovery_point.map(|point| point.count.max(0).cast_unsigned()),
            poc: properties.poc,
            restarts_order,
            reorder_depth,
            shown: !properties.discard,
            chroma: format.chroma,
            bit_depth: format.bit_depth,
            aspect_ratio: properties
                .sample_aspect_ratio
                .map(|(width, height)| AspectRatio { width: width.into(), height: height.into() }),
            colour: properties.colour,
            chroma_location: properties.chroma_location,
            frame_rate: properties.frame_rate.map(|(frames, seconds)| FrameRate { frames, seconds }),
            field_order: properties.field_order,
            mastering_display: properties.mastering_display,
            content_light: properties.content_light,
        }))
    }
}
