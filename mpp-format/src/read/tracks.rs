//! The tracks that a container has declared, each with the cutter that makes frames of its pieces.

use std::time::SystemTime;

use mpp_core::{AspectRatio, Bytes, Coding, FrameRate};

use super::clock::Clock;
use super::piece::{Events, Piece, Unit};
use super::sound::{SoundCutter, SoundForm};
use super::video::{SampleCutter, StreamCutter};
use crate::time::greatest_common_divisor;
use crate::{Media, OtherKind, OtherMedia, Sound, Time, Track, Video, Warning};

pub const MOST_TRACKS: usize = 128;

pub enum Cutter {
    /// The track gives no packets.
    None,
    /// Each piece is a packet, from which decoding can start.
    Whole,
    Samples(SampleCutter),
    Stream(Box<StreamCutter>),
    Sound(SoundCutter),
}

/// A track as a container describes it.
pub struct Declared {
    pub track: Track,
    pub cutter: Cutter,
}

impl Declared {
    pub fn other(kind: OtherKind, name: impl Into<String>) -> Self {
        Self { track: Track::new(other(kind, name), 1), cutter: Cutter::None }
    }

    /// A track whose coding is known only by the container's code for it.
    pub fn unknown(kind: OtherKind, code: &[u8]) -> Self {
        Self::other(kind, format!("of the kind \"{}\"", code[..code.len().min(40)].escape_ascii()))
    }

    /// Video that the container keeps frame by frame. `set_up` is whatever the container has as such.
    pub fn samples(mut video: Video, set_up: Bytes, timescale: u32) -> Self {
        let mut cutter = Cutter::Whole;
        if video.coding.is_video() {
            let samples = SampleCutter::new(video.coding, set_up);
            video.set_up = samples.record();
            cutter = Cutter::Samples(samples);
        }
        Self { track: Track::new(Media::Video(video), timescale), cutter }
    }

    /// Video whose frames have to be found. JPEG comes whole all the same.
    pub fn stream(coding: Coding, set_up: Bytes, timescale: u32) -> Self {
        let cutter = StreamCutter::new(coding, set_up).map_or(Cutter::Whole, |cutter| Cutter::Stream(cutter.into()));
        Self { track: Track::new(Media::Video(Video::new(coding, 0, 0)), timescale), cutter }
    }

    /// Sound that the container describes and keeps frame by frame.
    pub fn sound(sound: Sound) -> Self {
        if sound.rate == 0 || sound.channels == 0 {
            return Self::other(OtherKind::Sound, format!("{} of no stated rate or channels", sound.coding));
        }
        let cutter = Cutter::Sound(SoundCutter::described(&sound));
        Self { track: Track::new(Media::Sound(sound.clone()), sound.rate), cutter }
    }

    /// Sound whose frames have headers, of which the first will describe it.
    pub fn framed_sound(form: SoundForm) -> Self {
        let cutter = Cutter::Sound(SoundCutter::framed(form));
        Self { cutter, ..Self::other(OtherKind::Sound, "listed, but has no frame near the start") }
    }

    /// Notes how much of the start of a sound track is not heard, unless its own header has said.
    pub fn prime(&mut self, priming: Time) {
        if let Cutter::Sound(cutter) = &mut self.cutter {
            cutter.prime(priming, &mut self.track);
        }
    }
}

pub fn other(kind: OtherKind, name: impl Into<String>) -> Media {
    Media::Other(OtherMedia { kind, name: name.into() })
}

/// In lowest terms, if they fit and neither is 0.
pub fn aspect_ratio(width: u64, height: u64) -> Option<AspectRatio> {
    let divisor = greatest_common_divisor(width, height);
    let term = |term: u64| u32::try_from(term.checked_div(divisor)?).ok().filter(|&term| term > 0);
    Some(AspectRatio { width: term(width)?, height: term(height)? })
}

/// What the first picture's headers say of timing.
#[derive(Clone, Copy, Default)]
pub struct StatedTiming {
    pub frame_rate: Option<FrameRate>,
    pub reorder_depth: Option<usize>,
}

