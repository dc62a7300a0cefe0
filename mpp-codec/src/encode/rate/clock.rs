//! Turns frame rates and time stamps into the frames to code and the time that each stands for.

use crate::encode::TimingSettings;

/// A time stamp that jumps further than this is a cut in the recording, not a pause.
const LONGEST_GAP: f64 = 10.0;
const SHORTEST_GAP: f64 = 0.001;

/// Sees every input frame.
#[derive(Clone, Debug, Default)]
pub(crate) struct FrameClock {
    last_pts: Option<i64>,
    /// Seconds since the last frame that was taken.
    waited: f64,
    /// Output periods until the next frame is due.
    due_in: f64,
}

impl FrameClock {
    /// The seconds that this frame stands for, or `None` if the output's rate has no place for it.
    pub fn tick(&mut self, timing: &TimingSettings, pts: i64, must_take: bool) -> Option<f64> {
        let last = self.last_pts.replace(pts);
        let measured = last.map(|last| pts.saturating_sub(last) as f64 / f64::from(timing.time_base));
        let gap = match measured.filter(|&gap| timing.variable_input && gap > 0.0 && gap <= LONGEST_GAP) {
            Some(gap) => gap.max(SHORTEST_GAP),
            None => 1.0 / timing.input.per_second(),
        };
        self.waited += gap;
        if let Some(output) = timing.thinned_rate() {
            let periods = gap * output.per_second();
            // A pause earns no burst of frames afterwards.
            self.due_in = if last.is_none() { 0.0 } else { (self.due_in - periods).max(-1.0) };
            // The frame nearest to the due time is taken, so that jitter does not cost one.
            if self.due_in > periods.min(1.0) * 0.499 && !must_take {
                return None;
            }
            self.due_in = self.due_in.min(1.0) + 1.0;
            if !timing.variable_input {
                self.waited = 1.0 / output.per_second();
            }
        }
        Some(std::mem::take(&mut self.waited))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::encode::FrameRate;

    fn taken(input: u32, output: u32, variable_input: bool, stamps: impl Iterator<Item = i64>) -> Vec<Option<f64>> {
        let (input, output) = (FrameRate::new(input, 1), Some(FrameRate::new(output, 1)));
        let timing = TimingSettings { input, output, variable_input, ..Default::default() };
        let mut clock = FrameClock::default();
        stamps.map(|pts| clock.tick(&timing, pts, false)).collect()
    }

    #[test]
    fn thinning_keeps_the_first_frame_and_the_output_rate() {
        for (input, output) in [(30, 30), (30, 15), (30, 25), (60, 7), (25, 1)] {
            let frames = taken(input, output, false, 0..100 * i64::from(input));
            assert!(frames[0].is_some());
            assert!(frames.iter().flatten().count().abs_diff(100 * output as usize) <= 1, "{input} to {output}");
        }
    }

    #[test]
    fn jitter_costs_no_frame_and_wild_stamps_count_as_one_period() {
        let mut rng = fastrand::Rng::with_seed(1);
        let jittered = taken(30, 30, true, (0..300).map(|frame| frame * 33_333 + rng.i64(-3000..3000)));
        assert!(jittered.iter().all(Option::is_some));
        assert_eq!(taken(25, 25, true, [i64::MAX, i64::MIN, i64::MAX, 0, 0].into_iter()), [Some(0.04); 5]);
    }
}
