//! Reads containers and bare streams.
//!
//! A container's [`Demuxer`] declares tracks and pushes their pieces. Each track's packetizer makes whole frames of
//! them, and the [`Timeline`] fills in the times that the container does not keep.
//!
//! The containers are our own code because the crates `shiguredo_mp4`, `matroska-demuxer` and `mpeg2ts-reader` each
//! refused or misread files that players take, such as those with tables that disagree, a title that is not UTF-8, or
//! no programme association table. The first two could not go on after damage either. `shiguredo_mp4` also builds an
//! index only as a whole, while our writer gathers it in its final form as the file grows.

mod avi;
mod bare;
mod clock;
mod dav;
mod declare_sound;
mod demuxer;
mod matroska;
mod mp4;
mod mpeg;
mod open;
mod pace;
mod piece;
mod recognise;
mod resync;
#[cfg(feature = "rtsp")]
mod rtsp;
mod seek;
mod sound;
mod timeline;
mod tracks;
mod video;

use std::fmt;
use std::path::Path;
use std::time::SystemTime;

use mpp_core::{Bytes, FrameRate};

use self::demuxer::Demuxer;
use self::piece::{Event, Unit};
use self::timeline::{Pace, Timeline};
use self::tracks::Tracks;
use crate::warning_lists::Backlog;
use crate::{Content, Error, Media, MediaKind, Source, Time, Track, TrackPacket, Video, Warning, nal};

/// Those that come while so many have not been taken are only counted.
const MOST_WARNINGS: usize = 100;

/// Choices for a [`Reader`]. The defaults suit most callers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ReadOptions {
    /// What the input is, if the caller knows. Otherwise [`Content::detect`] says.
    pub content: Option<Content>,
    /// Gives a bare stream in pieces of at most so many bytes, cut anywhere, for a decoder that finds the pictures
    /// itself. The pieces' times and key flags mean nothing, and every seek goes to the start.
    #[doc(hidden)]
    pub piece_bytes: Option<usize>,
    /// The rate at which a bare stream's times are counted. With `None`, it is the stream's own, or else 30.
    pub frame_rate: Option<FrameRate>,
}

/// What the caller has been given of a track.
struct Delivery {
    extra_data: Bytes,
    /// No key frame has gone out since the start or the last seek.
    is_fresh: bool,
    is_ignored: bool,
    /// After a seek, packets that end before this are dropped.
    from: Option<Time>,
}

/// Gives the coded packets of a file, a pipe or a network camera, track by track.
///
/// To learn the frame rate and describe the sound, it reads the first frames when it is made: about a hundred of a
/// file, and of a pipe as few as will do. After that it gives each packet as soon as the input has shown it whole.
pub struct Reader {
    source: Source,
    content: Content,
    demuxer: Box<dyn Demuxer>,
    tracks: Tracks,
    paces: Vec<Option<Pace>>,
    timeline: Timeline,
    has_ended: bool,
    /// Why the video has no frames at all, if it has none.
    emptiness: Option<Warning>,
    start: Time,
    deliveries: Vec<Delivery>,
    /// Settled, and next to go out.
    ready: std::collections::VecDeque<Event>,
    warnings: Backlog,
}

