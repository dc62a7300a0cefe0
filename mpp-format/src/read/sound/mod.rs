//! Cuts sound into the packets that a muxer needs, and gives each its time. Only headers are read.

pub mod aac;
mod dolby;
mod framer;
mod latm;
mod mpeg;
pub mod opus;

use mpp_core::Bytes;

use self::framer::Framer;
use super::piece::{Events, Piece, Unit};
use crate::{Media, MediaKind, Sound, SoundCoding, Time, Track, Warning};

/// A stamp this near to where the samples so far end is taken for that time, rounded or jittered.
const LEAST_SLACK: Time = Time::new(2, 1000);
const MOST_SLACK: Time = Time::new(20, 1000);

/// A family of sound whose frames have headers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SoundForm {
    /// AAC in ADTS, or MPEG audio of any layer. Tables often name one for the other.
    Mpeg,
    /// AAC in LATM.
    Latm,
    /// AC-3 or E-AC-3.
    Dolby,
    /// As in a transport stream.
    Opus { channels: u16 },
}

#[derive(Clone, Copy)]
pub struct Header {
    /// Of the frame with its header.
    length: usize,
    /// The bytes at its start that a packet leaves out.
    skipped: usize,
    /// In samples.
    duration: Time,
}

/// The bytes of one sample of every channel, for the codings that have no frames.
pub fn bytes_per_sample(sound: &Sound) -> Option<usize> {
    match sound.coding {
        SoundCoding::ALaw | SoundCoding::MuLaw => Some(sound.channels.into()),
        SoundCoding::Pcm(format) => Some(usize::from(format.bits / 8) * usize::from(sound.channels)),
        _ => None,
    }
}

pub struct SoundPacketizer {
    /// As the container or the latest frame describes it.
    sound: Option<Sound>,
    framer: Option<Framer>,
    /// The start of a plain sample whose end has not come.
    rest: Bytes,
    /// Where the packets so far end.
    end: Option<Time>,
    /// What the container says of priming, until there is a description to put it in.
    priming: Time,
    is_sealed: bool,
    /// Frames came before the first that could describe the sound, and the user has been told.
    is_joined_midway: bool,
    /// The track gives no packets, and the user has been told.
    is_given_up: bool,
}

impl SoundPacketizer {
    pub fn described(sound: &Sound) -> Self {
        Self { sound: Some(sound.clone()), framer: None, ..Self::framed(SoundForm::Mpeg) }
    }

    pub fn framed(form: SoundForm) -> Self {
        let (framer, rest) = (Some(Framer::new(form)), Bytes::new());
        Self {
            sound: None,
            framer,
            rest,
            end: None,
            priming: Time::ZERO,
            is_sealed: false,
            is_joined_midway: false,
            is_given_up: false,
        }
    }

    pub fn prime(&mut self, priming: Time, described: &mut Track) {
        self.priming = priming;
        if let Media::Sound(sound @ Sound { priming: 0, .. }) = &mut described.media {
            sound.priming = priming.to_ticks(sound.sample_rate).try_into().unwrap_or(0);
        }
    }

    pub fn seal(&mut self) {
        self.is_sealed = true;
    }

    pub fn awaits_first_frame(&self) -> bool {
        self.sound.is_none() && !self.is_given_up
    }

    /// Takes another description, if a packet's extra data can carry the difference.
    pub fn replace(&mut self, new: Self) -> bool {
        match (&self.framer, &mut self.sound, new.framer, new.sound) {
            (Some(old), _, Some(new), _) => old.form == new.form,
            (None, Some(old), None, Some(new)) if can_follow(old, &new) => {
                *old = new;
                true
            }
            _ => false,
        }
    }

    pub fn push(&mut self, track: usize, piece: Piece, described: &mut Track, events: &mut Events) {
        match (&mut self.framer, &self.sound) {
            _ if self.is_given_up => {}
            (Some(framer), _) => {
                framer.push(&piece.data, piece.pts);
                self.take_frames(track, false, described, events);
            }
            (None, Some(sound)) => {
                let (data, duration) = whole_packet(sound, piece.data, &mut self.rest);
                self.add(track, Piece { data, ..piece }, duration, events);
            }
            (None, None) => {}
        }
    }

