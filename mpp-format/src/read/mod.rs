//! Reads containers and bare streams.

#![allow(dead_code, reason = "the containers follow")]

use std::time::SystemTime;

use mpp_core::FrameRate;

use crate::{Content, Error, Source, Time, Track, TrackPacket, Video, Warning};

/// Choices for a [`Reader`]. The defaults suit most callers.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// What the input is, if the caller knows. Otherwise [`Content::of`] says.
    pub content: Option<Content>,
    /// Gives a bare stream in pieces of at most so many bytes, cut anywhere, for a decoder that finds the pictures
    /// itself. Pieces have no times or key flags, and the only seek is to the start.
    pub piece_bytes: Option<usize>,
    /// The rate at which a bare stream's times are counted. Otherwise it is the stream's own, or else 30.
    pub frame_rate: Option<FrameRate>,
}

/// Gives the packets of a file's tracks.
#[derive(Debug)]
pub struct Reader {
    tracks: Vec<Track>,
}

impl Reader {
    /// Recognises the input and reads its headers.
    pub fn new(source: Source) -> Result<Self, Error> {
        Self::with_options(source, ReadOptions::default())
    }

    /// As [`Self::new`], with choices.
    pub fn with_options(mut source: Source, _options: ReadOptions) -> Result<Self, Error> {
        Err(Error::UnsupportedContent(Content::of(&mut source)?))
    }

    /// What kind of input it is.
    pub fn content(&self) -> Content {
        Content::Unknown
    }

    /// Every track, also those whose packets cannot be read.
    pub fn tracks(&self) -> &[Track] {
        &self.tracks
    }

    /// The video that a player would show, with its track's number. The error says why there is none.
    pub fn video(&self) -> Result<(usize, &Video), Error> {
        Err(Error::NoVideo)
    }

    /// When the recording was made, if the file says.
    pub fn creation_time(&self) -> Option<SystemTime> {
        None
    }

    /// How long the file plays, if that can be known without reading it all.
    pub fn duration(&self) -> Option<Time> {
        None
    }

    /// The time of the first frame that is shown. It need not be 0: a transport stream's clock starts anywhere.
    pub fn start(&self) -> Time {
        Time::ZERO
    }

    /// Whether [`Self::seek`] can work, which it cannot on a pipe.
    pub fn can_seek(&self) -> bool {
        false
    }

    /// Gives no more packets of this track, and spares the work of reading them.
    pub fn ignore(&mut self, _track: usize) {}

    /// The next packet, or `None` at the end. Each track's packets come in decoding order, and the tracks are
    /// interleaved about as they play. Damage is no error: reading goes on after it, with a [`Warning`].
    pub fn next_packet(&mut self) -> Result<Option<TrackPacket>, Error> {
        Ok(None)
    }

    /// Goes to the last key frame that is shown at or before `time`, or else to the start. The sound starts there too,
    /// or a little earlier. `time` is on the packets' time line: see [`Self::start`].
    pub fn seek(&mut self, _time: Time) -> Result<(), Error> {
        Err(Error::NeedsSeeking("a seek"))
    }

    /// The warnings about what has been read so far, each once.
    pub fn take_warnings(&mut self) -> impl Iterator<Item = Warning> + use<> {
        Vec::new().into_iter()
    }
}
