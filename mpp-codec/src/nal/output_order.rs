//! Puts frames in display order, as early as the stream allows: the bumping process of C.4.5.3, and of C.5.2
//! in H.265.

use crate::PictureId;

/// How a sequence uses the decoded picture buffer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Buffering {
    /// The most frames kept for reference or for output.
    pub frames: u8,
    /// The most frames that need to wait for output.
    pub reordered: u8,
    /// The most frames that can follow a frame in decoding order and precede it in output order, if stated.
    pub latency: Option<u32>,
}

#[derive(Debug)]
struct Waiting {
    poc: i32,
    id: PictureId,
    /// How many frames have overtaken it.
    latency: u32,
}

/// The decoded frames that have not been output.
#[derive(Debug, Default)]
pub struct OutputOrder {
    /// By order count, then in decoding order.
    waiting: Vec<Waiting>,
    /// The highest count that was output since counts last started again.
    shown: Option<i32>,
    /// How many more frames the stream has been seen to reorder than it states.
    understated: u8,
}

impl OutputOrder {
    /// Whether a frame with this count comes too late to be shown in order.
    pub fn has_passed(&self, poc: i32) -> bool {
        self.shown.is_some_and(|shown| poc < shown)
    }

    /// Whether this count is too low for the next frame. Only a frame with B slices may go before those that wait.
    ///
    /// After a loss, such a count shows that an IDR picture was lost too.
    pub fn has_fallen(&self, poc: i32, has_b_slices: bool) -> bool {
        self.has_passed(poc) || !has_b_slices && self.waiting.last().is_some_and(|last| poc <= last.poc)
    }

    /// Whether a frame with this count would go before one that waits.
    pub fn would_overtake(&self, poc: i32) -> bool {
        self.waiting.last().is_some_and(|last| poc < last.poc)
    }

    /// Whether no frame of a valid stream can have this count now.
    pub fn is_taken(&self, poc: i32) -> bool {
        self.shown.is_some_and(|shown| poc <= shown) || self.waiting.iter().any(|frame| frame.poc == poc)
    }

    /// How many frames wait.
    pub fn held(&self) -> usize {
        self.waiting.len()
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
        let at = self.waiting.partition_point(|other| other.poc <= poc);
        self.waiting[at..].iter_mut().for_each(|later| later.latency = later.latency.saturating_add(1));
        self.waiting.insert(at, Waiting { poc, id, latency: 0 });
    }

    /// The next frame, if it is due while the frames `live` are kept for reference.
    pub fn bump(&mut self, buffering: Buffering, live: &[PictureId]) -> Option<PictureId> {
        let held = live.len() + self.waiting.iter().filter(|frame| !live.contains(&frame.id)).count();
        let full = self.waiting.len() > usize::from(buffering.reordered + self.understated);
        let late = buffering.latency.is_some_and(|most| self.waiting.iter().any(|frame| frame.latency >= most));
        if self.waiting.is_empty() || !full && !late && held <= buffering.frames.into() {
            return None;
        }
        let Waiting { poc, id, .. } = self.waiting.remove(0);
        self.shown = self.shown.max(Some(poc));
        Some(id)
    }

    /// All frames. Counts start again after them.
    pub fn drain(&mut self) -> impl Iterator<Item = PictureId> {
        self.shown = None;
        self.waiting.drain(..).map(|frame| frame.id)
    }
}
