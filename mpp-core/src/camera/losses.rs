//! Counts the frames that are missing between those that were captured.

use crate::FrameRate;

#[derive(Debug)]
pub(super) struct Losses {
    total: u64,
    /// The driver's number for the latest frame, and its time.
    latest: Option<(u32, i64)>,
    /// From frame to frame, in microseconds.
    period: Option<f64>,
    /// Since the latest frame. They matter where a driver does not number its frames.
    broken_fields: u64,
    has_restarted: bool,
}

impl Losses {
    pub fn new(rate: Option<FrameRate>) -> Self {
        let period = rate.map(|rate| 1e6 / rate.per_second());
        Self { total: 0, latest: None, period, broken_fields: 0, has_restarted: false }
    }

    pub fn total(&self) -> u64 {
        self.total
    }

    pub fn note_broken(&mut self, is_field: bool) {
        self.broken_fields += if is_field { 1 } else { 2 };
    }

    /// The driver's numbers start again, so only the times tell what was lost meanwhile.
    pub fn note_restart(&mut self) {
        self.has_restarted = true;
    }

    pub fn note_frame(&mut self, sequence: u32, time: i64) {
        let (broken, has_restarted) =
            (std::mem::take(&mut self.broken_fields), std::mem::take(&mut self.has_restarted));
        let Some((before, then)) = self.latest.replace((sequence, time)) else { return };
        let passed = time.saturating_sub(then) as f64;
        // The numbers wrap, and one that goes back tells nothing.
        let mut steps = u64::try_from(sequence.wrapping_sub(before).cast_signed()).unwrap_or(0);
        if has_restarted {
            steps = self.period.map_or(0, |period| (passed / period).round() as u64);
        } else if steps > 0 && passed > 0.0 {
            self.period.get_or_insert(passed / steps as f64);
        }
        self.total = self.total.saturating_add(steps.saturating_sub(1).max(broken.div_ceil(2)));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gaps_are_counted_across_a_wrap_and_a_restart() {
        let mut losses = Losses::new(None);
        losses.note_broken(false);
        for (sequence, time) in [(u32::MAX - 1, 0), (u32::MAX, 40), (2, 160)] {
            losses.note_frame(sequence, time);
        }
        assert_eq!(losses.total(), 2);
        losses.note_restart();
        losses.note_frame(0, 400);
        assert_eq!(losses.total(), 7);
    }

    #[test]
    fn a_broken_frame_counts_once_whether_or_not_frames_are_numbered() {
        for step in [0, 2] {
            let mut losses = Losses::new(None);
            losses.note_frame(0, 0);
            losses.note_broken(false);
            losses.note_frame(step, 80);
            assert_eq!(losses.total(), 1);
        }
    }
}
