//! Transport streams, of which one programme is read.

use std::io::BufRead;

use super::choice::choose_programme;
use super::packet::{PACKET_BYTES, PROBE_BYTES, Packet, SYNC_BYTE, find_packets};
use super::pes::{self, PREFIX_BYTES};
use super::streams::Kind;
use super::tables::{Programme, Sections, Table};
use crate::fields::big;
use crate::nal::starts_picture;
use crate::read::demuxer::{Demuxer, SyncPoint};
use crate::read::piece::Piece;
use crate::read::resync::search;
use crate::read::tracks::{Declared, Tracks};
use crate::{Error, MediaKind, Source, Time, Warning};

/// A longer PES packet goes out in pieces.
const PIECE_BYTES: usize = 1 << 20;
/// After so much, a stray stream is taken for the video.
const STRAY_FRAMES: usize = 50;
const STRAY_BYTES: usize = 16 << 20;
/// The key of the track that stands for the programmes that are not read.
const OTHER_PROGRAMMES: u64 = u64::MAX;

struct Stream {
    pid: u16,
    track: usize,
    counter: Option<u8>,
    gathered: Vec<u8>,
    /// `gathered` starts with a PES header.
    has_header: bool,
    /// The latest payload, by which a packet that is sent twice is known.
    latest: Vec<u8>,
}

/// Video on a PID that no table lists yet, during which the programme's own has been silent.
struct Stray {
    pid: u16,
    packets: Vec<u8>,
    frames: usize,
}

pub struct TransportStream {
    /// `None` while the packets are being looked for.
    stride: Option<usize>,
    /// The bytes between packets that are still to be skipped.
    gap: usize,
    first: Programme,
    programme: Programme,
    /// The association table no longer lists the programme, so the next that has video takes its place.
    is_orphaned: bool,
    sections: Sections,
    streams: Vec<Stream>,
    /// The PIDs that some table lists, or that the user has been told of.
    known_pids: Vec<bool>,
    stray: Option<Stray>,
    latest_time: Option<Time>,
}

impl TransportStream {
    pub fn open(source: &mut Source, tracks: &mut Tracks) -> Result<Self, Error> {
        let mut stream = Self::new(choose_programme(source)?);
        tracks.clock.is_running = true;
        stream.follow(stream.first.clone(), tracks);
        Ok(stream)
    }

    fn new(first: Programme) -> Self {
        let (sections, streams, known_pids) = (Sections::default(), Vec::new(), vec![false; 1 << 13]);
        let (programme, is_orphaned) = (first.clone(), first.number == 0);
        Self {
            stride: None,
            gap: 0,
            first,
            programme,
            is_orphaned,
            sections,
            streams,
            known_pids,
            stray: None,
            latest_time: None,
        }
    }

    /// The second video stream of a table goes on in the second video track, whatever its PID, and so on.
    fn follow(&mut self, programme: Programme, tracks: &mut Tracks) {
        let mut old = std::mem::take(&mut self.streams);
        for (index, listed) in programme.streams.iter().enumerate() {
            self.known_pids[usize::from(listed.pid)] = true;
            let family = listed.kind.family();
            let place = programme.streams[..index].iter().filter(|other| other.kind.family() == family).count();
            let track = tracks.declare(family << 16 | place as u64, || {
                let mut declared = listed.kind.declare();
                declared.track.language = listed.language;
                declared
            });
            let Some(track) = track.filter(|&track| tracks.is_read(track)) else { continue };
            let (pid, gathered, latest) = (listed.pid, Vec::new(), Vec::new());
            let kept = old.iter().position(|stream| (stream.pid, stream.track) == (pid, track));
            let fresh = || Stream { pid, track, counter: None, gathered, has_header: false, latest };
            self.streams.push(kept.map_or_else(fresh, |kept| old.swap_remove(kept)));
        }
        for stream in &mut old {
            stream.flush(true, &mut self.latest_time, tracks);
        }
        if !old.is_empty() {
            tracks.clock.mark_discontinuity();
        }
        self.programme = programme;
        if self.stray.as_ref().is_some_and(|stray| self.streams.iter().any(|stream| stream.pid == stray.pid)) {
            self.adopt_stray(tracks);
        }
    }

