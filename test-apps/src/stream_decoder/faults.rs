//! Which faults of a stream are warnings, and which end the run.

use std::fmt::Display;

use mpp_core::{Damage, StreamError};

use crate::Failure;

/// Later faults are only counted.
const MOST_WARNINGS: u64 = 10;

/// The faults of one input.
#[derive(Debug)]
pub struct Faults {
    input_name: String,
    strict: bool,
    pub(super) frames: u64,
    damaged_frames: u64,
    skipped_parts: u64,
    /// Why the last part was skipped.
    last: Option<String>,
    /// A part was refused since the last key frame.
    refusal: Option<StreamError>,
}

impl Faults {
    pub(crate) fn new(input_name: &str, strict: bool) -> Self {
        let input_name = input_name.to_owned();
        Self { input_name, strict, frames: 0, damaged_frames: 0, skipped_parts: 0, last: None, refusal: None }
    }

    pub(crate) fn failure(&self, cause: impl Display) -> Failure {
        Failure::Failed(format!("{}: {cause}", self.input_name))
    }

    fn warn(&self, cause: impl Display) {
        match self.damaged_frames + self.skipped_parts {
            ..=MOST_WARNINGS => log::warn!("{}: {cause}", self.input_name),
            count if count == MOST_WARNINGS + 1 => log::warn!("{}: further faults are only counted", self.input_name),
            _ => {}
        }
    }

    pub(crate) fn note_frame(&mut self, damage: Damage) -> Result<(), Failure> {
        let number = self.frames;
        self.frames += 1;
        if damage.is_empty() {
            return Ok(());
        } else if self.strict {
            return Err(self.failure(format_args!("frame {number} is damaged: {damage}")));
        }
        self.damaged_frames += 1;
        self.warn(format_args!("frame {number} is damaged: {damage}"));
        Ok(())
    }

    /// Malformed data is passed over. So is one refused part among good frames, which a bit error may have caused.
    pub(crate) fn note_error(&mut self, error: StreamError) -> Result<(), Failure> {
        match error {
            StreamError::Malformed(_) => self.note_skipped(error.to_string()),
            _ if self.strict || self.frames == 0 || self.refusal.is_some() => Err(self.failure(error)),
            _ => {
                self.refusal = Some(error);
                Ok(())
            }
        }
    }

    /// A key frame shows that the stream goes on after a refused part.
    pub(crate) fn note_key_frame(&mut self) -> Result<(), Failure> {
        self.refusal.take().map_or(Ok(()), |error| self.note_skipped(error.to_string()))
    }

    /// Without one, the rest of the stream was refused.
    pub(crate) fn note_end(&mut self) -> Result<(), Failure> {
        self.refusal.take().map_or(Ok(()), |error| Err(self.failure(error)))
    }

    /// Before the first frame nothing is said, so that a failure has one message.
    pub(crate) fn note_skipped(&mut self, cause: String) -> Result<(), Failure> {
        if self.strict {
            return Err(self.failure(cause));
        }
        self.skipped_parts += 1;
        if self.frames > 0 {
            self.warn(&cause);
        }
        self.last = Some(cause);
        Ok(())
    }

    /// The input ends early. That is always said, since all the rest is lost.
    pub(crate) fn note_breakage(&mut self, cause: String) -> Result<(), Failure> {
        if self.strict || self.frames == 0 {
            return Err(self.failure(cause));
        }
        self.skipped_parts += 1;
        log::warn!("{}: {cause}; what came before is kept", self.input_name);
        Ok(())
    }

    /// Why a stream gave no frame at all.
    pub(crate) fn no_frames(&self) -> Failure {
        self.failure(self.last.as_deref().unwrap_or("no frame could be decoded"))
    }

    /// What the closing line adds.
    pub fn remark<'a>(all: impl Iterator<Item = &'a Self>) -> String {
        let add = |(damaged, skipped), faults: &Self| (damaged + faults.damaged_frames, skipped + faults.skipped_parts);
        match all.fold((0, 0), add) {
            (0, 0) => String::new(),
            (damaged, skipped) => format!("; damaged frames: {damaged}, skipped parts of the stream: {skipped}"),
        }
    }
}
