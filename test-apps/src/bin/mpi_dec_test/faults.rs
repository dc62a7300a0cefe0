//! Which faults of a stream are warnings, and which end the run.

use std::fmt::Display;

use mpp_core::{Damage, StreamError};
use mpp_test_apps::Failure;

/// Later faults are only counted.
const MOST_WARNINGS: u64 = 10;

#[derive(Debug)]
pub struct Faults {
    input_name: String,
    strict: bool,
    damaged_frames: u64,
    skipped_parts: u64,
    /// Why the last part was skipped.
    last: Option<StreamError>,
}

impl Faults {
    pub fn new(input_name: &str, strict: bool) -> Self {
        let input_name = input_name.to_owned();
        Self { input_name, strict, damaged_frames: 0, skipped_parts: 0, last: None }
    }

    fn failure(&self, cause: impl Display) -> Failure {
        Failure::Failed(format!("{}: {cause}", self.input_name))
    }

    fn warn(&self, cause: impl Display) {
        match self.damaged_frames + self.skipped_parts {
            ..=MOST_WARNINGS => log::warn!("{}: {cause}", self.input_name),
            count if count == MOST_WARNINGS + 1 => log::warn!("{}: further faults are only counted", self.input_name),
            _ => {}
        }
    }

    pub fn note_frame(&mut self, number: u64, damage: Damage) -> Result<(), Failure> {
        if damage.is_empty() {
            return Ok(());
        } else if self.strict {
            return Err(self.failure(format_args!("frame {number} is damaged: {damage}")));
        }
        self.damaged_frames += 1;
        self.warn(format_args!("frame {number} is damaged: {damage}"));
        Ok(())
    }

    /// Only malformed data is passed over. Before the first frame nothing is said, so that a failure has one message.
    pub fn note_skipped(&mut self, error: StreamError, frames: u64) -> Result<(), Failure> {
        if self.strict || !matches!(error, StreamError::Malformed(_)) {
            return Err(self.failure(error));
        }
        self.skipped_parts += 1;
        if frames > 0 {
            self.warn(&error);
        }
        self.last = Some(error);
        Ok(())
    }

    /// Why a stream gave no frame at all.
    pub fn no_frames(&self) -> Failure {
        match &self.last {
            Some(error) => self.failure(error),
            None => self.failure("no frame could be decoded"),
        }
    }
}

/// What the closing line adds.
pub fn remark<'a>(all: impl Iterator<Item = &'a Faults>) -> String {
    let add = |(damaged, skipped), faults: &Faults| (damaged + faults.damaged_frames, skipped + faults.skipped_parts);
    match all.fold((0, 0), add) {
        (0, 0) => String::new(),
        (damaged, skipped) => format!("; damaged frames: {damaged}, skipped parts of the stream: {skipped}"),
    }
}
