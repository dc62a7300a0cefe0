//! Recognises slices that a network delivers twice.

use std::collections::VecDeque;

use super::picture_key::PictureKey;
use crate::nal::rbsp::fingerprint;

const REMEMBERED_SLICES: usize = 256;

/// The latest slices, from so few frames that a sound stream cannot send one of their headers again.
#[derive(Debug, Default)]
pub struct RecentSlices {
    /// Each one's picture and fingerprint, the oldest first.
    slices: VecDeque<(PictureKey, u64)>,
}

impl RecentSlices {
    /// Notes that `unit` was taken into the picture `key`.
    pub fn remember(&mut self, key: &PictureKey, unit: &[u8]) {
        if self.slices.back().is_some_and(|(last, _)| last != key && (key.restarts() || last.forgets_all)) {
            self.slices.clear();
        }
        // Where `frame_num` may jump, any other value may come next.
        let reach = if key.sps.gaps_in_frame_num_value_allowed_flag { 1 } else { key.sps.max_frame_num() / 2 };
        let is_old = |(earlier, _): &(PictureKey, u64)| key.frames_since(earlier.frame_num) >= reach;
        while self.slices.len() == REMEMBERED_SLICES || self.slices.front().is_some_and(is_old) {
            self.slices.pop_front();
        }
        self.slices.push_back((key.clone(), fingerprint(unit)));
    }

    /// Whether a slice of the picture `key` came before.
    pub fn has_picture(&self, key: &PictureKey) -> bool {
        self.slices.iter().any(|(earlier, _)| earlier == key)
    }

    /// Whether `unit`, a slice of the picture `key`, came before. One that has marking operation 5 may legally do so.
    pub fn has_slice(&self, key: &PictureKey, unit: &[u8]) -> bool {
        let wanted = fingerprint(unit);
        !key.forgets_all && self.slices.iter().any(|(earlier, fingerprint)| *fingerprint == wanted && earlier == key)
    }
}
