//! The two stages of a parser that each codec writes for itself.

use std::collections::VecDeque;
use std::fmt::Debug;

use bytes::Bytes;

use super::{ParameterSets, Syntax};
use crate::{Event, ParserOptions, Stamp, StreamError, StreamWarning};

/// Reads every kind of NAL unit, and gathers the slices into pictures.
pub trait AssemblyStage: Debug + Default + Send {
    type Syntax: Syntax;
    /// A picture with no reference lists yet.
    type Picture;

    /// Takes a unit whose header is valid. Those of other layers and of unknown types are skipped, and so is one that
    /// gives an error.
    fn add(&mut self, unit: &Bytes, stamp: Stamp) -> Result<(), StreamError>;

    /// Ends the open picture if the start of an unfinished unit shows that [`Self::add`] will.
    fn peek(&mut self, start: &[u8]);

    /// Ends the open picture.
    fn finish_picture(&mut self);

    /// The picture that the latest call finished.
    fn take_finished(&mut self) -> Option<Self::Picture>;

    /// The warning that the latest unit gave rise to.
    fn take_warning(&mut self) -> Option<StreamWarning> {
        None
    }

    fn sets(&self) -> &ParameterSets<Self::Syntax>;

    fn set_options(&mut self, _: ParserOptions) {}

    /// Drops all but the options and the parameter sets.
    fn reset(&mut self);
}

/// Keeps the reference pictures, and turns each picture into a job and its turn in the output.
pub trait SequencingStage: Debug + Default + Send {
    type Picture;

    /// Takes the next picture in decoding order.
    fn add(&mut self, picture: Self::Picture);

    /// Sees a unit and what the assembler made of it, after any picture that the unit has finished.
    fn note_unit(&mut self, unit: &[u8], outcome: &Result<(), StreamError>);

    /// Outputs every frame.
    fn flush(&mut self);

    /// The events that the parser has not given out yet.
    fn events(&mut self) -> &mut VecDeque<Event>;

    /// Whether any picture has been accepted, or skipped on request, since the last reset.
    fn has_started(&self) -> bool;

    /// See [`Parser::skipped_pictures`](crate::Parser::skipped_pictures).
    fn skipped_pictures(&self) -> u64 {
        0
    }

    fn set_options(&mut self, options: ParserOptions);

    /// Drops all pictures and events. Options and counts stay.
    fn reset(&mut self);
}
