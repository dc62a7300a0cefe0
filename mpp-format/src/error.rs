//! What ends a job.

use std::io;
use std::path::PathBuf;

use mpp_core::{Layout, Rejected, StreamError};

use crate::{Content, Time};

/// Why a file could not be read or written. The message about an input is worded to follow its name and a colon.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The system, a network camera or the caller's own reader failed.
    #[error(transparent)]
    Io(#[from] io::Error),
    /// The input has no bytes.
    #[error("it is empty")]
    Empty,
    /// The input is of a kind that is not read, or not by this call.
    #[error("it is {0}, which is not supported here")]
    UnsupportedContent(Content),
    /// The video is in a coding that is not read, which this names.
    #[error("its video is {0}, which is not supported")]
    UnsupportedVideo(String),
    /// No track is video.
    #[error("it holds no video")]
    NoVideo,
    /// What this names can be read only from a file, and the input is a pipe or a camera.
    #[error("{0} cannot come from a pipe; give a file")]
    NeedsSeeking(&'static str),
    /// The input ends within its headers.
    #[error("the file is cut short, or a length in it is damaged")]
    CutShort,
    /// Headers that nothing can be read without are wrong or missing.
    #[error("the file is damaged: {0}")]
    Damaged(String),
    /// The input asks for more than is allowed.
    #[error("{what} is over the limit of {} MiB", limit >> 20)]
    #[non_exhaustive]
    OverLimit {
        /// What is too large.
        what: &'static str,
        /// The limit in bytes.
        limit: u64,
    },
    /// The coded stream itself cannot be cut into pictures.
    #[error(transparent)]
    Stream(#[from] StreamError),
    /// A decoder or an encoder failed, or a frame could not be had.
    #[error(transparent)]
    Codec(mpp_core::Error),
    /// The input gave no frame, for this reason.
    #[error("{0}")]
    NoFrames(String),
    /// The job went on, but warnings told of frames or sound that are missing or damaged. Only
    /// [`FrameReader::check_complete`](crate::FrameReader::check_complete) gives this.
    #[error("frames or sound are missing or damaged; warning 1 of {count} was: {first}")]
    #[non_exhaustive]
    Incomplete {
        /// How many such warnings there were.
        count: u64,
        /// What the first of them said.
        first: String,
    },
    /// A raw or Y4M file is shorter than one frame.
    #[error("it holds no whole frame: it has {0}")]
    NoWholeFrame(Box<PartialFrame>),
    /// The part that was asked for starts at this time, which is after the video's end.
    #[error("its video ends before {0}")]
    StartAfterEnd(Time),
    /// The caller asked to stop before there was a frame.
    #[error("stopped before the first frame")]
    Stopped,
    /// An output could not be made or written. For a closed pipe, the cause's kind is [`io::ErrorKind::BrokenPipe`].
    #[error("cannot write {}: {cause}", path.as_ref().map_or("the output".to_owned(), |path| format!("{path:?}")))]
    #[non_exhaustive]
    Write {
        /// The file, unless the output is the caller's own writer.
        path: Option<PathBuf>,
        /// What the system said.
        cause: io::Error,
    },
    /// The output does not suit what is to go into it, or has ended or failed, for this reason.
    #[error("{0}")]
    Unwritable(String),
}

impl From<mpp_core::Error> for Error {
    fn from(error: mpp_core::Error) -> Self {
        if let mpp_core::Error::Stream(error) = error { Self::Stream(error) } else { Self::Codec(error) }
    }
}

impl<T> From<Rejected<T>> for Error {
    fn from(rejected: Rejected<T>) -> Self {
        mpp_core::Error::from(rejected).into()
    }
}

macro_rules! through_core {
    ($($error:ident),+) => {$(
        impl From<mpp_core::$error> for Error {
            fn from(error: mpp_core::$error) -> Self {
                Self::Codec(error.into())
            }
        }
    )+};
}

through_core!(BufferError, LayoutError, PixelError, ProcessError);

/// The bytes that follow the last whole frame of a raw or Y4M file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{bytes} bytes where a frame of {}x{} in {} takes {}", layout.width(), layout.height(), layout.format(), layout.size())]
#[non_exhaustive]
pub struct PartialFrame {
    /// How many bytes are left over.
    pub bytes: u64,
    /// The size and the format of a whole frame.
    pub layout: Layout,
    /// The size of a raw file, from which its true layout might be guessed. A Y4M file states its own.
    #[doc(hidden)]
    pub raw_file_bytes: Option<u64>,
}
