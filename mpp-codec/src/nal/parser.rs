//! Drives a codec's stages one NAL unit at a time, and decides which faults the caller hears of.

use std::fmt::Debug;

use bytes::Bytes;

use super::splitter::{Piece, Splitter};
use super::{ParameterSets, Syntax, UnitKind};
use crate::{Event, Framing, Input, Parser, ParserOptions, Stamp, StreamError};

/// What came in place of pictures, for the error at the end of a stream that has none.
#[derive(Debug, Default)]
pub(super) struct Findings {
    any_bytes: bool,
    any_units: bool,
    mistaken_identity: Option<&'static str>,
}

impl Findings {
    pub fn note_input(&mut self, input: &Input) {
        self.any_bytes |= !input.data.is_empty() && !input.extra_data;
    }

    pub fn note_unit<S: Syntax>(&mut self, unit: &[u8]) {
        self.any_units = true;
        self.mistaken_identity = self.mistaken_identity.or(S::mistaken_identity(unit));
    }

    /// The error for a stream that ends with no picture. An empty stream gives none.
    pub fn error<S: Syntax>(&self, sets: &ParameterSets<S>) -> Option<StreamError> {
        let reason = match self.mistaken_identity {
            _ if sets.has_sequence() => S::NO_START,
            Some(remark) => remark,
            None if self.any_units => "it has no sequence parameter set",
            None => "it has no start code, so it is not an Annex B byte stream",
        };
        self.any_bytes.then_some(StreamError::NoPictures { codec: S::CODING.name(), reason })
    }
}

/// The part of a parser that knows one codec: from NAL units to events.
pub trait Stages: Debug + Default + Send {
    type Syntax: Syntax;

    /// Takes a unit whose header is sound. One that gives an error has been skipped.
    fn add_unit(&mut self, unit: Bytes, stamp: Stamp) -> Result<(), StreamError>;

    /// Ends the open picture if the start of an unfinished unit shows that [`Self::add_unit`] will.
    fn look_ahead(&mut self, start: &[u8]);

    /// Ends the open picture.
    fn finish_picture(&mut self);

    /// Outputs every frame.
    fn flush(&mut self);

    fn next_event(&mut self) -> Option<Event>;

    /// Whether any picture has been taken on since the last reset.
    fn has_started(&self) -> bool;

    fn sets(&self) -> &ParameterSets<Self::Syntax>;

    /// See [`Parser::skipped_pictures`].
    fn skipped_pictures(&self) -> u64 {
        0
    }

    fn set_options(&mut self, options: ParserOptions);

    /// Drops all pictures and events. Options, parameter sets and counts stay.
    fn reset(&mut self);
}

/// The [`Parser`] of a codec that has NAL units.
#[derive(Debug, Default)]
pub struct NalParser<S> {
    framing: Framing,
    splitter: Splitter,
    stages: S,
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

impl<S: Stages> NalParser<S> {
    /// A parser that has seen nothing.
    pub fn new(options: ParserOptions) -> Self {
        let mut parser = Self::default();
        parser.set_options(options);
        parser
    }

    fn add_unit(&mut self, unit: Bytes, stamp: Stamp) {
        let kind = S::Syntax::kind(&unit);
        let is_slice = matches!(kind, UnitKind::Slice { .. });
        self.findings.note_unit::<S::Syntax>(&unit);
        if !S::Syntax::has_sound_header(&unit) {
            self.lost_slices += u64::from(is_slice && self.has_slices);
            return;
        }
        let outcome = self.stages.add_unit(unit, stamp);
        self.lost_slices += u64::from(is_slice && self.has_slices && matches!(outcome, Err(StreamError::Malformed(_))));
        self.has_slices |= is_slice && outcome.is_ok();
        match outcome {
            Ok(()) if kind == (UnitKind::Slice { key: true }) => self.reported = None,
            Ok(()) => {}
            Err(StreamError::Malformed(fault)) => log::debug!("skipping a unit ({kind:?}): {fault}"),
            Err(error) => self.report(error),
        }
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
        self.stages.finish_picture();
        self.stages.flush();
        if !self.stages.has_started() && self.reported.is_none() {
            self.error = self.findings.error(self.stages.sets());
        }
        self.ended = true;
    }
}

impl<S: Stages> Parser for NalParser<S> {
    fn push(&mut self, input: Input) {
        self.findings.note_input(&input);
        self.splitter.push(input, self.framing);
    }

    fn next_event(&mut self) -> Result<Option<Event>, StreamError> {
        loop {
            if let Some(event) = self.stages.next_event() {
                return Ok(Some(event));
            }
            if let Some(error) = self.error.take() {
                return Err(error);
            }
            if self.ended {
                self.reset();
                return Ok(Some(Event::EndOfStream));
            }
            match self.splitter.next::<S::Syntax>() {
                Ok(Some(Piece::Unit(unit, stamp))) => self.add_unit(unit, stamp),
                Ok(Some(Piece::EndOfPicture)) => self.stages.finish_picture(),
                Ok(Some(Piece::EndOfStream)) => self.finish_stream(),
                Ok(None) => {
                    self.stages.look_ahead(self.splitter.unfinished());
                    return Ok(self.stages.next_event());
                }
                Err(error) => self.report(error),
            }
        }
    }

    fn lost_slices(&self) -> u64 {
        self.lost_slices
    }

    fn skipped_pictures(&self) -> u64 {
        self.stages.skipped_pictures()
    }

    fn set_options(&mut self, options: ParserOptions) {
        self.framing = options.framing;
        self.stages.set_options(options);
    }

    fn reset(&mut self) {
        self.splitter.reset();
        self.stages.reset();
        (self.findings, self.error, self.reported, self.ended, self.has_slices) = Default::default();
    }
}
