//! Puts frames in display order, as early as the stream allows: the bumping process of C.4.5.3.

use super::limits::Buffering;
use crate::PictureId;

/// The decoded frames that have not been output.
#[derive(Debug, Default)]
pub struct OutputOrder {
    /// By order count, then in decoding order.
    waiting: Vec<(i32, PictureId)>,
    /// The highest count that was output since counts last started again.
    shown: Option<i32>,
    /// How many more frames the stream has been seen to reorder than it states.
    understated: u8,
}

impl OutputOrder {
    /// Whether a frame with this count comes too late for its place.
    pub fn has_passed(&self, poc: i32) -> bool {
        self.shown.is_some_and(|shown| poc < shown)
    }

    /// Whether a frame with this count would not be the last one.
    pub fn has_later(&self, poc: i32) -> bool {
        self.has_passed(poc) || self.waiting.last().is_some_and(|&(last, _)| poc <= last)
    }

    /// Lets one more frame wait from now on, as far as the buffer has room.
    pub fn deepen(&mut self) {
        self.understated = (self.understated + 1).min(16);
    }

    /// Goes back to believing the stream.
    pub fn trust(&mut self) {
        self.understated = 0;
    }

    pub fn insert(&mut self, id: PictureId, poc: i32) {
        let at = self.waiting.partition_point(|&(other, _)| other <= poc);
        self.waiting.insert(at, (poc, id));
    }

    /// The next frame, if it is due while the frames `live` are kept for reference.
    pub fn bump(&mut self, buffering: Buffering, live: &[PictureId]) -> Option<PictureId> {
        let held = live.len() + self.waiting.iter().filter(|(_, id)| !live.contains(id)).count();
        let full = self.waiting.len() > usize::from(buffering.reordered + self.understated);
        if self.waiting.is_empty() || !full && held <= buffering.frames.into() {
            return None;
        }
        let (poc, id) = self.waiting.remove(0);
        self.shown = self.shown.max(Some(poc));
        Some(id)
    }

    /// All frames. Counts start again after them.
    pub fn drain(&mut self) -> impl Iterator<Item = PictureId> {
        self.shown = None;
        self.waiting.drain(..).map(|(_, id)| id)
    }
}
