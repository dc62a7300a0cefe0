//! Why a V4L2 decoder cannot be used.

use std::io;
use std::time::Duration;

use mpp_codec::Coding;

/// Why no V4L2 decoder can be had, or why one has failed.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum V4l2Error {
    /// There is no device for the stream, or for one of its pictures.
    #[error("no V4L2 decoder takes this {coding} stream: {reasons}; the auto back end would decode it in software")]
    #[non_exhaustive]
    NotTaken {
        /// The kind of stream.
        coding: Coding,
        /// Why each device was passed over.
        reasons: String,
        /// A call to one of them failed, so that it is not just a matter of their limits.
        is_fault: bool,
    },
    /// A call to the driver failed.
    #[error("{device} failed to {step}: {reason}")]
    #[non_exhaustive]
    Call {
        /// The driver and its node.
        device: String,
        /// What was asked of it.
        step: &'static str,
        /// The system's error.
        reason: String,
    },
    /// The device did not finish a picture.
    #[error("{device} did not finish a picture within {timeout:?}; v4l2:timeout_ms sets how long it may take")]
    #[non_exhaustive]
    TimedOut {
        /// The driver and its node.
        device: String,
        /// How long it was given.
        timeout: Duration,
    },
}

/// Why one device or several were passed over: the fields of [`V4l2Error::NotTaken`].
#[derive(Clone)]
pub(super) struct PassedOver {
    pub reasons: String,
    pub is_fault: bool,
}

impl PassedOver {
    pub fn limit(reasons: impl Into<String>) -> Self {
        Self { reasons: reasons.into(), is_fault: false }
    }

    pub fn fault(reasons: impl Into<String>) -> Self {
        Self { reasons: reasons.into(), is_fault: true }
    }

    pub fn of_call(step: &str) -> impl Fn(io::Error) -> Self {
        move |error| Self::fault(format!("failed to {step}: {error}"))
    }

    pub fn into_error(self, coding: Coding) -> V4l2Error {
        V4l2Error::NotTaken { coding, reasons: self.reasons, is_fault: self.is_fault }
    }
}

impl V4l2Error {
    /// The message without its advice.
    pub(crate) fn cause(&self) -> String {
        if let Self::NotTaken { reasons, .. } = self { reasons.clone() } else { self.to_string() }
    }

    pub(super) fn of_call(device: &str, step: &'static str) -> impl Fn(io::Error) -> Self {
        move |error| Self::Call { device: device.to_owned(), step, reason: error.to_string() }
    }
}
