//! Opens an input, and reads as far as is needed to describe its tracks.

use mpp_core::Framing;

use super::demuxer::{Demuxer, span};
use super::pace::{self, Opening};
use super::piece::Event;
use super::timeline::Timeline;
use super::tracks::Tracks;
use super::{Delivery, MOST_WARNINGS, ReadOptions, Reader, avi, bare, dav, matroska, mp4, mpeg};
use crate::warning_lists::Backlog;
use crate::{Content, Error, Media, Source, Time, Warning};

/// The frames of a file on which the frame rate is measured, unless they take more than so many bytes.
const FILE_FRAMES: usize = 120;
const FILE_BYTES: usize = 4 << 20;
/// A pipe is held for at most so many frames while its pace is in doubt, or sound may come unannounced.
const PIPE_FRAMES: usize = 12;
/// And for at most so many while sound that is listed has not come. Muxers gather up to a second of it.
const PIPE_FRAMES_FOR_SOUND: usize = 60;
/// The most that is kept in memory meanwhile.
const MOST_HELD_BYTES: usize = 16 << 20;
const MOST_HELD_EVENTS: usize = 1 << 14;
/// How far a file is searched for the first frame of a track that is listed.
const SEARCH_BYTES: u64 = 64 << 20;

fn open_demuxer(
    content: Content,
    source: &mut Source,
    tracks: &mut Tracks,
    options: ReadOptions,
) -> Result<Box<dyn Demuxer>, Error> {
    Ok(match content {
        Content::Mp4 => Box::new(mp4::Mp4::open(source, tracks)?),
        Content::Matroska => Box::new(matroska::Matroska::open(source, tracks)?),
        Content::TransportStream => Box::new(mpeg::TransportStream::open(source, tracks)?),
        Content::ProgramStream => Box::new(mpeg::ProgramStream::open(source, tracks)?),
        Content::Dav => Box::new(dav::Dav::open(source, tracks)?),
        Content::Avi => Box::new(avi::Avi::open(source, tracks)?),
        Content::Bare(coding) => Box::new(bare::Bare::open(source, tracks, coding, options.piece_bytes)?),
        #[cfg(feature = "rtsp")]
        Content::Rtsp => {
            Box::new(super::rtsp::Rtsp::new(*source.camera.take().ok_or(Error::UnsupportedContent(content))?, tracks))
        }
        #[cfg(not(feature = "rtsp"))]
        Content::Rtsp => return Err(Error::UnsupportedContent(content)),
        Content::Y4m | Content::Png | Content::Unsupported(_) | Content::Unknown => {
            return Err(Error::UnsupportedContent(content));
        }
    })
}

impl Reader {
    /// Recognises the input, and reads as far as is needed to describe its tracks.
    pub fn new(mut source: Source, options: ReadOptions) -> Result<Self, Error> {
        let content = options.content.map_or_else(|| Content::detect(&mut source), Ok)?;
        let mut tracks = Tracks::default();
        let demuxer = open_demuxer(content, &mut source, &mut tracks, options)?;
        // What is said of the headers must outlast a seek.
        let mut warnings = Backlog::new(MOST_WARNINGS);
        for event in tracks.events.queue.drain(..) {
            if let Event::Warning(warning) = event {
                warnings.push(warning);
            }
        }
        let mut reader = Self {
            source,
            content,
            demuxer,
            tracks,
            paces: Vec::new(),
            timeline: Timeline::default(),
            has_ended: false,
            emptiness: None,
            start: Time::ZERO,
            deliveries: Vec::new(),
            ready: Default::default(),
            warnings,
        };
        if !reader.gives_pieces() {
            reader.read_opening()?;
        }
        reader.settle(options)?;
        Ok(reader)
    }

    pub(super) fn gives_pieces(&self) -> bool {
        self.video().is_ok_and(|(_, video)| video.framing == Framing::Split)
    }

