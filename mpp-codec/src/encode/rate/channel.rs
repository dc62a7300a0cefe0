//! The hard limits: a buffer that drains at the channel's rate, and with dropping a sliding window.

use std::collections::VecDeque;

use crate::encode::{DropMode, EncoderSettings};

/// Allows for the rounding of times, in seconds.
const TIME_SLACK: f64 = 1e-4;
/// The most entries in the window. The longest window needs no more at 240 frames a second.
const MOST_ENTRIES: usize = 1 << 14;

/// What the stream may not overflow. Sizes are in bits and times in seconds.
#[derive(Clone, Debug, Default)]
pub(crate) struct Channel {
    pub rate: f64,
    pub capacity: f64,
    /// The bits that wait for the channel, less what a long overload left behind. Rate control steers by this.
    pub level: f64,
    /// All the bits that wait, as in a plain leaky bucket.
    backlog: f64,
    /// How far a picture may pass the capacity before it is dropped: 1 or more.
    tolerance: f64,
    window_seconds: f64,
    /// The most bits in a window, if pictures are dropped to keep that.
    window_bits: Option<f64>,
    now: f64,
    /// The time and size of each picture in the window.
    window: VecDeque<(f64, f64)>,
    /// When the last picture that was no mere repeat was sent.
    last_real: Option<f64>,
}

impl Channel {
    /// Takes new limits. What is waiting keeps its length in time, so that a new rate holds at once.
    pub fn configure(&mut self, settings: &EncoderSettings, rate: f64) {
        let scale = if self.rate > 0.0 { rate / self.rate } else { 1.0 };
        let capacity = rate * settings.buffer_seconds();
        if (rate, capacity) != (self.rate, self.capacity) {
            self.backlog = (self.backlog * scale).min(capacity);
        }
        (self.rate, self.capacity) = (rate, capacity);
        self.level = (self.level * scale).min(self.capacity);
        self.window.iter_mut().for_each(|(_, bits)| *bits *= scale);
        self.tolerance = 1.0 + f64::from(settings.rate.drop.threshold) / 100.0;
        self.window_seconds = settings.rate.window_seconds.into();
        let window_bits = f64::from(settings.max_bit_rate()) * self.window_seconds * self.tolerance;
        self.window_bits = (settings.rate.drop.mode != DropMode::Off).then_some(window_bits);
    }

    pub fn advance(&mut self, seconds: f64) {
        self.level = (self.level - self.rate * seconds).max(0.0);
        self.backlog = (self.backlog - self.rate * seconds).max(0.0);
        self.now += seconds;
        while self.window.front().is_some_and(|&(time, _)| self.has_left(time, self.now)) {
            self.window.pop_front();
        }
    }

    /// A window includes both its ends, however the times were rounded.
    fn has_left(&self, time: f64, now: f64) -> bool {
        now - time > self.window_seconds + TIME_SLACK
    }

    pub fn send(&mut self, bits: f64, real: bool) {
        self.backlog += bits;
        // A long overload is not held against the pictures that follow it.
        self.level = (self.level + bits).min(bits.max(1.5 * self.capacity * self.tolerance));
        if self.window_bits.is_some() {
            self.window.push_back((self.now, bits));
            if self.window.len() > MOST_ENTRIES {
                self.merge_entries();
            }
        }
        if real {
            self.last_real = Some(self.now);
        }
    }

    /// Makes one entry of pictures that are close in time. It leaves with the latest, so the limit is still kept.
    fn merge_entries(&mut self) {
        let slot = |time: f64| (time / self.window_seconds * (MOST_ENTRIES / 2) as f64) as u64;
        let close = self.window.make_contiguous().chunk_by(|a, b| slot(a.0) == slot(b.0));
        self.window = close.map(|run| (run[run.len() - 1].0, run.iter().map(|(_, bits)| bits).sum())).collect();
    }

