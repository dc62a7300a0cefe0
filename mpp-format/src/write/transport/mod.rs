//! An MPEG transport stream with one programme: ITU-T H.222.0.
//!
//! The tables are sent before each key frame and every 0.4 s, and the clock at least every 0.1 s.

mod packets;
mod sound;

use self::packets::{Pes, Pid, section};
use self::sound::Carriage;
use super::pictures::Item;
use super::units::AnnexB;
use super::{Muxer, Output};
use crate::nal::{Binding, START_CODE, START_CODES, role};
use crate::{Error, Sound, Time, Track, TrackPacket, Warning};

const SECOND: i64 = 90_000;
/// The first time stamp. It leaves room for the clock, for reordering, and for sound that comes late and is earlier.
const FIRST_STAMP: i64 = 2 * SECOND;
/// How long before its decoding time a packet is sent.
const DELAY: i64 = SECOND * 7 / 10;
/// The clock is due every 100 ms (2.7.2). In a longer pause than [`LONGEST_PAUSE`] it jumps.
const CLOCK_PERIOD: i64 = SECOND / 10;
const LONGEST_PAUSE: i64 = 60 * SECOND;
const TABLE_PERIOD: i64 = SECOND * 2 / 5;
/// Frames of sound share a PES packet up to these limits, so that little is stuffing.
const SOUND_BYTES: usize = 2048;
const SOUND_PERIOD: i64 = SECOND / 10;
const LONGEST_SOUND_FRAME: usize = 60_000;
const MAP_PID: u16 = 0x1000;
const VIDEO_PID: u16 = 0x100;
const VIDEO_STREAM: u8 = 0xE0;
/// As many as a table has room for.
pub(super) const MOST_SOUND_TRACKS: usize = 32;

pub(super) fn holds(sound: &Sound) -> bool {
    Carriage::of(sound).is_some()
}

#[derive(Debug)]
struct SoundStream {
    pid: Pid,
    sound: Sound,
    /// `None` after a change to extra data that cannot be carried.
    carriage: Option<Carriage>,
    /// The frames of the next PES packet, and when they start and end.
    frames: Vec<u8>,
    start: i64,
    end: i64,
}

impl SoundStream {
    fn flush(&mut self, out: &mut Vec<u8>) {
        if let Some(Carriage { stream_id, .. }) = self.carriage.as_ref().filter(|_| !self.frames.is_empty()) {
            let pes = Pes { stream_id: *stream_id, pts: self.start, dts: self.start, pcr: None, random_access: true };
            self.pid.pes(&pes, &self.frames, out);
            self.frames.clear();
        }
    }

    fn add(&mut self, packet: &TrackPacket, pts: i64, out: &mut Vec<u8>) -> Option<Warning> {
        let duration = packet.duration.to_ticks(SECOND as u32).clamp(0, SECOND);
        // A reader counts the times of all but the first frame.
        let follows = (pts - self.end).abs() <= duration / 2 && packet.new_extra_data.is_none();
        if !follows || self.frames.len() + packet.data.len() > SOUND_BYTES {
            self.flush(out);
        }
        if let Some(extra_data) = packet.new_extra_data.clone() {
            self.carriage = Carriage::of(&Sound { extra_data, ..self.sound.clone() });
        }
        if self.frames.is_empty() {
            (self.start, self.end) = (pts, pts);
        }
        self.end += duration;
        let carriage = self.carriage.as_mut().filter(|_| packet.data.len() <= LONGEST_SOUND_FRAME);
        let fits =
            carriage.is_some_and(|own| own.append(&packet.data, packet.duration.to_ticks(48_000), &mut self.frames));
        (!fits).then_some(Warning::SoundNotKept {
            coding: self.sound.coding,
            reason: "a transport stream cannot hold a part of it",
        })
    }
}

/// The clock and the counters run on from one segment to the next, so the files can be joined again.
#[derive(Debug)]
pub(super) struct Transport {
    tables: [(Pid, Vec<u8>); 2],
    video: Pid,
    binding: &'static Binding,
    annex_b: AnnexB,
    sounds: Vec<SoundStream>,
    /// The time that becomes [`FIRST_STAMP`].
    zero: Time,
    video_dts: i64,
    /// The latest clock and tables that went into this file.
    clock: Option<i64>,
    tables_sent: Option<i64>,
    payload: Vec<u8>,
    packets: Vec<u8>,
}

