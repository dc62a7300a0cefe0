//! Knows from which picture on pictures are right, when there is no random access point to say so: D.3.8.

use super::poc::Position;
use crate::PictureId;
use crate::nal::RecoveryPoint;

/// A recovery point's picture, and the order count from which its promise holds.
#[derive(Clone, Copy, Debug)]
struct Refresh {
    start: PictureId,
    right_from: i32,
}

/// How far decoding has come since the start of the sequence, or since it joined.
#[derive(Debug, Default)]
pub struct Recovery {
    /// The order count of the picture where decoding joined, or the stream was spliced.
    joined_at: Option<i32>,
    /// The order count from which pictures are fit to show.
    shown_from: Option<i32>,
    pending: Option<Refresh>,
    finished: Option<Refresh>,
}

impl Recovery {
    /// Moves on to the picture `id`.
    pub fn advance(&mut self, id: PictureId, position: Position, point: Option<RecoveryPoint>) {
        if position.starts_sequence {
            *self = Self::default();
            return;
        }
        if let Some(point) = point {
            let right_from = position.poc.saturating_add(point.count);
            if position.is_entry || point.broken_link_flag {
                *self = Self { joined_at: Some(position.poc), shown_from: Some(right_from), ..Self::default() };
            }
            self.pending.take_if(|earlier| right_from < earlier.right_from);
            self.pending.get_or_insert(Refresh { start: id, right_from });
        }
        self.finished = self.pending.take_if(|refresh| position.poc >= refresh.right_from).or(self.finished);
    }

    /// Whether the picture with this order count is fit to show.
    pub fn is_shown(&self, poc: i32) -> bool {
        self.shown_from.is_none_or(|first| poc >= first)
    }

    /// Whether the picture with this order count should have been decoded.
    pub fn expects(&self, poc: i32) -> bool {
        self.joined_at.is_none_or(|first| poc >= first)
    }

    /// The picture before which nothing matters to the latest picture, whose order count is `poc`.
    pub fn refreshed_from(&self, poc: i32) -> Option<PictureId> {
        self.finished.filter(|refresh| poc >= refresh.right_from).map(|refresh| refresh.start)
    }
}
