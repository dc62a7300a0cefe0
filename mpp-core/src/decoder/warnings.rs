//! Passes a parser's warnings on, to the log and to the decoder's figures.

use std::mem::{Discriminant, discriminant};

use log::Level;
use mpp_codec::StreamWarning;

use super::DecoderStats;

#[derive(Default)]
pub(super) struct Warnings {
    /// A faulty camera may give one kind for months, so only the first of each is logged as a warning.
    said: Vec<Discriminant<StreamWarning>>,
    faults: u64,
    latest_fault: Option<StreamWarning>,
    needless_delay: Option<u8>,
}

impl Warnings {
    pub fn note(&mut self, warning: StreamWarning) {
        let is_new = !self.said.contains(&discriminant(&warning));
        self.said.extend(is_new.then_some(discriminant(&warning)));
        log::log!(if is_new { Level::Warn } else { Level::Debug }, "{warning}");
        if let StreamWarning::NeedlessDelay { frames, .. } = warning {
            self.needless_delay = Some(frames);
        } else {
            (self.faults, self.latest_fault) = (self.faults + 1, Some(warning));
        }
    }

    pub fn add_to(&self, stats: &mut DecoderStats) {
        (stats.stream_faults, stats.latest_stream_fault) = (self.faults, self.latest_fault);
        stats.needless_delay = self.needless_delay;
    }
}
