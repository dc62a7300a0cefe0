use super::clip::{Clip, with_start_codes};

pub const VIDEO: u16 = 0x100;
pub const SOUND: u16 = 0x101;
pub const TABLE: u16 = 0x1000;
pub const PACK: [u8; 14] = [0, 0, 1, 0xBA, 0x44, 0, 4, 0, 4, 1, 1, 0x89, 0xC3, 0xF8];

/// `stamps` is none, the presentation time, or that and the decoding time.
pub fn pes(id: u8, stamps: &[u64], payload: &[u8]) -> Vec<u8> {
    let stamp = |time: &u64| {
        (0x21_0001_0001 | (time >> 30 & 7) << 33 | (time >> 15 & 0x7FFF) << 17 | (time & 0x7FFF) << 1).to_be_bytes()
    };
    let fields: Vec<_> = stamps.iter().flat_map(|time| stamp(time).into_iter().skip(3)).collect();
    let length = u16::try_from(3 + fields.len() + payload.len()).unwrap_or(0).to_be_bytes();
    [&[0, 0, 1, id], &length[..], &[0x80, [0, 0x80, 0xC0][stamps.len()], fields.len() as u8], &fields, payload].concat()
}

pub fn stamps(clip: &Clip, number: usize, start: u64) -> Vec<u64> {
    let (pts, dts) = clip.times(number);
    if pts == dts { vec![start + pts] } else { vec![start + pts, start + dts] }
}

fn section(table: u8, number: u16, body: &[u8]) -> Vec<u8> {
    let length = (0xB009 + body.len() as u16).to_be_bytes();
    let section = [&[table], &length[..], &number.to_be_bytes(), &[0xC1, 0, 0], body].concat();
    let bits = section.iter().flat_map(|byte| (0..8).rev().map(move |bit| u32::from(byte >> bit & 1)));
    let crc = bits.fold(u32::MAX, |crc, bit| (crc << 1) ^ ((crc >> 31 ^ bit) * 0x04C1_1DB7));
    [section, crc.to_be_bytes().to_vec()].concat()
}

pub fn association(numbers: &[u16]) -> Vec<u8> {
    section(
        0,
        1,
        &numbers
            .iter()
            .flat_map(|&number| [number, 0xE000 | TABLE].map(u16::to_be_bytes))
            .flatten()
            .collect::<Vec<_>>(),
    )
}

/// Each stream is its type, its PID and its descriptors.
pub fn programme(number: u16, streams: &[(u8, u16, &[u8])]) -> Vec<u8> {
    let entry = |&(kind, pid, described): &(u8, u16, &[u8])| {
        [&[kind], &(0xE000 | pid).to_be_bytes()[..], &[0xF0, described.len() as u8], described].concat()
    };
    section(2, number, &[0xE1, 0, 0xF0, 0].into_iter().chain(streams.iter().flat_map(entry)).collect::<Vec<_>>())
}

#[derive(Default)]
pub struct Transport {
    pub bytes: Vec<u8>,
    counters: std::collections::HashMap<u16, u8>,
}

impl Transport {
    pub fn add(&mut self, pid: u16, payload: &[u8]) -> &mut Self {
        for (index, part) in payload.chunks(184).enumerate() {
            let counter = self.counters.entry(pid).or_default();
            *counter = (*counter + 1) % 16;
            let spare = 184 - part.len();
            let flags = if spare > 0 { 0x30 } else { 0x10 } | *counter;
            self.bytes.extend([0x47, u8::from(index == 0) << 6 | (pid >> 8) as u8, pid as u8, flags]);
            self.bytes.extend([spare.wrapping_sub(1) as u8, 0].into_iter().chain([0xFF; 184]).take(spare));
            self.bytes.extend_from_slice(part);
        }
        self
    }

    pub fn table(&mut self, pid: u16, sections: &[u8]) -> &mut Self {
        self.add(pid, &[&[0], sections].concat())
    }

    pub fn tables(&mut self, streams: &[(u8, u16, &[u8])]) -> &mut Self {
        self.table(0, &association(&[1])).table(TABLE, &programme(1, streams))
    }

    /// `before` is called before each picture, with its number.
    pub fn video(mut self, clip: &Clip, pid: u16, start: u64, mut before: impl FnMut(&mut Self, usize)) -> Vec<u8> {
        for (number, unit) in clip.access_units().iter().enumerate() {
            before(&mut self, number);
            self.add(pid, &pes(0xE0, &stamps(clip, number, start), unit));
        }
        self.bytes
    }
}

pub fn transport_at(clip: &Clip, pid: u16, start: u64) -> Vec<u8> {
    Transport::default().video(clip, pid, start, |stream, number| {
        if clip.pictures[number].key {
            stream.tables(&[(0x1B, pid, &[])]);
        }
    })
}

pub fn transport(clip: &Clip) -> Vec<u8> {
    transport_at(clip, VIDEO, 0)
}

/// A program stream map. Each stream is its type and its ID.
pub fn map(streams: &[(u8, u8)]) -> Vec<u8> {
    let (entries, length) = (streams.iter().flat_map(|&(kind, id)| [kind, id, 0, 0]), 4 * streams.len() as u8);
    [0, 0, 1, 0xBC, 0, length + 10, 0xE0, 0xFF, 0, 0, 0, length].into_iter().chain(entries).chain([0; 4]).collect()
}

/// A pack for each picture, as recorders write them: a packet for each NAL unit, of which the first has the stamps.
pub fn packs(clip: &Clip) -> Vec<Vec<u8>> {
    let packs = clip.pictures.iter().enumerate().map(|(number, picture)| {
        let mut stamps = stamps(clip, number, 0);
        let packets = clip
            .units(picture)
            .into_iter()
            .flat_map(|unit| pes(0xE0, &std::mem::take(&mut stamps), &with_start_codes(&[unit])));
        PACK.into_iter().chain(packets).collect()
    });
    packs.collect()
}
