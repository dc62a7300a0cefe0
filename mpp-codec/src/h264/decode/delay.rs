//! Notices when frames wait only because a sequence does not rule out reordering (E.2.1).

use crate::StreamWarning;
use crate::h264::Sps;

/// A stream is judged at the first key frame after this many frames. Fewer say little.
const FEWEST_FRAMES: u32 = 8;
/// It is judged after this many even so, as the next key frame may never come.
const MOST_FRAMES: u32 = 30;

/// What a stream has shown since it started.
#[derive(Debug, Default)]
pub struct DelayWatch {
    frames: u32,
    most_held: usize,
    /// The stream reorders, or the warning was given.
    settled: bool,
}

impl DelayWatch {
    pub fn note_reordering(&mut self) {
        self.settled = true;
    }

    /// Takes a frame after which `held` frames wait. Gives at most one warning in its life.
    pub fn note_frame(&mut self, sps: &Sps, is_key: bool, held: usize) -> Option<StreamWarning> {
        if self.settled || held == 0 || sps.vui.as_ref().is_some_and(|vui| vui.bitstream_restriction.is_some()) {
            return None;
        }
        self.settled = self.frames >= if is_key { FEWEST_FRAMES } else { MOST_FRAMES };
        (self.frames, self.most_held) = (self.frames + 1, self.most_held.max(held));
        self.settled.then_some(StreamWarning::NeedlessDelay { frames: self.most_held as u8 })
    }
}
