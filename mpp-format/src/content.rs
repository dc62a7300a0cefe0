//! The kinds of input.

use std::fmt;

use mpp_core::Coding;

use crate::read::recognise;
use crate::{Error, Source};

/// A kind of input. It is displayed with its article, as in "an MP4 file".
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Content {
    /// YUV4MPEG2.
    Y4m,
    /// One PNG file, or several in a row.
    Png,
    /// MP4 or QuickTime.
    Mp4,
    /// Matroska or WebM.
    Matroska,
    /// An MPEG transport stream.
    TransportStream,
    /// An MPEG program stream, with or without Hikvision's header.
    ProgramStream,
    /// Dahua's DAV.
    Dav,
    /// AVI.
    Avi,
    /// A network camera.
    Rtsp,
    /// A coded stream in no container.
    Bare(Coding),
    /// A format that is known and not read: its name, with the article.
    Unsupported(&'static str),
    /// None of these, so perhaps raw pixels.
    Unknown,
}

impl Content {
    /// Looks at the start of the input, which stays unread.
    pub fn of(source: &mut Source) -> Result<Self, Error> {
        match Self::by_signature(source)? {
            Self::Unknown => Ok(recognise::by_search(source)?),
            content => Ok(content),
        }
    }

    /// Counts only long signatures. This is for where raw pixels are expected, which can look like a start code.
    pub fn by_signature(source: &mut Source) -> Result<Self, Error> {
        #[cfg(feature = "rtsp")]
        if source.camera.is_some() {
            return Ok(Self::Rtsp);
        }
        match source.peek(recognise::START_BYTES)? {
            [] => Err(Error::Empty),
            start => Ok(recognise::by_signature(start).unwrap_or(Self::Unknown)),
        }
    }
}

impl fmt::Display for Content {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Y4m => "a Y4M file",
            Self::Png => "a PNG file",
            Self::Mp4 => "an MP4 file",
            Self::Matroska => "a Matroska file",
            Self::TransportStream => "an MPEG transport stream",
            Self::ProgramStream => "an MPEG program stream",
            Self::Dav => "a DAV file",
            Self::Avi => "an AVI file",
            Self::Rtsp => "an RTSP stream",
            Self::Bare(_) => "a coded stream",
            Self::Unsupported(title) => title,
            Self::Unknown => "of an unknown kind",
        })
    }
}
