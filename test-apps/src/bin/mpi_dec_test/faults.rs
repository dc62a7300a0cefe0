//! Which faults of a stream are warnings, and which end the run.

use std::fmt::Display;

use mpp_core::{Damage, StreamError};
use mpp_test_apps::Failure;

/// Later faults are only counted.
const MOST_WARNINGS: u64 = 10;
/// Damage can make a header ask for anything. A stream that really uses a feature asks for it again and again.
const REFUSALS_THAT_FAIL: usize = 3;

#[derive(Debug)]
pub struct Faults {
    input_name: String,
    strict: bool,
    damaged_frames: u64,
    skipped_parts: u64,
    /// The features and limits that the stream has run into, each with how often.
    refusals: Vec<(StreamError, usize)>,
    /// Why the last part was skipped.
    last: Option<StreamError>,
}

impl Faults {
    pub fn new(input_name: &str, strict: bool) -> Self {
        let input_name = input_name.to_owned();
        Self { input_name, strict, damaged_frames: 0, skipped_parts: 0, refusals: Vec::new(), last: None }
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

    /// Before the first frame nothing is said, so that a file that is no stream gets one message.
    pub fn note_skipped(&mut self, error: StreamError, frames: u64) -> Result<(), Failure> {
        if self.strict || self.count_refusal(&error) >= REFUSALS_THAT_FAIL {
            return Err(self.failure(error));
        }
        self.skipped_parts += 1;
        if frames > 0 {
            self.warn(&error);
        }
        self.last = Some(error);
        Ok(())
    }

    fn count_refusal(&mut self, error: &StreamError) -> usize {
        if !matches!(error, StreamError::Unsupported { .. } | StreamError::OverLimit { .. }) {
            return 0;
        }
        if let Some((_, count)) = self.refusals.iter_mut().find(|(known, _)| known == error) {
            *count += 1;
            return *count;
        }
        if self.refusals.len() < MOST_WARNINGS as usize {
            self.refusals.push((error.clone(), 1));
        }
        1
    }

    /// Why a stream gave no frame at all.
    pub fn no_frames(&self) -> Failure {
        match self.refusals.first().map(|(error, _)| error).or(self.last.as_ref()) {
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_feature_fails_the_run_when_it_recurs_or_no_frame_comes() {
        let mut faults = Faults::new("x", false);
        let refusal = StreamError::Unsupported { feature: "SP slices" };
        assert_eq!(faults.note_skipped(refusal.clone(), 1), Ok(()));
        assert_eq!(faults.note_skipped(StreamError::NoPictures { codec: "H.264", reason: "none" }, 1), Ok(()));
        assert!(faults.no_frames().to_string().contains("SP slices"));
        assert_eq!(faults.note_skipped(refusal.clone(), 1), Ok(()));
        assert!(faults.note_skipped(refusal, 1).unwrap_err().to_string().contains("SP slices"));
    }
}
