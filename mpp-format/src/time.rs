//! Exact times.

use std::cmp::Ordering;
use std::fmt;
use std::ops::{Add, Neg, Sub};
use std::time::Duration;

use mpp_core::FrameRate;

/// The time base of a frame's `pts`.
pub(crate) const MICROSECONDS: u32 = 1_000_000;
/// Some containers round their times to the millisecond.
pub(crate) const ROUNDING: Time = Time::new(1, 2000);
/// For an input that has no time stamps and states no rate.
pub(crate) const USUAL_RATE: FrameRate = FrameRate::new(30, 1);

/// A moment or a length of time, as so many ticks of a clock. Times compare by value, whatever their clocks.
///
/// Sums and differences are exact wherever a clock of up to `u32::MAX` ticks a second can hold both terms. Otherwise
/// they are rounded to the finer of the two clocks. Nothing overflows: results stop at the ends of `i64`.
#[derive(Clone, Copy, Debug)]
pub struct Time {
    ticks: i64,
    time_base: u32,
}

impl Time {
    /// The time 0.
    pub const ZERO: Self = Self::new(0, 1);

    /// Makes a time of so many `ticks`, of which `time_base` make a second. A time base of 0 counts as 1.
    pub const fn new(ticks: i64, time_base: u32) -> Self {
        Self { ticks, time_base: if time_base == 0 { 1 } else { time_base } }
    }

    /// A time in microseconds, such as the `pts` of a [`FrameReader`](crate::FrameReader)'s frame.
    pub const fn from_micros(microseconds: i64) -> Self {
        Self::new(microseconds, MICROSECONDS)
    }

    /// How long a frame lasts at this rate.
    pub(crate) fn period(rate: FrameRate) -> Self {
        Self::new(rate.seconds.into(), rate.frames)
    }

    /// The number of ticks, in its own time base.
    pub const fn ticks(self) -> i64 {
        self.ticks
    }

    /// How many of its ticks make a second.
    pub const fn time_base(self) -> u32 {
        self.time_base
    }

    /// The nearest number of ticks in another time base.
    pub fn to_ticks(self, time_base: u32) -> i64 {
        if time_base == self.time_base {
            return self.ticks;
        }
        let (from, to) = (i128::from(self.time_base), i128::from(time_base));
        let scaled = (2 * i128::from(self.ticks) * to + from).div_euclid(2 * from);
        scaled.clamp(i64::MIN.into(), i64::MAX.into()) as i64
    }

    /// The nearest number of microseconds.
    pub fn to_micros(self) -> i64 {
        self.to_ticks(MICROSECONDS)
    }

    /// To the microsecond, and zero if it is negative.
    pub(crate) fn to_duration(self) -> Duration {
        Duration::from_micros(self.to_micros().try_into().unwrap_or(0))
    }

    pub(crate) fn times(self, factor: i64) -> Self {
        Self { ticks: self.ticks.saturating_mul(factor), ..self }
    }

    pub(crate) fn distance(self, other: Self) -> Self {
        (self - other).max(other - self)
    }

    /// The time in seconds, to the precision of `f64`.
    pub fn seconds(self) -> f64 {
        self.ticks as f64 / f64::from(self.time_base)
    }
}

pub(crate) fn greatest_common_divisor(mut divisor: u64, mut rest: u64) -> u64 {
    while rest > 0 {
        (divisor, rest) = (rest, divisor % rest);
    }
    divisor
}

impl Default for Time {
    fn default() -> Self {
        Self::ZERO
    }
}

impl From<Duration> for Time {
    /// To the microsecond.
    fn from(duration: Duration) -> Self {
        Self::from_micros(duration.as_micros().try_into().unwrap_or(i64::MAX))
    }
}

impl Add for Time {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let (own, others) = (self.time_base, other.time_base);
        let clock = match own == others {
            true => own,
            false => {
                let multiple = u64::from(own) / greatest_common_divisor(own.into(), others.into()) * u64::from(others);
                u32::try_from(multiple).unwrap_or(own.max(others))
            }
        };
        Self::new(self.to_ticks(clock).saturating_add(other.to_ticks(clock)), clock)
    }
}

impl Neg for Time {
    type Output = Self;

    fn neg(self) -> Self {
        Self { ticks: self.ticks.saturating_neg(), ..self }
    }
}

impl Sub for Time {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Ord for Time {
    fn cmp(&self, other: &Self) -> Ordering {
        let scaled = |time: &Self, by: &Self| i128::from(time.ticks) * i128::from(by.time_base);
        scaled(self, other).cmp(&scaled(other, self))
    }
}

impl PartialOrd for Time {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Time {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Time {}

impl fmt::Display for Time {
    /// As in "1.040 s".
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{:.3} s", self.seconds())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_are_rounded_to_the_nearest() {
        assert_eq!([3003, -3003].map(|ticks| Time::new(ticks, 90_000).to_micros()), [33_367, -33_367]);
    }

    #[test]
    fn sums_are_exact_across_clocks_and_do_not_overflow() {
        assert_eq!(Time::new(1, 3) + Time::new(1, 6), Time::new(500, 1000));
        assert_eq!(Time::new(1024, 44_100) - Time::new(1, 90_000) + Time::new(1, 90_000), Time::new(1024, 44_100));
        assert_eq!((Time::new(i64::MAX, 7) - Time::new(i64::MIN, u32::MAX - 1)).ticks(), i64::MAX);
        assert!(Time::new(-1, 1000) < Time::ZERO);
    }
}
