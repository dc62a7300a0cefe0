//! Turns the packets of a video track into pictures whose headers have been read.

use std::collections::VecDeque;

use mpp_core::{AccessUnit, AccessUnitReader, Bytes, Framing, Packet};

use crate::{Error, Time, TrackPacket, Video, nal};

/// The most packets that are remembered while they give no picture.
const MOST_WAITING: usize = 4;

/// A packet on its way into a file.
#[derive(Debug)]
pub(super) struct Item {
    pub packet: TrackPacket,
    /// For H.264 and H.265. Its NAL units then stand for the packet's bytes.
    pub unit: Option<AccessUnit>,
}

#[derive(Debug)]
pub(super) struct Pictures {
    units: AccessUnitReader,
    /// The latest packets, without their bytes, that no picture has come of. The first has the number `taken`.
    waiting: VecDeque<TrackPacket>,
    taken: i64,
    /// Where a picture goes that shares its packet with an earlier one.
    next: Option<TrackPacket>,
    /// Packets that held no picture which could be read.
    pub lost: u64,
}

impl Pictures {
    pub fn new(video: &Video) -> Result<Self, Error> {
        let units = AccessUnitReader::for_coding(video.coding, Framing::AccessUnits)?;
        let mut pictures = Self { units, waiting: VecDeque::new(), taken: 0, next: None, lost: 0 };
        pictures.extra_data(video.extra_data.clone());
        Ok(pictures)
    }

    fn extra_data(&mut self, record: Bytes) {
        if !record.is_empty() {
            // If it is of no use, the packets that need it are counted as lost.
            self.units.read(nal::extra_data_packet(&record)).for_each(drop);
        }
    }

    /// `None` ends the stream.
    pub fn read(&mut self, packet: Option<TrackPacket>, items: &mut VecDeque<Item>) {
        let mut input = Packet::end_of_stream();
        if let Some(mut packet) = packet {
            self.extra_data(packet.new_extra_data.take().unwrap_or_default());
            if self.waiting.len() == MOST_WAITING {
                self.waiting.pop_front();
                (self.taken, self.lost) = (self.taken + 1, self.lost + 1);
            }
            input = Packet::new(std::mem::take(&mut packet.data));
            input.pts = self.taken + self.waiting.len() as i64;
            self.waiting.push_back(packet);
        }
        let is_end = input.eos;
        for unit in self.units.read(input) {
            let Ok(unit) = unit else {
                self.lost += 1;
                continue;
            };
            let place = unit.pts.and_then(|number| usize::try_from(number - self.taken).ok());
            let mut packet = self.next.take();
            if let Some(place) = place.filter(|&place| place < self.waiting.len()) {
                packet = self.waiting.drain(..=place).next_back();
                self.taken += place as i64 + 1;
                self.lost += place as u64;
            }
            let Some(mut packet) = packet else { continue };
            // A second field may have a packet of its own.
            if unit.field_order != Default::default()
                && let Some(field) = self.waiting.pop_front_if(|_| place.is_some())
            {
                (packet.duration, self.taken) = (packet.duration + field.duration, self.taken + 1);
            }
            (packet.key, packet.hidden) = (unit.key, packet.hidden && unit.shown);
            let later = |time: Time| time + packet.duration;
            self.next = Some(TrackPacket { pts: later(packet.pts), dts: later(packet.dts), ..packet.clone() });
            items.push_back(Item { packet, unit: Some(unit) });
        }
        if is_end {
            self.lost += self.waiting.drain(..).len() as u64;
        }
    }
}
