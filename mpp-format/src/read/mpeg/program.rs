//! Program streams (H.222.0, 2.5), which recorders such as Hikvision's write behind a header of their own.

use std::io::BufRead;

use super::pes::{self, PREFIX_BYTES};
use super::streams::{self, Kind};
use crate::fields::{big, from, little};
use crate::read::demuxer::{Demuxer, SyncPoint};
use crate::read::resync::{recover, search, skip_zeros};
use crate::read::sound::SoundForm;
use crate::read::tracks::Tracks;
use crate::{Error, MediaKind, SoundCoding, Source, Time, Warning};

pub const HIKVISION: &[u8] = b"IMKH";
const HIKVISION_BYTES: usize = 40;
const END: u8 = 0xB9;
const PACK: u8 = 0xBA;
const MAP: u8 = 0xBC;
const PRIVATE: u8 = 0xBD;
/// A pack header without its stuffing.
const PACK_BYTES: usize = 14;
/// Enough for a PES header as far as its stamps.
const STAMPED_BYTES: usize = 40;

/// The length of the pack header that starts so, if its marker bits are right: 2.5.3.3.
pub fn pack_header_bytes(bytes: &[u8]) -> Option<usize> {
    match *bytes {
        [0, 0, 1, PACK, first, _, second, _, third, _, _, _, _, stuffing, ..] if first & 0xC4 == 0x44 => {
            (second & third & 4 != 0).then_some(PACK_BYTES + usize::from(stuffing & 7))
        }
        [0, 0, 1, PACK, first, _, second, _, third, ..] if first & 0xF1 == 0x21 => {
            (second & third & 1 != 0).then_some(12)
        }
        _ => None,
    }
}

fn starts_packet(bytes: &[u8]) -> bool {
    matches!(bytes, [0, 0, 1, PACK..=0xEF])
}

#[derive(Default)]
pub struct ProgramStream {
    start: u64,
    /// What the latest map, or else the recorder's header, says each stream ID is.
    kinds: Vec<(u8, Kind)>,
    /// The rate and channels of G.711 in the recorder's header.
    law: Option<(u32, u16)>,
    latest_time: Option<Time>,
}

impl ProgramStream {
    pub fn open(source: &mut Source, tracks: &mut Tracks) -> Result<Self, Error> {
        let mut stream = Self::default();
        (tracks.clock.is_running, tracks.may_grow) = (true, true);
        if source.peek(HIKVISION.len())? == HIKVISION {
            let header = source.take_bytes(HIKVISION_BYTES)?;
            let (channels, rate) = (little(&header, 14, 1) as u16, little(&header, 16, 4) as u32);
            stream.law =
                Some((rate, channels)).filter(|_| (8000..=48_000).contains(&rate) && (1..=2).contains(&channels));
            let law = |coding| Kind::Law(coding, 8000, 1);
            stream.kinds.extend(match little(&header, 12, 2) {
                0x7110 => Some((0xC0, law(SoundCoding::MuLaw))),
                0x7111 => Some((0xC0, law(SoundCoding::ALaw))),
                _ => None,
            });
        }
        // A stream may be joined midway.
        search(source, 4, u64::MAX, starts_packet)?;
        stream.start = source.position();
        Ok(stream)
    }

    /// 2.5.4.1. Cameras get its checksum wrong, so that is not looked at.
    fn read_map(&mut self, map: &[u8]) {
        let rest = from(map, 10 + big(map, 8, 2) as usize);
        let entries = from(rest, 2);
        for (stream_type, id, described) in
            streams::entries(&entries[..(big(rest, 0, 2) as usize).min(entries.len())], 1)
        {
            self.kinds.retain(|&(listed, _)| listed != id as u8);
            self.kinds.push((id as u8, Kind::of_type(stream_type, described, false)));
        }
    }

