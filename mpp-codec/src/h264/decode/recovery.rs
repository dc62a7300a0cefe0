//! Knows from which frame on pictures are right, when there is no IDR picture to say so: D.2.8.

use super::picture_key::PictureKey;
use crate::PictureId;
use crate::nal::RecoveryPoint;

/// A recovery point whose pictures are not right yet.
#[derive(Clone, Copy, Debug)]
struct Refresh {
    start: PictureId,
    frame_num: u16,
    frames: u32,
}

/// Which frames are fit to show.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Shown {
    #[default]
    None,
    /// Those from this order count on. The others lead the place where decoding started, and predict from before it.
    From(i32),
    All,
}

/// How far decoding has come since it started.
#[derive(Debug, Default)]
pub struct Recovery {
    shown: Shown,
    refresh: Option<Refresh>,
    /// Where the latest finished refresh started, and the order count from which it holds.
    refreshed: Option<(PictureId, i32)>,
}

impl Recovery {
    /// Moves on to the frame `id`, which starts with the picture `key` and has the order count `poc`.
    pub fn advance(&mut self, id: PictureId, key: &PictureKey, intra: bool, point: Option<RecoveryPoint>, poc: i32) {
        if key.is_idr() {
            *self = Self { shown: Shown::All, ..Self::default() };
            return;
        }
        if let Shown::From(first) = self.shown
            && (key.forgets_all || key.is_reference && poc > first)
        {
            self.shown = Shown::All;
        }
        self.refreshed.take_if(|_| key.forgets_all);
        if let Some(point) = point {
            if point.broken_link_flag {
                (self.shown, self.refresh) = (Shown::None, None);
            }
            let frames = point.count.cast_unsigned().min(key.sps.max_frame_num() - 1);
            self.refresh.take_if(|_| frames == 0);
            self.refresh.get_or_insert(Refresh { start: id, frame_num: key.frame_num, frames });
        }
        let finished = self.refresh.take_if(|refresh| {
            refresh.frames == 0 || key.is_reference && key.frames_since(refresh.frame_num) >= refresh.frames
        });
        if let Some(refresh) = finished {
            self.refreshed = Some((refresh.start, poc));
        }
        if self.shown == Shown::None && (intra || finished.is_some()) {
            self.shown = Shown::From(poc);
        }
    }

    /// Whether the latest frame, whose order count is `poc`, is fit to show.
    pub fn is_shown(&self, poc: i32) -> bool {
        self.shown != Shown::None && !self.is_leading(poc)
    }

    /// Whether the latest frame, whose order count is `poc`, is shown before the place where decoding started.
    pub fn is_leading(&self, poc: i32) -> bool {
        matches!(self.shown, Shown::From(first) if poc < first)
    }

    /// The frame before which nothing matters to the latest frame, whose order count is `poc`.
    pub fn refreshed_from(&self, poc: i32) -> Option<PictureId> {
        self.refreshed.filter(|&(_, first)| poc >= first).map(|(start, _)| start)
    }
}
