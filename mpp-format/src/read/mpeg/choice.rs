//! Chooses the programme of a transport stream that is to be read.

use super::packet::{PACKET_BYTES, PROBE_BYTES, Packet, SYNC_BYTE, find_packets};
use super::pes;
use super::streams::Kind;
use super::tables::{Listed, Programme, Sections, Table};
use crate::fields::from;
use crate::{Error, Source};

/// Tables come several times a second, so a stream that shows none within so many bytes or frames has none.
const MOST_BYTES_TO_TABLES: usize = 16 << 20;
const MOST_FRAMES_TO_TABLES: usize = 100;

/// What the start of the stream has shown.
#[derive(Default)]
struct Survey {
    sections: Sections,
    /// Each with whether it can be trusted.
    programmes: Vec<(Programme, bool)>,
    /// How many the association table lists.
    count: usize,
    /// The streams that have had packets, with what those suggest.
    heard: Vec<Listed>,
    frames: usize,
}

impl Survey {
    fn add(&mut self, packet: &Packet<'_>) {
        if let Some(id) = packet.stream_id() {
            let payload = pes::Header::read(packet.payload).map_or(&[][..], |header| &packet.payload[header.bytes..]);
            if let Some(kind) =
                Kind::of_packet(id, payload).filter(|_| !self.has_heard(packet.pid) && self.heard.len() < 64)
            {
                self.heard.push(Listed { pid: packet.pid, kind, language: None });
            }
            let first_video = self.heard.iter().find(|stream| matches!(stream.kind, Kind::Video(_)));
            self.frames += usize::from(first_video.is_some_and(|stream| stream.pid == packet.pid));
            return;
        }
        for table in self.sections.add(packet.pid, packet.starts, packet.payload) {
            match table {
                Table::Association(numbers) => self.count = numbers.iter().filter(|&&number| number > 0).count(),
                Table::Programme(programme, is_trusted) => {
                    let found = (programme, is_trusted);
                    if self.programmes.len() < 64 && !self.programmes.contains(&found) {
                        self.programmes.push(found);
                    }
                }
            }
        }
    }

    fn has_heard(&self, pid: u16) -> bool {
        self.heard.iter().any(|stream| stream.pid == pid)
    }

    /// A recording of one programme often keeps the tables of all, so of several, one with packets is taken. The rank
    /// is all zeros for a choice that nothing could better.
    fn best(&self) -> Option<([u8; 3], &Programme)> {
        let ranked = self.programmes.iter().map(|(programme, is_trusted)| {
            let is_on_air =
                self.count == 1 && *is_trusted || programme.streams.iter().any(|own| self.has_heard(own.pid));
            ([u8::from(!is_on_air), programme.rank(), u8::from(!is_trusted)], programme)
        });
        ranked.min_by_key(|(rank, _)| *rank)
    }
}

/// Looks ahead, so that what comes before the tables is not lost. With no table, the programme's number is 0.
pub fn choose_programme(source: &mut Source) -> Result<Programme, Error> {
    let (mut survey, mut at, mut stride) = (Survey::default(), 0, None);
    while at < MOST_BYTES_TO_TABLES && survey.frames < MOST_FRAMES_TO_TABLES {
        let bytes = from(source.buffered(at + stride.map_or(PROBE_BYTES, |_| PACKET_BYTES))?, at);
        match stride {
            _ if bytes.len() < PACKET_BYTES => break,
            Some(stride) if bytes[0] == SYNC_BYTE => at += stride,
            Some(_) => stride = None,
            None => {
                let found = find_packets(bytes, bytes.len());
                at += found.map_or(bytes.len().saturating_sub(PROBE_BYTES) + 1, |(start, _)| start);
                stride = found.map(|(_, stride)| stride);
                continue;
            }
        }
        if let Some(packet) = Packet::read(bytes).filter(|packet| packet.starts || survey.sections.is_open(packet.pid))
        {
            survey.add(&packet);
            if survey.best().is_some_and(|(rank, _)| rank == [0; 3]) {
                break;
            }
        }
    }
    let guessed = Programme { number: 0, streams: survey.heard.clone() };
    let listed = survey.best().filter(|(rank, _)| matches!(rank, [0, 0 | 1, _]) || guessed.rank() > 0);
    Ok(listed.map_or(guessed, |(_, programme)| programme.clone()))
}