    /// The stream's kind, its substream, and how many bytes of its payload are a header of that.
    fn kind_of(&self, id: u8, payload: &[u8]) -> Option<(Kind, u8, usize)> {
        let listed = self.kinds.iter().find(|&&(listed, _)| listed == id).map(|&(_, kind)| kind);
        let kind = match (listed, id, payload) {
            (Some(Kind::Law(coding, rate, channels)), ..) => {
                let (rate, channels) = self.law.unwrap_or((rate, channels));
                Kind::Law(coding, rate, channels)
            }
            (Some(Kind::Unknown(_)), 0xC0..=0xDF, _) => Kind::Other(MediaKind::Sound, "of an unknown kind"),
            // Recorders keep their own data in the private stream, and DVDs their sound.
            (None, PRIVATE, &[substream, ..]) if substream != 0x0B => {
                let kind = match substream {
                    0x20..=0x3F => Kind::Other(MediaKind::Subtitles, "DVD subtitles"),
                    0x80..=0x87 => Kind::Sound(SoundForm::Dolby),
                    0x88..=0x8F => Kind::Other(MediaKind::Sound, "DTS"),
                    0xA0..=0xA7 => Kind::Other(MediaKind::Sound, "DVD's PCM"),
                    _ => return None,
                };
                return Some((kind, substream, payload.len().min(4)));
            }
            (None | Some(Kind::Unknown(_)), ..) => Kind::of_packet(id, payload)?,
            (Some(kind), ..) => kind,
        };
        Some((kind, 0, 0))
    }

    fn read_packet(&mut self, packet: mpp_core::Bytes, tracks: &mut Tracks) {
        match (packet[3], pes::Header::read(&packet)) {
            (MAP, _) => self.read_map(&packet),
            (PRIVATE | 0xC0..=0xEF, Some(header)) => {
                let Some((kind, substream, skipped)) = self.kind_of(header.stream_id, &packet[header.bytes..]) else {
                    return;
                };
                let key = u64::from(header.stream_id) << 16 | u64::from(substream) << 8 | kind.family();
                if let Some(track) = tracks.declare(key, || kind.declare()) {
                    tracks.push(track, header.piece(packet.slice(header.bytes + skipped..), &mut self.latest_time));
                }
            }
            (0xC0..=0xEF, None) if packet.len() > PREFIX_BYTES => {
                tracks.events.damage("a packet's header is wrong, and it is left out")
            }
            _ => {}
        }
    }
}

impl Demuxer for ProgramStream {
    fn advance(&mut self, source: &mut Source, tracks: &mut Tracks) -> Result<bool, Error> {
        let length = match *source.peek(4)? {
            [] => return Ok(false),
            [0, 0, 1, END] => Some(4),
            [0, 0, 1, PACK] => pack_header_bytes(source.peek(PACK_BYTES)?),
            [0, 0, 1, 0xBB..=0xFF] => Some(PREFIX_BYTES + big(source.peek(PREFIX_BYTES)?, 4, 2) as usize),
            [0, 0, 0, 0] => {
                let start = source.position();
                search(source, 4, u64::MAX, |bytes| bytes[..2] != [0, 0] || bytes[2] != 0)?;
                // Video CDs pad their sectors with a few. More are a hole, or the unused end of a recorder's file.
                if source.position() - start > 2048 && !source.peek(1)?.is_empty() {
                    tracks.events.damage(format_args!("{} bytes are zeros", source.position() - start));
                }
                return Ok(true);
            }
            [0, 0, 0, 1] => Some(1),
            [0] | [0, 0] | [0, 0, 0] => return Ok(skip_zeros(source)?.1),
            [b'I', b'M', b'K', b'H'] => Some(HIKVISION_BYTES),
            _ => None,
        };
        let Some(length) = length else {
            return Ok(recover(source, tracks, "no packet starts where one should", 4, starts_packet)?);
        };
        let there = source.peek(length)?;
        let (is_packet, is_whole) = (matches!(there, [0, 0, 1, MAP..=0xFF, ..]), there.len() == length);
        match is_packet {
            true => self.read_packet(source.take_bytes(length)?, tracks),
            false => source.consume(length),
        }
        if !is_whole {
            tracks.events.warn(Warning::CutShort);
        }
        Ok(is_whole)
    }

    fn rewind(&mut self, source: &mut Source, _: &mut Tracks) -> Result<(), Error> {
        self.latest_time = None;
        Ok(source.go_to(self.start).map(drop)?)
    }

    fn sync_point(&self, source: &mut Source, end: u64, near: Option<Time>) -> Result<Option<SyncPoint>, Error> {
        // Only the stamps are needed, so a longer header is completed with stuffing.
        let time = |bytes: &[u8]| pes::Header::read(&[bytes, &[0xFF; 256]].concat())?.time(near);
        let is_stamped = |bytes: &[u8]| matches!(bytes, [0, 0, 1, 0xE0..=0xEF, ..]) && time(bytes).is_some();
        let is_found = search(source, STAMPED_BYTES, end, is_stamped)?;
        let time = time(source.peek(STAMPED_BYTES)?).filter(|_| is_found);
        Ok(time.map(|time| SyncPoint { position: source.position(), time }))
    }

    fn resume(&mut self, time: Time) {
        self.latest_time = Some(time);
    }
}
