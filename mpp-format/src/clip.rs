//! A part of a file's video, with its sound.

use std::collections::VecDeque;

use mpp_core::{AccessUnit, AccessUnitReader, Bytes, Framing, Packet};

use crate::time::ROUNDING;
use crate::{Error, Media, MediaKind, OtherMedia, Reader, SoundCoding, Time, Track, TrackPacket, Video, Warning, nal};

/// How far apart the video and the sound of one moment may lie in a file.
const SPREAD: Time = Time::new(2, 1);
/// The most that is held on the way from a key frame to the start.
const MOST_HELD_BYTES: u64 = 1 << 30;
/// More frames than any stream reorders.
const MOST_BEYOND: usize = 64;

/// Which part of an input a [`Clip`] or a [`FrameReader`](crate::FrameReader) gives. The default is all of it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ClipOptions {
    /// Where the part starts, counted from the file's first frame.
    pub start: Time,
    /// How long the part lasts. With `None`, it runs to the end.
    pub duration: Option<Time>,
    /// Leaves out the sound.
    pub no_sound: bool,
}

impl ClipOptions {
    pub(crate) fn is_whole(&self) -> bool {
        self.start <= Time::ZERO && self.duration.is_none()
    }
}

/// A part of a file as packets: its main video and its sound, from the key frame before a start to an end.
///
/// It seeks where it can, and reads on where it cannot. With a [`Writer`](crate::Writer), it cuts a file without
/// encoding it again.
#[derive(Debug)]
pub struct Clip {
    reader: Reader,
    options: ClipOptions,
    /// Those that are not left out, and the reader's number for each.
    tracks: Vec<Track>,
    numbers: Vec<usize>,
    video: Video,
    /// Where the sound starts and where all ends, on the file's time line.
    sound_from: Option<Time>,
    until: Option<Time>,
    /// Read, and not yet compared with the end.
    unread: VecDeque<TrackPacket>,
    ready: VecDeque<TrackPacket>,
    /// Frames after the end, which are needed only if one before the end follows.
    beyond: Vec<TrackPacket>,
    /// Which tracks have passed the end.
    ended: Vec<bool>,
    /// What is added to the times of this pass, and the times that its video has covered.
    offset: Time,
    covered: Option<(Time, Time)>,
}

impl Clip {
    /// Takes a reader whose packets have not been read yet, and goes to the key frame that the start needs. It fails if
    /// there is no video, or if the video ends before the start.
    pub fn new(mut reader: Reader, options: ClipOptions) -> Result<Self, Error> {
        let (chosen, video) = reader.video().map(|(number, video)| (number, video.clone()))?;
        let (mut tracks, mut numbers) = (vec![reader.tracks()[chosen].clone()], vec![chosen]);
        for (number, mut track) in
            reader.tracks().to_vec().into_iter().enumerate().filter(|(number, _)| *number != chosen)
        {
            if options.no_sound || track.sound().is_none() {
                reader.ignore_track(number);
            }
            match track.media {
                Media::Sound(_) | Media::Other(OtherMedia { kind: MediaKind::Sound, .. }) if options.no_sound => {
                    continue;
                }
                Media::Video(_) => track.media = Media::other(MediaKind::Video, "not the main one"),
                _ => {}
            }
            tracks.push(track);
            numbers.push(number);
        }
        let (unread, ready, beyond, ended) = Default::default();
        let (sound_from, until, offset, covered) = (None, None, Time::ZERO, None);
        let mut clip = Self {
            reader,
            options,
            tracks,
            numbers,
            video,
            sound_from,
            until,
            unread,
            ready,
            beyond,
            ended,
            offset,
            covered,
        };
        clip.begin()?;
        Ok(clip)
    }

    /// The clip's tracks, of which the video is the first. Each says which part of it is shown.
    pub fn tracks(&self) -> &[Track] {
        &self.tracks
    }

    /// The reader, for what it says of the whole file.
    pub fn reader(&self) -> &Reader {
        &self.reader
    }

    /// Takes the reader's warnings that have come since the last call.
    pub fn take_warnings(&mut self) -> impl Iterator<Item = Warning> + use<> {
        let no_sound = self.options.no_sound;
        let is_of_sound = |warning: &Warning| matches!(warning, Warning::NotRead { kind: MediaKind::Sound, .. });
        self.reader.take_warnings().filter(move |warning| !(no_sound && is_of_sound(warning)))
    }

    pub(crate) fn video(&self) -> &Video {
        &self.video
    }

    /// The start that was asked for, and the end.
    pub(crate) fn asked(&self) -> (Option<Time>, Option<Time>) {
        let from = self.reader.start_time() + self.options.start;
        (Some(from).filter(|_| self.options.start > Time::ZERO), self.options.duration.map(|duration| from + duration))
    }

