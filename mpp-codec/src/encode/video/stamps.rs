//! The decoding time stamps of reordered pictures.

use std::collections::VecDeque;

/// Gives the nth picture in coding order the `pts` of the frame that is `depth` before the nth in display order. No
/// picture is overtaken by more than `depth` others, so none is decoded after it is due to be shown.
#[derive(Clone, Debug, Default)]
pub(super) struct DecodingStamps {
    /// The stamps to come.
    due: VecDeque<i64>,
    /// How many more there are than frames that wait for one.
    lead: usize,
    last: Option<i64>,
}

impl DecodingStamps {
    /// Takes in a frame that is held.
    pub fn hold(&mut self, pts: i64) {
        self.due.push_back(pts);
    }

    /// Takes in a frame that is coded at once, when none is held.
    pub fn pass(&mut self, pts: i64) {
        self.due.clear();
        (self.lead, self.last) = (0, Some(pts));
    }

    /// The stamp of the next picture. Frames are `usual_step` apart, if their own stamps cannot tell.
    pub fn next(&mut self, depth: usize, usual_step: i64) -> i64 {
        self.due.drain(..self.lead.saturating_sub(depth));
        let missing = depth.saturating_sub(self.lead) as i64;
        if let Some(&first) = self.due.front().filter(|_| missing > 0) {
            let step = self.due.get(1).map_or(usual_step, |second| second.saturating_sub(first));
            // A stream that had less delay so far must not step back.
            let room = self.last.filter(|&last| last < first).map(|last| first.saturating_sub(last) / (missing + 1));
            let step = room.map_or(step.max(1), |room| step.clamp(0, room));
            (1..=missing).for_each(|back| self.due.push_front(first.saturating_sub(step.saturating_mul(back))));
        }
        self.lead = depth;
        *self.last.insert(self.due.pop_front().unwrap_or_default())
    }
}