struct Feed {
    /// The container's own name for the track.
    key: u64,
    cutter: Cutter,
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
        let Declared { track, cutter } = describe();
        if self.is_sealed || self.list.len() == MOST_TRACKS {
            self.refused.push(key);
            let kind = match &track.media {
                Media::Video(_) => OtherKind::Video,
                Media::Sound(_) => OtherKind::Sound,
                Media::Other(other) => other.kind,
            };
            let why = if self.is_sealed { "that starts late".into() } else { format!("after the first {MOST_TRACKS}") };
            self.events.warn(Warning::not_read(kind, format!("a track of {kind} {why}")));
            return None;
        }
        self.list.push(track);
        self.feeds.push(Feed { key, cutter, is_wanted: true });
        Some(self.list.len() - 1)
    }

    /// Takes a new description of a track, from a later header. Says whether its packets can go on in that track.
    pub fn redeclare(&mut self, track: usize, declared: Declared) -> bool {
        let goes_on = match (&mut self.feeds[track].cutter, declared.cutter) {
            (Cutter::Samples(old), Cutter::Samples(new)) => old.replace(new),
            (Cutter::Sound(old), Cutter::Sound(new)) => old.replace(new),
            (Cutter::Whole, Cutter::Whole) | (Cutter::None, _) | (Cutter::Stream(_), Cutter::Stream(_)) => true,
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
            match &mut feed.cutter {
                Cutter::Sound(cutter) => cutter.seal(),
                Cutter::Stream(cutter) => cutter.seal(),
                _ => {}
            }
        }
    }

    /// Whether some sound is listed that no frame has described yet.
    pub fn awaits_sound(&self) -> bool {
        self.feeds.iter().any(|feed| matches!(&feed.cutter, Cutter::Sound(cutter) if cutter.awaits_first_frame()))
    }

    pub fn stated_timing(&self, track: usize) -> StatedTiming {
        match &self.feeds[track].cutter {
            Cutter::Samples(cutter) => cutter.timing.unwrap_or_default(),
            Cutter::Stream(cutter) => cutter.timing.unwrap_or_default(),
            _ => StatedTiming { frame_rate: None, reorder_depth: Some(0) },
        }
    }

    pub fn is_read(&self, track: usize) -> bool {
        !matches!(self.feeds[track].cutter, Cutter::None)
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
        let has_begun = match &self.feeds[track].cutter {
            Cutter::Stream(cutter) => cutter.timing.is_some(),
            Cutter::Sound(cutter) => !cutter.awaits_first_frame(),
            _ => true,
        };
        if self.is_sealed || has_begun {
            return self.events.damage(format_args!("part of track {track} is {name}, and is left out"));
        }
        let kind = if self.list[track].video().is_some() { OtherKind::Video } else { OtherKind::Sound };
        (self.list[track].media, self.feeds[track].cutter) = (other(kind, name), Cutter::None);
    }

    pub fn push(&mut self, track: usize, mut piece: Piece) {
        if !self.wants(track) {
            return;
        }
        self.clock.place(track, &mut piece, &mut self.events);
        let (described, events) = (&mut self.list[track], &mut self.events);
        match &mut self.feeds[track].cutter {
            Cutter::Whole if !piece.data.is_empty() => {
                events.add(Unit { track, piece: Piece { key: true, ..piece }, ..Unit::default() });
            }
            Cutter::None | Cutter::Whole => {}
            Cutter::Samples(cutter) => cutter.push(track, piece, described, events),
            Cutter::Stream(cutter) => cutter.push(track, piece, described, events),
            Cutter::Sound(cutter) => cutter.push(track, piece, described, events),
        }
    }

    /// Gives out what the cutters hold, at the end of the input.
    pub fn finish(&mut self) {
        for (track, feed) in self.feeds.iter_mut().enumerate().filter(|(_, feed)| feed.is_wanted) {
            match &mut feed.cutter {
                Cutter::Stream(cutter) => cutter.finish(track, &mut self.list[track], &mut self.events),
                Cutter::Samples(cutter) => cutter.finish(),
                Cutter::Sound(cutter) => cutter.finish(track, &mut self.list[track], &mut self.events),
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
