//! Cuts tables and PES packets into transport packets: ITU-T H.222.0, 2.4.3 and 2.4.4.

use crate::fields::section_checksum;

const PAYLOAD_BYTES: usize = 184;

/// The packets of one PID.
#[derive(Debug)]
pub struct Pid {
    pub number: u16,
    counter: u8,
}

/// The start of a PES packet.
pub struct Pes {
    pub stream_id: u8,
    pub pts: i64,
    pub dts: i64,
    pub pcr: Option<i64>,
    pub random_access: bool,
}

/// A whole section, with the pointer before it. Its stream or programme has the number 1.
pub fn section(table_id: u8, payload: &[u8]) -> Vec<u8> {
    let [high, low] = (0xB000 | (payload.len() as u16 + 9)).to_be_bytes();
    let body = [&[table_id, high, low, 0, 1, 0xC1, 0, 0], payload].concat();
    let mut whole = [&[0], &body[..], &section_checksum(&body).to_be_bytes()].concat();
    whole.resize(whole.len().next_multiple_of(PAYLOAD_BYTES), 0xFF);
    whole
}

/// The low 33 bits of a time, with a marker after each part.
fn stamp(prefix: u64, time: i64) -> [u8; 5] {
    let time = time as u64;
    let bits =
        prefix << 36 | (time >> 30 & 7) << 33 | (time >> 15 & 0x7FFF) << 17 | (time & 0x7FFF) << 1 | 0x1_0001_0001;
    let [_, _, _, bytes @ ..] = bits.to_be_bytes();
    bytes
}

/// An adaptation field without its length and its stuffing.
fn adaptation(pcr: Option<i64>, random_access: bool) -> Vec<u8> {
    let flags = u8::from(random_access) << 6 | u8::from(pcr.is_some()) << 4;
    let clock = pcr.into_iter().flat_map(|base| ((base as u64) << 31 | 0x3F << 25).to_be_bytes().into_iter().take(6));
    (flags != 0).then_some(flags).into_iter().chain(clock).collect()
}

impl Pid {
    pub fn new(number: u16) -> Self {
        Self { number, counter: 15 }
    }

    /// Appends one packet with all of `start` and as much of `rest` as fits, and gives what is left.
    fn packet<'a>(
        &mut self,
        is_first: bool,
        adaptation: &[u8],
        start: &[u8],
        rest: &'a [u8],
        out: &mut Vec<u8>,
    ) -> &'a [u8] {
        let room = PAYLOAD_BYTES - start.len() - if adaptation.is_empty() { 0 } else { 1 + adaptation.len() };
        let (taken, rest) = rest.split_at(room.min(rest.len()));
        let spare = PAYLOAD_BYTES - start.len() - taken.len();
        let has_payload = spare < PAYLOAD_BYTES;
        self.counter = (self.counter + u8::from(has_payload)) & 15;
        let [high, low] = (u16::from(is_first) << 14 | self.number).to_be_bytes();
        out.extend([0x47, high, low, u8::from(spare > 0) << 5 | u8::from(has_payload) << 4 | self.counter]);
        if spare > 0 {
            let end = out.len() + spare;
            out.push(spare as u8 - 1);
            out.extend(if adaptation.is_empty() { &[0] } else { adaptation });
            out.resize(end, 0xFF);
        }
        out.extend_from_slice(start);
        out.extend_from_slice(taken);
        rest
    }

    fn packets(&mut self, adaptation: &[u8], start: &[u8], payload: &[u8], out: &mut Vec<u8>) {
        let mut rest = self.packet(true, adaptation, start, payload, out);
        while !rest.is_empty() {
            rest = self.packet(false, &[], &[], rest, out);
        }
    }

    pub fn table(&mut self, section: &[u8], out: &mut Vec<u8>) {
        self.packets(&[], &[], section, out);
    }

    /// A packet that holds only the clock.
    pub fn clock(&mut self, pcr: i64, out: &mut Vec<u8>) {
        self.packet(false, &adaptation(Some(pcr), false), &[], &[], out);
    }

    pub fn pes(&mut self, pes: &Pes, payload: &[u8], out: &mut Vec<u8>) {
        const ALIGNED: u8 = 0x84;
        let (flags, stamps) = match pes.pts == pes.dts {
            true => (0x80, stamp(2, pes.pts).to_vec()),
            false => (0xC0, [stamp(3, pes.pts), stamp(1, pes.dts)].concat()),
        };
        // Only video can be too long for its length, which may then be 0.
        let [high, low] = u16::try_from(3 + stamps.len() + payload.len()).unwrap_or(0).to_be_bytes();
        let start = [&[0, 0, 1, pes.stream_id, high, low, ALIGNED, flags, stamps.len() as u8], &stamps[..]].concat();
        self.packets(&adaptation(pes.pcr, pes.random_access), &start, payload, out);
    }
}