    fn begin(&mut self) -> Result<(), Error> {
        let from;
        (from, self.until) = self.asked();
        self.ended = self.tracks.iter().map(|track| matches!(track.media, Media::Other(_))).collect();
        if let Some(from) = from {
            let key_time = self.find_key_frame(from)?;
            self.sound_from = Some(key_time);
            for track in &mut self.tracks {
                track.shown_from = track.shown_from.max(Some(key_time));
            }
        }
        for track in &mut self.tracks {
            track.shown_until = track.shown_until.into_iter().chain(self.until).min();
        }
        Ok(())
    }

    fn read(&mut self) -> Result<Option<TrackPacket>, Error> {
        while let Some(packet) = self.reader.next_packet()? {
            if let Some(track) = self.numbers.iter().position(|&number| number == packet.track) {
                return Ok(Some(TrackPacket { track, ..packet }));
            }
        }
        Ok(None)
    }

    /// Leaves in `unread` the packets from the key frame that `from` needs, and gives that frame's time.
    fn find_key_frame(&mut self, from: Time) -> Result<Time, Error> {
        if !self.reader.can_seek() {
            return Ok(self.read_up_to(from)?.0);
        }
        self.reader.seek(from - SPREAD)?;
        let (time, needs_earlier) = self.read_up_to(from)?;
        if !needs_earlier {
            return Ok(time);
        }
        self.unread.clear();
        self.reader.seek(time - ROUNDING)?;
        Ok(self.read_up_to(from)?.0)
    }

    /// Also says whether all that is held starts at a gradual refresh which may not have ended by `from`.
    fn read_up_to(&mut self, from: Time) -> Result<(Time, bool), Error> {
        let mut headers = Headers::new(&self.video);
        // The last key frame, with the parameter sets that are in force there, and the one that is to come first.
        let (mut last_key, mut first_key): (Option<Key>, Option<Key>) = (None, None);
        let (mut bytes, mut reaches) = (0, false);
        while let Some(packet) = self.read()? {
            let (is_video, is_past) = (packet.track == 0, packet.dts > from + ROUNDING);
            let unit = if is_video { headers.read(&packet) } else { None };
            reaches |= is_video && packet.pts + packet.duration > from + ROUNDING;
            if is_video && packet.key && (packet.pts <= from + ROUNDING || first_key.is_none()) {
                let key = Key { pts: packet.pts, dts: packet.dts, unit };
                first_key = last_key.replace(key.clone()).filter(|_| key.is_gradual()).or(Some(key));
                self.drop_before(first_key.as_ref().map_or(from, |key| key.dts));
                bytes = 0;
            }
            bytes += packet.data.len() as u64;
            if bytes > MOST_HELD_BYTES {
                return Err(Error::OverLimit { what: "the way from a key frame to the start", limit: MOST_HELD_BYTES });
            }
            self.unread.push_back(packet);
            if is_video && is_past && first_key.is_some() {
                break;
            }
        }
        let key = first_key.filter(|_| reaches).ok_or(Error::StartAfterEnd(self.options.start))?;
        if let Some((packet, unit)) = self.unread.iter_mut().find(|packet| packet.track == 0).zip(key.unit.as_ref()) {
            // The parameter sets may have come only with a packet that was dropped.
            let has = |set| unit.nal_units().any(|own| own == set);
            if !self.video.extra_data.is_empty() {
                packet.new_extra_data =
                    Some(nal::with_length_size_of(unit.coding, &unit.record, &self.video.extra_data));
            } else if !nal::parameter_sets(unit.coding, &unit.record).into_iter().all(has) {
                packet.data = nal::with_parameter_sets(unit.coding, &unit.record, &packet.data);
            }
        }
        Ok((key.pts, key.is_gradual() && last_key.is_some_and(|last| last.dts == key.dts)))
    }

    /// Drops the video before this decoding time, and the sound that is surely not needed for it.
    fn drop_before(&mut self, dts: Time) {
        let mut extra_datas = vec![None; self.tracks.len()];
        self.unread.retain_mut(|packet| {
            let stays = packet.dts >= if packet.track == 0 { dts } else { dts - SPREAD };
            let carried = packet.new_extra_data.take().or(extra_datas[packet.track].take());
            *(if stays { &mut packet.new_extra_data } else { &mut extra_datas[packet.track] }) = carried;
            stays
        });
    }