    fn read_opening(&mut self) -> Result<(), Error> {
        let (mut counted, mut bytes, mut frames, mut is_steady) = (0, 0, vec![], false);
        while !self.has_ended && bytes < MOST_HELD_BYTES && counted < MOST_HELD_EVENTS {
            self.advance()?;
            if counted == self.tracks.events.queue.len() {
                continue;
            }
            frames.resize(self.tracks.list.len(), 0);
            let video = self.video().ok().map(|(track, _)| track);
            let before = video.map_or(0, |video| frames[video]);
            for event in self.tracks.events.queue.range(counted..) {
                if let Event::Unit(unit) = event {
                    (bytes, frames[unit.track]) = (bytes + unit.piece.data.len(), frames[unit.track] + 1);
                }
            }
            counted = self.tracks.events.queue.len();
            let Some(video) = video else {
                if !self.tracks.awaits_sound() && !self.tracks.may_grow {
                    break;
                }
                continue;
            };
            let frames = frames[video];
            let is_enough = if self.tracks.measured.contains(&video) && !self.tracks.awaits_sound() {
                frames > 0
            } else if self.can_seek() {
                frames >= FILE_FRAMES || frames >= PIPE_FRAMES && bytes >= FILE_BYTES
            } else if self.tracks.awaits_sound() {
                frames >= PIPE_FRAMES_FOR_SOUND
            } else {
                is_steady = is_steady || frames > before && Opening::of(&self.tracks, video).is_steady();
                let has_sound = self.tracks.list.iter().any(|track| track.sound().is_some());
                frames >= PIPE_FRAMES || is_steady && (has_sound || !self.tracks.may_grow)
            };
            if is_enough {
                break;
            }
        }
        Ok(())
    }

    /// Fixes the list of tracks, and all that is said of the file.
    fn settle(&mut self, options: ReadOptions) -> Result<(), Error> {
        let count = self.tracks.list.len();
        self.paces = (0..count).map(|track| pace::settle(&mut self.tracks, track, options.frame_rate)).collect();
        let video = self.video().ok().map(|(track, _)| track);
        let queue = &self.tracks.events.queue;
        if self.has_ended && !queue.iter().any(|event| matches!(event, Event::Unit(unit) if Some(unit.track) == video))
        {
            let damage = queue.iter().find_map(|event| match event {
                Event::Warning(warning) if warning.is_damage() => Some(warning.clone()),
                _ => None,
            });
            let damage = self.warnings.list.iter().find(|warning| warning.is_damage()).cloned().or(damage);
            self.emptiness =
                damage.or(Some(Warning::Damaged { position: 0, cause: "its video has no pictures".into() }));
        }
        self.timeline = Timeline::new(&self.paces);
        self.feed_timeline();
        if let Some(video) = video {
            self.start = self.timeline.earliest(video).max(self.tracks.list[video].shown_from).unwrap_or_default();
        }
        if self.can_seek() && self.tracks.clock.is_running {
            let period = video.and_then(|video| self.paces[video]).map_or(Time::ZERO, |pace| pace.period);
            self.tracks.duration = span(&*self.demuxer, &mut self.source)?.map(|span| span + period);
        }
        self.search_for_sound(options)?;
        self.tracks.seal();
        let delivery = |track: &crate::Track| {
            let extra_data = match &track.media {
                Media::Video(video) => video.extra_data.clone(),
                Media::Sound(sound) => sound.extra_data.clone(),
                Media::Other(_) => Default::default(),
            };
            Delivery { extra_data, is_fresh: true, is_ignored: false, from: None }
        };
        self.deliveries = self.tracks.list.iter().map(delivery).collect();
        Ok(())
    }

    /// Sound may start long after the video. A file can be read twice to find it, with nothing kept in memory.
    fn search_for_sound(&mut self, options: ReadOptions) -> Result<(), Error> {
        if !self.can_seek() || self.has_ended || !self.tracks.awaits_sound() {
            return Ok(());
        }
        while !self.has_ended && self.tracks.awaits_sound() && self.source.position() < SEARCH_BYTES {
            self.advance()?;
            self.tracks.events.queue.clear();
        }
        let added = self.paces.len()..self.tracks.list.len();
        self.paces.extend(added.map(|track| pace::settle(&mut self.tracks, track, options.frame_rate)));
        self.tracks.seal();
        self.rewind()
    }
}
