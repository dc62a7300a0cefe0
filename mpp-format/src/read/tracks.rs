//! The tracks that a container has declared, each with the packetizer that makes frames of its pieces.

use std::time::SystemTime;

use mpp_core::{AspectRatio, Bytes, Coding};

use super::clock::Clock;
use super::piece::{Events, Piece, Unit};
use super::sound::{SoundForm, SoundPacketizer};
use super::video::{SamplePacketizer, StatedTiming, StreamPacketizer};
use crate::time::greatest_common_divisor;
use crate::{Media, MediaKind, Sound, Time, Track, Video, Warning};

pub const MOST_TRACKS: usize = 128;

pub enum Packetizer {
    /// The track gives no packets.
    None,
    /// Each piece is a packet, from which decoding can start.
    Whole,
    Samples(SamplePacketizer),
    Stream(Box<StreamPacketizer>),
    Sound(SoundPacketizer),
}

/// A track as a container describes it.
pub struct Declared {
    pub track: Track,
    pub packetizer: Packetizer,
}

impl Declared {
    pub fn other(kind: MediaKind, name: impl Into<String>) -> Self {
        Self { track: Track::new(Media::other(kind, name), 1), packetizer: Packetizer::None }
    }

    /// A track whose coding is known only by the container's code for it.
    pub fn unknown(kind: MediaKind, code: &[u8]) -> Self {
        Self::other(kind, format!("of the kind \"{}\"", code[..code.len().min(40)].escape_ascii()))
    }

    /// Video that the container keeps frame by frame. `extra_data` is whatever the container has as such.
    pub fn samples(mut video: Video, extra_data: Bytes, time_base: u32) -> Self {
        let mut packetizer = Packetizer::Whole;
        if video.coding.is_video() {
            let samples = SamplePacketizer::new(video.coding, extra_data);
            video.extra_data = samples.record();
            packetizer = Packetizer::Samples(samples);
        }
        Self { track: Track::new(Media::Video(video), time_base), packetizer }
    }

    /// Video whose frames have to be found. JPEG comes whole all the same.
    pub fn stream(coding: Coding, extra_data: Bytes, time_base: u32) -> Self {
        let packetizer = StreamPacketizer::new(coding, extra_data)
            .map_or(Packetizer::Whole, |packetizer| Packetizer::Stream(packetizer.into()));
        Self { track: Track::new(Media::Video(Video::new(coding, 0, 0)), time_base), packetizer }
    }

    /// Sound that the container describes and keeps frame by frame.
    pub fn sound(sound: Sound) -> Self {
        if sound.sample_rate == 0 || sound.channels == 0 {
            return Self::other(MediaKind::Sound, format!("{} of no stated rate or channels", sound.coding));
        }
        let packetizer = Packetizer::Sound(SoundPacketizer::described(&sound));
        Self { track: Track::new(Media::Sound(sound.clone()), sound.sample_rate), packetizer }
    }

    /// Sound whose frames have headers, of which the first will describe it.
    pub fn framed_sound(form: SoundForm) -> Self {
        let packetizer = Packetizer::Sound(SoundPacketizer::framed(form));
        Self { packetizer, ..Self::other(MediaKind::Sound, "listed, but has no frame near the start") }
    }

    /// Notes how much of the start of a sound track is not heard, unless its own header has said.
    pub fn prime(&mut self, priming: Time) {
        if let Packetizer::Sound(packetizer) = &mut self.packetizer {
            packetizer.prime(priming, &mut self.track);
        }
    }
}

/// In lowest terms, if they fit and neither is 0.
pub fn aspect_ratio(width: u64, height: u64) -> Option<AspectRatio> {
    let divisor = greatest_common_divisor(width, height);
    let term = |term: u64| u32::try_from(term.checked_div(divisor)?).ok().filter(|&term| term > 0);
    Some(AspectRatio { width: term(width)?, height: term(height)? })
}

struct Feed {
    /// The container's own name for the track.
    key: u64,
    packetizer: Packetizer,
    is_wanted: bool,
}

/// All that a container's reader has found.
#[derive(Default)]
pub struct Tracks {
    pub list: Vec<Track>,
    feeds: Vec<Feed>,
    pub events: Events,
    pub clock: Clock,
    pub creation_time: Option<SystemTime>,
    pub duration: Option<Time>,
    /// The container has no list of tracks, so sound may turn up unannounced.
    pub may_grow: bool,
    /// The track whose frame rate the container's index gave.
    pub measured: Vec<usize>,
    is_sealed: bool,
    refused: Vec<u64>,
}

impl Tracks {
    pub fn find(&self, key: u64) -> Option<usize> {
        self.feeds.iter().position(|feed| feed.key == key)
    }