    fn read_tables(&mut self, packet: &Packet<'_>, tracks: &mut Tracks) {
        for table in self.sections.add(packet.pid, packet.starts, packet.payload) {
            match table {
                Table::Association(numbers) => self.is_orphaned = !numbers.contains(&self.programme.number),
                Table::Programme(_, false) => {}
                Table::Programme(programme, true) if programme == self.programme => {}
                Table::Programme(programme, true) => {
                    let is_ours =
                        programme.number == self.programme.number && programme.rank() <= self.programme.rank().max(1);
                    if is_ours || self.is_orphaned && programme.rank() == 0 {
                        self.is_orphaned = false;
                        self.follow(programme, tracks);
                        continue;
                    }
                    programme.streams.iter().for_each(|stream| self.known_pids[usize::from(stream.pid)] = true);
                    self.stray.take_if(|stray| programme.streams.iter().any(|stream| stream.pid == stray.pid));
                    if programme.rank() <= 1 {
                        tracks.declare(OTHER_PROGRAMMES, || Declared::other(MediaKind::Video, "in another programme"));
                    }
                }
            }
        }
    }

    fn read_packet(&mut self, bytes: &[u8], tracks: &mut Tracks) {
        let Some(packet) = &Packet::read(bytes) else { return };
        let unlisted =
            |kind, pid| Warning::not_read(kind, format!("{kind} on PID {pid} that the programme does not list"));
        if let Some(stream) = self.streams.iter_mut().find(|stream| stream.pid == packet.pid) {
            if let Some(stray) = self.stray.take_if(|_| packet.starts && tracks.list[stream.track].video().is_some()) {
                tracks.events.warn(unlisted(MediaKind::Video, stray.pid));
            }
            stream.add(packet, &mut self.latest_time, tracks);
        } else if let Some(stray) = self.stray.as_mut().filter(|stray| stray.pid == packet.pid) {
            stray.packets.extend_from_slice(bytes);
            stray.frames += usize::from(packet.starts);
            if stray.frames == STRAY_FRAMES || stray.packets.len() > STRAY_BYTES {
                self.adopt_stray(tracks);
            }
        } else if let Some(id) = packet.stream_id() {
            match id {
                ..0xC0 | 0xF0.. => {}
                _ if std::mem::replace(&mut self.known_pids[usize::from(packet.pid)], true) => {}
                0xE0.. if self.stray.is_none() => {
                    self.stray = Some(Stray { pid: packet.pid, packets: bytes.to_vec(), frames: 1 })
                }
                _ => tracks
                    .events
                    .warn(unlisted(if id < 0xE0 { MediaKind::Sound } else { MediaKind::Video }, packet.pid)),
            }
        } else if packet.starts || self.sections.is_open(packet.pid) {
            self.read_tables(packet, tracks);
        }
    }

    /// Lets the video go on with the stream that has appeared in its stead.
    fn adopt_stray(&mut self, tracks: &mut Tracks) {
        let Some(stray) = self.stray.take() else { return };
        if let Some(video) = self.streams.iter_mut().find(|stream| tracks.list[stream.track].video().is_some()) {
            if video.pid != stray.pid {
                video.flush(true, &mut self.latest_time, tracks);
                (video.pid, video.counter) = (stray.pid, None);
                tracks.clock.mark_discontinuity();
            }
            stray.packets.chunks(PACKET_BYTES).for_each(|bytes| self.read_packet(bytes, tracks));
        }
    }

    /// What is lost where the step is lost shows in the streams' continuity counters.
    fn find_step(&mut self, source: &mut Source) -> Result<bool, Error> {
        let is_found =
            search(source, PROBE_BYTES, u64::MAX, |bytes| bytes[0] == SYNC_BYTE && find_packets(bytes, 1).is_some())?;
        if let Some((start, stride)) = find_packets(source.peek(PROBE_BYTES + 4)?, 1).filter(|_| is_found) {
            source.consume(start);
            self.stride = Some(stride);
        }
        Ok(is_found)
    }
}

