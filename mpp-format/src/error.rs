//! What ends a job.

use std::io;

use mpp_core::StreamError;

use crate::Content;

/// Why a file could not be read or written. The messages are made to follow the file's name and a colon.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The system, or the caller's own reader or writer, failed.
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
    /// This needs a file, and the input is a pipe.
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
    OverLimit {
        /// What is too large.
        what: &'static str,
        /// The limit in bytes.
        limit: u64,
    },
    /// The coded stream itself cannot be cut into pictures.
    #[error(transparent)]
    Stream(#[from] StreamError),
}
