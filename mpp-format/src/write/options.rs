//! The kinds of output, and the choices for writing one.

use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::time::SystemTime;

use crate::Time;

/// A kind of file to write.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Container {
    /// MP4 that is fragmented while it grows. A regular file becomes a plain one, with an index, when it ends.
    Mp4,
    /// MP4 that stays fragmented.
    FragmentedMp4,
    /// An MPEG transport stream.
    TransportStream,
    /// No container: a bare stream, JPEG files or raw frames, one after another.
    Raw,
    /// Frames in YUV4MPEG2.
    Y4m,
    /// Frames as PNG files.
    Png,
}

impl Container {
    /// Gives the container that a file's extension names, in any letter case. Any other name means [`Self::Raw`].
    pub fn from_path(path: impl AsRef<Path>) -> Self {
        match path.as_ref().extension().unwrap_or_default().to_ascii_lowercase().as_bytes() {
            b"mp4" | b"m4v" | b"mov" => Self::Mp4,
            b"ts" => Self::TransportStream,
            b"y4m" => Self::Y4m,
            b"png" => Self::Png,
            _ => Self::Raw,
        }
    }

    pub(crate) fn is_mp4(self) -> bool {
        matches!(self, Self::Mp4 | Self::FragmentedMp4)
    }

    pub(crate) fn title(self) -> &'static str {
        match self {
            Self::Mp4 | Self::FragmentedMp4 => "MP4",
            Self::TransportStream => "a transport stream",
            Self::Raw => "a bare stream",
            Self::Y4m => "Y4M",
            Self::Png => "PNG",
        }
    }
}

/// Choices for a [`Writer`](crate::Writer), an [`EncodingWriter`](crate::EncodingWriter) or a
/// [`FrameWriter`](crate::FrameWriter).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct WriteOptions {
    /// The kind of file to write. With `None`, the name's extension says, and a stream gets [`Container::Raw`].
    pub container: Option<Container>,
    /// Says that the source cannot be read again, as a camera or a pipe cannot. The file is then a *recording*: it has
    /// its real name from the start, or `x.new.mp4` while `x.mp4` is taken. What it is given is written within a
    /// second, and is kept whatever happens.
    ///
    /// Any other file grows under a hidden name, and is deleted unless it is finished.
    pub live: bool,
    /// Starts a new file at the first key frame at or after each multiple of this time. The name must then have a
    /// counter, such as `%04d`. If it has `%Y`, `%H` or `%s`, its fields are those of `strftime` instead.
    pub segment: Option<Time>,
    /// When the recording was made, which MP4 stores. The names of segments count from it, unless the source is live.
    pub creation_time: Option<SystemTime>,
}

impl WriteOptions {
    /// The options of a recorder: a [`live`](Self::live) source, in segments of this length.
    pub fn recording(segment: impl Into<Time>) -> Self {
        Self { live: true, segment: Some(segment.into()), ..Self::default() }
    }
}
