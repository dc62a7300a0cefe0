//! Settings of frame rates and time stamps.

use crate::FrameRate;

/// Frame rates and time stamps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TimingSettings {
    /// The rate at which frames are put in.
    pub input: FrameRate,
    /// The stream's rate, if it is lower. The frames that are left out give empty packets.
    pub output: Option<FrameRate>,
    /// Frames come at uneven times, which their `pts` values give.
    pub variable_input: bool,
    /// Every frame is coded whatever the output rate, and the stream does not promise even spacing.
    pub variable_output: bool,
    /// Units of `pts` in a second.
    pub time_base: u32,
    /// A new frame rate does not force an IDR, and the headers state it only from the next one.
    pub change_without_idr: bool,
}

impl Default for TimingSettings {
    fn default() -> Self {
        Self {
            input: FrameRate::new(30, 1),
            output: None,
            variable_input: false,
            variable_output: false,
            time_base: 1_000_000,
            change_without_idr: false,
        }
    }
}

impl TimingSettings {
    /// The rate that frames are thinned to, if any.
    pub(crate) fn thinned_rate(&self) -> Option<FrameRate> {
        self.output.filter(|_| !self.variable_output)
    }

    /// The stream's nominal rate.
    pub fn output_rate(&self) -> FrameRate {
        self.thinned_rate().unwrap_or(self.input)
    }
}
