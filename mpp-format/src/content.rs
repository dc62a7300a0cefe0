//! The kinds of input.

use std::fmt;

use mpp_core::Coding;

/// A kind of input. It is displayed with its article, as in "an MP4 file".
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Content {
    /// A YUV4MPEG2 file.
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
    /// An AVI file.
    Avi,
    /// A network camera.
    Rtsp,
    /// A coded stream in no container.
    Bare(Coding),
    /// A format that is recognised but not read. This is its name, with the article.
    Unsupported(&'static str),
    /// None of the known kinds. It may be raw pixels.
    Unknown,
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
