//! Frame rates, as streams state them and as encoders are given them.

/// Frames a second, as a fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FrameRate {
    /// So many frames...
    pub frames: u32,
    /// ...in so many seconds.
    pub seconds: u32,
}

impl FrameRate {
    /// `frames` in `seconds`.
    pub const fn new(frames: u32, seconds: u32) -> Self {
        Self { frames, seconds }
    }

    /// The fraction's value.
    pub fn per_second(self) -> f64 {
        f64::from(self.frames) / f64::from(self.seconds)
    }
}
