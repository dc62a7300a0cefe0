//! Video that comes as a stream of bytes.

use mpp_core::{AccessUnit, AccessUnitReader, Bytes, Coding, Framing, Packet};

use super::{StatedTiming, describe};
use crate::nal::{self, Role, START_CODES, extra_data_packet};
use crate::read::piece::{Events, Order, Piece, Unit};
use crate::{Media, MediaKind, Time, Track, Warning};

/// Stands in a packet for a time that the container does not give.
const NO_TIME: i64 = i64::MIN;

pub struct StreamPacketizer {
    coding: Coding,
    /// `None` once the stream has turned out to be of a coding that is not read.
    reader: Option<AccessUnitReader>,
    /// The latest stamps, which the first frame to start after them takes, and those that the latest frame took.
    stamps: (i64, i64),
    taken: (i64, i64),
    /// The first stamp, until a frame has come.
    first_stamp: Option<i64>,
    is_sealed: bool,
    /// Known once the first frame has come.
    pub timing: Option<StatedTiming>,
}

impl StreamPacketizer {
    /// `None` for a coding that has no NAL units.
    pub fn new(coding: Coding, extra_data: Bytes) -> Option<Self> {
        let mut reader = AccessUnitReader::for_coding(coding, Framing::Split).ok()?;
        if nal::prefix_bytes(coding, &extra_data).is_some() || nal::after_start_code(&extra_data).is_some() {
            reader.read(extra_data_packet(&extra_data)).for_each(drop);
        }
        let (stamps, taken) = ((NO_TIME, NO_TIME), (NO_TIME, NO_TIME));
        Some(Self { coding, reader: Some(reader), stamps, taken, first_stamp: None, is_sealed: false, timing: None })
    }

    pub fn seal(&mut self) {
        self.is_sealed = true;
    }

    pub fn push(&mut self, track: usize, mut piece: Piece, described: &mut Track, events: &mut Events) {
        if self.timing.is_none() && !self.is_sealed {
            self.check_coding(&piece.data, described);
        }
        if let Some(pts) = piece.pts {
            // A stamp is for the first picture that starts in its piece, not for one whose headers came before it.
            let is_delimiter = |&at: &usize| nal::role(self.coding, &piece.data[at + 3..]) == Role::Delimiter;
            if nal::after_start_code(&piece.data).is_none()
                && let Some(at) = START_CODES.find_iter(&piece.data).find(is_delimiter)
            {
                self.push(track, Piece::at(None, piece.data.split_to(at)), described, events);
            }
            let ticks = |time: Time| time.to_ticks(described.time_base);
            self.stamps = (ticks(pts), piece.dts.map_or(NO_TIME, ticks));
            self.first_stamp = self.first_stamp.or(Some(self.stamps.0));
        }
        let mut packet = Packet::new(piece.data);
        (packet.pts, packet.dts, packet.end_of_picture) = (self.stamps.0, self.stamps.1, piece.ends_picture);
        self.read(track, packet, described, events);
    }

    pub fn finish(&mut self, track: usize, described: &mut Track, events: &mut Events) {
        self.read(track, Packet::end_of_stream(), described, events);
        (self.stamps, self.taken) = ((NO_TIME, NO_TIME), (NO_TIME, NO_TIME));
    }

    /// Tables may be missing or wrong, so the stream's first header has the last word.
    fn check_coding(&mut self, bytes: &[u8], described: &mut Track) {
        let found = START_CODES.find_iter(bytes).find_map(|at| match &bytes[at + 3..] {
            [0xB3, ..] => Some(Err("MPEG-1 or MPEG-2")),
            [0xB0, _, 0, 0, 1, 0xB5, ..] => Some(Err("MPEG-4 part 2")),
            unit => nal::coding_of_parameter_set(unit).map(Ok),
        });
        match (found, &mut described.media) {
            (Some(Ok(coding)), Media::Video(video)) if coding != self.coding => {
                (self.coding, video.coding) = (coding, coding);
                self.reader = AccessUnitReader::for_coding(coding, Framing::Split).ok();
            }
            (Some(Err(name)), media) => (*media, self.reader) = (Media::other(MediaKind::Video, name), None),
            _ => {}
        }
    }

    fn read(&mut self, track: usize, packet: Packet, described: &mut Track, events: &mut Events) {
        let Some(mut reader) = self.reader.take() else { return };
        for unit in reader.read(packet) {
            match unit {
                Ok(unit) => self.add(track, unit, described, events),
                Err(error) => events.damage(error),
            }
        }
        self.reader = Some(reader);
    }

    fn add(&mut self, track: usize, unit: AccessUnit, described: &mut Track, events: &mut Events) {
        let stamps = (unit.pts.unwrap_or(NO_TIME), unit.dts.unwrap_or(NO_TIME));
        if self.timing.is_none() {
            self.timing = Some(describe(described, &unit));
            if self.first_stamp.is_some_and(|first| first != stamps.0) {
                events.warn(Warning::not_read(MediaKind::Video, "the video before the first parameter sets"));
            }
        }
        let is_new = std::mem::replace(&mut self.taken, stamps) != stamps;
        let time = |ticks| (is_new && ticks != NO_TIME).then(|| Time::new(ticks, described.time_base));
        let lacks_sets = || !unit.nal_units().any(|unit| nal::role(self.coding, unit) == Role::Sequence);
        let absent_sets = if unit.key && lacks_sets() { unit.record } else { Bytes::new() };
        let piece = Piece { dts: time(stamps.1), key: unit.key, ..Piece::at(time(stamps.0), unit.data) };
        let order = Some(Order { count: unit.poc, restarts: unit.restarts_order });
        events.add(Unit { track, piece, absent_sets, order, ..Unit::default() });
    }
}
