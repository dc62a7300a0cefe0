//! Which of a session's frames go to the reader: those from a key frame on, while the queue has room.
//!
//! The key frame at which the input starts or resumes may have leading pictures, which refer to pictures that never
//! came. In H.265 they are left out, and after a gap the key frame is marked as a broken link (BLA), so that copies
//! play correctly. H.264 has no such mark.

use mpp_core::{Bytes, Coding};

use super::queue::Outbox;
use super::{Message, Received};
use crate::nal;
use crate::{MediaKind, Warning};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    AwaitsKey,
    /// Pictures may come that refer to some before the key frame.
    Joined,
    Open,
}

pub(super) struct Gate<'a> {
    outbox: &'a Outbox,
    coding: Coding,
    stage: Stage,
    /// The reader has had pictures, to which the next key frame does not belong.
    is_splice: bool,
}

impl<'a> Gate<'a> {
    pub fn new(outbox: &'a Outbox, coding: Coding, is_splice: bool) -> Self {
        Self { outbox, coding, stage: Stage::AwaitsKey, is_splice }
    }

    pub fn note_loss(&self, kind: MediaKind, is_lost: bool) {
        if is_lost && self.stage != Stage::AwaitsKey {
            self.outbox.send(Message::Warning(Warning::PacketsLost(kind)));
        }
    }

    pub fn pass_picture(&mut self, mut picture: Received, is_damaged: bool) {
        match self.stage {
            Stage::AwaitsKey if !picture.key || !self.outbox.is_half_empty() => return,
            Stage::AwaitsKey => {
                if std::mem::replace(&mut self.is_splice, true) && self.coding == Coding::H265 {
                    picture.data = with_broken_link(&picture.data);
                }
                self.stage = Stage::Joined;
            }
            Stage::Joined if self.coding == Coding::H265 && is_leading(&picture.data) => {
                return self.note_loss(MediaKind::Video, is_damaged);
            }
            Stage::Joined | Stage::Open => self.stage = Stage::Open,
        }
        self.note_loss(MediaKind::Video, is_damaged);
        self.pass(picture);
    }

    pub fn pass(&mut self, frame: Received) {
        if self.stage == Stage::AwaitsKey {
            return;
        } else if !self.outbox.is_full() {
            return self.outbox.send(Message::Received(frame));
        }
        let cause = "the reader has fallen too far behind the camera, so video and sound are lost up to a key frame";
        self.outbox.send(Message::Warning(Warning::StreamSkipped(cause.into())));
        self.stage = Stage::AwaitsKey;
    }
}

/// RADL and RASL pictures, to which no trailing picture refers: H.265, table 7-1 and 7.4.2.2.
fn is_leading(picture: &[u8]) -> bool {
    nal::split(picture).any(|unit| matches!(unit[0] >> 1, 6..=9))
}

/// Makes a CRA picture a BLA picture, at which any decoder forgets what came before: H.265 7.4.2.2 and 8.1.3.
fn with_broken_link(picture: &[u8]) -> Bytes {
    const CRA: u8 = 21 << 1;
    const BLA_WITHOUT_LEADING: u8 = 18 << 1;
    let mut spliced = picture.to_vec();
    for start in nal::START_CODES.find_iter(picture) {
        if let Some(header @ &mut CRA) = spliced.get_mut(start + 3) {
            *header = BLA_WITHOUT_LEADING;
        }
    }
    spliced.into()
}

#[cfg(test)]
mod tests {
    use std::time::Instant;

    use super::super::queue::queue;
    use super::*;
    use crate::Time;

    #[test]
    fn a_full_queue_is_told_once_and_goes_on_at_a_key_frame_without_its_leading_pictures() {
        let (outbox, inbox) = queue();
        let mut gate = Gate::new(&outbox, Coding::H265, false);
        let mut exchange = |kinds: &[u8], bytes| {
            for &kind in kinds {
                let data = [&[0, 0, 1, kind << 1][..], &vec![1; bytes]].concat().into();
                let picture = Received { stream: 0, data, key: kind == 21, stamp: Time::ZERO, arrival: Instant::now() };
                gate.pass_picture(picture, false);
            }
            Vec::from_iter(std::iter::from_fn(|| inbox.receive().ok()).map(|message| match message {
                Message::Received(picture) => Ok(picture.data[3] >> 1),
                other => Err(matches!(other, Message::Warning(warning) if warning.is_damage())),
            }))
        };
        assert_eq!(exchange(&[1, 21, 8, 1, 1, 1, 21, 1], 11 << 20), [Ok(21), Ok(1), Ok(1), Err(true)]);
        assert_eq!(exchange(&[1, 21, 9, 8, 1, 21, 8], 9), [18, 1, 21, 8].map(Ok));
    }
}
