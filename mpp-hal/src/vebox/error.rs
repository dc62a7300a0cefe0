//! What can go wrong with VEBOX.

use mpp_codec::enhance::state::FieldError;

/// Why VEBOX cannot be opened, or has failed.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum VeboxError {
    /// No device can be used, for the reason given.
    #[error("there is no Broadwell GPU to use: {0}; choose the soft or the vebox-model back end")]
    NoDevice(String),
    /// A command or a state table is malformed.
    #[error("the VEBOX batch was rejected: {0}")]
    Batch(String),
    /// The kernel refused a call.
    #[error("i915's {call} failed: {reason}")]
    Call {
        /// The ioctl.
        call: &'static str,
        /// The system's message.
        reason: String,
    },
    /// A batch did not end.
    #[error("VEBOX did not finish a frame within {seconds} s")]
    Timeout {
        /// How long it was given.
        seconds: u64,
    },
}

impl From<FieldError> for crate::BackendError {
    fn from(error: FieldError) -> Self {
        VeboxError::Batch(error.to_string()).into()
    }
}
