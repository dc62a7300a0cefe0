//! Explains why a stream gave no picture.

use super::{ParameterSets, Syntax};
use crate::{Input, StreamError};

/// What came in place of pictures, for the error at the end of a stream that has none.
#[derive(Debug, Default)]
pub(super) struct Diagnosis {
    any_bytes: bool,
    any_units: bool,
    other_codec_hint: Option<&'static str>,
}

impl Diagnosis {
    pub fn note_input(&mut self, input: &Input) {
        self.any_bytes |= !input.data.is_empty() && !input.extra_data;
    }

    pub fn note_unit<S: Syntax>(&mut self, unit: &[u8]) {
        self.any_units = true;
        self.other_codec_hint = self.other_codec_hint.or(S::other_codec_hint(unit));
    }

    /// The error for a stream that ends with no picture. An empty stream gives none.
    pub fn error<S: Syntax>(&self, sets: &ParameterSets<S>) -> Option<StreamError> {
        let reason = match self.other_codec_hint {
            _ if sets.has_sequence() => S::NO_START,
            Some(remark) => remark,
            None if self.any_units => "it has no sequence parameter set",
            None => "it has no start code, so it is not an Annex B byte stream",
        };
        self.any_bytes.then_some(StreamError::NoPictures { codec: S::CODING.name(), reason })
    }
}
