//! The hard limits: a buffer that drains at the channel's rate, and with dropping a sliding window.

use std::collections::VecDeque;

use crate::encode::{DropMode, EncoderSettings};

/// What the stream may not overflow. Sizes are in bits and times in seconds.
#[derive(Clone, Debug, Default)]
pub(crate) struct Channel {
    pub rate: f64,
    pub capacity: f64,
    /// The bits that wait for the channel.
    pub level: f64,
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
        (self.rate, self.capacity) = (rate, rate * settings.buffer_seconds());
        self.level = (self.level * scale).min(self.capacity);
        self.window.iter_mut().for_each(|(_, bits)| *bits *= scale);
        self.tolerance = 1.0 + f64::from(settings.rate.drop.threshold) / 100.0;
        self.window_seconds = settings.rate.window_seconds.into();
        let window_bits = f64::from(settings.max_bit_rate()) * self.window_seconds * self.tolerance;
        self.window_bits = (settings.rate.drop.mode != DropMode::Off).then_some(window_bits);
    }

    pub fn advance(&mut self, seconds: f64) {
        self.level = (self.level - self.rate * seconds).max(0.0);
        self.now += seconds;
        while self.window.front().is_some_and(|&(time, _)| self.has_left(time, self.now)) {
            self.window.pop_front();
        }
    }

    /// A window includes both its ends, however the times were rounded.
    fn has_left(&self, time: f64, now: f64) -> bool {
        now - time > self.window_seconds + 1e-4
    }

    pub fn send(&mut self, bits: f64, real: bool) {
        // A long overload is not held against the pictures that follow it.
        self.level = (self.level + bits).min(bits.max(1.5 * self.capacity * self.tolerance));
        if self.window_bits.is_some() {
            self.window.push_back((self.now, bits));
        }
        if real {
            self.last_real = Some(self.now);
        }
    }

    /// For each of the coming pictures, from this one on, the bits that the window has left by then.
    fn window_rooms(&self, period: f64) -> impl Iterator<Item = (f64, f64)> {
        let mut held: f64 = self.window.iter().map(|(_, bits)| bits).sum();
        let mut oldest = self.window.iter().peekable();
        let coming = self.window_bits.map_or(0, |_| (self.window_seconds / period + 1.01) as u32);
        (0..coming).map(f64::from).map(move |later| {
            while let Some((_, bits)) = oldest.next_if(|(time, _)| self.has_left(*time, self.now + later * period)) {
                held -= bits;
            }
            (later, self.window_bits.unwrap_or(f64::INFINITY) - held)
        })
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

    /// Whether a picture of this size must wait, and will fare better for it.
    pub fn refuses(&self, bits: f64, period: f64, reserve: f64) -> bool {
        let overflows = self.level > 0.0 && self.level + bits > self.capacity * self.tolerance;
        let window_in_use = self.last_real.is_some_and(|time| !self.has_left(time, self.now));
        self.window_bits.is_some() && (overflows || (window_in_use && bits > self.window_room(period, reserve)))
    }
}
