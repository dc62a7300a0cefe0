//! The time stamps that frames are encoded with.

use mpp_core::FrameRate;

use crate::time::MICROSECONDS;

/// A longer step forwards is a jump of the input's clock, not a pause.
const LONGEST_STEP: i64 = 3600 * MICROSECONDS as i64;
/// Stamps that fall further behind are not waited for.
const LONGEST_LAG: i64 = MICROSECONDS as i64;

/// Only goes forwards, and otherwise keeps to the input's times, so that the sound stays in step. All in microseconds.
#[derive(Debug)]
pub(super) struct Clock {
    period: i64,
    /// What is added to the stamps since a jump.
    offset: i64,
    /// The latest stamp, and the time that it was given.
    latest: Option<(i64, i64)>,
    /// From the stamp before to the latest.
    stride: i64,
}

impl Clock {
    pub fn new(rate: FrameRate) -> Self {
        let period = (f64::from(MICROSECONDS) / rate.per_second()).round() as i64;
        Self { period: period.clamp(2, LONGEST_STEP), offset: 0, latest: None, stride: 0 }
    }

    /// The time of the next frame. Frames of 3:2 `film` start at every second or third field, and are spaced evenly.
    pub fn next(&mut self, stamp: i64, film: bool) -> i64 {
        let wanted = stamp.saturating_add(self.offset);
        let time = self.latest.map_or(wanted, |(before, last)| {
            let (step, even) = (wanted.saturating_sub(last), self.period * 5 / 4);
            // With a picture for each field, film is even already.
            let stride = stamp.saturating_sub(before);
            let alternates = std::mem::replace(&mut self.stride, stride).abs_diff(stride) > self.period as u64 / 4;
            last.saturating_add(match step {
                _ if film && alternates && step.abs_diff(even) < self.period as u64 / 2 => even,
                1..=LONGEST_STEP => step,
                _ if !(-LONGEST_LAG..=0).contains(&step) => {
                    self.offset = last.saturating_add(self.period).saturating_sub(stamp);
                    self.period
                }
                _ if stamp == before => self.period,
                _ => self.period / 2,
            })
        });
        self.latest = Some((stamp, time));
        time
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn time_follows_the_input_but_for_its_jumps() {
        let mut clock = Clock::new(FrameRate::new(25, 1));
        let stamps = [1400, 1440, 1600, 1600, 1600, 1640, 1720, 0, 50, 90_000_000];
        let times = [1400, 1440, 1600, 1640, 1680, 1700, 1720, 1760, 1810, 1850];
        assert_eq!(stamps.map(|stamp| clock.next(stamp * 1000, false) / 1000), times);
    }

    #[test]
    fn film_is_spaced_evenly() {
        let mut clock = Clock::new(FrameRate::new(25, 1));
        assert_eq!([0, 40, 100, 140, 200].map(|stamp| clock.next(stamp * 1000, true) / 1000), [0, 50, 100, 150, 200]);
    }
}
