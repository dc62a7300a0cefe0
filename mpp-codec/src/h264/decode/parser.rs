//! Drives the stages one NAL unit at a time, and decides which faults the caller hears of.

use super::assembler::Assembler;
use super::parameter_sets::ParameterSets;
use super::sequencer::Sequencer;
use super::splitter::{Piece, Splitter};
use crate::h264::{NalHeader, NalType};
use crate::{Event, Input, Parser, ParserOptions, Stamp, StreamError};

/// What came in place of pictures, for the error at the end of a stream that has none.
#[derive(Debug, Default)]
pub(super) struct Findings {
    pub any_bytes: bool,
    any_units: bool,
    h265: bool,
}

impl Findings {
    /// Notes a unit, and gives its header unless that is malformed.
    pub fn note(&mut self, unit: &[u8]) -> Option<NalHeader> {
        self.any_units = true;
        // The header of a video parameter set.
        self.h265 |= unit.starts_with(&[0x40, 0x01]);
        NalHeader::from_byte(unit[0])
    }

    /// The error for a stream that ends with no picture. An empty stream gives none.
    pub fn error(&self, sets: &ParameterSets) -> Option<StreamError> {
        let reason = if sets.has_sequence() {
            "no slice fits its parameter sets"
        } else if self.h265 {
            "it looks like H.265"
        } else if self.any_units {
            "it has no sequence parameter set"
        } else {
            "it has no start code, so it is not an Annex B byte stream"
        };
        self.any_bytes.then_some(StreamError::NoPictures { codec: "H.264", reason })
    }
}

/// The [`Parser`] of H.264. Streams with several layers or views give their base layer.
#[derive(Debug, Default)]
pub struct H264Parser {
    splitter: Splitter,
    assembler: Assembler,
    sequencer: Sequencer,
    findings: Findings,
    /// The error to give once the events before it are out.
    error: Option<StreamError>,
    /// The error given last. The slices that follow it would each give the same.
    reported: Option<StreamError>,
    ended: bool,
    /// A slice has been read. Before that, the stream may merely have been joined ahead of its parameter sets.
    has_slices: bool,
    lost_slices: u64,
}

impl H264Parser {
    /// A parser that has seen nothing.
    pub fn new(options: ParserOptions) -> Self {
        let mut parser = Self::default();
        parser.set_options(options);
        parser
    }

    fn add_unit(&mut self, unit: &[u8], stamp: Stamp) {
        let is_slice = matches!(NalType(unit[0] & 31), NalType::SLICE | NalType::PARTITION_A | NalType::IDR_SLICE);
        let Some(nal) = self.findings.note(unit) else {
            self.lost_slices += u64::from(is_slice && self.has_slices);
            return;
        };
        let outcome = self.assembler.add(nal, unit, stamp);
        self.lost_slices += u64::from(is_slice && self.has_slices && matches!(outcome, Err(StreamError::Malformed(_))));
        self.has_slices |= is_slice && outcome.is_ok();
        self.pass_on_picture();
        if matches!(nal.nal_unit_type, NalType::END_OF_SEQUENCE | NalType::END_OF_STREAM) {
            self.sequencer.flush();
        }
        match outcome {
            Ok(()) if nal.nal_unit_type == NalType::IDR_SLICE => self.reported = None,
            Ok(()) => {}
            Err(StreamError::Malformed(fault)) => log::debug!("skipping a unit of type {}: {fault}", unit[0] & 31),
            Err(error) => self.report(error),
        }
    }

    fn report(&mut self, error: StreamError) {
        let repeated = match (&self.reported, &error) {
            (Some(StreamError::OverLimit { what: old, .. }), StreamError::OverLimit { what, .. }) => old == what,
            (old, _) => old.as_ref() == Some(&error),
        };
        if !repeated {
            (self.error, self.reported) = (Some(error.clone()), Some(error));
        }
    }

    fn pass_on_picture(&mut self) {
        if let Some(picture) = self.assembler.take_finished() {
            self.sequencer.add(picture);
        }
    }

    fn finish_picture(&mut self) {
        self.assembler.finish_picture();
        self.pass_on_picture();
    }

    fn finish_stream(&mut self) {
        self.finish_picture();
        self.sequencer.flush();
        if !self.sequencer.has_started() && self.reported.is_none() {
            self.error = self.findings.error(&self.assembler.sets);
        }
        self.ended = true;
    }
}

impl Parser for H264Parser {
    fn push(&mut self, input: Input) {
        self.findings.any_bytes |= !input.data.is_empty() && !input.extra_data;
        self.splitter.push(input, self.sequencer.options.framing);
    }

    fn next_event(&mut self) -> Result<Option<Event>, StreamError> {
        loop {
            if let Some(event) = self.sequencer.events.pop_front() {
                return Ok(Some(event));
            }
            if let Some(error) = self.error.take() {
                return Err(error);
            }
            if self.ended {
                self.reset();
                return Ok(Some(Event::EndOfStream));
            }
            match self.splitter.next() {
                Ok(Some(Piece::Unit(unit, stamp))) => self.add_unit(&unit, stamp),
                Ok(Some(Piece::EndOfPicture)) => self.finish_picture(),
                Ok(Some(Piece::EndOfStream)) => self.finish_stream(),
                Ok(None) => {
                    self.assembler.look_ahead(self.splitter.unfinished());
                    self.pass_on_picture();
                    return Ok(self.sequencer.events.pop_front());
                }
                Err(error) => self.report(error),
            }
        }
    }

    fn lost_slices(&self) -> u64 {
        self.lost_slices
    }

    fn set_options(&mut self, options: ParserOptions) {
        self.sequencer.options = options;
    }

    fn reset(&mut self) {
        self.splitter.reset();
        self.assembler.reset();
        self.sequencer.reset();
        (self.findings, self.error, self.reported, self.ended, self.has_slices) = Default::default();
    }
}
