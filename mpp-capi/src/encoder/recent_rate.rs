//! `KEY_ENC_BPS_RT`: the bit rate of the last second.

use std::collections::VecDeque;

use mpp_core::FrameRate;

/// Bounds the memory at absurd frame rates.
const MOST_FRAMES: usize = 1000;

/// The bytes of each of the latest frames, those that were left out included.
#[derive(Default)]
pub struct RecentRate {
    frames: VecDeque<usize>,
    /// The slices of a frame that has not ended yet.
    unfinished: usize,
}

impl RecentRate {
    pub fn add_packet(&mut self, bytes: usize) {
        self.unfinished += bytes;
    }

    /// Gives the bits a second, at the rate that frames are put in. In the first second, the frames so far count.
    pub fn end_frame(&mut self, rate: FrameRate) -> i32 {
        let per_second = f64::from(rate.frames) / f64::from(rate.seconds);
        self.frames.push_front(std::mem::take(&mut self.unfinished));
        self.frames.truncate((per_second.round() as usize).clamp(1, MOST_FRAMES));
        let bits = 8 * self.frames.iter().sum::<usize>();
        (bits as f64 * per_second / self.frames.len() as f64).round() as i32
    }
}
