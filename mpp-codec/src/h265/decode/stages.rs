//! Joins the assembler and the sequencer into H.265's parser.

use bytes::Bytes;

use super::assembler::Assembler;
use super::sequencer::Sequencer;
use super::units::{H265, ParameterSets, header_of};
use crate::h265::NalType;
use crate::nal::{NalParser, Stages};
use crate::{Event, ParserOptions, Stamp, StreamError};

/// The [`Parser`](crate::Parser) of H.265. Streams with several layers or views give their base layer.
pub type H265Parser = NalParser<H265Stages>;

#[derive(Debug, Default)]
pub struct H265Stages {
    assembler: Assembler,
    sequencer: Sequencer,
}

impl H265Stages {
    fn pass_on_picture(&mut self) {
        if let Some(picture) = self.assembler.take_finished() {
            self.sequencer.add(picture);
        }
    }
}

impl Stages for H265Stages {
    type Syntax = H265;

    fn add_unit(&mut self, unit: Bytes, stamp: Stamp) -> Result<(), StreamError> {
        let nal = header_of(&unit);
        if nal.nuh_layer_id > 0 {
            return Ok(());
        }
        let starts_picture = nal.nal_unit_type.is_slice() && unit.get(2).is_some_and(|&first| first >= 0x80);
        let outcome = self.assembler.add(nal, unit, stamp);
        self.pass_on_picture();
        // A stream that is joined midway starts with pictures whose parameter sets have not come.
        let is_early = starts_picture && matches!(outcome, Err(StreamError::Malformed(_))) && !self.has_started();
        self.sequencer.skipped_pictures += u64::from(is_early);
        if matches!(nal.nal_unit_type, NalType::END_OF_SEQUENCE | NalType::END_OF_BITSTREAM) {
            self.sequencer.end_sequence();
        }
        if nal.nal_unit_type == NalType::END_OF_BITSTREAM {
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

    fn skipped_pictures(&self) -> u64 {
        self.sequencer.skipped_pictures
    }

    fn set_options(&mut self, options: ParserOptions) {
        (self.sequencer.options, self.assembler.check_hashes) = (options, options.check_hashes);
    }

    fn reset(&mut self) {
        self.assembler.reset();
        self.sequencer.reset();
    }
}