    pub fn finish(&mut self, track: usize, described: &mut Track, events: &mut Events) {
        self.take_frames(track, true, described, events);
        if let Some(framer) = &mut self.framer {
            if framer.is_within_frame() && !self.is_given_up {
                events.warn(Warning::not_read(MediaKind::Sound, "the unfinished last frame of the sound"));
            }
            *framer = Framer::new(framer.form);
        }
        (self.rest, self.end) = (Bytes::new(), None);
    }

    fn take_frames(&mut self, track: usize, is_last: bool, described: &mut Track, events: &mut Events) {
        while !self.is_given_up
            && let Some(framer) = &mut self.framer
            && let Some(frame) = framer.next(is_last, events)
        {
            // A stream that is joined midway may start with what only adds to an earlier frame, or needs its header.
            if frame.duration() == Time::ZERO && frame.refusal.is_none() {
                if self.sound.is_none() && !std::mem::replace(&mut self.is_joined_midway, true) {
                    events.warn(Warning::not_read(MediaKind::Sound, "the sound before its first full header"));
                }
                continue;
            }
            match (frame.describe(framer.form), &mut self.sound) {
                (Ok(new), Some(old)) if can_follow(old, &new) => {
                    // Only AAC cannot be decoded without its extra data. The others' varies with the bit rate.
                    if new.coding == SoundCoding::Aac {
                        *old = new;
                    }
                }
                (_, Some(_)) => {
                    events.damage("a frame of sound is of another kind than those before, and is left out");
                    continue;
                }
                (_, None) if self.is_sealed => {
                    events.warn(Warning::not_read(MediaKind::Sound, "a track of sound that starts late"));
                    self.is_given_up = true;
                }
                (Ok(first), None) => {
                    (described.time_base, described.media) = (first.sample_rate, Media::Sound(first.clone()));
                    self.sound = Some(first);
                    self.prime(self.priming, described);
                }
                (Err(name), None) => (described.media, self.is_given_up) = (Media::other(MediaKind::Sound, name), true),
            }
            self.add(track, Piece::at(frame.stamp, frame.data()), frame.duration(), events);
        }
    }

    /// A piece that has a duration has exact times. Other stamps only correct the count of samples.
    fn add(&mut self, track: usize, mut piece: Piece, duration: Time, events: &mut Events) {
        let Some(sound) = self.sound.as_ref().filter(|_| !piece.data.is_empty()) else { return };
        let slack = Time::new(duration.ticks() / 4 * 3, duration.time_base()).clamp(LEAST_SLACK, MOST_SLACK);
        let pts = match (piece.pts, self.end) {
            (Some(stamp), Some(end)) if piece.duration.is_none() && stamp.distance(end) <= slack => end,
            (stamp, end) => stamp.or(end).unwrap_or_default(),
        };
        let duration = piece.duration.unwrap_or(duration);
        self.end = Some(pts + duration);
        (piece.pts, piece.dts, piece.duration, piece.key) = (Some(pts), Some(pts), Some(duration), true);
        events.add(Unit { track, piece, extra_data: sound.extra_data.clone(), ..Unit::default() });
    }
}

/// Plain samples have no header or extra data in which to announce a change.
fn can_follow(old: &Sound, new: &Sound) -> bool {
    old.coding == new.coding && (bytes_per_sample(old).is_none() || old == new)
}

/// The packet in a piece of sound that the container has cut, and how long it lasts.
fn whole_packet(sound: &Sound, mut data: Bytes, rest: &mut Bytes) -> (Bytes, Time) {
    if let Some(sample_bytes) = bytes_per_sample(sound) {
        if !rest.is_empty() {
            data = [&rest[..], &data].concat().into();
        }
        let samples = data.len() / sample_bytes;
        *rest = Bytes::copy_from_slice(&data.split_off(samples * sample_bytes));
        return (data, Time::new(samples as i64, sound.sample_rate));
    } else if sound.coding == SoundCoding::Opus {
        let duration = opus::duration(&data);
        return (data, duration);
    }
    // Some recorders leave the ADTS header on.
    let skipped =
        aac::adts_header(&data).filter(|header| header.length == data.len()).map_or(0, |header| header.skipped);
    (data.slice(skipped..), aac::Config::read(&sound.extra_data).map_or(Time::ZERO, |config| config.frame))
}
