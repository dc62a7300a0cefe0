//! A network camera as a container: its connections, one after another, on one time line.

use std::io;
use std::time::{Instant, SystemTime};

use mpp_core::Bytes;

use super::declare_sound;
use super::demuxer::Demuxer;
use super::piece::{Event, Piece};
use super::tracks::{Declared, Tracks};
use crate::rtsp::{Connection, Message, Received};
use crate::{Error, Media, SoundCoding, Source, Time, Warning};

/// That of all video in RTP.
const TIMESCALE: u32 = 90_000;
/// Reordered pictures step back by less.
const LONGEST_STEP_BACK: Time = Time::new(1, 1);
/// A stamp that has run this much further than the wall's clock has jumped.
const LONGEST_LEAD: Time = Time::new(10, 1);
/// Sound that would lie further from the video that came with it does not share its clock.
const LONGEST_SKEW: Time = Time::new(1, 1);
/// The least time across a join.
const SHORTEST_STEP: Time = Time::new(1, 25);

/// How one track's stamps become times.
#[derive(Clone, Copy, Default)]
struct TrackClock {
    /// What is added to its stamps. A new connection has none yet.
    offset: Option<Time>,
    /// Nothing, for sound and JPEG pictures, which are never reordered.
    longest_step_back: Time,
    /// The latest time, and when that packet arrived.
    latest: Option<(Time, Instant)>,
}

impl TrackClock {
    /// What its time would be by now, had its clock kept up with the wall's.
    fn time_at(&self, now: Instant) -> Option<Time> {
        let (time, arrival) = self.latest?;
        Some(time + Time::new(Time::from(now - arrival).to_ticks(TIMESCALE), TIMESCALE))
    }

    /// The time of a stamp. In a new connection or after a jump that is what `start` gives, but after all times before.
    fn place(&mut self, stamp: Time, arrival: Instant, start: impl FnOnce() -> Time) -> (Time, Option<Warning>) {
        let goes_on = |&time: &Time| {
            let is_onward = self.latest.is_none_or(|(latest, _)| latest - time <= self.longest_step_back);
            is_onward && self.time_at(arrival).is_none_or(|now| time - now <= LONGEST_LEAD)
        };
        let stated = self.offset.map(|offset| stamp + offset);
        let earliest = self.latest.map(|(latest, _)| latest + SHORTEST_STEP);
        let time = stated.filter(goes_on).unwrap_or_else(|| start().max(earliest.unwrap_or(Time::new(i64::MIN, 1))));
        self.offset = Some(time - stamp);
        if self.latest.is_none_or(|(latest, _)| time > latest) {
            self.latest = Some((time, arrival));
        }
        (time, stated.filter(|&stated| stated != time).map(|stated| Warning::ClockJump { at: time, by: stated - time }))
    }
}

pub struct Rtsp {
    connection: Connection,
    /// The track of each stream of this connection.
    numbers: Vec<Option<usize>>,
    clocks: Vec<TrackClock>,
    video: usize,
    /// Why the last connection was lost, until there is another.
    loss: Option<String>,
}

fn declare(media: Media) -> Declared {
    match media {
        Media::Video(video) => Declared::samples(video, Bytes::new(), TIMESCALE),
        Media::Sound(sound) if sound.coding == SoundCoding::Aac => {
            declare_sound::aac(sound.extra_data, sound.sample_rate, sound.channels)
        }
        Media::Sound(sound) => Declared::sound(sound),
        Media::Other(other) => Declared::other(other.kind, other.name),
    }
}

impl Rtsp {
    pub fn new(connection: Connection, tracks: &mut Tracks) -> Self {
        tracks.creation_time = Some(SystemTime::now());
        Self { connection, numbers: Vec::new(), clocks: Vec::new(), video: 0, loss: None }
    }

