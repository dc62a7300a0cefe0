//! The time stamps that frames are encoded with.

use mpp_core::encode::TimingSettings;
use mpp_test_apps::{MICROSECONDS, rescale};

/// A longer step is a jump of the input's clock, not a pause.
const LONGEST_STEP: i64 = 3600 * MICROSECONDS as i64;

/// Starts at 0 and only goes forwards.
pub struct Clock {
    time_base: u32,
    /// The input's rate.
    frames: u32,
    seconds: u32,
    /// The latest time stamp of the input that was followed, and our time for it, in microseconds.
    anchor: Option<(i64, i64)>,
    /// The frames since then, which had none of use.
    counted: i64,
    latest_stamp: Option<i64>,
}

impl Clock {
    pub fn new(timing: &TimingSettings) -> Self {
        let (time_base, frames, seconds) = (timing.time_base, timing.input.frames, timing.input.seconds);
        Self { time_base, frames, seconds, anchor: None, counted: 0, latest_stamp: None }
    }

    /// The time of the next frame. Without a stamp, or with one that stands still or jumps, it is a period later.
    pub fn next(&mut self, stamp: Option<i64>) -> i64 {
        let periods = |count: i64, unit| rescale(count.saturating_mul(self.seconds.into()), self.frames, unit);
        let Some(stamp) = stamp else {
            self.counted += 1;
            return periods(self.counted - 1, self.time_base);
        };
        let time = self.anchor.map_or(0, |(before, time)| match stamp.saturating_sub(before) {
            step @ 1..=LONGEST_STEP => time.saturating_add(step),
            _ => time.saturating_add(periods(1, MICROSECONDS)),
        });
        // Pictures that share a stamp have used up some of the step to the next.
        let stands_still = self.latest_stamp.replace(stamp) == Some(stamp);
        let followed =
            self.anchor.filter(|_| stands_still).map(|(before, earlier)| before.saturating_add(time - earlier));
        self.anchor = Some((followed.unwrap_or(stamp), time));
        rescale(time, MICROSECONDS, self.time_base)
    }
}

#[cfg(test)]
mod tests {
    use mpp_core::FrameRate;
    use mpp_core::{Coding, EncoderConfig};

    use super::*;

    #[test]
    fn time_follows_the_input_but_for_its_jumps() {
        let mut config = EncoderConfig::new(Coding::H264, 16, 16);
        (config.timing.input, config.timing.time_base) = (FrameRate::new(25, 1), 1000);
        let mut clock = Clock::new(&config.timing);
        let stamps = [1400, 1440, 1600, 1600, 1600, 1720, 0, 50, 90_000_000];
        assert_eq!(stamps.map(|stamp| clock.next(Some(stamp * 1000))), [0, 40, 200, 240, 280, 320, 360, 410, 450]);
    }
}
