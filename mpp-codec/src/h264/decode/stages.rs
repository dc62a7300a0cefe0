//! Joins the assembler and the sequencer into H.264's parser.

use bytes::Bytes;

use super::assembler::Assembler;
use super::sequencer::Sequencer;
use super::units::{H264, ParameterSets, header_of};
use crate::h264::NalType;
use crate::nal::{NalParser, Stages};
use crate::{Event, ParserOptions, Stamp, StreamError};

/// The [`Parser`](crate::Parser) of H.264. Streams with several layers or views give their base layer.
pub type H264Parser = NalParser<H264Stages>;

#[derive(Debug, Default)]
pub struct H264Stages {
    assembler: Assembler,
    sequencer: Sequencer,
}

impl H264Stages {
    fn pass_on_picture(&mut self) {
        if let Some(picture) = self.assembler.take_finished() {
            self.sequencer.add(picture);
        }
    }
}

impl Stages for H264Stages {
    type Syntax = H264;

    fn add_unit(&mut self, unit: Bytes, stamp: Stamp) -> Result<(), StreamError> {
        let nal = header_of(&unit);
        let outcome = self.assembler.add(nal, &unit, stamp);
        self.pass_on_picture();
        self.sequencer.events.extend(self.assembler.warning.take().map(Event::Warning));
        if matches!(nal.nal_unit_type, NalType::END_OF_SEQUENCE | NalType::END_OF_STREAM) {
            self.sequencer.flush();
        }
        outcome
    }

    fn look_ahead(&mut self, start: &[u8]) {
        self.assembler.look_ahead(start);
        self.pass_on_picture();
    }

    fn finish_picture(&mut self) {
        self.assembler.finish_picture();
        self.pass_on_picture();
    }

    fn flush(&mut self) {
        self.sequencer.flush();
    }

    fn next_event(&mut self) -> Option<Event> {
        self.sequencer.events.pop_front()
    }

    fn has_started(&self) -> bool {
        self.sequencer.has_started()
    }

    fn sets(&self) -> &ParameterSets {
        &self.assembler.sets
    }

    fn set_options(&mut self, options: ParserOptions) {
        self.sequencer.options = options;
    }

    fn reset(&mut self) {
        self.assembler.reset();
        self.sequencer.reset();
    }
}
