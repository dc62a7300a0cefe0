//! Exact times.

use std::cmp::Ordering;
use std::fmt;
use std::ops::{Add, Neg, Sub};
use std::time::Duration;

/// A moment or a length of time, as so many ticks of a clock. Times compare by value, whatever their clocks.
///
/// Sums and differences are exact wherever a clock of up to `u32::MAX` ticks a second can hold both terms. Otherwise
/// they are rounded to the finer of the two clocks. Nothing overflows: results stop at the ends of `i64`.
#[derive(Clone, Copy, Debug)]
pub struct Time {
    ticks: i64,
    per_second: u32,
}

impl Time {
    /// No time.
    pub const ZERO: Self = Self::new(0, 1);

    /// `ticks` of a clock that ticks `per_second` times a second. A rate of 0 counts as 1.
    pub const fn new(ticks: i64, per_second: u32) -> Self {
        Self { ticks, per_second: if per_second == 0 { 1 } else { per_second } }
    }

    /// The ticks of its own clock.
    pub const fn ticks(self) -> i64 {
        self.ticks
    }

    /// How often its own clock ticks in a second.
    pub const fn per_second(self) -> u32 {
        self.per_second
    }

    /// The nearest number of ticks of another clock.
    pub fn to_ticks(self, per_second: u32) -> i64 {
        if per_second == self.per_second {
            return self.ticks;
        }
        let (from, to) = (i128::from(self.per_second), i128::from(per_second));
        let scaled = (2 * i128::from(self.ticks) * to + from).div_euclid(2 * from);
        scaled.clamp(i64::MIN.into(), i64::MAX.into()) as i64
    }

    /// Its value, to the precision of `f64`.
    pub fn seconds(self) -> f64 {
        self.ticks as f64 / f64::from(self.per_second)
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
        Self::new(duration.as_micros().try_into().unwrap_or(i64::MAX), 1_000_000)
    }
}

impl Add for Time {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let (own, others) = (self.per_second, other.per_second);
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
        let scaled = |time: &Self, by: &Self| i128::from(time.ticks) * i128::from(by.per_second);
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
        assert_eq!([3003, -3003].map(|ticks| Time::new(ticks, 90_000).to_ticks(1_000_000)), [33_367, -33_367]);
    }

    #[test]
    fn sums_are_exact_across_clocks_and_do_not_overflow() {
        assert_eq!(Time::new(1, 3) + Time::new(1, 6), Time::new(500, 1000));
        assert_eq!(Time::new(1024, 44_100) - Time::new(1, 90_000) + Time::new(1, 90_000), Time::new(1024, 44_100));
        assert_eq!((Time::new(i64::MAX, 7) - Time::new(i64::MIN, u32::MAX - 1)).ticks(), i64::MAX);
        assert!(Time::new(-1, 1000) < Time::ZERO);
    }
}
