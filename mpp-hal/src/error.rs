//! What can go wrong in a back end or the service.

use std::panic::{AssertUnwindSafe, catch_unwind};

use mpp_buffer::BufferError;
use mpp_h264::encode::EncodeError;
use mpp_osal::thread::panic_message;
use mpp_pixels::PixelError;

use crate::BackendName;
use crate::soc::SocError;
use crate::v4l2::V4l2Error;
use crate::vebox::VeboxError;

/// Why a back end cannot be opened, or a job cannot be done.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum BackendError {
    /// No back end has this name.
    #[error("there is no back end called {name:?}; choose from: {}", BackendName::list())]
    UnknownBackend {
        /// The name that was asked for.
        name: String,
    },
    /// The work is outside the back end's capabilities.
    #[error("the {backend} back end cannot {what}")]
    Unsupported {
        /// The back end that refused.
        backend: BackendName,
        /// The work.
        what: String,
    },
    /// The system would not start the pool's first thread, or the one that waits for a device.
    #[error("cannot start a thread: {0}")]
    NoThread(String),
    /// A job's memory cannot be had, or does not suit it. Callers get this as the core's own variant.
    #[doc(hidden)]
    #[error(transparent)]
    Buffer(#[from] BufferError),
    /// The SOC core cannot be opened, or has failed.
    #[error(transparent)]
    Soc(#[from] SocError),
    /// VEBOX cannot be opened, or has failed.
    #[error(transparent)]
    Vebox(#[from] VeboxError),
    /// No V4L2 decoder takes the stream, or one has failed.
    #[error(transparent)]
    V4l2(#[from] V4l2Error),
    /// An engine or a device failed, for the reason given.
    #[error("{0}")]
    Failed(String),
    /// A job or a worker panicked, which is a fault of this library.
    #[error("internal fault ({0}); this context has ended, so make a new one")]
    Panicked(String),
}

impl From<PixelError> for BackendError {
    fn from(error: PixelError) -> Self {
        match error {
            PixelError::Buffer(error) => error.into(),
            other => Self::Failed(other.to_string()),
        }
    }
}

impl From<EncodeError> for BackendError {
    fn from(error: EncodeError) -> Self {
        match error {
            EncodeError::Memory(error) => Self::Buffer(error.into()),
            other => Self::Failed(other.to_string()),
        }
    }
}

/// Runs `work` and turns a panic into an error. Whatever `work` was changing must not be used after one.
pub fn catch_panic<T>(work: impl FnOnce() -> T) -> Result<T, BackendError> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|panic| BackendError::Panicked(panic_message(&*panic).to_owned()))
}