impl Stream {
    /// What follows a gap is kept, since it may hold whole slices. A packet may be sent twice: 2.4.3.3.
    fn add(&mut self, packet: &Packet<'_>, latest_time: &mut Option<Time>, tracks: &mut Tracks) {
        if !tracks.wants(self.track) {
            return;
        }
        match self.counter.replace(packet.counter) {
            Some(before) if before == packet.counter && self.latest == packet.payload => return,
            Some(before) if (before + 1) & 15 != packet.counter && !packet.is_discontinuous => {
                tracks.events.damage("packets of the transport stream are missing");
            }
            _ => {}
        }
        packet.payload.clone_into(&mut self.latest);
        let coding = tracks.list[self.track].video().map(|video| video.coding);
        if packet.is_scrambled {
            return tracks.refuse(self.track, "encrypted");
        } else if packet.starts {
            let payload = pes::Header::read(packet.payload).map(|header| &packet.payload[header.bytes..]);
            let ends_picture = coding.zip(payload).is_some_and(|(coding, payload)| starts_picture(coding, payload));
            self.flush(ends_picture, latest_time, tracks);
            self.has_header = true;
        }
        self.gathered.extend_from_slice(packet.payload);
        // The lengths of video packets overflow, so only the next packet's start ends one.
        let length = if self.has_header && coding.is_none() { big(&self.gathered, 4, 2) as usize } else { 0 };
        if self.gathered.len() >= if length > 0 { PREFIX_BYTES + length } else { PIECE_BYTES } {
            self.flush(false, latest_time, tracks);
        }
    }

    fn flush(&mut self, ends_picture: bool, latest_time: &mut Option<Time>, tracks: &mut Tracks) {
        let has_header = std::mem::take(&mut self.has_header);
        if self.gathered.is_empty() {
            return;
        }
        let room = Vec::with_capacity(self.gathered.len().next_power_of_two());
        let data = mpp_core::Bytes::from(std::mem::replace(&mut self.gathered, room));
        let piece = match pes::Header::read(&data).filter(|_| has_header) {
            Some(header) => header.piece(data.slice(header.bytes..), latest_time),
            None => Piece::at(None, data),
        };
        tracks.push(self.track, Piece { ends_picture, ..piece });
    }
}

impl Demuxer for TransportStream {
    fn advance(&mut self, source: &mut Source, tracks: &mut Tracks) -> Result<bool, Error> {
        let position = source.position() + std::mem::take(&mut self.gap) as u64;
        source.go_to(position)?;
        let (bytes, events) = (source.buffered(PACKET_BYTES)?, tracks.events.queue.len());
        let is_cut = match self.stride {
            _ if bytes.len() < PACKET_BYTES => bytes.first() == Some(&SYNC_BYTE),
            Some(stride) if bytes[0] == SYNC_BYTE => {
                let mut at = 0;
                while let Some(packet @ [SYNC_BYTE, ..]) = bytes.get(at..at + PACKET_BYTES)
                    && tracks.events.queue.len() == events
                {
                    tracks.events.position = position + at as u64;
                    self.read_packet(packet, tracks);
                    at += stride;
                }
                // What follows the last packet is not waited for.
                self.gap = at.saturating_sub(bytes.len());
                source.consume(at);
                return Ok(true);
            }
            _ => match self.find_step(source)? {
                true => return Ok(true),
                false => true,
            },
        };
        self.adopt_stray(tracks);
        self.streams.iter_mut().for_each(|stream| stream.flush(true, &mut self.latest_time, tracks));
        if is_cut {
            tracks.events.warn(Warning::CutShort);
        }
        Ok(false)
    }

    fn rewind(&mut self, source: &mut Source, tracks: &mut Tracks) -> Result<(), Error> {
        *self = Self::new(self.first.clone());
        self.follow(self.first.clone(), tracks);
        Ok(source.go_to(0).map(drop)?)
    }

    fn sync_point(&self, source: &mut Source, end: u64, near: Option<Time>) -> Result<Option<SyncPoint>, Error> {
        let Some(video) = self.first.streams.iter().find(|stream| matches!(stream.kind, Kind::Video(_))) else {
            return Ok(None);
        };
        let time = |bytes: &[u8]| {
            let packet = Packet::read(bytes).filter(|packet| packet.pid == video.pid && packet.starts)?;
            pes::Header::read(packet.payload)?.time(near)
        };
        let is_found = search(source, PACKET_BYTES, end, |bytes| bytes[0] == SYNC_BYTE && time(bytes).is_some())?;
        let time = time(source.peek(PACKET_BYTES)?).filter(|_| is_found);
        Ok(time.map(|time| SyncPoint { position: source.position(), time }))
    }

    fn resume(&mut self, time: Time) {
        self.latest_time = Some(time);
    }
}