impl Reader {
    /// Opens a file or a network camera with the default options, as [`Source::open`] and [`Self::new`] do.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::new(Source::open(path)?, ReadOptions::default())
    }

    /// What kind of input it is.
    pub fn content(&self) -> Content {
        self.content
    }

    /// All the tracks, even those whose packets cannot be read.
    pub fn tracks(&self) -> &[Track] {
        &self.tracks.list
    }

    /// The number and the description of the video track that a player would show. The error says why there is none.
    pub fn video(&self) -> Result<(usize, &Video), Error> {
        let track = main_video(&self.tracks.list).ok_or(Error::NoVideo)?;
        match (&self.tracks.list[track].media, &self.emptiness) {
            (Media::Other(other), _) => Err(Error::UnsupportedVideo(other.name.clone())),
            (Media::Video(video), None) => Ok((track, video)),
            (_, Some(Warning::Damaged { cause, .. })) => Err(Error::Damaged(cause.clone())),
            _ => Err(Error::CutShort),
        }
    }

    /// When the recording was made, if the file says.
    pub fn creation_time(&self) -> Option<SystemTime> {
        self.tracks.creation_time
    }

    /// How long the file plays, if it says so or its first and last time stamps show it.
    pub fn duration(&self) -> Option<Time> {
        self.tracks.duration
    }

    /// The time of the first frame that is shown. It need not be 0: a transport stream's clock starts anywhere.
    pub fn start_time(&self) -> Time {
        self.start
    }

    /// Whether the video says that it reorders its pictures, or its first ones show that.
    pub(crate) fn reorders(&self) -> bool {
        main_video(&self.tracks.list).and_then(|track| self.paces[track]).is_some_and(|pace| pace.depth > 0)
    }

    /// Whether [`Self::seek`] can work, which it cannot on a pipe or a camera.
    pub fn can_seek(&self) -> bool {
        self.source.size().is_some()
    }

    /// Gives no more packets of this track, and spares the work of reading them.
    pub fn ignore_track(&mut self, track: usize) {
        if let Some(delivery) = self.deliveries.get_mut(track) {
            delivery.is_ignored = true;
            // Seeks go by the video.
            if main_video(&self.tracks.list) != Some(track) {
                self.tracks.ignore(track);
            }
        }
    }

    /// The next packet, or `None` at the end. Each track's packets come in decoding order, and the tracks are
    /// interleaved about as they play. Damage is no error: reading goes on after it, with a [`Warning`].
    pub fn next_packet(&mut self) -> Result<Option<TrackPacket>, Error> {
        while let Some(event) = self.ready.pop_front().map_or_else(|| self.next_event(), |event| Ok(Some(event)))? {
            match event {
                Event::Warning(warning) => self.warnings.push(warning),
                Event::Unit(unit) => {
                    if let Some(packet) = self.deliver(unit) {
                        return Ok(Some(packet));
                    }
                }
            }
        }
        Ok(None)
    }

    /// Takes the warnings that have come since the last call. Take them after the last packet too.
    pub fn take_warnings(&mut self) -> impl Iterator<Item = Warning> + use<> {
        self.warnings.take()
    }

    /// Lets the container's reader take one step.
    fn advance(&mut self) -> Result<(), Error> {
        self.tracks.events.position = self.source.position();
        if !self.demuxer.advance(&mut self.source, &mut self.tracks)? {
            self.tracks.finish();
            self.has_ended = true;
        }
        Ok(())
    }

    fn feed_timeline(&mut self) {
        self.tracks.events.queue.drain(..).for_each(|event| self.timeline.push(event));
        if self.has_ended {
            self.timeline.finish();
        }
    }

    fn next_event(&mut self) -> Result<Option<Event>, Error> {
        loop {
            match self.timeline.pop() {
                None if !self.has_ended => self.advance()?,
                event => return Ok(event),
            }
            self.feed_timeline();
        }
    }

    fn deliver(&mut self, Unit { track, piece, extra_data, absent_sets, .. }: Unit) -> Option<TrackPacket> {
        let (described, delivery) = (&self.tracks.list[track], &mut self.deliveries[track]);
        let on_clock =
            |time: Option<Time>| Time::new(time.unwrap_or_default().to_ticks(described.time_base), described.time_base);
        let [pts, dts, duration] = [piece.pts, piece.dts, piece.duration].map(on_clock);
        let is_over_by = |time: Time| if described.sound().is_some() { pts + duration <= time } else { pts < time };
        if delivery.is_ignored || delivery.from.is_some_and(|from| is_over_by(from) || !piece.key) {
            return None;
        }
        delivery.from = None;
        let mut data = piece.data;
        if piece.key
            && std::mem::take(&mut delivery.is_fresh)
            && let Some(video) = described.video().filter(|_| !absent_sets.is_empty())
        {
            data = nal::with_parameter_sets(video.coding, &absent_sets, &data);
        }
        let hidden =
            described.shown_from.is_some_and(is_over_by) || described.shown_until.is_some_and(|end| pts >= end);
        let is_same =
            extra_data.as_ptr_range() == delivery.extra_data.as_ptr_range() || extra_data == delivery.extra_data;
        let new_extra_data = (!is_same).then(|| extra_data.clone());
        delivery.extra_data = extra_data;
        Some(TrackPacket { track, data, pts, dts, duration, key: piece.key, hidden, new_extra_data })
    }
}

/// Cover art and thumbnails are JPEG or PNG, so those come last. Of the others, what can be read comes first.
fn main_video(tracks: &[Track]) -> Option<usize> {
    let rank = |(number, track): (usize, &Track)| match &track.media {
        Media::Video(video) => Some((!video.coding.is_video(), false, !track.is_default, number)),
        Media::Other(other) if other.kind == MediaKind::Video => Some((other.name == "PNG", true, false, number)),
        _ => None,
    };
    tracks.iter().enumerate().filter_map(rank).min().map(|(.., number)| number)
}

impl fmt::Debug for Reader {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Reader").field("content", &self.content).field("tracks", &self.tracks.list).finish()
    }
}
