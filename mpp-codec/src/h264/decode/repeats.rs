//! Recognises slices that a network delivers twice.

use std::collections::VecDeque;

use super::picture_key::PictureKey;
use crate::nal::rbsp::fingerprint;

const REMEMBERED_SLICES: usize = 256;
/// A run of this many repeated pictures is suspect wherever it starts.
const LONG_RUN: u32 = 8;

#[derive(Debug)]
struct Seen {
    key: PictureKey,
    fingerprint: u64,
    after_sps: bool,
}

/// Pictures that were dropped one after the other.
#[derive(Debug)]
struct DroppedRun {
    latest: PictureKey,
    /// How many more make it suspect.
    patience: u32,
}

/// The latest slices, from so few frames that a valid stream cannot send one of their headers again.
///
/// In a still scene each group of pictures may equal the last, so the group after a lost IDR picture looks repeated.
#[derive(Debug, Default)]
pub struct RecentSlices {
    /// The oldest first.
    slices: VecDeque<Seen>,
    dropped: Option<DroppedRun>,
}

impl RecentSlices {
    /// Notes that `unit` was taken into the picture `key`, and whether a sequence parameter set came just before it.
    pub fn remember(&mut self, key: &PictureKey, unit: &[u8], after_sps: bool) {
        // Where `frame_num` may jump, any other value may come next.
        let reach = if key.sps.gaps_in_frame_num_value_allowed_flag { 1 } else { key.sps.max_frame_num() / 2 };
        let is_old = |earlier: &Seen| key.frames_since(earlier.key.frame_num) >= reach;
        let starts_anew = |last: &Seen| last.key != *key && (key.restarts() || last.key.forgets_all || is_old(last));
        if self.slices.back().is_some_and(starts_anew) {
            self.slices.clear();
        }
        while self.slices.len() == REMEMBERED_SLICES || self.slices.front().is_some_and(is_old) {
            self.slices.pop_front();
        }
        self.slices.push_back(Seen { key: key.clone(), fingerprint: fingerprint(unit), after_sps });
        self.dropped = None;
    }

    /// Notes that a slice of the picture `key` was dropped. Gives `true`, once, when those dropped in a row could be a
    /// group of pictures: they are several from just after an IDR picture, or many.
    pub fn note_dropped(&mut self, key: &PictureKey) -> bool {
        let Some(run) = &mut self.dropped else {
            let patience = if key.frame_num == 1 { 1 } else { LONG_RUN - 1 };
            self.dropped = Some(DroppedRun { latest: key.clone(), patience });
            return false;
        };
        if run.patience == 0 || std::mem::replace(&mut run.latest, key.clone()) == *key {
            return false;
        }
        run.patience -= 1;
        run.patience == 0
    }

    /// Whether a slice of the picture `key` came before.
    pub fn has_picture(&self, key: &PictureKey) -> bool {
        self.slices.iter().any(|earlier| earlier.key == *key)
    }

    /// Whether `unit`, a slice of the picture `key`, came before. One that has marking operation 5 may legally do so.
    pub fn has_slice(&self, key: &PictureKey, unit: &[u8]) -> bool {
        self.find(key, unit).is_some()
    }

    /// Whether it came before, and with no sequence parameter set in front.
    pub fn has_bare_slice(&self, key: &PictureKey, unit: &[u8]) -> bool {
        self.find(key, unit).is_some_and(|earlier| !earlier.after_sps)
    }

    fn find(&self, key: &PictureKey, unit: &[u8]) -> Option<&Seen> {
        let wanted = fingerprint(unit);
        self.slices.iter().find(|earlier| earlier.fingerprint == wanted && earlier.key == *key && !key.forgets_all)
    }
}
