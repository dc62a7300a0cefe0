//! Drives a codec's stages one NAL unit at a time, and decides which faults the caller hears of.

use bytes::Bytes;

use super::diagnosis::Diagnosis;
use super::splitter::{Piece, Splitter};
use super::{AssemblyStage, SequencingStage, Syntax, UnitKind};
use crate::{Event, Framing, Input, Parser, ParserOptions, Stamp, StreamError};

/// The [`Parser`] of a codec that has NAL units.
#[derive(Debug, Default)]
pub struct NalParser<A, S> {
    framing: Framing,
    splitter: Splitter,
    assembler: A,
    sequencer: S,
    diagnosis: Diagnosis,
    /// The error to give once the events before it are out.
    error: Option<StreamError>,
    /// The error given last. The slices that follow it would each give the same.
    reported: Option<StreamError>,
    ended: bool,
    /// A slice has been read. Before that, the stream may merely have been joined ahead of its parameter sets.
    has_slices: bool,
    lost_slices: u64,
}

impl<A: AssemblyStage, S: SequencingStage<Picture = A::Picture>> NalParser<A, S> {
    /// A parser that has seen nothing.
    pub fn new(options: ParserOptions) -> Self {
        let mut parser = Self::default();
        parser.set_options(options);
        parser
    }

    fn add_unit(&mut self, unit: Bytes, stamp: Stamp) {
        let kind = A::Syntax::kind(&unit);
        let is_slice = matches!(kind, UnitKind::Slice { .. });
        self.diagnosis.note_unit::<A::Syntax>(&unit);
        if !A::Syntax::has_valid_header(&unit) {
            self.lost_slices += u64::from(is_slice && self.has_slices);
            return;
        }
        let outcome = self.assembler.add(&unit, stamp);
        self.pass_on_picture();
        self.sequencer.events().extend(self.assembler.take_warning().map(Event::Warning));
        self.sequencer.note_unit(&unit, &outcome);
        self.lost_slices += u64::from(is_slice && self.has_slices && matches!(outcome, Err(StreamError::Malformed(_))));
        self.has_slices |= is_slice && outcome.is_ok();
        match outcome {
            Ok(()) if kind == (UnitKind::Slice { key: true }) => self.reported = None,
            Ok(()) => {}
            Err(StreamError::Malformed(fault)) => log::debug!("skipping a unit ({kind:?}): {fault}"),
            Err(error) => self.report(error),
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

    fn report(&mut self, error: StreamError) {
        let repeated = match (&self.reported, &error) {
            (Some(StreamError::OverLimit { what: old, .. }), StreamError::OverLimit { what, .. }) => old == what,
            (Some(StreamError::OutOfMemory { .. }), StreamError::OutOfMemory { .. }) => true,
            (old, _) => old.as_ref() == Some(&error),
        };
        if !repeated {
            (self.error, self.reported) = (Some(error.clone()), Some(error));
        }
    }

    fn finish_stream(&mut self) {
        self.finish_picture();
        self.sequencer.flush();
        if !self.sequencer.has_started() && self.reported.is_none() {
            self.error = self.diagnosis.error(self.assembler.sets());
        }
        self.ended = true;
    }
}

impl<A: AssemblyStage, S: SequencingStage<Picture = A::Picture>> Parser for NalParser<A, S> {
    fn push(&mut self, input: Input) {
        self.diagnosis.note_input(&input);
        self.splitter.push(input, self.framing);
    }

    fn next_event(&mut self) -> Result<Option<Event>, StreamError> {
        loop {
            if let Some(event) = self.sequencer.events().pop_front() {
                return Ok(Some(event));
            }
            if let Some(error) = self.error.take() {
                return Err(error);
            }
            if self.ended {
                self.reset();
                return Ok(Some(Event::EndOfStream));
            }
            match self.splitter.next::<A::Syntax>() {
                Ok(Some(Piece::Unit(unit, stamp))) => self.add_unit(unit, stamp),
                Ok(Some(Piece::EndOfPicture)) => self.finish_picture(),
                Ok(Some(Piece::EndOfStream)) => self.finish_stream(),
                Ok(None) => {
                    self.assembler.peek(self.splitter.unfinished());
                    self.pass_on_picture();
                    return Ok(self.sequencer.events().pop_front());
                }
                Err(error) => self.report(error),
            }
        }
    }

    fn lost_slices(&self) -> u64 {
        self.lost_slices
    }

    fn skipped_pictures(&self) -> u64 {
        self.sequencer.skipped_pictures()
    }

    fn set_options(&mut self, options: ParserOptions) {
        self.framing = options.framing;
        self.assembler.set_options(options);
        self.sequencer.set_options(options);
    }

    fn reset(&mut self) {
        self.splitter.reset();
        self.assembler.reset();
        self.sequencer.reset();
        (self.diagnosis, self.error, self.reported, self.ended, self.has_slices) = Default::default();
    }
}
