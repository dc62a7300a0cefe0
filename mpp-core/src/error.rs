//! Errors, sorted by what the caller does next.

use std::fmt;

use mpp_buffer::{BufferError, Frame, LayoutError};
use mpp_codec::StreamError;
use mpp_codec::encode::{FrameError, SettingError};
use mpp_hal::soc::SocError;
use mpp_hal::{BackendError, PixelError};

/// Why a call failed.
///
/// After an error that lasts until a reset, the context waits for [`WaitingFor::Reset`](crate::WaitingFor::Reset).
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The input queue had no room within the time-out. Take some output, then try again.
    #[error("the input queue is full; take some output, then try again")]
    Full,
    /// The end of the stream was already put in, or already taken out.
    #[error("the stream has ended; reset the context to start another")]
    Ended,
    /// Another thread reset the context while this one waited to put in what now belongs to the old stream, or while a
    /// future waited.
    #[error("the context was reset during the wait")]
    Interrupted,
    /// A port was used after its context was dropped.
    #[error("the context has been dropped")]
    Closed,
    /// The context was made before a `fork`, and this is the child. It can only be dropped; new contexts work.
    #[error("the context was made before fork() and belongs to the parent process; make a new one in this process")]
    Inherited,
    /// A port could not be given a descriptor. It still works without one.
    #[error("the port cannot have a descriptor: {0}")]
    NoDescriptor(String),
    /// A setting was refused, and nothing changed.
    #[error(transparent)]
    Setting(#[from] SettingError),
    /// A part of the stream cannot be decoded. It was skipped, and the context goes on.
    #[error(transparent)]
    Stream(#[from] StreamError),
    /// A frame does not suit the encoder. It was left out, and the context goes on.
    #[error(transparent)]
    Frame(#[from] FrameError),
    /// [`convert`](crate::convert) or a [`Canvas`](crate::compose::Canvas) cannot do what was asked.
    #[error(transparent)]
    Pixels(PixelError),
    /// A buffer could not be had, or does not suit its picture.
    #[error(transparent)]
    Buffer(#[from] BufferError),
    /// The back end refused the work, or failed at it.
    #[error(transparent)]
    Backend(BackendError),
}

impl Error {
    /// The refusal of a change to what a context is made of.
    pub(crate) fn unless_same<T: PartialEq + fmt::Debug>(key: &str, old: &T, new: &T) -> Result<(), Self> {
        let refusal = || SettingError::new(key, format!("{new:?}"), "it is fixed when the context is made").into();
        if old == new { Ok(()) } else { Err(refusal()) }
    }
}

impl From<BackendError> for Error {
    fn from(error: BackendError) -> Self {
        match error {
            BackendError::Buffer(error) => Self::Buffer(error),
            other => Self::Backend(other),
        }
    }
}

impl From<PixelError> for Error {
    fn from(error: PixelError) -> Self {
        match error {
            PixelError::Buffer(error) => Self::Buffer(error),
            other => Self::Pixels(other),
        }
    }
}

impl From<SocError> for Error {
    fn from(error: SocError) -> Self {
        Self::Backend(error.into())
    }
}

impl From<LayoutError> for Error {
    fn from(error: LayoutError) -> Self {
        Self::Buffer(error.into())
    }
}

/// Why [`Processor::process`](crate::Processor::process) failed, with what it had made by then. `?` keeps only the reason.
#[derive(Debug, thiserror::Error)]
#[error("{error}")]
#[non_exhaustive]
pub struct ProcessError {
    /// The reason.
    pub error: Error,
    /// The pictures that came before it, such as the second field of the frame before.
    pub pictures: Vec<Frame>,
}

impl From<ProcessError> for Error {
    fn from(failure: ProcessError) -> Self {
        failure.error
    }
}

/// An input that a port did not take, handed back with the reason.
pub struct Rejected<T>(Box<(T, Error)>);

impl<T> Rejected<T> {
    pub(crate) fn new(input: T, error: Error) -> Self {
        Self(Box::new((input, error)))
    }

    /// Why it was not taken.
    pub fn error(&self) -> &Error {
        &self.0.1
    }

    /// Whether the queue was merely full, so that the same input can be tried again.
    pub fn is_full(&self) -> bool {
        matches!(self.error(), Error::Full)
    }

    /// The input, untouched.
    pub fn into_input(self) -> T {
        self.0.0
    }
}

impl<T> From<Rejected<T>> for Error {
    fn from(rejected: Rejected<T>) -> Self {
        rejected.0.1
    }
}

impl<T> fmt::Debug for Rejected<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("Rejected").field(self.error()).finish()
    }
}

impl<T> fmt::Display for Rejected<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.error().fmt(formatter)
    }
}

impl<T> std::error::Error for Rejected<T> {}