impl Transport {
    pub fn new(tracks: &[Track], binding: &'static Binding, zero: Time) -> Self {
        let pid_field = |pid: u16| (0xE000 | pid).to_be_bytes();
        let entry = |stream_type: u8, pid, descriptors: &[u8]| {
            [&[stream_type][..], &pid_field(pid), &[0xF0, descriptors.len() as u8], descriptors].concat()
        };
        let video = entry(binding.stream_type, VIDEO_PID, &[]);
        let (mut map, mut sounds) = ([&pid_field(VIDEO_PID)[..], &[0xF0, 0], &video].concat(), Vec::new());
        for (track, pid) in tracks.iter().zip(VIDEO_PID..) {
            let Some((sound, carriage)) = track.sound().and_then(|sound| Some((sound.clone(), Carriage::of(sound)?)))
            else {
                continue;
            };
            let language = track.language.map(|[a, b, c]| vec![0x0A, 4, a, b, c, 0]).unwrap_or_default();
            map.extend(entry(carriage.stream_type, pid, &[&carriage.descriptors[..], &language].concat()));
            sounds.push(SoundStream {
                pid: Pid::new(pid),
                sound,
                carriage: Some(carriage),
                frames: Vec::new(),
                start: 0,
                end: 0,
            });
        }
        let association = section(0, &[[0, 1], pid_field(MAP_PID)].concat());
        Self {
            tables: [(Pid::new(0), association), (Pid::new(MAP_PID), section(2, &map))],
            video: Pid::new(VIDEO_PID),
            binding,
            annex_b: AnnexB::default(),
            sounds,
            zero,
            video_dts: i64::MIN,
            clock: None,
            tables_sent: None,
            payload: Vec::new(),
            packets: Vec::new(),
        }
    }

    /// Sends the tables and the clock that are due before a packet with this decoding time.
    fn advance(&mut self, dts: i64, is_key_frame: bool) {
        if is_key_frame || self.tables_sent.is_none_or(|sent| dts - sent >= TABLE_PERIOD) {
            self.tables.iter_mut().for_each(|(pid, section)| pid.table(section, &mut self.packets));
            self.tables_sent = Some(dts);
        }
        for sound in self.sounds.iter_mut().filter(|sound| dts - sound.start >= SOUND_PERIOD) {
            sound.flush(&mut self.packets);
        }
        let now = dts - DELAY;
        while self.clock.is_none_or(|clock| now - clock > CLOCK_PERIOD) {
            let step = self.clock.filter(|clock| now - clock < LONGEST_PAUSE).map(|clock| clock + CLOCK_PERIOD);
            self.video.clock(*self.clock.insert(step.unwrap_or(now - 1)), &mut self.packets);
        }
    }

    fn send(&mut self, output: &mut Output) -> Result<(), Error> {
        let written = output.write(&self.packets);
        self.packets.clear();
        written
    }
}

impl Muxer for Transport {
    fn write(&mut self, Item { packet, unit }: Item, output: &mut Output) -> Result<Option<Warning>, Error> {
        let [pts, dts] = [packet.pts, packet.dts]
            .map(|time| (time - self.zero).to_ticks(SECOND as u32).clamp(-1 << 60, 1 << 60) + FIRST_STAMP);
        self.advance(dts, packet.track == 0 && packet.key);
        let mut warning = None;
        match unit {
            Some(unit) => {
                // 2.14.1 and 2.17.1 ask for a delimiter.
                self.payload.clear();
                let mut starts = START_CODES.find_iter(&unit.data).map(|at| &unit.data[at + 3..]);
                let slice = starts.find(|nal| role(unit.coding, nal).is_slice()).unwrap_or_default();
                self.payload.extend(START_CODE.into_iter().chain((self.binding.delimiter)(slice)));
                self.annex_b.append(&unit, &mut self.payload);
                self.video_dts = dts.max(self.video_dts + 1);
                let pcr = Some(dts - DELAY).filter(|&now| Some(now) > self.clock);
                self.clock = self.clock.max(pcr);
                let (pts, dts) = (pts.max(self.video_dts), self.video_dts);
                let pes = Pes { stream_id: VIDEO_STREAM, pts, dts, pcr, random_access: packet.key };
                self.video.pes(&pes, &self.payload, &mut self.packets);
            }
            None => warning = self.sounds[packet.track - 1].add(&packet, pts, &mut self.packets),
        }
        self.send(output).map(|()| warning)
    }

    fn flush(&mut self, output: &mut Output) -> Result<(), Error> {
        self.sounds.iter_mut().for_each(|sound| sound.flush(&mut self.packets));
        self.send(output)
    }

    fn finish(&mut self, output: &mut Output) -> Result<(), Error> {
        self.tables_sent = None;
        self.flush(output)
    }
}