    /// A stream is known across connections by its sort, and its place among those.
    fn connect(&mut self, streams: Vec<Media>, tracks: &mut Tracks) -> Result<(), Error> {
        let mut counts = [0; 3];
        self.numbers.clear();
        for media in streams {
            let sort = match media {
                Media::Video(_) => 0,
                Media::Sound(_) => 1,
                Media::Other(_) => 2,
            };
            counts[sort] += 1;
            let key = 3 * counts[sort] + sort as u64;
            let track = match tracks.find(key) {
                Some(track) => Some(track).filter(|&track| tracks.redeclare(track, declare(media))),
                None => tracks.declare(key, || declare(media)),
            };
            if sort == 0 {
                self.video = track.ok_or_else(|| io::Error::other("the camera has changed the coding of its video"))?;
            }
            self.numbers.push(track);
        }
        self.clocks.resize(tracks.list.len(), TrackClock::default());
        for (clock, track) in self.clocks.iter_mut().zip(&tracks.list) {
            let may_reorder = track.video().is_some_and(|video| video.coding.is_video());
            (clock.offset, clock.longest_step_back) = (None, if may_reorder { LONGEST_STEP_BACK } else { Time::ZERO });
        }
        Ok(())
    }

    /// A gap lasts as long as the camera was away, so that a recording keeps to the time of day.
    fn push(&mut self, Received { stream, data, key, stamp, arrival }: Received, tracks: &mut Tracks) {
        let Some(&Some(track)) = self.numbers.get(stream) else { return };
        let (video, is_video) = (self.clocks[self.video], track == self.video);
        let (time, jump) = self.clocks[track].place(stamp, arrival, || {
            let now = video.time_at(arrival).unwrap_or_default();
            let shared = video.offset.filter(|_| !is_video).map(|offset| stamp + offset);
            shared.filter(|&time| time.distance(now) <= LONGEST_SKEW).unwrap_or(now)
        });
        let since = video.latest.map_or(time, |(latest, _)| latest);
        let gap = self.loss.take().map(|cause| Warning::Reconnected { cause, at: since, gap: time - since });
        gap.into_iter().chain(jump).for_each(|warning| tracks.events.warn(warning));
        tracks.push(track, Piece { key, ..Piece::at(Some(time), data) });
    }
}

impl Demuxer for Rtsp {
    fn advance(&mut self, _: &mut Source, tracks: &mut Tracks) -> Result<bool, Error> {
        let told = tracks.events.queue.len();
        match self.connection.next() {
            Some(Message::Connected(streams)) => self.connect(streams, tracks)?,
            Some(Message::Received(received)) => self.push(received, tracks),
            Some(Message::Warning(warning)) => tracks.events.warn(warning),
            Some(Message::Lost(cause)) => self.loss = Some(cause),
            Some(Message::Failed(error)) => return Err(error),
            None => {
                if let Some(cause) = self.loss.take() {
                    tracks
                        .events
                        .warn(Warning::StreamSkipped(format!("the camera was still away at the end: {cause}")));
                }
                return Ok(false);
            }
        }
        // A camera is no file, and has no byte to point to.
        for event in tracks.events.queue.range_mut(told..) {
            if let Event::Warning(Warning::Damaged { cause, .. }) = event {
                *event = Event::Warning(Warning::StreamSkipped(std::mem::take(cause)));
            }
        }
        Ok(true)
    }

    fn rewind(&mut self, _: &mut Source, _: &mut Tracks) -> Result<(), Error> {
        Err(Error::NeedsSeeking("an input to seek in"))
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn time_follows_the_stamps_and_takes_the_walls_across_their_jumps() {
        let (mut clock, start) =
            (TrackClock { longest_step_back: LONGEST_STEP_BACK, ..TrackClock::default() }, Instant::now());
        let mut place = |stamp, arrival| {
            let (arrival, before) = (start + Duration::from_millis(arrival), clock);
            let (time, jump) =
                clock.place(Time::new(stamp, 1000), arrival, || before.time_at(arrival).unwrap_or_default());
            (time.to_ticks(1000), jump.is_some())
        };
        let packets = [(500, 0), (620, 30), (540, 90), (-9000, 230), (-8960, 230), (99_000, 230), (129_000, 30_000)];
        let times = [(0, false), (120, false), (40, false), (320, true), (360, false), (400, true), (30_400, false)];
        assert_eq!(packets.map(|(stamp, arrival)| place(stamp, arrival)), times);
    }

    #[test]
    fn what_is_never_reordered_never_steps_back() {
        let (mut clock, now) = (TrackClock::default(), Instant::now());
        let placed = [0, 100, 90, 190].map(|stamp| clock.place(Time::new(stamp, 1000), now, || Time::ZERO));
        let times = placed.map(|(time, jump)| (time.to_ticks(1000), jump.is_some()));
        assert_eq!(times, [(0, false), (100, false), (140, true), (240, false)]);
    }
}