    /// The bits that the window has left for coming pictures, each with how many periods it is after this one.
    ///
    /// The room changes only when a picture leaves the window. Of each run of pictures with the same room, the first and
    /// the last are given, since one of them is the tightest. So the work does not grow with the frame rate.
    fn window_rooms(&self, period: f64) -> impl Iterator<Item = (f64, f64)> {
        let mut held: f64 = self.window.iter().map(|(_, bits)| bits).sum();
        let mut oldest = self.window.iter().peekable();
        let coming = self.window_bits.map_or(0, |_| (self.window_seconds / period + 1.01) as u32);
        let mut first = 0;
        let runs = std::iter::from_fn(move || {
            let has_left = |time: f64, later: u32| self.has_left(time, self.now + f64::from(later) * period);
            if first >= coming {
                return None;
            }
            while let Some((_, bits)) = oldest.next_if(|(time, _)| has_left(*time, first)) {
                held -= bits;
            }
            let end = oldest.peek().map_or(coming, |&&(time, _)| {
                // Rounding may put the estimate a picture or so to either side.
                let estimate = (time + self.window_seconds + TIME_SLACK - self.now) / period;
                let mut end = (estimate as u32).clamp(first + 1, coming);
                while has_left(time, end - 1) {
                    end -= 1;
                }
                (end..coming).find(|&later| has_left(time, later)).unwrap_or(coming)
            });
            let room = self.window_bits.unwrap_or(f64::INFINITY) - held;
            Some([std::mem::replace(&mut first, end), end - 1].map(|later| (f64::from(later), room)))
        });
        runs.flatten()
    }

    /// The most for this picture that leaves each later one `reserve` bits of the window.
    pub fn window_room(&self, period: f64, reserve: f64) -> f64 {
        self.window_rooms(period).map(|(later, room)| room - later * reserve).fold(f64::INFINITY, f64::min)
    }

    /// The most that this picture and each later one can have alike.
    pub fn window_share(&self, period: f64) -> f64 {
        self.window_rooms(period).map(|(later, room)| room / (later + 1.0)).fold(f64::INFINITY, f64::min)
    }

    /// The most for this picture that does not overflow the buffer.
    pub fn room(&self) -> f64 {
        self.capacity - self.level
    }

    /// Whether more waits than the buffer holds.
    pub fn overflows(&self) -> bool {
        self.backlog > self.capacity
    }

    /// Whether a picture of this size must wait, and will fare better for it.
    pub fn refuses(&self, bits: f64, period: f64, reserve: f64) -> bool {
        let overflows = self.level > 0.0 && self.level + bits > self.capacity * self.tolerance;
        let window_in_use = self.last_real.is_some_and(|time| !self.has_left(time, self.now));
        self.window_bits.is_some() && (overflows || (window_in_use && bits > self.window_room(period, reserve)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Coding;

    fn dropping(window_seconds: u32) -> Channel {
        let (mut settings, mut channel) = (EncoderSettings::new(Coding::H264, 64, 64), Channel::default());
        (settings.rate.drop.mode, settings.rate.window_seconds) = (DropMode::Drop, window_seconds);
        channel.configure(&settings, 32_000.0);
        channel
    }

    #[test]
    fn the_window_gives_what_a_look_at_every_coming_picture_would() {
        let mut rng = fastrand::Rng::with_seed(7);
        for period in [1.0 / 30.0, 0.1, 1001.0 / 60_000.0, 0.7, 3.0] {
            let mut channel = dropping(2);
            for _ in 0..300 {
                channel.advance(period * [1.0, 1.0, 5.0, rng.f64()][rng.usize(..4)]);
                let room_at = |later: f64| {
                    let held = channel
                        .window
                        .iter()
                        .filter(|(time, _)| !channel.has_left(*time, channel.now + later * period));
                    channel.window_bits.unwrap() - held.map(|(_, bits)| bits).sum::<f64>()
                };
                let coming = (0..(2.0 / period + 1.01) as u32).map(f64::from);
                let least = |measure: &dyn Fn(f64) -> f64| coming.clone().map(measure).fold(f64::INFINITY, f64::min);
                assert_eq!(channel.window_room(period, 200.0), least(&|later| room_at(later) - 200.0 * later));
                assert_eq!(channel.window_share(period), least(&|later| room_at(later) / (later + 1.0)));
                channel.send(f64::from(rng.u32(..5000)), true);
            }
        }
    }

    #[test]
    fn the_work_for_a_picture_is_bounded_at_any_frame_rate() {
        for period in [1e-9, 1e-6, 1e-3] {
            let mut channel = dropping(60);
            for sent in 1..=3 * MOST_ENTRIES {
                channel.advance(period);
                channel.send(8.0, true);
                if sent.is_power_of_two() {
                    let most = 2 * (sent.min(MOST_ENTRIES) + 1);
                    assert!(channel.window_rooms(period).nth(most).is_none(), "{sent} pictures {period} s apart");
                }
            }
            assert!(channel.window.len() <= MOST_ENTRIES);
            let held = channel.window_bits.unwrap() - channel.window_room(period, 0.0);
            assert!((held - 24.0 * MOST_ENTRIES as f64).abs() < 0.01, "{held}");
        }
    }
}