    /// The number of the track with this key, which is added if it is new and there is still time for that.
    pub fn declare(&mut self, key: u64, describe: impl FnOnce() -> Declared) -> Option<usize> {
        if let Some(track) = self.find(key) {
            return Some(track);
        } else if self.refused.contains(&key) || self.refused.len() == MOST_TRACKS {
            return None;
        }
        let Declared { track, packetizer } = describe();
        if self.is_sealed || self.list.len() == MOST_TRACKS {
            self.refused.push(key);
            let kind = match &track.media {
                Media::Video(_) => MediaKind::Video,
                Media::Sound(_) => MediaKind::Sound,
                Media::Other(other) => other.kind,
            };
            let why = if self.is_sealed { "that starts late".into() } else { format!("after the first {MOST_TRACKS}") };
            self.events.warn(Warning::not_read(kind, format!("a track of {kind} {why}")));
            return None;
        }
        self.list.push(track);
        self.feeds.push(Feed { key, packetizer, is_wanted: true });
        Some(self.list.len() - 1)
    }

    /// Takes a new description of a track, from a later header. Says whether its packets can go on in that track.
    pub fn redeclare(&mut self, track: usize, declared: Declared) -> bool {
        let goes_on = match (&mut self.feeds[track].packetizer, declared.packetizer) {
            (Packetizer::Samples(old), Packetizer::Samples(new)) => old.replace(new),
            (Packetizer::Sound(old), Packetizer::Sound(new)) => old.replace(new),
            (Packetizer::Whole, Packetizer::Whole)
            | (Packetizer::None, _)
            | (Packetizer::Stream(_), Packetizer::Stream(_)) => true,
            _ => false,
        };
        if !goes_on {
            self.events.damage(format_args!("track {track} changes its coding, and that part of it is not read"));
        }
        goes_on
    }

    /// Ends the time in which tracks can be added or changed.
    pub fn seal(&mut self) {
        self.is_sealed = true;
        for feed in &mut self.feeds {
            match &mut feed.packetizer {
                Packetizer::Sound(packetizer) => packetizer.seal(),
                Packetizer::Stream(packetizer) => packetizer.seal(),
                _ => {}
            }
        }
    }

    /// Whether some sound is listed that no frame has described yet.
    pub fn awaits_sound(&self) -> bool {
        self.feeds
            .iter()
            .any(|feed| matches!(&feed.packetizer, Packetizer::Sound(packetizer) if packetizer.awaits_first_frame()))
    }

    pub fn stated_timing(&self, track: usize) -> StatedTiming {
        match &self.feeds[track].packetizer {
            Packetizer::Samples(packetizer) => packetizer.timing.unwrap_or_default(),
            Packetizer::Stream(packetizer) => packetizer.timing.unwrap_or_default(),
            _ => StatedTiming { frame_rate: None, reorder_depth: Some(0) },
        }
    }

    pub fn is_read(&self, track: usize) -> bool {
        !matches!(self.feeds[track].packetizer, Packetizer::None)
    }

    pub fn wants(&self, track: usize) -> bool {
        self.feeds[track].is_wanted && self.is_read(track)
    }

    pub fn ignore(&mut self, track: usize) {
        self.feeds[track].is_wanted = false;
    }

    /// Takes the end off the part that is shown, since another recording follows.
    pub fn extend_shown_part(&mut self, track: usize) {
        self.list[track].shown_until = None;
    }

    /// Gives up a track whose content turns out to be what `name` says, or once it is under way, a piece of it.
    pub fn refuse(&mut self, track: usize, name: &str) {
        let has_begun = match &self.feeds[track].packetizer {
            Packetizer::Stream(packetizer) => packetizer.timing.is_some(),
            Packetizer::Sound(packetizer) => !packetizer.awaits_first_frame(),
            _ => true,
        };
        if self.is_sealed || has_begun {
            return self.events.damage(format_args!("part of track {track} is {name}, and is left out"));
        }
        let kind = if self.list[track].video().is_some() { MediaKind::Video } else { MediaKind::Sound };
        (self.list[track].media, self.feeds[track].packetizer) = (Media::other(kind, name), Packetizer::None);
    }

    pub fn push(&mut self, track: usize, mut piece: Piece) {
        if !self.wants(track) {
            return;
        }
        self.clock.place(track, &mut piece, &mut self.events);
        let (described, events) = (&mut self.list[track], &mut self.events);
        match &mut self.feeds[track].packetizer {
            Packetizer::Whole if !piece.data.is_empty() => {
                events.add(Unit { track, piece: Piece { key: true, ..piece }, ..Unit::default() });
            }
            Packetizer::None | Packetizer::Whole => {}
            Packetizer::Samples(packetizer) => packetizer.push(track, piece, described, events),
            Packetizer::Stream(packetizer) => packetizer.push(track, piece, described, events),
            Packetizer::Sound(packetizer) => packetizer.push(track, piece, described, events),
        }
    }

    /// Gives out what the packetizers hold, at the end of the input.
    pub fn finish(&mut self) {
        for (track, feed) in self.feeds.iter_mut().enumerate().filter(|(_, feed)| feed.is_wanted) {
            match &mut feed.packetizer {
                Packetizer::Stream(packetizer) => packetizer.finish(track, &mut self.list[track], &mut self.events),
                Packetizer::Samples(packetizer) => packetizer.finish(),
                Packetizer::Sound(packetizer) => packetizer.finish(track, &mut self.list[track], &mut self.events),
                _ => {}
            }
        }
    }

    /// Forgets all that depends on the place in the input.
    pub fn reset(&mut self) {
        self.finish();
        self.events.queue.clear();
        self.clock.reset();
    }
}