    /// The next packet, or `None` at the end. Its track is its place in [`Self::tracks`].
    pub fn next_packet(&mut self) -> Result<Option<TrackPacket>, Error> {
        loop {
            if let Some(mut packet) = self.ready.pop_front() {
                if packet.track == 0 && !packet.hidden {
                    let (start, end) = (packet.pts, packet.pts + packet.duration);
                    self.covered =
                        Some(self.covered.map_or((start, end), |(first, last)| (first.min(start), last.max(end))));
                }
                if self.offset != Time::ZERO {
                    (packet.pts, packet.dts) = (packet.pts + self.offset, packet.dts + self.offset);
                }
                return Ok(Some(packet));
            } else if !self.ended.contains(&false) {
                return Ok(None);
            }
            match self.unread.pop_front().map_or_else(|| self.read(), |packet| Ok(Some(packet)))? {
                Some(packet) => self.sort(packet),
                None => self.ended.fill(true),
            }
        }
    }

    fn sort(&mut self, mut packet: TrackPacket) {
        let is_after = |time: Time| self.until.is_some_and(|until| time + ROUNDING >= until);
        self.ended[packet.track] |= is_after(packet.dts);
        if self.until.is_some() && is_after(packet.dts - SPREAD - SPREAD) && self.ended[0] {
            self.ended.fill(true);
        }
        if let Some(sound) = self.tracks[packet.track].sound() {
            let is_wanted = self.sound_from.is_none_or(|from| is_needed_from(&packet, sound.coding, from));
            // The priming of a later pass would be heard over the end of the one before.
            let overlaps =
                self.offset != Time::ZERO && packet.pts < self.sound_from.unwrap_or(self.reader.start_time());
            self.ready.extend((is_wanted && !overlaps && !is_after(packet.pts)).then_some(packet));
        } else if !is_after(packet.pts) {
            packet.hidden |= self.sound_from.is_some_and(|from| packet.pts < from);
            self.ready.extend(self.beyond.drain(..).chain([packet]));
        } else if self.beyond.len() < MOST_BEYOND && !self.ended[0] {
            self.beyond.push(TrackPacket { hidden: true, ..packet });
        }
    }

    /// Ends the clip early: no more video is given, and the sound ends at `time`, which is on the packets' time line.
    pub fn end_at(&mut self, time: Time) {
        (self.until, self.ended[0]) = (Some(time - self.offset), true);
        self.ready.retain(|packet| packet.track > 0);
        self.beyond.clear();
    }

    /// What is added to the file's times in this pass.
    pub(crate) fn offset(&self) -> Time {
        self.offset
    }

    /// Starts again after the end, with times that go on from there. It gives `false` for a pipe or a camera, which
    /// cannot.
    pub fn rewind(&mut self) -> Result<bool, Error> {
        if !self.reader.can_seek() {
            return Ok(false);
        }
        self.offset = self.covered.take().map_or(self.offset, |(start, end)| self.offset + end - start);
        (self.unread, self.ready, self.beyond) = Default::default();
        self.reader.seek(Time::new(i64::MIN, 1))?;
        self.begin().map(|()| true)
    }
}

/// Whether sound that is heard from a time on needs this packet. Most codings overlap their frames.
pub(crate) fn is_needed_from(packet: &TrackPacket, coding: SoundCoding, from: Time) -> bool {
    let lead_in = match coding {
        SoundCoding::ALaw | SoundCoding::MuLaw | SoundCoding::Pcm(_) => Time::ZERO,
        // RFC 7845, 4.6.
        SoundCoding::Opus => Time::new(80, 1000),
        _ => packet.duration,
    };
    packet.pts + packet.duration + lead_in > from
}

#[derive(Clone, Debug)]
struct Key {
    pts: Time,
    dts: Time,
    unit: Option<AccessUnit>,
}

impl Key {
    fn is_gradual(&self) -> bool {
        self.unit.as_ref().is_some_and(|unit| unit.recovery_frames > Some(0))
    }
}

/// Follows the parameter sets of packets that may be dropped.
struct Headers(Option<AccessUnitReader>);

impl Headers {
    fn new(video: &Video) -> Self {
        let mut headers = Self(AccessUnitReader::for_coding(video.coding, Framing::AccessUnits).ok());
        headers.push(video.extra_data.clone(), true);
        headers
    }

    fn push(&mut self, bytes: Bytes, is_extra_data: bool) -> Option<AccessUnit> {
        let mut packet = Packet::new(bytes);
        packet.extra_data = is_extra_data;
        self.0.as_mut().filter(|_| !packet.is_empty())?.read(packet).flatten().last()
    }

    fn read(&mut self, packet: &TrackPacket) -> Option<AccessUnit> {
        self.push(packet.new_extra_data.clone().unwrap_or_default(), true);
        self.push(packet.data.clone(), false)
    }
}
