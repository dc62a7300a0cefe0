//! What contexts wait for.

use std::fmt;

/// What a context needs in order to go on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum WaitingFor {
    /// Its own jobs, which are running or about to.
    Work,
    /// The next input.
    Input,
    /// The caller to take outputs.
    Output,
    /// A free buffer in the caller's group.
    Buffer,
    /// The caller's answer to an info change.
    InfoChangeReady,
    /// A reset, after the end of the stream or a failure.
    Reset,
}

impl fmt::Display for WaitingFor {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Work => "its jobs to finish",
            Self::Input => "more input",
            Self::Output => "its output to be taken",
            Self::Buffer => "a free buffer: drop some frames, or give the group more buffers",
            Self::InfoChangeReady => "info_change_ready to be called",
            Self::Reset => "a reset",
        })
    }
}
